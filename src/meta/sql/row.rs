//! Result rows, read column by column into the model's types.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::de::value::StrDeserializer;
use sqlx::postgres::PgRow;
use sqlx::postgres::types::PgHstore;
use sqlx::{Decode, Postgres, Row as _, ValueRef};
use uuid::Uuid;

use super::sqlite::{Cell, Table};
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
    Sqlite(Arc<Table>),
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

impl Row {
    pub(super) fn all_of(table: Table) -> impl Iterator<Item = Self> {
        let table = Arc::new(table);
        let starts = (0..table.cells.len()).step_by(table.width.max(1));
        starts.map(move |next| Self { source: Source::Sqlite(table.clone()), next })
    }

    pub fn take<T: Column>(&mut self) -> Result<T> {
        T::read(self)
    }

    /// `convert` makes the value of SQLite's integer, or else of its text or blob.
    fn decode<'a, T: Decode<'a, Postgres>>(
        &'a mut self,
        convert: impl FnOnce(Result<i64, &'a [u8]>) -> Option<T>,
    ) -> Result<T> {
        self.next += 1;
        let value = match &self.source {
            Source::Postgres(row) => row.try_get_unchecked(self.next - 1)?,
            Source::Sqlite(table) => match table.cells.get(self.next - 1) {
                Some(Cell::Int(number)) => convert(Ok(*number)),
                Some(Cell::Bytes(range)) => convert(Err(&table.bytes[range.clone()])),
                Some(Cell::Null) | None => None,
            },
        };
        value.ok_or_else(|| Error::malformed(format_args!("a column does not hold a {}", std::any::type_name::<T>())))
    }

    fn bytes(&mut self) -> Result<&[u8]> {
        self.decode(Result::err)
    }

    fn text(&mut self) -> Result<&str> {
        self.decode(|cell| str::from_utf8(cell.err()?).ok())
    }

    /// Reads what PostgreSQL keeps in a type of its own and SQLite as JSON, with NULL for empty.
    fn collection<P, T>(&mut self, convert: impl FnOnce(P) -> T) -> Result<T>
    where
        P: for<'a> Decode<'a, Postgres>,
        T: DeserializeOwned + Default,
    {
        if self.skip_null()? {
            Ok(T::default())
        } else if self.is_postgres() {
            self.decode(|_| None).map(convert)
        } else {
            serde_json::from_slice(self.bytes()?).map_err(Error::malformed)
        }
    }

    /// Steps over the next column if it is NULL.
    fn skip_null(&mut self) -> Result<bool> {
        let null = match &self.source {
            Source::Postgres(row) => row.try_get_raw(self.next)?.is_null(),
            Source::Sqlite(table) => matches!(table.cells.get(self.next), Some(Cell::Null)),
        };
        self.next += usize::from(null);
        Ok(null)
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
    i64 => |row| row.decode(Result::ok);
    bool => |row| row.decode(|cell| Some(cell.ok()? != 0));
    Uuid => |row| row.decode(|cell| Self::from_slice(cell.err()?).ok());
    String => |row| row.text().map(Self::from);
    Vec<u8> => |row| row.bytes().map(Self::from);
    u16, u32, u64, usize => |row| row.take::<i64>()?.try_into().map_err(Error::malformed);
    [u8; 16] => |row| row.bytes()?.try_into().map_err(Error::malformed);
    AccountId, BucketId, ClusterId, DataId, ObjectId, Vnode => |row| row.take().map(Self);
    ObjectKey, BucketName, Tenant, SharkName, Checksum => |row| row.text()?.parse().map_err(Error::malformed);
    StorageClass => |row| row.take::<Option<String>>()?.map_or_else(|| Ok(Self::default()), Self::new).map_err(Error::malformed);
    Timestamp => |row| Ok(Self(row.take::<i64>()?.saturating_add(if row.is_postgres() { POSTGRES_EPOCH } else { 0 })));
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
        if row.skip_null()? {
            return Ok(None);
        }
        row.take().map(Some)
    }
}

impl<T: DeserializeOwned> Column for Json<T> {
    fn read(row: &mut Row) -> Result<Self> {
        // A jsonb value starts with a byte for its format's version.
        let skip = usize::from(row.is_postgres());
        let text = row.bytes()?.get(skip..).unwrap_or_default();
        serde_json::from_slice(text).map(Json).map_err(Error::malformed)
    }
}

impl<T: DeserializeOwned> Column for Word<T> {
    fn read(row: &mut Row) -> Result<Self> {
        T::deserialize(StrDeserializer::<serde::de::value::Error>::new(row.text()?)).map(Word).map_err(Error::malformed)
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
