//! BLS12-381, on blst.

mod cipher;
mod decompress;
mod ffi;
mod gt;
#[cfg(all(target_arch = "x86_64", not(quorate_no_ifma)))]
mod lanes;
mod msm;
mod pairing;
mod points;
mod scalar;

pub use pairing::PairingGroup;
pub use points::{G1, G2};
pub use scalar::BlsScalar;
#[doc(hidden)]
pub use {
    crate::compressed::Compressed,
    gt::Gt,
    pairing::Prepared,
    points::{MessageHasher, Unchecked},
};

/// The magnitude of the curve's parameter, which is negative. The group order is Z⁴ - Z² + 1.
const Z: u64 = 0xd201_0000_0001_0000;
