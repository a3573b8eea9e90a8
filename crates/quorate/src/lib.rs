//! Threshold cryptography: any `k` of `n` parties can use a key that none of them holds.
//!
//! ```
#![cfg_attr(all(feature = "bls", feature = "sign", feature = "getrandom"), doc = include_str!("../examples/sign.rs"))]
//! ```
//!
//! This crate re-exports the others. The code has not been audited.
//!
//! | feature | default | adds |
//! |---|---|---|
//! | `sign` | yes | threshold signatures |
//! | `coin` | yes | threshold coins and draws |
//! | `encrypt` | yes | threshold encryption and secret splitting |
//! | `p256` | no | FROST on P-256 |
//! | `secp256k1` | no | FROST on secp256k1, and for Bitcoin's Taproot |
//! | `oprf` | no | a threshold oblivious PRF, with RFC 9497's output |
//! | `dkg` | no | key generation with no dealer, refresh, reshare and repair |
//! | `timelock` | no | encryption to a future beacon round |
//! | `agree` | no | Byzantine broadcast, agreement and ordering |
//! | `bls` | yes | everything on BLS12-381; needs std and a C compiler |
//! | `getrandom` | yes | `system_rng` |
//! | `files` | no | the JSON files of the `quorate` program, and drand's |
//! | `lists` | no | lists to draw from, read as the program reads them |
//! | `key-formats` | no | other software's key files: PKCS#8, SEC1, OpenSSH and EIP-2335 |
//! | `passphrase` | no | files under a passphrase, in age's format |
//! | `serde` | no | `Serialize` and `Deserialize`; a secret is written only through `sharing::Exposed` |
//! | `signature` | no | the traits of the `signature` crate |
//!
//! Without `bls`, `timelock`, `passphrase`, `agree` and `files` it is `no_std` + `alloc`.
#![no_std]
#![forbid(unsafe_code)]

#[cfg(quorate_stand_in)]
compile_error!(
    "`--cfg quorate_stand_in` makes signatures forgeable, and is for the simulator alone"
);

#[cfg(feature = "files")]
mod dispatch;

#[cfg(feature = "agree")]
pub use quorate_agree as agree;
#[cfg(feature = "coin")]
pub use quorate_coin as coin;
#[cfg(feature = "dkg")]
pub use quorate_dkg as dkg;
#[cfg(feature = "encrypt")]
pub use quorate_encrypt as encrypt;
#[cfg(feature = "files")]
pub use quorate_files as files;
pub use quorate_group as group;
pub use quorate_group::{rand_core, zeroize};
pub use quorate_sharing as sharing;
pub use quorate_sharing::Error;
#[cfg(feature = "sign")]
pub use quorate_sign as sign;

/// The schemes, their traits and the types that they all use.
pub mod prelude {
    #[cfg(all(feature = "coin", feature = "bls"))]
    pub use quorate_coin::BlsCoin;
    #[cfg(feature = "oprf")]
    pub use quorate_coin::oprf::Oprf;
    #[cfg(feature = "coin")]
    pub use quorate_coin::{Coin, CoinScheme, DhCoin};
    #[cfg(feature = "encrypt")]
    pub use quorate_encrypt::{Encryption, Tdh2};
    pub use quorate_sharing::{
        Collector, Index, KeyShare, Object, PublicKey, PublicKeySet, Scheme, SecretKey, Share,
    };
    #[cfg(all(feature = "sign", feature = "bls"))]
    pub use quorate_sign::bls::{Bls, BlsG1, BlsG1Pop, BlsG2, BlsG2Pop, BlsPop};
    #[cfg(feature = "p256")]
    pub use quorate_sign::frost::FrostP256;
    #[cfg(feature = "sign")]
    pub use quorate_sign::frost::{Ciphersuite, Frost, FrostEd25519, FrostRistretto255};
    #[cfg(feature = "secp256k1")]
    pub use quorate_sign::frost::{FrostSecp256k1, FrostSecp256k1Tr};

    #[cfg(feature = "getrandom")]
    pub use crate::system_rng;
}

/// The operating system's random number generator. It panics if the system has none to give.
#[cfg(feature = "getrandom")]
pub fn system_rng() -> impl rand_core::CryptoRng + Send + Sync + use<> {
    rand_core::UnwrapErr(getrandom::SysRng)
}
