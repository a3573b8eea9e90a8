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

#[doc(hidden)]
#[macro_export]
macro_rules! with_frost {
    ($($rest:tt)*) => {
        $crate::with_scheme_of!([
            FrostEd25519: $crate::prelude::FrostEd25519,
            FrostRistretto255: $crate::prelude::FrostRistretto255
        ], $($rest)*)
    };
}

/// Every scheme whose shares go through the collector.
#[doc(hidden)]
#[macro_export]
macro_rules! with_share_scheme {
    ($id:expr, $S:ident => $body:expr, $other:expr) => {
        $crate::with_bls!($id, $S => $body, $crate::with_coin!($id, $S => $body, $crate::with_scheme_of!(
            [Beacon: $crate::coin::beacon::BeaconKey], $id, $S => $body,
            $crate::with_encryption!($id, $S => $body, $other)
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
