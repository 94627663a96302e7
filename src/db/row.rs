//! A result row, and the types that are read from one.

use super::value::{FromValue, Value};
use crate::error::{Error, Result};

pub(super) trait Cells {
    fn cell(&self, column: usize) -> Result<Value<'_>>;
}

/// It is read from left to right.
pub struct Row<'a> {
    cells: &'a dyn Cells,
    column: usize,
}

impl<'a> Row<'a> {
    pub(super) fn new(cells: &'a dyn Cells) -> Self {
        Self { cells, column: 0 }
    }

    pub fn take<T: FromRow<'a>>(&mut self) -> Result<T> {
        T::from_row(self)
    }

    /// Takes a column that holds a value written by `serde_json`.
    pub fn take_json<T: serde::de::DeserializeOwned>(&mut self) -> Result<T> {
        serde_json::from_str(&self.take::<String>()?).map_err(Error::internal)
    }
}

/// One value, a tuple, or a struct with [`from_row`].
pub trait FromRow<'a>: Sized {
    fn from_row(row: &mut Row<'a>) -> Result<Self>;
}

impl<'a, T: FromValue<'a>> FromRow<'a> for T {
    fn from_row(row: &mut Row<'a>) -> Result<Self> {
        let value = row.cells.cell(row.column)?;
        row.column += 1;
        T::from_value(value).ok_or_else(|| Error::internal(format!("column {} holds another type", row.column)))
    }
}

macro_rules! tuples {
    ($(($($part:ident),*))*) => {$(
        impl<'a, $($part: FromRow<'a>),*> FromRow<'a> for ($($part,)*) {
            fn from_row(row: &mut Row<'a>) -> Result<Self> {
                Ok(($(row.take::<$part>()?,)*))
            }
        }
    )*};
}
tuples!((A, B)(A, B, C)(A, B, C, D)(A, B, C, D, E));

/// Reads a struct's fields from a row in the order given here, which must be that of the selected columns.
macro_rules! from_row {
    ($type:ty: $($field:ident),* $(,)?) => {
        impl<'a> $crate::db::FromRow<'a> for $type {
            fn from_row(row: &mut $crate::db::Row<'a>) -> $crate::error::Result<Self> {
                Ok(Self { $($field: row.take()?),* })
            }
        }
    };
}
pub(crate) use from_row;
