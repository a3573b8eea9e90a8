//! From a scheme named in a file to the type of that scheme.

/// Evaluates `$body` with `$S` as the type for `$id`, or `$other` if it is none of those listed.
macro_rules! with_scheme_of {
    ([$($variant:ident: $scheme:ty),*], $id:expr, $S:ident => $body:expr, $other:expr) => {
        match $id {
            $(quorate::sharing::SchemeId::$variant => {
                type $S = $scheme;
                $body
            })*
            _ => $other,
        }
    };
}

macro_rules! with_bls {
    ($($rest:tt)*) => {
        with_scheme_of!([
            BlsG1: quorate::prelude::BlsG1,
            BlsG2: quorate::prelude::BlsG2,
            BlsG1Pop: quorate::prelude::BlsG1Pop,
            BlsG2Pop: quorate::prelude::BlsG2Pop
        ], $($rest)*)
    };
}

macro_rules! with_coin {
    ($($rest:tt)*) => {
        with_scheme_of!([DhCoin: quorate::prelude::DhCoin, BlsCoin: quorate::prelude::BlsCoin], $($rest)*)
    };
}

macro_rules! with_encryption {
    ($($rest:tt)*) => {
        with_scheme_of!([
            Tdh2: quorate::prelude::Tdh2,
            ElGamal: quorate::encrypt::elgamal::MalleableElGamal
        ], $($rest)*)
    };
}

macro_rules! with_frost {
    ($($rest:tt)*) => {
        with_scheme_of!([
            FrostEd25519: quorate::prelude::FrostEd25519,
            FrostRistretto255: quorate::prelude::FrostRistretto255
        ], $($rest)*)
    };
}

/// Every scheme whose shares go through the collector.
macro_rules! with_share_scheme {
    ($id:expr, $S:ident => $body:expr, $other:expr) => {
        with_bls!($id, $S => $body, with_coin!($id, $S => $body, with_scheme_of!(
            [Beacon: quorate::coin::beacon::BeaconKey], $id, $S => $body,
            with_encryption!($id, $S => $body, $other)
        )))
    };
}

macro_rules! with_scheme {
    ($id:expr, $S:ident => $body:expr) => {
        with_share_scheme!($id, $S => $body, with_frost!($id, $S => $body, {
            anyhow::bail!("the scheme {} has no keys", $id)
        }))
    };
}
