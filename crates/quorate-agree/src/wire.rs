//! The encoding of messages and records: postcard, in its shortest form only.

use core::fmt::Debug;

use bytes::Bytes;
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Error, Offence,
    error::{Verdict, within},
};

/// The most bytes that a broadcast or an agreement takes as its value.
pub const MAX_VALUE: usize = 16 << 20;

/// The most bytes in an encoded message.
pub const MAX_MESSAGE: usize = MAX_VALUE + (1 << 20);

const VERSION: u8 = 1;

/// What a message is, for traces and for simulated adversaries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Summary {
    /// A word or two.
    pub kind: &'static str,
    /// The bit that it votes for, in a binary agreement.
    pub vote: Option<bool>,
}

impl Summary {
    /// Any message but a vote for a bit.
    pub fn new(kind: &'static str) -> Self {
        Self { kind, vote: None }
    }

    /// A vote for a bit.
    pub fn vote(kind: &'static str, bit: bool) -> Self {
        Self { kind, vote: Some(bit) }
    }
}

/// A message of a [`Protocol`](crate::Protocol).
///
/// The encoding is canonical if the type holds no map, set or float.
pub trait Message: Serialize + DeserializeOwned + Clone + Debug {
    /// What it is.
    fn summary(&self) -> Summary;

    /// The encoding.
    fn to_bytes(&self) -> Bytes {
        encode_versioned(self)
    }

    /// Reads exactly one encoding of at most [`MAX_MESSAGE`] bytes.
    fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        within(bytes.len(), MAX_MESSAGE)?;
        decode_versioned("message", bytes)
    }
}

/// Lets a step take the messages of a protocol's parts, by `From` for each of these variants.
macro_rules! wraps {
    ($message:ty: $($variant:ident($inner:ty)),*) => {
        $(impl From<$inner> for $message {
            fn from(inner: $inner) -> Self {
                Self::$variant(inner)
            }
        })*
    };
}
pub(crate) use wraps;

/// Reads a list whose items take much more memory than their encodings, unless it is too long.
pub(crate) fn short_list<'de, D, T>(input: D) -> Result<Vec<T>, D::Error>
where
    D: serde::Deserializer<'de>,
    T: serde::Deserialize<'de>,
{
    const MAX_ITEMS: usize = 2048;

    struct Items<T>(Vec<T>);

    impl<'de, T: serde::Deserialize<'de>> serde::de::Visitor<'de> for Items<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
            write!(f, "at most {MAX_ITEMS} items")
        }

        fn visit_seq<A: serde::de::SeqAccess<'de>>(
            mut self,
            mut list: A,
        ) -> Result<Vec<T>, A::Error> {
            while let Some(item) = list.next_element()? {
                if self.0.len() == MAX_ITEMS {
                    return Err(serde::de::Error::invalid_length(MAX_ITEMS + 1, &self));
                }
                self.0.push(item);
            }
            Ok(self.0)
        }
    }
    input.deserialize_seq(Items(Vec::new()))
}

pub(crate) fn encode_versioned(value: &impl Serialize) -> Bytes {
    encode(&(VERSION, value))
}

pub(crate) fn decode_versioned<T>(what: &'static str, bytes: &[u8]) -> Result<T, Error>
where
    T: Serialize + DeserializeOwned,
{
    let malformed = |problem| Error::Malformed { what, problem };
    match bytes {
        [VERSION, body @ ..] => decode(body).map_err(|_| malformed("not a canonical encoding")),
        [] => Err(malformed("it is empty")),
        _ => Err(malformed("its format version is unknown to this release")),
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Bytes {
    // Most are short, and then one pass is enough.
    if let Ok(short) = postcard::to_slice(value, &mut [0; 256]) {
        return Bytes::copy_from_slice(short);
    }
    let mut buffer = vec![0; size(value)];
    postcard::to_slice(value, &mut buffer).expect("the buffer has the size that was measured");
    buffer.into()
}

pub(crate) fn size(value: &impl Serialize) -> usize {
    postcard::serialize_with_flavor(value, postcard::ser_flavors::Size::default())
        .expect("messages hold only lists of known length")
}

pub(crate) fn decode<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Verdict<T> {
    // postcard accepts padded integers and trailing bytes, both of which make the input longer.
    let value = postcard::from_bytes(bytes).ok().filter(|value| size(value) == bytes.len());
    value.ok_or(Offence::Malformed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_shortest_encoding_is_read() {
        assert_eq!(decode::<(u64, bool)>(&[5, 1]), Ok((5, true)));
        for other in [&[0x85, 0, 1][..], &[5, 1, 0], &[5, 2], &[5]] {
            assert_eq!(decode::<(u64, bool)>(other), Err(Offence::Malformed), "{other:?}");
        }
        assert!(decode_versioned::<u8>("message", &[2, 0]).is_err());
    }
}
