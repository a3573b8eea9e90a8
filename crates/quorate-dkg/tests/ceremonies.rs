//! Whole ceremonies, with honest, silent and cheating parties.

use quorate_coin::{BlsCoin, DhCoin, beacon::BeaconKey};
use quorate_dkg::{Card, Ceremony, CeremonyKey, Cheat, Error, Party, Plan, Seat, Stage};
use quorate_encrypt::{Encryption, Tdh2, elgamal::MalleableElGamal};
use quorate_group::{Scalar25519, ff::Field};
use quorate_sharing::{Dealing, Index, KeyShare, Scheme, lagrange};
use quorate_sign::{
    bls::{Bls, BlsG1, BlsG1Pop, BlsG2, BlsG2Pop},
    frost::{FrostEd25519, FrostRistretto255},
};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn index(number: usize) -> Index {
    Index::new(number).unwrap()
}

fn people(first: u8, n: usize) -> (Vec<CeremonyKey>, Vec<Card>) {
    (first..)
        .take(n)
        .map(|i| CeremonyKey::from_seed(&[i; 32]))
        .map(|k| (k.clone(), k.card()))
        .unzip()
}

fn numbered(cards: &[Card]) -> Vec<(Index, Card)> {
    (1..).map(index).zip(cards.iter().copied()).collect()
}

/// Parties that post in rounds, in the order of their seats.
struct Room<S: Scheme> {
    log: Ceremony<S>,
    seats: Vec<(CeremonyKey, Option<KeyShare<S>>, Party<S>)>,
    cheat: Option<Cheat>,
    /// The first so many seats cheat, or with no cheat are silent.
    faulty: usize,
    refusals: Vec<Error>,
}

impl<S: Scheme> Room<S> {
    fn new(plan: &Plan<S>, keys: &[CeremonyKey], shares: &[KeyShare<S>]) -> Self {
        let log = Ceremony::new(plan.clone());
        let seat = |key: &CeremonyKey| {
            let held = plan.dealers().iter().find(|(_, card)| *card == key.card());
            let share = shares.iter().find(|s| Some(s.index()) == held.map(|held| held.0)).cloned();
            (key.clone(), share.clone(), Party::new(log.clone(), key, share.as_ref()).unwrap())
        };
        Self {
            seats: keys.iter().map(seat).collect(),
            log,
            cheat: None,
            faulty: 0,
            refusals: vec![],
        }
    }

    fn with(self, faulty: usize, cheat: Option<Cheat>) -> Self {
        Self { faulty, cheat, ..self }
    }

    fn post(&mut self, message: &[u8]) -> bool {
        let verdict = self.log.check(message);
        assert_eq!(self.log.receive(message), verdict);
        self.seats.iter_mut().for_each(|seat| assert_eq!(seat.2.receive(message), verdict));
        verdict.map_err(|error| self.refusals.push(error)).is_ok()
    }

    fn messages(&mut self) -> Vec<Vec<u8>> {
        let next = |(place, seat): (usize, &mut (_, _, Party<S>))| match &self.cheat {
            _ if place >= self.faulty => seat.2.next_message(),
            cheat => seat.2.next_message_with(cheat.as_ref()?),
        };
        self.seats.iter_mut().enumerate().filter_map(next).collect()
    }

    fn round(&mut self) -> bool {
        self.messages().iter().filter(|message| self.post(message)).count() > 0
    }

    fn finish(mut self) -> Self {
        while self.round() {}
        self
    }

    /// The shares of all who get one, the faulty too, after checking that they are a key's.
    fn result(&mut self) -> Dealing<S> {
        let public = self.log.key_set().unwrap().clone();
        let shares = self.seats.iter_mut().map(|seat| seat.2.key_share());
        let mut shares: Vec<_> =
            shares.filter(|share| *share != Err(Error::NoShare)).map(Result::unwrap).collect();
        shares.sort_by_key(KeyShare::index);
        shares.iter().for_each(|share| public.verify_key_share(share).unwrap());
        if let Some(first) = shares.get(..public.threshold().k()) {
            assert_eq!(public.reconstruct(first).unwrap().public_key(), *public.public_key());
        }
        (public, shares)
    }

    fn accused(&self) -> Vec<Seat> {
        let mut all: Vec<_> =
            self.seats[self.faulty..].iter().flat_map(|s| s.2.cheaters()).collect();
        all.sort();
        all.dedup();
        all
    }
}

fn generate<S: Scheme>(k: usize, n: usize) -> Dealing<S> {
    let (keys, cards) = people(100, n);
    Room::new(&Plan::generate("test", k, &cards).unwrap(), &keys, &[]).finish().result()
}

#[test]
fn every_scheme_gets_a_key_and_keeps_it() {
    fn check<S: Scheme>() {
        let ((old, shares), (keys, cards)) = (generate::<S>(2, 3), people(1, 3));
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
}

#[test]
fn every_threshold_finishes_with_t_parties_silent_and_they_still_get_shares() {
    for n in [1, 2, 4, 5, 7, 10] {
        let ((keys, cards), t) = (people(1, n), (n - 1) / 3);
        for k in t + 1..=n - t {
            let plan = Plan::<DhCoin>::generate("test", k, &cards).unwrap().tolerating(t).unwrap();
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
    assert_eq!(room.log.progress().waits_for[..2], [1, 2].map(|i| Seat::Party(index(i))));
    room = room.with(1, None);
    room.round();
    room = room.with(2, None).finish();
    let unfinished = Error::Unfinished(room.log.progress());
    assert!(unfinished.to_string().ends_with("confirming, and waits for party 1, party 2"));
    assert_eq!(room.seats[3].2.key_share(), Err(unfinished.clone()));
    assert_eq!(room.log.key_set(), Err(unfinished));
    assert_eq!(room.with(1, None).finish().log.progress().stage, Stage::Done);
}

type Setup = (Plan<DhCoin>, Vec<CeremonyKey>, Vec<KeyShare<DhCoin>>);

/// Generation, a reshare from 4 to 7, and a repair of share 7. Each tolerates `t = 2` of 7.
fn plans() -> [Setup; 3] {
    let (keys, cards) = people(1, 7);
    let ((four, held), (seven, mut kept)) = (generate(2, 4), generate(3, 7));
    let seats = numbered(&cards);
    kept.pop();
    [
        (Plan::generate("test", 5, &cards), vec![]),
        (Plan::reshare("test", &four, &seats[..4], 5, &cards), held),
        (Plan::repair("test", &seven, seats[6], &seats[..6]), kept),
    ]
    .map(|(plan, shares)| (plan.unwrap().tolerating(2).unwrap(), keys.clone(), shares))
}

#[test]
fn cheaters_cannot_stop_or_spoil_a_ceremony() {
    let (dealers, parties) =
        ([1, 2].map(index).map(Seat::Dealer), [1, 2].map(index).map(Seat::Party));
    for (purpose, (plan, keys, shares)) in plans().into_iter().enumerate() {
        let run = |cheat| {
            let mut room = Room::new(&plan, &keys, &shares).with(2, Some(cheat)).finish();
            let (public, _) = room.result();
            assert!(plan.current().is_none_or(|old| old.public_key() == public.public_key()));
            let chosen = |text: &str| room.refusals.iter().any(|e| e.to_string().contains(text));
            (room.accused(), ["does not fit", "its share", "another outcome"].map(chosen))
        };
        assert_eq!(run(Cheat::HigherDegree), (vec![], [true, false, false]));
        assert_eq!(run(Cheat::WrongOutcome), (vec![], [false, false, true]));
        assert_eq!(run(Cheat::BadRows(vec![index(6), index(7)])).0, dealers);
        assert_eq!(run(Cheat::BadRows((3..=7).map(index).collect())).0, dealers);
        assert_eq!(run(Cheat::BadValues).0, parties);
        let (accused, [_, is_refused, _]) = run(Cheat::WrongSecret);
        assert_eq!((accused == dealers, is_refused), (purpose == 2, purpose == 1));
        assert_eq!(run(Cheat::BadHelp).0 == parties, purpose == 2);
    }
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
    let acknowledgement = room.messages().remove(1);
    assert!(room.post(&acknowledgement));
    assert_eq!(room.log.check(&acknowledgement), Err(Error::Repeated(Seat::Party(index(2)))));
    for _ in ["acknowledgements", "confirmations"] {
        assert!(fork.messages().iter().all(|message| !room.post(message)));
        assert!(room.round() && fork.round());
    }
    assert_ne!(room.result().0, fork.result().0);
}

#[test]
fn a_message_counts_only_in_its_stage() {
    let [_, _, (plan, keys, shares)] = plans();
    let late = Room::new(&plan, &keys, &shares).messages().remove(0);
    let mut room = Room::new(&plan, &keys, &shares).with(1, None);
    assert!(room.round() && room.round());
    let unconfirmed = room.log.clone();
    assert_eq!(unconfirmed.check(&late), Err(Error::Late(Seat::Dealer(index(1)))));
    assert!(room.round());
    let help = room.messages().remove(0);
    assert!(unconfirmed.check(&help).unwrap_err().to_string().contains("no help is wanted"));
    assert!(room.post(&help));
}

#[test]
fn an_acknowledgement_names_no_dealing_twice() {
    let (keys, cards) = people(1, 4);
    let mut room = Room::new(&Plan::<DhCoin>::generate("test", 2, &cards).unwrap(), &keys, &[]);
    room.round();
    let mut message = room.messages().remove(0);
    // After the header and the count, each dealing takes 34 bytes.
    message.copy_within(38..72, 72);
    let twice = room.seats[0].2.signed(&message[..message.len() - 64]);
    assert!(room.log.check(&twice).unwrap_err().to_string().contains("out of order"));
}

#[test]
fn a_signed_dealing_with_a_bad_point_is_passed_over() {
    for (plan, keys, shares) in plans() {
        for is_a_point in [false, true] {
            let mut room = Room::new(&plan, &keys, &shares).with(1, None);
            let dealing = room.seats[0].2.dealing_with(|commitment| {
                let (first, rest) = commitment.split_at_mut(32);
                rest[..32].copy_from_slice(if is_a_point { first } else { &[0xff; 32] });
            });
            let dealing = dealing.unwrap();
            assert_eq!(room.seats[0].2.signed(&dealing[..dealing.len() - 64]), dealing);
            assert!(room.post(&dealing));
            room = room.finish();
            room.result();
            assert_eq!(room.accused(), [Seat::Dealer(index(1))]);
        }
    }
}

#[test]
fn every_state_is_saved_and_resumed_and_nothing_is_dealt_twice() {
    for (plan, keys, shares) in plans() {
        assert_eq!(Plan::from_bytes(&plan.to_bytes()), Ok(plan.clone()));
        let mut room = Room::new(&plan, &keys, &shares);
        while let Some(before) = room.seats.iter().find_map(|seat| seat.2.clone().next_message()) {
            for (key, share, party) in &mut room.seats {
                let saved = Ceremony::from_bytes(&party.ceremony().to_bytes()).unwrap();
                let key = CeremonyKey::from_seed(key.expose_seed());
                *party = Party::new(saved, &key, share.as_ref()).unwrap();
            }
            let after = room.seats.iter().find_map(|seat| seat.2.clone().next_message());
            assert!(after.as_ref() == Some(&before) && room.post(&before));
        }
        room.result();
    }
}

#[test]
fn no_changed_byte_is_taken() {
    let (keys, cards) = people(1, 2);
    let plan = Plan::<DhCoin>::generate("test", 2, &cards).unwrap();
    let whole = Room::new(&plan, &keys, &[]).finish().log.to_bytes();
    for at in 0..whole.len() {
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
    let ((keys, cards), (public, shares)) = (people(1, 4), generate::<DhCoin>(2, 5));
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
fn plans_and_parties_are_checked() {
    let ((keys, cards), (public, shares)) = (people(1, 7), generate::<DhCoin>(3, 4));
    let bounds = |k, n: usize| {
        let plan = Plan::<DhCoin>::generate("", k, &cards[..n]).unwrap();
        (plan.tolerance(), plan.secrecy())
    };
    assert_eq!(
        [(2, 3), (3, 4), (3, 5), (3, 7)].map(|(k, n)| bounds(k, n)),
        [(0, 1), (0, 2), (1, 2), (2, 2)]
    );
    let plan = Plan::refresh("", &public, &cards[..4]).unwrap();
    assert_eq!(plan.tolerating(1).unwrap().secrecy(), 1);
    let refused = |plan: Result<Plan<DhCoin>, Error>, text: &str| {
        let error = plan.unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    };
    for (k, n, t) in [(2, 7, 2), (6, 7, 2), (3, 6, 2)] {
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
    let foreign = generate::<DhCoin>(2, 4).1;
    assert!(matches!(join(&keys[0], Some(&foreign[0])), Err(Error::Sharing(_))));
}
