//! `Display`, `FromStr` and serde for a type, all from its binary encoding.

use alloc::vec::Vec;
use core::fmt;

use quorate_group::{
    declassify,
    hex::{self, HexError},
};
use zeroize::Zeroizing;

use crate::Error;

/// Hex of either case, with or without `0x` and white space around it. Fit for secrets.
pub fn parse_hex(text: &str) -> Result<Zeroizing<Vec<u8>>, Error> {
    // Public: what is no digit is no part of a secret.
    let other = |byte: &u8| (!hex::is_digit(*byte)).then(|| declassify(*byte));
    let is_space = |byte: &&u8| other(byte).is_some_and(|byte| byte.is_ascii_whitespace());
    let mut digits = &text.as_bytes()[text.as_bytes().iter().take_while(is_space).count()..];
    digits = &digits[..digits.len() - digits.iter().rev().take_while(is_space).count()];
    if let [zero, x, rest @ ..] = digits
        && matches!(other(x), Some(b'x' | b'X'))
        && declassify(*zero) == b'0'
    {
        digits = rest;
    }
    hex::decode(digits).map(Zeroizing::new).map_err(|error| Error::Malformed {
        field: "hex",
        problem: match error {
            HexError::OddLength => "it has an odd number of digits",
            _ => "only 0-9 and a-f may appear",
        },
    })
}

#[doc(hidden)]
pub fn write_hex(bytes: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str(&hex::encode(bytes))
}

/// `public` gives `Display`, `FromStr` and serde. `secret` gives only the ways in, and `Exposed`.
#[doc(hidden)]
#[macro_export]
macro_rules! encodings {
    (public [$($generics:tt)*] $type:ty, |$it:ident| $encode:expr, $decode:expr) => {
        /// The encoding, in hex.
        impl<$($generics)*> core::fmt::Display for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let $it = self;
                $crate::internal::write_hex($encode.as_ref(), f)
            }
        }

        $crate::encodings!(@parse [$($generics)*] $type, $decode);
        $crate::serde_encodings!(public [$($generics)*] $type, |$it| $encode, $decode);
    };
    (secret [$($generics:tt)*] $type:ty, |$it:ident| $encode:expr, $decode:expr) => {
        $crate::encodings!(@parse [$($generics)*] $type, $decode);
        $crate::serde_encodings!(secret [$($generics)*] $type, |$it| $encode, $decode);
    };
    ($visibility:ident object [$($generics:tt)*] $type:ty) => {
        $crate::encodings!(
            $visibility [$($generics)*] $type,
            |it| $crate::Object::to_bytes(it),
            <Self as $crate::Object>::from_bytes
        );
    };
    (@parse [$($generics:tt)*] $type:ty, $decode:expr) => {
        /// Reads the encoding in hex, of either case and with or without `0x`.
        impl<$($generics)*> core::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> Result<Self, $crate::Error> {
                ($decode)(&$crate::internal::parse_hex(text)?[..])
            }
        }
    };
}

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! serde_encodings {
    ($($ignored:tt)*) => {};
}

/// For decoding a type that is a fixed number of bytes.
pub fn exactly<const N: usize>(field: &'static str, bytes: &[u8]) -> Result<[u8; N], Error> {
    let cause = quorate_group::DecodeError::Length { expected: N, found: bytes.len() };
    bytes.try_into().map_err(|_| Error::Decode { field, cause })
}
