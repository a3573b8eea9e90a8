use ff::Field;
use zeroize::Zeroizing;

use crate::Scalar;

/// A scalar of [`G1`](super::G1) and [`G2`](super::G2).
#[derive(Clone, Copy)]
pub struct BlsScalar(pub(super) blstrs::Scalar);

wrap_scalar!(BlsScalar, blstrs::Scalar);

/// Up to 31 bytes are below the order. blstrs's own conversions branch on that all the same.
fn digit(bytes: &[u8]) -> blstrs::Scalar {
    let mut repr = Zeroizing::new([0; 32]);
    repr[..bytes.len()].copy_from_slice(bytes);
    blstrs::Scalar::from_bytes_le(&repr).unwrap_or(Field::ZERO)
}

impl From<u64> for BlsScalar {
    fn from(value: u64) -> Self {
        Self(digit(&value.to_le_bytes()))
    }
}

impl Scalar for BlsScalar {
    const BIG_ENDIAN: bool = true;

    fn from_wide(bytes: &[u8; 64]) -> Self {
        let mut radix = [0; 25];
        radix[24] = 1;
        let radix = digit(&radix);
        let digits = bytes.chunks(24).rev().map(digit);
        Self(digits.fold(Field::ZERO, |total: blstrs::Scalar, digit| total * radix + digit))
    }
}
