//! Cards, plans, saved ceremonies, and a ceremony's messages.
//!
//! One party of four posts whatever it likes under its true signature, at any point of an honest
//! run. The other three must still finish, and accuse only that one.
#![no_main]

use std::sync::LazyLock;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use quorate::{prelude::*, rand_core::SeedableRng};
use quorate_dkg::{Card, Ceremony, CeremonyKey, Cheat, Error, Party, Plan, Purpose, Seat};
use rand_chacha::ChaCha8Rng;

/// Places in a byte string, and their new bytes.
type Changes = Vec<(u16, u8)>;

#[derive(Arbitrary, Debug)]
enum Case<'a> {
    Raw(&'a [u8]),
    /// A finished ceremony's encodings, changed and cut.
    Saved {
        purpose: u8,
        changes: Changes,
        length: u16,
    },
    Run {
        purpose: u8,
        is_bls: bool,
        moves: Vec<Move<'a>>,
    },
}

#[derive(Arbitrary, Debug)]
enum Move<'a> {
    /// An honest party posts its next message.
    Honest(u8),
    Unsigned(&'a [u8]),
    /// Any kind and contents, after a true header.
    Signed(u8, &'a [u8]),
    /// The cheater's next message, changed before it is signed.
    Changed(Changes),
    /// One of the log's messages, changed and signed as the cheater's own.
    Copied(u8, Changes),
    Cheat(u8),
}

/// The four parties of a generation, a refresh, a reshare and a repair, in each version. The first
/// party is the cheater.
type Rooms<S> = [Vec<Party<S>>; 8];

static RISTRETTO: LazyLock<Rooms<DhCoin>> = LazyLock::new(rooms);
static BLS: LazyLock<Rooms<BlsG2>> = LazyLock::new(rooms);
static FINISHED: LazyLock<[Ceremony<DhCoin>; 8]> = LazyLock::new(|| {
    RISTRETTO.clone().map(|mut parties| {
        finish(&mut parties);
        parties[0].ceremony().clone()
    })
});

fn rooms<S: Scheme>() -> Rooms<S> {
    let (old, shares) = S::deal(2, 4, &mut ChaCha8Rng::seed_from_u64(1)).unwrap();
    let keys = [1, 2, 3, 4].map(|byte| CeremonyKey::from_seed(&[byte; 32]));
    std::array::from_fn(|number| {
        let card = |key: &CeremonyKey| if number < 4 { key.card() } else { key.card().to_bare() };
        let cards = keys.each_ref().map(card);
        let seats: Vec<_> = shares.iter().map(KeyShare::index).zip(cards).collect();
        let plan = match number % 4 {
            0 => Plan::generate("fuzz", 3, &cards),
            1 => Plan::refresh("fuzz", &old, &cards),
            2 => Plan::reshare("fuzz", &old, &seats[..3], 3, &cards),
            _ => Plan::repair("fuzz", &old, seats[3], &seats[..3]),
        };
        let ceremony = Ceremony::new(plan.unwrap().tolerating(1).unwrap());
        let join = |(key, share)| Party::new(ceremony.clone(), key, Some(share)).unwrap();
        keys.iter().zip(&shares).map(join).collect()
    })
}

fn finish<S: Scheme>(parties: &mut [Party<S>]) {
    while let Some(message) = parties.iter_mut().find_map(Party::next_message) {
        assert_eq!(post(parties, &message), Ok(()));
    }
}

/// One party verifies it for all.
fn post<S: Scheme>(parties: &mut [Party<S>], message: &[u8]) -> Result<(), Error> {
    let (first, others) = parties.split_first_mut().unwrap();
    let verdict = first.receive(message);
    others.iter_mut().for_each(|party| party.follow(first.ceremony()));
    verdict
}

fn change(bytes: &mut [u8], changes: &Changes) {
    changes.iter().for_each(|&(at, byte)| bytes[usize::from(at) % bytes.len()] = byte);
}

/// A decoder accepts only what it would write itself.
fn decode<S: Scheme>(bytes: &[u8]) {
    assert!(Card::from_bytes(bytes).ok().is_none_or(|card| card.to_signed_bytes() == bytes));
    assert!(Plan::<S>::from_bytes(bytes).ok().is_none_or(|plan| plan.to_bytes() == bytes));
    if let Ok(ceremony) = Ceremony::<S>::from_bytes(bytes) {
        assert_eq!(ceremony.to_bytes(), bytes);
        assert_eq!(quorate_dkg::scheme_of(bytes), Ok(S::ID));
        ceremony.progress();
    }
}

fn message<S: Scheme>(parties: &mut [Party<S>], next: &Move) -> Option<Vec<u8>> {
    // The version and the plan's id come first, then the kind, then the sender.
    const SENDER: [u8; 2] = [0, 1];
    let (cheater, honest) = parties.split_first_mut()?;
    let (mut message, changes) = match next {
        Move::Honest(party) => return honest[usize::from(*party) % 3].next_message(),
        Move::Unsigned(bytes) => return Some(bytes.to_vec()),
        Move::Signed(kind, contents) => {
            let plan = cheater.ceremony().plan();
            let header = [&plan.to_bytes()[..1], &plan.id(), &[kind % 5], &SENDER].concat();
            return Some(cheater.signed(&[&header[..], contents].concat()));
        }
        Move::Cheat(pick) => {
            let victim = Index::new(usize::from(pick / 9) % 4 + 1).unwrap();
            let cheats = [
                Cheat::HigherDegree,
                Cheat::WrongSecret,
                Cheat::OtherPolynomial,
                Cheat::CopiedDealing,
                Cheat::WrongValues(vec![victim]),
                Cheat::BadEnvelopes(vec![victim]),
                Cheat::BadAcknowledgement,
                Cheat::WrongOutcome,
                Cheat::BadHelp,
            ];
            return cheater.next_message_with(&cheats[usize::from(*pick) % 9]);
        }
        Move::Changed(changes) => (cheater.next_message()?, changes),
        Move::Copied(pick, changes) => {
            (cheater.ceremony().messages().nth(usize::from(*pick) % 16)?.to_vec(), changes)
        }
    };
    message.truncate(message.len() - 64);
    message[34..36].copy_from_slice(&SENDER);
    change(&mut message, changes);
    Some(cheater.signed(&message))
}

fn run<S: Scheme>(mut parties: Vec<Party<S>>, moves: &[Move]) {
    for next in moves.iter().take(24) {
        if let Some(message) = message(&mut parties, next) {
            let verdict = parties[0].ceremony().check(&message);
            assert_eq!(post(&mut parties, &message), verdict);
        }
    }
    let honest = &mut parties[1..];
    finish(honest);
    let ceremony = Ceremony::<S>::from_bytes(&honest[0].ceremony().to_bytes()).unwrap();
    let (plan, keys) = (ceremony.plan(), ceremony.key_set().unwrap());
    assert!(plan.current().is_none_or(|old| old.public_key() == keys.public_key()));
    for (party, (me, _)) in honest.iter_mut().zip(&plan.parties()[1..]) {
        match plan.purpose() {
            Purpose::Repair(lost) if lost != *me => {
                assert_eq!(party.key_share(), Err(Error::NoShare))
            }
            _ => keys.verify_key_share(&party.key_share().unwrap()).unwrap(),
        }
        assert!(party.cheaters().all(|(Seat::Dealer(i) | Seat::Party(i))| i.get() == 1));
    }
}

fuzz_target!(|case: Case| match case {
    Case::Raw(bytes) => {
        decode::<DhCoin>(bytes);
        decode::<BlsG2>(bytes);
    }
    Case::Saved { purpose, changes, length } => {
        let ceremony = &FINISHED[usize::from(purpose) % 8];
        let card = ceremony.plan().parties()[0].1.to_signed_bytes();
        for mut bytes in [card, ceremony.plan().to_bytes(), ceremony.to_bytes()] {
            change(&mut bytes, &changes);
            bytes.truncate(length.into());
            decode::<DhCoin>(&bytes);
        }
    }
    Case::Run { purpose, is_bls: true, moves } =>
        run(BLS[usize::from(purpose) % 8].clone(), &moves),
    Case::Run { purpose, moves, .. } => run(RISTRETTO[usize::from(purpose) % 8].clone(), &moves),
});
