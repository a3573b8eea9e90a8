use alloc::vec::Vec;
use core::fmt;

use crate::{DecodeError, Group, hex};

/// A public point kept with its encoding, so that hashing it costs no field inversion.
#[derive(Clone, Copy)]
pub struct Encoded<G: Group> {
    point: G,
    bytes: G::Bytes,
}

impl<G: Group> Encoded<G> {
    /// Publishes a point (see [`Group::publish`]) and encodes it.
    #[doc(hidden)]
    pub fn publish(point: &G) -> Self {
        let point = point.publish();
        Self { point, bytes: point.encode() }
    }

    /// [`Self::publish`] for many points.
    #[doc(hidden)]
    pub fn publish_all(points: impl IntoIterator<Item = G>) -> Vec<Self> {
        let points: Vec<G> = points.into_iter().map(|point| point.publish()).collect();
        let encodings = G::encode_all(&points);
        points.into_iter().zip(encodings).map(|(point, bytes)| Self { point, bytes }).collect()
    }

    /// Decodes as [`Group::decode`] does, and keeps the bytes.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let wrong_length = DecodeError::Length { expected: G::ENCODED_LEN, found: bytes.len() };
        Ok(Self { bytes: bytes.try_into().map_err(|_| wrong_length)?, point: G::decode(bytes)? })
    }

    /// The point.
    pub fn point(&self) -> &G {
        &self.point
    }

    /// Its standard encoding, as an array.
    pub fn to_bytes(&self) -> G::Bytes {
        self.bytes
    }

    /// Its standard encoding.
    pub fn as_bytes(&self) -> &[u8] {
        self.bytes.as_ref()
    }
}

impl<G: Group> PartialEq for Encoded<G> {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl<G: Group> Eq for Encoded<G> {}

impl<G: Group> fmt::Debug for Encoded<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.as_bytes()))
    }
}
