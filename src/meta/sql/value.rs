//! Statement parameters, and how each database takes them.

use std::collections::BTreeMap;

use rusqlite::types::{Null, ToSql, ToSqlOutput, ValueRef};
use serde::Serialize;
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::types::PgHstore;
use sqlx::postgres::{PgArgumentBuffer, PgArguments, PgTypeInfo};
use sqlx::{Arguments, Encode, Postgres, Type};
use uuid::Uuid;

use crate::meta::{Error, Result};
use crate::model::{
    AccountId, BucketId, BucketName, ClusterId, DataId, ObjectId, ObjectKey, Refusal, SharkName, StorageClass, Tenant,
    Timestamp, Vnode,
};

/// PostgreSQL counts microseconds from the year 2000.
pub(super) const POSTGRES_EPOCH: i64 = 946_684_800_000_000;

/// A NULL has a type too, because PostgreSQL fixes a statement's types when it is prepared. Empty lists and maps
/// are stored as NULL.
#[derive(Clone, Debug, Hash)]
pub(in crate::meta) enum Value {
    Bool(bool),
    Int(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
    Id(Option<Uuid>),
    Time(Option<Timestamp>),
    Json(Option<String>),
    Texts(Vec<String>),
    Ids(Vec<Uuid>),
    Map(BTreeMap<String, String>),
}

/// A value stored as a JSON document.
pub(in crate::meta) struct Json<T>(pub T);

/// A variant without fields, stored as its serde name.
pub(in crate::meta) struct Word<T>(pub T);

macro_rules! params {
    ($($value:expr),* $(,)?) => { vec![$($crate::meta::sql::Value::from($value)),*] };
}
pub(in crate::meta) use params;

macro_rules! values {
    ($($variant:ident: $($type:ty),+ => $convert:expr;)*) => {$($(
        impl From<Option<$type>> for Value {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }

        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }
    )+)*};
}

values! {
    Int: i64, u32, u16 => i64::from;
    Int: u64, usize => |number| number.try_into().unwrap_or(i64::MAX);
    Int: Vnode => |vnode| vnode.0.into();
    Text: String, &str, &String => String::from;
    Text: &ObjectKey, &BucketName, &Tenant, &SharkName => |name| name.as_str().to_owned();
    Bytes: Vec<u8>, &[u8] => Vec::from;
    Id: Uuid => |id| id;
    Id: AccountId, BucketId, ClusterId, DataId, ObjectId => |id| id.0;
    Time: Timestamp => |time| time;
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<&StorageClass> for Value {
    fn from(class: &StorageClass) -> Self {
        (!class.is_standard()).then(|| class.as_str()).into()
    }
}

impl From<&[SharkName]> for Value {
    fn from(sharks: &[SharkName]) -> Self {
        Self::Texts(sharks.iter().map(SharkName::to_string).collect())
    }
}

impl<T: Serialize> From<Option<Json<T>>> for Value {
    fn from(value: Option<Json<T>>) -> Self {
        Self::Json(value.map(|Json(value)| json(&value)))
    }
}

impl<T: Serialize> From<Json<T>> for Value {
    fn from(value: Json<T>) -> Self {
        Some(value).into()
    }
}

impl<T: Serialize> From<Option<Word<T>>> for Value {
    fn from(value: Option<Word<T>>) -> Self {
        Self::Text(value.map(|Word(value)| json(&value).trim_matches('"').to_owned()))
    }
}

impl<T: Serialize> From<Word<T>> for Value {
    fn from(value: Word<T>) -> Self {
        Some(value).into()
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("the model's maps have text keys")
}

impl Value {
    /// PostgreSQL cannot store NUL in text or JSON, so neither backend accepts it.
    pub(super) fn check(&self) -> Result<()> {
        let has_nul = match self {
            Self::Text(Some(text)) => text.contains('\0'),
            Self::Json(Some(text)) => text.contains("\\u0000") && text.replace("\\\\", "").contains("\\u0000"),
            Self::Map(map) => map.iter().any(|(name, value)| name.contains('\0') || value.contains('\0')),
            _ => false,
        };
        if has_nul { Err(Refusal::InvalidName("text cannot contain a NUL character".into()).into()) } else { Ok(()) }
    }
}

impl ToSql for Value {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        match self {
            Self::Bool(value) => value.to_sql(),
            Self::Int(value) => value.to_sql(),
            Self::Text(value) | Self::Json(value) => value.to_sql(),
            Self::Bytes(value) => value.to_sql(),
            Self::Id(Some(id)) => Ok(ToSqlOutput::Borrowed(ValueRef::Blob(id.as_bytes()))),
            Self::Time(Some(time)) => time.0.to_sql(),
            Self::Texts(list) if !list.is_empty() => Ok(json(list).into()),
            Self::Ids(list) if !list.is_empty() => Ok(json(list).into()),
            Self::Map(map) if !map.is_empty() => Ok(json(map).into()),
            Self::Id(None) | Self::Time(None) | Self::Texts(_) | Self::Ids(_) | Self::Map(_) => Ok(Null.into()),
        }
    }
}

pub(super) fn for_postgres(values: Vec<Value>) -> Result<PgArguments> {
    let mut arguments = PgArguments::default();
    for value in values {
        match value {
            Value::Bool(value) => arguments.add(value),
            Value::Int(value) => arguments.add(value),
            Value::Text(value) => arguments.add(value),
            Value::Bytes(value) => arguments.add(value),
            Value::Id(value) => arguments.add(value),
            Value::Time(value) => arguments.add(value.map(Timestamptz)),
            Value::Json(value) => arguments.add(value.map(Jsonb)),
            Value::Texts(list) => arguments.add((!list.is_empty()).then_some(list)),
            Value::Ids(list) => arguments.add((!list.is_empty()).then_some(list)),
            Value::Map(map) => arguments.add(
                (!map.is_empty()).then(|| PgHstore(map.into_iter().map(|(name, value)| (name, Some(value))).collect())),
            ),
        }
        .map_err(|error| Error::from(sqlx::Error::Encode(error)))?;
    }
    Ok(arguments)
}

struct Timestamptz(Timestamp);

impl Type<Postgres> for Timestamptz {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_name("timestamptz")
    }
}

impl Encode<'_, Postgres> for Timestamptz {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        Encode::<Postgres>::encode(self.0.0.saturating_sub(POSTGRES_EPOCH), buffer)
    }
}

/// JSON that is already text.
struct Jsonb(String);

impl Type<Postgres> for Jsonb {
    fn type_info() -> PgTypeInfo {
        <serde_json::Value as Type<Postgres>>::type_info()
    }
}

impl Encode<'_, Postgres> for Jsonb {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        const FORMAT_VERSION: u8 = 1;
        buffer.push(FORMAT_VERSION);
        buffer.extend_from_slice(self.0.as_bytes());
        Ok(IsNull::No)
    }
}
