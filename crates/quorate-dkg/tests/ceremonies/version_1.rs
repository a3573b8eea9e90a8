//! Bare cards still make ceremonies of version 1.

use quorate_coin::DhCoin;
use quorate_dkg::{Card, Ceremony, CeremonyKey, Cheat, Plan, Seat, Stage};

use crate::room::{Room, index, people, plans};

/// As a program has them that sends cards with `to_bytes`.
fn bare_people(n: usize) -> (Vec<CeremonyKey>, Vec<Card>) {
    let (keys, cards) = people(1, n);
    (keys, cards.iter().map(|card| Card::from_bytes(&card.to_bytes()).unwrap()).collect())
}

#[test]
fn one_bare_card_makes_the_plan_that_all_bare_cards_make() {
    let ((_, mut cards), (_, bare)) = (people(1, 7), bare_people(7));
    cards[1] = bare[1];
    let plan = |k, n: usize| {
        let plan = Plan::<DhCoin>::generate("", k, &cards[..n]).unwrap();
        assert_eq!(Plan::generate("", k, &bare[..n]).as_ref(), Ok(&plan));
        plan
    };
    let bounds = |plan: Plan<_>| (plan.version(), plan.tolerance(), plan.secrecy());
    assert_eq!(
        [(2, 3), (3, 4), (3, 5), (3, 7)].map(|(k, n)| bounds(plan(k, n))),
        [(1, 0, 1), (1, 0, 2), (1, 1, 2), (1, 2, 2)]
    );
    assert_eq!(bounds(plan(3, 4).tolerating(1).unwrap()), (1, 1, 1));
    assert!([(2, 7), (6, 7), (3, 6)].iter().all(|&(k, n)| plan(k, n).tolerating(2).is_err()));
}

#[test]
fn silent_parties_and_cheaters_do_not_stop_it() {
    let (dealers, parties) =
        ([1, 2].map(index).map(Seat::Dealer), [1, 2].map(index).map(Seat::Party));
    for (plan, keys, shares) in plans::<DhCoin>(bare_people(7)) {
        let accused = |cheat| {
            let mut room = Room::new(&plan, &keys, &shares).with(2, cheat);
            assert!(room.round() && room.log.progress().stage == Stage::Acknowledging);
            room = room.finish();
            let (saved, (public, _)) = (Ceremony::from_bytes(&room.log.to_bytes()), room.result());
            assert_eq!(saved.unwrap().key_set(), Ok(&public));
            room.accused()
        };
        assert_eq!(accused(None), []);
        assert_eq!(accused(Some(Cheat::BadEnvelopes(vec![index(6), index(7)]))), dealers);
        assert_eq!(accused(Some(Cheat::BadEnvelopes((3..=7).map(index).collect()))), dealers);
        assert_eq!(accused(Some(Cheat::BadAcknowledgement)), parties);
    }
}

#[test]
fn an_acknowledgement_names_no_dealing_twice() {
    let (keys, cards) = bare_people(4);
    let mut room = Room::new(&Plan::<DhCoin>::generate("test", 2, &cards).unwrap(), &keys, &[]);
    room.round();
    let mut message = room.messages().remove(0);
    // After the header and the count, each dealing takes 34 bytes.
    message.copy_within(38..72, 72);
    let twice = room.seats[0].2.signed(&message[..message.len() - 64]);
    assert!(room.log.check(&twice).unwrap_err().to_string().contains("out of order"));
}
