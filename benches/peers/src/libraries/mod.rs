//! One file per library. Each gives its routes for a case, or none if it lacks the op or group.

mod blsttc;
mod commonware;
mod fastcrypto;
mod hbbft;
mod quorate;
mod vsss;
mod zcash_frost;

use ::quorate::prelude::{FrostEd25519, FrostP256, FrostSecp256k1, FrostSecp256k1Tr};

use crate::{
    harness::{Entry, Route},
    ops::{Case, Group},
};

type Routes = fn(&Case) -> Vec<Route>;

const PEERS: &[(&str, Routes)] = &[
    ("commonware (NonZeroCounter)", commonware::non_zero_counter),
    ("commonware (RootsOfUnity)", commonware::roots_of_unity),
    ("fastcrypto-tbls", fastcrypto::routes),
    ("blsttc", blsttc::routes),
    ("hbbft", hbbft::routes),
    ("frost-ed25519", |case| {
        zcash_frost::routes::<FrostEd25519, frost_ed25519::Ed25519Sha512>(case, Group::Ed25519)
    }),
    ("frost-p256", |case| {
        zcash_frost::routes::<FrostP256, frost_p256::P256Sha256>(case, Group::P256)
    }),
    ("frost-secp256k1", |case| {
        zcash_frost::routes::<FrostSecp256k1, frost_secp256k1::Secp256K1Sha256>(
            case,
            Group::Secp256k1,
        )
    }),
    ("frost-secp256k1-tr", |case| {
        zcash_frost::routes::<FrostSecp256k1Tr, frost_secp256k1_tr::Secp256K1Sha256TR>(
            case,
            Group::Taproot,
        )
    }),
    ("vsss-rs", vsss::routes),
];

/// Our entry, and those of the peers that have this case.
pub fn entries(case: &Case) -> (Entry, Vec<Entry>) {
    let ours = Entry { library: "quorate", routes: quorate::routes(case) };
    let peers = PEERS.iter().map(|&(library, routes)| Entry { library, routes: routes(case) });
    (ours, peers.filter(|entry| !entry.routes.is_empty()).collect())
}
