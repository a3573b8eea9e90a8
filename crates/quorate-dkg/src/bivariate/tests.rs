use alloc::vec;

use quorate_coin::DhCoin;
use quorate_group::{Group, Ristretto255, Scalar25519, ff::Field, group::Group as _};

use super::*;
use crate::CeremonyKey;

/// Party 2 of 2 deals c (1 - x)(1 - y), where c is its chosen key less party 1's secret. It
/// does not know c, and need not: all that party 1 sees of that polynomial is zero.
#[test]
fn a_dealer_cannot_cancel_an_honest_dealing_and_choose_the_key() {
    let keys = [1, 2].map(|byte| CeremonyKey::with_bare_card(&[byte; 32]));
    let plan = Plan::<DhCoin>::generate("test", 2, &[keys[0].card(), keys[1].card()]).unwrap();
    assert_eq!(plan.secrecy(), 1);
    let mut victim = Party::new(Ceremony::new(plan.clone()), &keys[0], None).unwrap();
    let step = |victim: &mut Party<DhCoin>| {
        let message = victim.next_message().unwrap();
        victim.receive(&message).unwrap();
        Message::read(&plan, &message).unwrap()
    };
    let (author, two, all) = ((&plan, &keys[1]), plan.parties()[1].0, plan.parties());

    let honest = step(&mut victim);
    let chosen = Ristretto255::mul_by_generator(&42.into());
    let c = chosen - Ristretto255::decode(&honest.head()[..32]).unwrap();
    let head = [c, -c, -c, c].map(|point| point.encode()).concat();
    let zeros = |_| Scalars::new(vec![Scalar25519::ZERO; 2]);
    let rogue = Message::write(author, (Kind::Dealing, two), &head, all, zeros);
    victim.receive(&rogue).unwrap();

    let acknowledged = step(&mut victim);
    let row = honest.open::<DhCoin>(&keys[1], (1, two)).unwrap();
    let values = |party| Scalars::new(vec![evaluate(&row, party), Scalar25519::ZERO]);
    let from = (Kind::Acknowledgement, two);
    victim.receive(&Message::write(author, from, acknowledged.head(), all, values)).unwrap();

    let (confirmed, from) = (step(&mut victim), (Kind::Confirmation, two));
    victim.receive(&Message::write(author, from, confirmed.head(), &[], zeros)).unwrap();
    assert_ne!(victim.key_share().unwrap().public_key().as_bytes(), chosen.encode());
}

/// Two of four keep their ceremony keys, and interpolate all that was sent to them.
#[test]
fn n_minus_2t_parties_rebuild_a_key_of_version_1_and_none_of_version_2() {
    let rebuilds = |make: fn(&[u8; 32]) -> CeremonyKey| {
        let keys = [1, 2, 3, 4].map(|byte| make(&[byte; 32]));
        let plan = Plan::<DhCoin>::generate("test", 3, &keys.each_ref().map(CeremonyKey::card));
        let mut log = Ceremony::new(plan.unwrap().tolerating(1).unwrap());
        let join = |key, log: &Ceremony<_>| Party::new(log.clone(), key, None).unwrap();
        while let Some(message) = keys.iter().find_map(|key| join(key, &log).next_message()) {
            log.receive(&message).unwrap();
        }

        let secret_of = |dealing: &Message| {
            let opened = [0, 1].map(|place| {
                let party = log.plan().parties()[place].0;
                (party, dealing.open::<DhCoin>(&keys[place], (place, party)).unwrap()[0])
            });
            quorate_sharing::lagrange::interpolate(&opened, &Scalar25519::ZERO).unwrap()
        };
        let weighted = log.chosen.iter().zip(&log.outcome.as_ref().unwrap().weights);
        let guess: Scalar25519 = weighted.map(|(it, weight)| secret_of(&it.message) * weight).sum();
        Ristretto255::mul_by_generator(&guess) == *log.key_set().unwrap().public_key().point()
    };
    assert!(rebuilds(CeremonyKey::with_bare_card));
    assert!(!rebuilds(CeremonyKey::from_seed));
}
