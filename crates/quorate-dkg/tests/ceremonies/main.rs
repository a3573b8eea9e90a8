//! Whole ceremonies, with honest, silent and cheating parties.

mod cards;
mod room;
mod version_1;

use quorate_coin::{BlsCoin, DhCoin, beacon::BeaconKey};
use quorate_dkg::{Ceremony, CeremonyKey, Cheat, Error, Party, Plan, Seat, Stage};
use quorate_encrypt::{Encryption, Tdh2, elgamal::MalleableElGamal};
use quorate_group::{Scalar25519, ff::Field};
use quorate_sharing::{KeyShare, Scheme, lagrange};
use quorate_sign::{
    bls::{Bls, BlsG1, BlsG1Pop, BlsG2, BlsG2Pop},
    frost::{FrostEd25519, FrostP256, FrostRistretto255, FrostSecp256k1},
};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use self::room::{Room, dealt, index, numbered, people, plans};

#[test]
fn every_scheme_gets_a_key_and_keeps_it() {
    fn check<S: Scheme>() {
        let ready = |key: CeremonyKey| key.also_for::<S>().named("renamed").unwrap();
        let keys: Vec<_> = people(1, 2).0.into_iter().map(ready).collect();
        let cards: Vec<_> = keys.iter().map(CeremonyKey::card).collect();
        let plan = Plan::<S>::generate("test", 2, &cards).unwrap();
        let (old, shares) = Room::new(&plan, &keys, &[]).finish().result();
        let plan = Plan::refresh("test", &old, &cards).unwrap();
        let (new, _) = Room::new(&plan, &keys, &shares).finish().result();
        assert_eq!((new.public_key(), old.epoch(), new.epoch()), (old.public_key(), 0, 1));
    }
    check::<BlsG1>();
    check::<BlsG2>();
    check::<BlsG1Pop>();
    check::<BlsG2Pop>();
    check::<BlsCoin>();
    check::<BeaconKey>();
    check::<DhCoin>();
    check::<Tdh2>();
    check::<MalleableElGamal>();
    check::<FrostEd25519>();
    check::<FrostRistretto255>();
    check::<FrostP256>();
    check::<FrostSecp256k1>();
    assert!(Plan::<FrostP256>::generate("test", 2, &people(1, 2).1).is_err());
}

#[test]
fn every_threshold_finishes_with_t_parties_silent_and_they_still_get_shares() {
    for n in [1, 2, 3, 4, 5, 7] {
        let (keys, cards) = people(1, n);
        for k in 1..=n {
            let plan = Plan::<DhCoin>::generate("test", k, &cards).unwrap();
            let t = n - k.max(n / 2 + 1);
            assert_eq!((plan.version(), plan.tolerance(), plan.secrecy()), (2, t, k - 1));
            let (_, shares) = Room::new(&plan, &keys, &[]).with(t, None).finish().result();
            // The degree is no lower than asked: k - 1 shares do not foretell another.
            let points: Vec<_> = shares.iter().map(|s| (s.index(), *s.scalar().expose())).collect();
            let guess = lagrange::interpolate(&points[1..k], &Scalar25519::ONE);
            assert!(shares.len() == n && guess != Ok(points[0].1));
        }
    }
}

#[test]
fn a_stalled_ceremony_names_whom_it_waits_for_and_gives_nothing() {
    let (keys, cards) = people(1, 4);
    let plan = Plan::<DhCoin>::generate("test", 2, &cards).unwrap();
    let mut room = Room::new(&plan, &keys, &[]).with(3, None).finish();
    assert_eq!(
        room.log.progress().to_string(),
        "dealing, and waits for dealer 1, dealer 2, dealer 3"
    );
    room = room.with(2, None).finish();
    let unfinished = Error::Unfinished(room.log.progress());
    assert!(unfinished.to_string().ends_with("confirming, and waits for party 1, party 2"));
    assert_eq!(room.seats[3].2.key_share(), Err(unfinished.clone()));
    assert_eq!(room.log.key_set(), Err(unfinished));
    assert_eq!(room.with(1, None).finish().log.progress().stage, Stage::Done);
}

#[test]
fn a_party_deals_and_confirms_and_is_done() {
    for (plan, keys, shares) in &plans::<DhCoin>(people(1, 7))[..2] {
        let mut room = Room::new(plan, keys, shares);
        assert!(room.round() && room.round() && room.messages().is_empty());
        assert_eq!(room.result().1.len(), 7);
    }
}

#[test]
fn cheaters_cannot_stop_or_spoil_a_ceremony_and_are_named() {
    let (dealers, parties) =
        ([1, 2].map(index).map(Seat::Dealer), [1, 2].map(index).map(Seat::Party));
    for (purpose, (plan, keys, shares)) in plans::<DhCoin>(people(1, 7)).into_iter().enumerate() {
        // Whom the honest parties accuse, and why the log has refused messages.
        let run = |cheat| {
            let mut room = Room::new(&plan, &keys, &shares).with(2, Some(cheat)).finish();
            let (public, _) = room.result();
            assert!(plan.current().is_none_or(|old| old.public_key() == public.public_key()));
            let problem = |error: &Error| match error {
                Error::InvalidMessage { sender, problem } => {
                    assert!(dealers.contains(sender) || parties.contains(sender));
                    Some(*problem)
                }
                _ => None,
            };
            (room.accused(), room.refusals.iter().find_map(problem))
        };
        let victims = vec![index(6)];
        assert_eq!(run(Cheat::HigherDegree), (vec![], Some("its proofs do not hold")));
        assert_eq!(
            run(Cheat::WrongValues(victims.clone())),
            (vec![], Some("its proofs do not hold"))
        );
        assert_eq!(run(Cheat::HugeChunks), (vec![], Some("its proofs do not hold")));
        assert_eq!(run(Cheat::WrongOutcome), (vec![], Some("it is for another outcome")));
        let problem = ["it deals zero", "it does not deal its share", "it deals no mask"][purpose];
        assert_eq!(run(Cheat::WrongSecret), (vec![], Some(problem)));
        assert_eq!(run(Cheat::BadEnvelopes((3..=7).map(index).collect())), (dealers.into(), None));
        assert_eq!(run(Cheat::BadHelp).0 == parties, purpose == 2);
    }
}

#[test]
fn a_dealer_that_inflates_its_chunks_only_costs_time_and_is_named() {
    let (keys, cards) = people(1, 2);
    let plan = Plan::<DhCoin>::generate("test", 2, &cards).unwrap();
    let cheat = Cheat::LargeChunks(vec![index(2)]);
    let mut room = Room::new(&plan, &keys, &[]).with(1, Some(cheat)).finish();
    assert_eq!((room.result().1.len(), room.accused()), (2, vec![Seat::Dealer(index(1))]));
}

#[test]
fn a_dealing_copied_from_another_dealer_or_plan_is_refused() {
    let (keys, cards) = people(1, 3);
    let [plan, other] =
        ["one", "two"].map(|name| Plan::<DhCoin>::generate(name, 3, &cards).unwrap());
    let refusal = Err(Error::InvalidMessage {
        sender: Seat::Dealer(index(1)),
        problem: "its proofs do not hold",
    });
    let mut room = Room::new(&plan, &keys, &[]).with(1, None).finish();
    let copied = room.seats[0].2.next_message_with(&Cheat::CopiedDealing).unwrap();
    assert_eq!(room.log.check(&copied), refusal);

    let mut foreign = Room::new(&other, &keys, &[]).messages().remove(0);
    foreign[1..33].copy_from_slice(&plan.id());
    assert_eq!(room.log.check(&room.seats[0].2.signed(&foreign[..foreign.len() - 64])), refusal);
}

#[test]
fn only_a_dealers_first_dealing_counts_and_none_from_another_ceremony() {
    let (keys, cards) = people(1, 4);
    let [plan, other] =
        ["one", "two"].map(|name| Plan::<DhCoin>::generate(name, 2, &cards).unwrap());
    let mut room = Room::new(&plan, &keys, &[]);
    let mut foreign = Room::new(&other, &keys, &[]).messages().remove(0);
    assert_eq!(room.log.check(&foreign), Err(Error::OtherCeremony));
    foreign[1..33].copy_from_slice(&plan.id());
    assert_eq!(room.log.check(&foreign), Err(Error::InvalidSignature(Seat::Dealer(index(1)))));

    // Another log, in which party 1 has dealt something else.
    let mut fork = Room::new(&plan, &keys, &[]).with(1, Some(Cheat::OtherPolynomial));
    let second = fork.messages().remove(0);
    assert!(room.round() && fork.round());
    assert_eq!(room.log.check(&second), Err(Error::Repeated(Seat::Dealer(index(1)))));
    let confirmation = room.messages().remove(1);
    assert!(room.post(&confirmation));
    assert_eq!(room.log.check(&confirmation), Err(Error::Repeated(Seat::Party(index(2)))));
    assert!(fork.messages().iter().all(|message| !room.post(message)));
    assert!(room.round() && fork.round());
    assert_ne!(room.result().0, fork.result().0);
}

#[test]
fn a_message_counts_only_in_its_stage() {
    let [_, _, (plan, keys, shares)] = plans::<DhCoin>(people(1, 7));
    let late = Room::new(&plan, &keys, &shares).messages().remove(0);
    let mut room = Room::new(&plan, &keys, &shares).with(1, None);
    assert!(room.round());
    let unconfirmed = room.log.clone();
    assert_eq!(unconfirmed.check(&late), Err(Error::Late(Seat::Dealer(index(1)))));
    let mut confirmation = room.messages().remove(0);
    confirmation.splice(35.., [7].into_iter().chain(confirmation[36..68].to_vec()));
    let of_the_lost = room.log.check(&room.seats[6].2.signed(&confirmation));
    assert!(of_the_lost.unwrap_err().to_string().contains("only the helpers confirm"));
    assert!(room.round());
    let help = room.messages().remove(0);
    assert!(unconfirmed.check(&help).unwrap_err().to_string().contains("no help is wanted"));
    assert!(room.post(&help));
}

#[test]
fn every_state_is_saved_and_resumed_and_nothing_is_dealt_twice() {
    for (plan, keys, shares) in plans::<DhCoin>(people(1, 7)) {
        assert_eq!(Plan::from_bytes(&plan.to_bytes()), Ok(plan.clone()));
        let mut room = Room::new(&plan, &keys, &shares);
        while let Some(before) = room.seats.iter().find_map(|seat| seat.2.clone().next_message()) {
            let saved = Ceremony::from_bytes(&room.log.to_bytes()).unwrap();
            for (key, share, party) in &mut room.seats {
                let key = CeremonyKey::from_seed(key.expose_seed());
                *party = Party::new(saved.clone(), &key, share.as_ref()).unwrap();
            }
            let after = room.seats.iter().find_map(|seat| seat.2.clone().next_message());
            assert!(after.as_ref() == Some(&before) && room.post(&before));
        }
        room.result();
    }
}

#[test]
fn no_changed_byte_is_taken() {
    let (keys, cards) = people(1, 1);
    let plan = Plan::<DhCoin>::generate("test", 1, &cards).unwrap();
    let whole = Room::new(&plan, &keys, &[]).finish().log.to_bytes();
    for at in (0..whole.len()).filter(|at| *at < 400 || at % 31 == 0) {
        let mut changed = whole.clone();
        changed[at] ^= 1;
        assert!(Ceremony::<DhCoin>::from_bytes(&changed).is_err(), "{at}");
    }
    assert!(Ceremony::<Tdh2>::from_bytes(&whole).is_err());
    assert!(Plan::<DhCoin>::from_bytes(&whole).is_err());
}

#[test]
fn a_reshare_keeps_ciphertexts_and_signatures_and_spoils_old_shares() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let ((keys, cards), (old, held)) = (people(1, 7), Tdh2::deal(2, 3, rng).unwrap());
    let sealed = Tdh2::encrypt(old.public_key(), "", "before", rng).unwrap();
    // Holder 1 is gone, holder 2 leaves, and holder 3 stays under another index.
    let holders = [(index(3), cards[1]), (index(2), cards[0])];
    let plan = Plan::reshare("test", &old, &holders, 4, &cards[1..]).unwrap();
    let (new, shares) = Room::new(&plan, &keys, &held).finish().result();
    let opened: Vec<_> = shares[2..].iter().map(|key| Tdh2::share(key, &sealed).unwrap()).collect();
    assert_eq!(*Tdh2::decrypt(&new, &sealed, &opened).unwrap().value, b"before");
    assert!(Tdh2::decrypt(&new, &sealed, &opened[1..]).is_err());

    let (old, held) = BlsG1::deal(2, 3, rng).unwrap();
    let plan = Plan::refresh("test", &old, &cards[..3]).unwrap();
    let (new, shares) = Room::new(&plan, &keys[..3], &held).finish().result();
    let sign = |public, keys: [&KeyShare<BlsG1>; 2]| {
        BlsG1::combine(public, "m", &keys.map(|key| BlsG1::share(key, "m"))).map(|c| c.value)
    };
    assert_eq!(
        sign(&new, [&shares[0], &shares[2]]).unwrap(),
        sign(&old, [&held[0], &held[1]]).unwrap()
    );
    assert!(sign(&new, [&held[0], &shares[2]]).is_err());
    let mixed = [&held[0], &shares[2]].map(|key| (key.index(), *key.scalar().expose()));
    let secret = old.reconstruct(&held).unwrap();
    assert!(lagrange::interpolate(&mixed, &Field::ZERO).unwrap() != *secret.scalar().expose());
}

#[test]
fn a_repair_gives_the_same_share_and_waits_for_good_help() {
    let ((keys, cards), (public, shares)) = (people(1, 4), dealt::<DhCoin>(2, 5));
    let seats = [2, 3, 4].map(index).into_iter().zip(cards.clone()).collect::<Vec<_>>();
    let plan = Plan::repair("test", &public, (index(5), cards[3]), &seats).unwrap();
    let mut room = Room::new(&plan, &keys, &shares[..4]).with(1, Some(Cheat::BadHelp));
    while room.log.progress().stage != Stage::Helping {
        assert!(room.round());
    }
    let help = room.messages();
    assert!(room.post(&help[0]) && room.post(&help[1]));
    let error = room.seats[3].2.key_share().unwrap_err();
    assert!(error.to_string().ends_with("helping, and waits for party 4"));
    assert_eq!(room.finish().result(), (public, vec![shares[4].clone()]));

    let mut room = Room::new(&plan, &keys, &shares[..4]).with(2, Some(Cheat::BadHelp)).finish();
    assert_eq!(room.seats[3].2.key_share(), Err(Error::Unrecoverable));
}

#[test]
fn a_repair_needs_only_its_helpers_and_says_what_tolerance_costs() {
    let ((keys, cards), (public, shares)) = (people(1, 10), dealt::<DhCoin>(3, 4));
    let seats = numbered(&cards);
    let plan = Plan::repair("test", &public, seats[0], &seats[1..4]).unwrap();
    let mut room = Room::new(&plan, &keys[..4], &shares[1..]).with(1, None).finish();
    assert_eq!((plan.secrecy(), room.result().1), (2, shares[..1].into()));

    let plan = Plan::repair("test", &dealt::<DhCoin>(7, 10).0, seats[0], &seats[1..]).unwrap();
    assert_eq!((plan.tolerance(), plan.secrecy()), (1, 6));
    assert_eq!(plan.tolerating(2).unwrap().secrecy(), 5);
}

#[test]
fn plans_and_parties_are_checked() {
    let ((keys, cards), (public, shares)) = (people(1, 7), dealt::<DhCoin>(3, 4));
    let plan = Plan::refresh("", &public, &cards[..4]).unwrap();
    let refused = |plan: Result<Plan<DhCoin>, Error>, text: &str| {
        let error = plan.unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    };
    for (k, n, t) in [(2, 7, 4), (6, 7, 2), (3, 6, 3), (2, 3, usize::MAX)] {
        refused(Plan::generate("", k, &cards[..n]).unwrap().tolerating(t), "cannot tolerate");
    }
    let seats = numbered(&cards);
    refused(Plan::generate("", 2, &[cards[0], cards[0]]), "party 2 has the same card");
    refused(Plan::generate("", 2, &[cards[0]; 257]), "at most 256");
    refused(Plan::generate("", 2, &[cards[0]; 256]), "the same card");
    refused(Plan::refresh("", &public, &cards), "4 holders");
    refused(Plan::reshare("", &public, &seats[..2], 2, &cards), "3 holders");
    refused(Plan::reshare("", &public, &seats[..5], 2, &cards), "out of range");
    refused(Plan::repair("", &public, seats[0], &seats[1..3]), "3 holders");
    refused(Plan::repair("", &public, (index(2), cards[6]), &seats[1..4]), "repeated");
    let mut repair = Plan::repair("", &public, seats[0], &seats[1..4]).unwrap().to_bytes();
    // The index of the lost share follows the version, the scheme, the name and the purpose.
    repair[36] = 5;
    refused(Plan::from_bytes(&repair), "do not fit");

    let join = |key, share| Party::new(Ceremony::new(plan.clone()), key, share).map(drop);
    assert_eq!(join(&keys[6], None), Err(Error::NotAParty));
    assert!(matches!(join(&keys[0], Some(&shares[1])), Err(Error::WrongShare { .. })));
    let foreign = dealt::<DhCoin>(2, 4).1;
    assert!(matches!(join(&keys[0], Some(&foreign[0])), Err(Error::Sharing(_))));
}
