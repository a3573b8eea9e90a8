//! The groups in which ceremonies encrypt shares.

use alloc::vec::Vec;

use crate::{Group, Ristretto255};

/// Of the groups with one field of scalars, the one whose points are cheapest.
pub trait CipherGroup: Group {
    /// Its number in a card.
    const CODE: u8;

    /// [`Group::decode`] for each encoding, or `None` if it refuses one.
    fn decode_all(encodings: &[&[u8]]) -> Option<Vec<Self>>;

    /// 64 bits of each public point, the same for equal points, at far less than an encoding's cost.
    fn vartime_fingerprints(points: &[Self]) -> Vec<u64>;
}

/// Work to be done for each [`CipherGroup`].
pub trait CipherVisitor {
    /// Does it for `C`.
    fn visit<C: CipherGroup>(&mut self);
}

/// Visits those that every card has a key in, if this build has them, in the order of their codes.
pub fn visit_cipher_groups(visitor: &mut impl CipherVisitor) {
    visitor.visit::<Ristretto255>();
    #[cfg(feature = "bls")]
    visitor.visit::<crate::bls::G1>();
}
