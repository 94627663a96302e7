//! How Hookwell's own types are stored in columns.

use crate::db::{FromValue, Value};
use crate::ids::{DeliveryNumber, KeyId, ObjectNumber, RejectionId, Sequence, SourceId, SubscriptionId};
use crate::json::JsonBuf;

/// A counter can also be read from a `position`, which has the organization in its high bits: see `Org::position`.
macro_rules! stored_as_counter {
    ($($type:ty),*) => {$(
        impl From<$type> for Value<'_> {
            fn from(number: $type) -> Self {
                number.0.into()
            }
        }

        impl FromValue<'_> for $type {
            fn from_value(value: Value) -> Option<Self> {
                i64::from_value(value).map(|stored| Self(stored & Self::MAX.0))
            }
        }
    )*};
}
stored_as_counter!(Sequence, ObjectNumber, DeliveryNumber);

macro_rules! stored_as_text {
    ($($type:ty),*) => {$(
        impl<'a> From<&'a $type> for Value<'a> {
            fn from(id: &'a $type) -> Self {
                (&**id).into()
            }
        }

        impl FromValue<'_> for $type {
            fn from_value(value: Value) -> Option<Self> {
                String::from_value(value).map(Self::from)
            }
        }
    )*};
}
stored_as_text!(SourceId, SubscriptionId, KeyId, RejectionId);

/// Stores an enum that has `ALL` and `name` by its name.
macro_rules! stored_by_name {
    ($type:ty) => {
        impl From<$type> for $crate::db::Value<'_> {
            fn from(value: $type) -> Self {
                value.name().into()
            }
        }

        impl $crate::db::FromValue<'_> for $type {
            fn from_value(value: $crate::db::Value) -> Option<Self> {
                let name = <std::borrow::Cow<str>>::from_value(value)?;
                Self::ALL.into_iter().find(|known| known.name() == name)
            }
        }
    };
}
pub(crate) use stored_by_name;

impl<'a> From<&'a JsonBuf> for Value<'a> {
    fn from(json: &'a JsonBuf) -> Self {
        json.view().as_raw().into()
    }
}

impl FromValue<'_> for JsonBuf {
    fn from_value(value: Value) -> Option<Self> {
        String::from_value(value).map(Self::from_stored)
    }
}
