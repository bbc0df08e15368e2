//! Result rows, read column by column into the model's types.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::de::value::StrDeserializer;
use sqlx::postgres::PgRow;
use sqlx::postgres::types::PgHstore;
use sqlx::sqlite::SqliteRow;
use sqlx::{Decode, Postgres, Row as _, Sqlite, ValueRef};
use uuid::Uuid;

use super::value::POSTGRES_EPOCH;
use super::{Json, Word};
use crate::meta::{Error, Result};
use crate::model::{
    AccountId, BucketId, BucketName, Checksum, ClusterId, DataId, ObjectId, ObjectKey, SharkName, StorageClass, Tenant,
    Timestamp, Vnode,
};

pub(in crate::meta) struct Row {
    source: Source,
    next: usize,
}

enum Source {
    Postgres(PgRow),
    Sqlite(SqliteRow),
}

/// A type that is read from the next column of a row, or from the next several.
pub(in crate::meta) trait Column: Sized {
    fn read(row: &mut Row) -> Result<Self>;
}

impl From<PgRow> for Row {
    fn from(row: PgRow) -> Self {
        Self { source: Source::Postgres(row), next: 0 }
    }
}

impl From<SqliteRow> for Row {
    fn from(row: SqliteRow) -> Self {
        Self { source: Source::Sqlite(row), next: 0 }
    }
}

impl Row {
    pub fn take<T: Column>(&mut self) -> Result<T> {
        T::read(self)
    }

    fn decode<'a, T: Decode<'a, Postgres> + Decode<'a, Sqlite>>(&'a mut self) -> Result<T> {
        if self.is_null()? {
            return Err(Error::malformed(format_args!("column {} is NULL", self.next)));
        }
        self.next += 1;
        Ok(match &self.source {
            Source::Postgres(row) => row.try_get_unchecked(self.next - 1)?,
            Source::Sqlite(row) => row.try_get_unchecked(self.next - 1)?,
        })
    }

    /// Reads what PostgreSQL keeps in a type of its own and SQLite as JSON, with NULL for empty.
    fn collection<P, T>(&mut self, convert: impl FnOnce(P) -> T) -> Result<T>
    where
        P: for<'a> Decode<'a, Postgres>,
        T: DeserializeOwned + Default,
    {
        let null = self.is_null()?;
        self.next += 1;
        match &self.source {
            _ if null => Ok(T::default()),
            Source::Postgres(row) => Ok(convert(row.try_get_unchecked(self.next - 1)?)),
            Source::Sqlite(row) => {
                serde_json::from_str(row.try_get_unchecked(self.next - 1)?).map_err(Error::malformed)
            }
        }
    }

    fn is_null(&self) -> Result<bool> {
        Ok(match &self.source {
            Source::Postgres(row) => row.try_get_raw(self.next)?.is_null(),
            Source::Sqlite(row) => row.try_get_raw(self.next)?.is_null(),
        })
    }

    fn is_postgres(&self) -> bool {
        matches!(self.source, Source::Postgres(_))
    }
}

macro_rules! columns {
    ($($($type:ty),+ => |$row:ident| $read:expr;)*) => {$($(
        impl Column for $type {
            fn read($row: &mut Row) -> Result<Self> {
                $read
            }
        }
    )+)*};
}

columns! {
    bool, i64, String, Vec<u8>, Uuid => |row| row.decode();
    u16, u32, u64, usize => |row| row.decode::<i64>()?.try_into().map_err(Error::malformed);
    [u8; 16] => |row| row.decode::<&[u8]>()?.try_into().map_err(Error::malformed);
    AccountId, BucketId, ClusterId, DataId, ObjectId, Vnode => |row| row.take().map(Self);
    ObjectKey, BucketName, Tenant, SharkName, Checksum => |row| row.decode::<&str>()?.parse().map_err(Error::malformed);
    StorageClass => |row| row.take::<Option<String>>()?.map_or_else(|| Ok(Self::default()), Self::new).map_err(Error::malformed);
    Timestamp => |row| Ok(Self(row.decode::<i64>()?.saturating_add(if row.is_postgres() { POSTGRES_EPOCH } else { 0 })));
    Vec<String> => |row| row.collection(|list: Self| list);
    Vec<Uuid> => |row| row.collection(|list: Self| list);
    Vec<SharkName> => |row| row.take::<Vec<String>>()?.iter().map(|name| name.parse().map_err(Error::malformed)).collect();
    BTreeMap<String, String> => |row| {
        row.collection(|PgHstore(map)| map.into_iter().map(|(name, value)| (name, value.unwrap_or_default())).collect())
    };
}

/// Only for types that take one column.
impl<T: Column> Column for Option<T> {
    fn read(row: &mut Row) -> Result<Self> {
        if row.is_null()? {
            row.next += 1;
            return Ok(None);
        }
        row.take().map(Some)
    }
}

impl<T: DeserializeOwned> Column for Json<T> {
    fn read(row: &mut Row) -> Result<Self> {
        // A jsonb value starts with a byte for its format's version.
        let skip = usize::from(row.is_postgres());
        let text = row.decode::<&[u8]>()?.get(skip..).unwrap_or_default();
        serde_json::from_slice(text).map(Json).map_err(Error::malformed)
    }
}

impl<T: DeserializeOwned> Column for Word<T> {
    fn read(row: &mut Row) -> Result<Self> {
        T::deserialize(StrDeserializer::<serde::de::value::Error>::new(row.decode()?))
            .map(Word)
            .map_err(Error::malformed)
    }
}

macro_rules! tuples {
    ($(($($member:ident),+))*) => {$(
        impl<$($member: Column),+> Column for ($($member,)+) {
            fn read(row: &mut Row) -> Result<Self> {
                Ok(($(row.take::<$member>()?,)+))
            }
        }
    )*};
}

tuples!((A, B)(A, B, C)(A, B, C, D));
