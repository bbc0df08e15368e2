//! The accounts that a listing names, each looked up and spelled once.

use std::collections::btree_map::{BTreeMap, Entry};

use crate::model::AccountId;
use crate::s3::Result;
use crate::s3::xml::Xml;
use crate::store::Store;

/// Each account's id as text, and its name unless it has been deleted.
#[derive(Default)]
pub struct Owners(BTreeMap<AccountId, (String, Option<String>)>);

impl Owners {
    pub async fn load(store: &Store, ids: Vec<AccountId>) -> Result<Self> {
        let mut owners = Self::default();
        for id in ids {
            if let Entry::Vacant(entry) = owners.0.entry(id) {
                let name = store.account(id).await?.map(|account| account.name.clone());
                entry.insert((id.to_string(), name));
            }
        }
        Ok(owners)
    }

    /// Writes nothing for an account that was not loaded.
    pub fn write(&self, xml: &mut Xml, element: &str, id: AccountId) {
        if let Some((id, name)) = self.0.get(&id) {
            xml.group(element, |xml| _ = xml.text("ID", id).optional("DisplayName", name.as_ref()));
        }
    }
}
