//! Access control lists.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Acl(Vec<super::AccountId>);
impl Acl {
    pub fn is_default(&self) -> bool {
        self.0.is_empty()
    }
    pub fn account_ids(&self) -> Vec<super::AccountId> {
        self.0.clone()
    }
}
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Ownership;
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct PublicAccessBlock;
