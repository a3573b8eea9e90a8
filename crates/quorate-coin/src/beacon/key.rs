use quorate_group::{
    Group,
    bls::{G1, G2},
};
use quorate_sharing::{
    Collector, KeyShare, PublicKeySet, Scheme, SchemeId, Share, ShareScheme,
    internal::{Base, Pairing},
};

use super::{DST_G1, round_message};

/// The key of a beacon. It can sign rounds and nothing else, which timelock relies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BeaconKey {}

impl quorate_sharing::internal::Sealed for BeaconKey {}

impl Scheme for BeaconKey {
    const ID: SchemeId = SchemeId::Beacon;
    type KeyGroup = G2;
}

impl ShareScheme for BeaconKey {
    /// The round's compressed signature.
    type Output = [u8; 48];
    type Check = Pairing<G1>;
    const SUBJECT: &'static str = "round";

    fn output(_: &Base<Self>, power: G1) -> [u8; 48] {
        power.encode()
    }
}

impl BeaconKey {
    /// One party's share of a round. Release it only once the round is due.
    pub fn share(key: &KeyShare<Self>, round: u64) -> Share<Self> {
        Self::base(round).share(key)
    }

    /// Collects a round's shares as they arrive.
    pub fn collector(keys: &PublicKeySet<Self>, round: u64) -> Collector<Self> {
        Collector::new(keys, Self::base(round))
    }

    fn base(round: u64) -> Base<Self> {
        Base::new(G1::hash_to_group(DST_G1, &round_message(&[], round)), &round.to_be_bytes())
    }
}
