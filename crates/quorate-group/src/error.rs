/// Why bytes are not a point or a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The input is too short or too long.
    #[error("expected {expected} bytes, found {found}")]
    Length {
        /// The length of a valid encoding.
        expected: usize,
        /// The length of the input.
        found: usize,
    },
    /// The bytes break the encoding's rules, or name no point of the curve.
    #[error("not the canonical encoding of a point on the curve")]
    NonCanonicalPoint,
    /// The point is on the curve but has the wrong order.
    #[error("the point is outside the prime-order subgroup")]
    NotInSubgroup,
    /// The identity is never a valid key, share or signature.
    #[error("the point is the identity")]
    Identity,
    /// The number is not below the group order.
    #[error("the scalar is not canonical: it must be below the group order")]
    NonCanonicalScalar,
}

pub(crate) fn exactly<const N: usize>(bytes: &[u8]) -> Result<&[u8; N], DecodeError> {
    bytes.try_into().map_err(|_| DecodeError::Length { expected: N, found: bytes.len() })
}
