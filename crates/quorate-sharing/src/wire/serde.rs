//! An encoding is hex in formats that people read, and bytes in the others.

use alloc::{string::String, vec::Vec};
use core::fmt;

use quorate_group::hex;
use serde_core::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, Visitor},
    ser,
};
use zeroize::Zeroizing;

use super::text::parse_hex;
use crate::{Index, SchemeId, Threshold};

/// Lets a secret be serialized, which on its own it cannot be.
///
/// What the serializer makes of it is the caller's to wipe, and need not be made in constant time.
/// For a field, write `#[serde(serialize_with = "Exposed::field")]`. Deserializing needs no wrapper.
///
/// ```compile_fail,E0277
/// # use quorate_sharing::{KeyShare, Scheme};
/// fn store(_: impl serde_core::Serialize) {}
/// fn by_accident<S: Scheme>(key: &KeyShare<S>) {
///     store(key);
/// }
/// ```
#[derive(Debug)]
pub struct Exposed<'a, T>(pub &'a T);

impl<T: SecretBytes> Exposed<'_, T> {
    /// Serializes a field of a struct.
    pub fn field<S: Serializer>(secret: &T, serializer: S) -> Result<S::Ok, S::Error> {
        serialize(&secret.secret_bytes(), serializer)
    }
}

impl<T: SecretBytes> Serialize for Exposed<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::field(self.0, serializer)
    }
}

#[doc(hidden)]
pub trait SecretBytes {
    fn secret_bytes(&self) -> Zeroizing<Vec<u8>>;
}

#[doc(hidden)]
pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    if !serializer.is_human_readable() {
        return serializer.serialize_bytes(bytes);
    }
    let mut digits = Zeroizing::new(Vec::with_capacity(2 * bytes.len()));
    hex::append(bytes, &mut digits);
    serializer.serialize_str(str::from_utf8(&digits).map_err(ser::Error::custom)?)
}

#[doc(hidden)]
pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Zeroizing<Vec<u8>>, D::Error> {
    if from.is_human_readable() {
        from.deserialize_str(Encoding)
    } else {
        from.deserialize_byte_buf(Encoding)
    }
}

struct Encoding;

impl Visitor<'_> for Encoding {
    type Value = Zeroizing<Vec<u8>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string of hex, or bytes")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        parse_hex(text).map_err(E::custom)
    }

    fn visit_string<E: de::Error>(self, text: String) -> Result<Self::Value, E> {
        self.visit_str(&Zeroizing::new(text))
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self::Value, E> {
        Ok(bytes.to_vec().into())
    }

    fn visit_byte_buf<E>(self, bytes: Vec<u8>) -> Result<Self::Value, E> {
        Ok(bytes.into())
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! serde_encodings {
    (public [$($generics:tt)*] $type:ty, |$it:ident| $encode:expr, $decode:expr) => {
        impl<$($generics)*> $crate::internal::serde::Serialize for $type {
            fn serialize<Z>(&self, serializer: Z) -> Result<Z::Ok, Z::Error>
            where
                Z: $crate::internal::serde::Serializer,
            {
                let $it = self;
                $crate::internal::serialize($encode.as_ref(), serializer)
            }
        }

        $crate::serde_encodings!(@read [$($generics)*] $type, $decode);
    };
    (secret [$($generics:tt)*] $type:ty, |$it:ident| $encode:expr, $decode:expr) => {
        impl<$($generics)*> $crate::internal::SecretBytes for $type {
            fn secret_bytes(&self) -> $crate::internal::WipedBytes {
                let $it = self;
                $encode.to_vec().into()
            }
        }

        $crate::serde_encodings!(@read [$($generics)*] $type, $decode);
    };
    (@read [$($generics:tt)*] $type:ty, $decode:expr) => {
        impl<'de, $($generics)*> $crate::internal::serde::Deserialize<'de> for $type {
            fn deserialize<D>(deserializer: D) -> Result<Self, D::Error>
            where
                D: $crate::internal::serde::Deserializer<'de>,
            {
                ($decode)(&$crate::internal::deserialize(deserializer)?[..])
                    .map_err($crate::internal::serde::de::Error::custom)
            }
        }
    };
}

macro_rules! as_plain_data {
    ($type:ty, $data:ty, |$it:ident| $to:expr, $from:expr) => {
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $it = *self;
                $to.serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                ($from)(<$data>::deserialize(deserializer)?).map_err(de::Error::custom)
            }
        }
    };
}

as_plain_data!(Index, u16, |it| it.get(), |index: u16| Self::new(index.into()));
as_plain_data!(SchemeId, String, |it| it.name(), |name: String| name.parse::<Self>());
as_plain_data!(Threshold, (u16, u16), |it| (it.k() as u16, it.n() as u16), |(k, n): (u16, u16)| {
    Self::new(k.into(), n.into())
});
