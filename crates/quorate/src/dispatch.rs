//! From a scheme named in a file to the type of that scheme, for the program and the bindings.

/// Evaluates `$body` with `$S` as the type for `$id`, or `$other` if it is none of those listed.
#[doc(hidden)]
#[macro_export]
macro_rules! with_scheme_of {
    ([$($variant:ident: $scheme:ty),*], $id:expr, $S:ident => $body:expr, $other:expr) => {
        match $id {
            $($crate::sharing::SchemeId::$variant => {
                type $S = $scheme;
                $body
            })*
            _ => $other,
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! with_bls {
    ($($rest:tt)*) => {
        $crate::with_scheme_of!([
            BlsG1: $crate::prelude::BlsG1,
            BlsG2: $crate::prelude::BlsG2,
            BlsG1Pop: $crate::prelude::BlsG1Pop,
            BlsG2Pop: $crate::prelude::BlsG2Pop
        ], $($rest)*)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! with_coin {
    ($($rest:tt)*) => {
        $crate::with_scheme_of!([DhCoin: $crate::prelude::DhCoin, BlsCoin: $crate::prelude::BlsCoin], $($rest)*)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! with_encryption {
    ($($rest:tt)*) => {
        $crate::with_scheme_of!([
            Tdh2: $crate::prelude::Tdh2,
            ElGamal: $crate::encrypt::elgamal::MalleableElGamal
        ], $($rest)*)
    };
}

/// For the schemes of a feature that is off.
#[doc(hidden)]
#[macro_export]
macro_rules! with_none {
    ($id:expr, $S:ident => $body:expr, $other:expr) => {
        $other
    };
}

#[cfg(feature = "p256")]
#[doc(hidden)]
#[macro_export]
macro_rules! with_p256 {
    ($($rest:tt)*) => { $crate::with_scheme_of!([FrostP256: $crate::prelude::FrostP256], $($rest)*) };
}

#[cfg(not(feature = "p256"))]
#[doc(hidden)]
#[macro_export]
macro_rules! with_p256 {
    ($($rest:tt)*) => { $crate::with_none!($($rest)*) };
}

#[cfg(feature = "secp256k1")]
#[doc(hidden)]
#[macro_export]
macro_rules! with_secp256k1 {
    ($($rest:tt)*) => { $crate::with_scheme_of!([
        FrostSecp256k1: $crate::prelude::FrostSecp256k1,
        FrostSecp256k1Tr: $crate::prelude::FrostSecp256k1Tr
    ], $($rest)*) };
}

#[cfg(not(feature = "secp256k1"))]
#[doc(hidden)]
#[macro_export]
macro_rules! with_secp256k1 {
    ($($rest:tt)*) => { $crate::with_none!($($rest)*) };
}

#[cfg(feature = "oprf")]
#[doc(hidden)]
#[macro_export]
macro_rules! with_oprf {
    ($($rest:tt)*) => { $crate::with_scheme_of!([Oprf: $crate::prelude::Oprf], $($rest)*) };
}

#[cfg(not(feature = "oprf"))]
#[doc(hidden)]
#[macro_export]
macro_rules! with_oprf {
    ($($rest:tt)*) => { $crate::with_none!($($rest)*) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! with_frost {
    ($id:expr, $S:ident => $body:expr, $other:expr) => {
        $crate::with_scheme_of!([
            FrostEd25519: $crate::prelude::FrostEd25519,
            FrostRistretto255: $crate::prelude::FrostRistretto255
        ], $id, $S => $body, $crate::with_p256!($id, $S => $body,
            $crate::with_secp256k1!($id, $S => $body, $other)
        ))
    };
}

/// Every scheme whose shares go through the collector.
#[doc(hidden)]
#[macro_export]
macro_rules! with_share_scheme {
    ($id:expr, $S:ident => $body:expr, $other:expr) => {
        $crate::with_bls!($id, $S => $body, $crate::with_coin!($id, $S => $body, $crate::with_scheme_of!(
            [Beacon: $crate::coin::beacon::BeaconKey], $id, $S => $body,
            $crate::with_encryption!($id, $S => $body, $crate::with_oprf!($id, $S => $body, $other))
        )))
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! with_scheme {
    ($id:expr, $S:ident => $body:expr, $other:expr) => {
        $crate::with_share_scheme!($id, $S => $body, $crate::with_frost!($id, $S => $body, $other))
    };
}
