//! The values that both databases store.

use std::borrow::Cow;
use std::time::Duration;

use crate::time::Timestamp;

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Null,
    Integer(i64),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
}

/// A statement's parameters, for `?1`, `?2` and so on.
macro_rules! params {
    ($($value:expr),* $(,)?) => { [$($crate::db::Value::from($value)),*] };
}
pub(crate) use params;

impl Value<'_> {
    /// Roughly the bytes of memory that it takes.
    pub(super) fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(text) => text.len(),
                Self::Bytes(bytes) => bytes.len(),
                Self::Null | Self::Integer(_) => 0,
            }
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(number) => Value::Integer(number),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::Bytes(bytes) => Value::Bytes(bytes.into_owned().into()),
        }
    }
}

macro_rules! into_value {
    ($($type:ty => |$value:ident| $variant:expr;)*) => {
        $(impl<'a> From<$type> for Value<'a> {
            fn from($value: $type) -> Self {
                $variant
            }
        })*
    };
}

into_value! {
    i64 => |number| Self::Integer(number);
    usize => |count| Self::Integer(count.try_into().unwrap_or(i64::MAX));
    bool => |flag| Self::Integer(flag.into());
    Timestamp => |time| Self::Integer(time.0);
    &'a str => |text| Self::Text(text.into());
    &'a String => |text| Self::Text(text.into());
    String => |text| Self::Text(text.into());
    &'a [u8] => |bytes| Self::Bytes(bytes.into());
    Vec<u8> => |bytes| Self::Bytes(bytes.into());
}

impl<'a, const N: usize> From<&'a [u8; N]> for Value<'a> {
    fn from(bytes: &'a [u8; N]) -> Self {
        bytes.as_slice().into()
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

pub trait FromValue<'a>: Sized {
    /// `None` if the value is of another type.
    fn from_value(value: Value<'a>) -> Option<Self>;
}

macro_rules! from_value {
    ($($type:ty: $pattern:pat => $converted:expr;)*) => {
        $(impl<'a> FromValue<'a> for $type {
            fn from_value(value: Value<'a>) -> Option<Self> {
                if let $pattern = value { $converted } else { None }
            }
        })*
    };
}

from_value! {
    i64: Value::Integer(number) => Some(number);
    u32: Value::Integer(number) => number.try_into().ok();
    Duration: Value::Integer(millis) => millis.try_into().ok().map(Duration::from_millis);
    usize: Value::Integer(number) => number.try_into().ok();
    bool: Value::Integer(number) => Some(number != 0);
    Timestamp: Value::Integer(number) => Some(Timestamp(number));
    Cow<'a, str>: Value::Text(text) => Some(text);
    String: Value::Text(text) => Some(text.into_owned());
    Cow<'a, [u8]>: Value::Bytes(bytes) => Some(bytes);
    Vec<u8>: Value::Bytes(bytes) => Some(bytes.into_owned());
}

impl<'a, const N: usize> FromValue<'a> for [u8; N] {
    fn from_value(value: Value<'a>) -> Option<Self> {
        if let Value::Bytes(bytes) = value { bytes.as_ref().try_into().ok() } else { None }
    }
}

impl<'a, T: FromValue<'a>> FromValue<'a> for Option<T> {
    fn from_value(value: Value<'a>) -> Option<Self> {
        if let Value::Null = value { Some(None) } else { T::from_value(value).map(Some) }
    }
}

impl<'a> FromValue<'a> for Value<'a> {
    fn from_value(value: Value<'a>) -> Option<Self> {
        Some(value)
    }
}
