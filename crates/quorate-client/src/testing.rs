//! A committee in memory, for this crate's tests.

use quorate_dkg::CeremonyKey;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{Committee, Identity, Member, MemberKeys, Order, Schedule};

pub struct Fixture {
    pub committee: Committee,
    pub identities: Vec<Identity>,
    pub shares: Vec<MemberKeys>,
}

pub fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

pub fn committee(n: usize) -> Fixture {
    let rng = &mut rng();
    let identities: Vec<_> = (0..n).map(|_| Identity::generate(rng)).collect();
    let member = |(port, identity): (u16, &Identity)| {
        let (card, address) = (CeremonyKey::generate(rng).card(), format!("127.0.0.1:{port}"));
        Member::new(identity.public_key(), card, &address, &format!("http://{address}")).unwrap()
    };
    let (members, schedule) = ((1..).zip(&identities).map(member).collect(), Schedule::new(1, 1));
    let (committee, shares) =
        Committee::deal(members, schedule.unwrap(), Order::Async, rng).unwrap();
    Fixture { committee, identities, shares }
}
