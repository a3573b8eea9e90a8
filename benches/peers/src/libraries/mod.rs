//! One file per library. Each gives its routes for a case, or none if it lacks the op or group.

mod blsttc;
mod commonware;
mod fastcrypto;
mod frost_ed25519;
mod hbbft;
mod quorate;
mod vsss;

use crate::{
    harness::{Entry, Route},
    ops::Case,
};

type Routes = fn(&Case) -> Vec<Route>;

const PEERS: &[(&str, Routes)] = &[
    ("commonware (NonZeroCounter)", commonware::non_zero_counter),
    ("commonware (RootsOfUnity)", commonware::roots_of_unity),
    ("fastcrypto-tbls", fastcrypto::routes),
    ("blsttc", blsttc::routes),
    ("hbbft", hbbft::routes),
    ("frost-ed25519", frost_ed25519::routes),
    ("vsss-rs", vsss::routes),
];

/// Our entry, and those of the peers that have this case.
pub fn entries(case: &Case) -> (Entry, Vec<Entry>) {
    let ours = Entry { library: "quorate", routes: quorate::routes(case) };
    let peers = PEERS.iter().map(|&(library, routes)| Entry { library, routes: routes(case) });
    (ours, peers.filter(|entry| !entry.routes.is_empty()).collect())
}
