//! The threshold BLS ops, written once for all libraries.

mod fixture;
pub mod strategies;

pub use fixture::Fixture;

pub const MESSAGE: &[u8] = b"thirty-two bytes, as in a digest";

/// A dealt key in one library, with all the public shares worked out.
pub trait KeySet: 'static {
    type Share: Clone;
    type Signature: PartialEq;

    /// The length of a compressed share point.
    const POINT_LEN: usize;

    fn share(&self, party: usize, message: &[u8]) -> Self::Share;

    /// The share as sent, which must end in its compressed point.
    fn encode(share: &Self::Share) -> Vec<u8>;

    /// Includes the subgroup check.
    fn decode(bytes: &[u8]) -> Option<Self::Share>;

    fn verify_share(&self, message: &[u8], share: &Self::Share) -> bool;

    /// Interpolates `k` shares and checks nothing.
    fn combine(&self, shares: &[Self::Share]) -> Option<Self::Signature>;

    fn verify(&self, message: &[u8], signature: &Self::Signature) -> bool;
}
