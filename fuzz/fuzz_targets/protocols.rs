//! The protocols' messages and records, and requests.
//!
//! A party gets the messages of an honest run, in any order, from anyone, with bytes changed.
#![no_main]

use std::{collections::VecDeque, sync::LazyLock};

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use quorate::{prelude::*, rand_core::SeedableRng};
use quorate_agree::{
    Bytes, Keys, Message, Protocol, Record, Size,
    agreement::{Abba, Toueg, Vba},
    broadcast::{Bracha, Certified, Coded, Echo, Vcbc},
    order::{Abc, Causal, Client, Config, Hybrid, Input, Pbft, Request, SealedContributions},
    synchronous::{self, EchoTrb, SignedTrb},
};
use rand_chacha::ChaCha8Rng;

/// Places in a message, and their new bytes.
type Changes = Vec<(u16, u8)>;

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    protocol: u8,
    /// How many honest messages come first.
    prefix: u8,
    /// Which message, from whom, and what to change in it.
    messages: Vec<(u8, u8, Changes)>,
    raw: &'a [u8],
}

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

static KEYS: LazyLock<Vec<Keys>> =
    LazyLock::new(|| Keys::deal(Size::of(4).unwrap(), &mut rng()).unwrap());
static SEAL: LazyLock<(PublicKeySet<Tdh2>, Vec<KeyShare<Tdh2>>)> =
    LazyLock::new(|| Tdh2::deal(2, 4, &mut rng()).unwrap());

/// What party 2 receives in an honest run, and what it records.
type Overheard = (Vec<(Index, Bytes)>, Vec<Record>);

fn overhear<P: Protocol>(make: fn(&Keys) -> P, inputs: fn(Index) -> Vec<P::Input>) -> Overheard {
    let (size, mut parties) = (KEYS[0].size(), KEYS.iter().map(make).collect::<Vec<_>>());
    let (mut steps, (mut heard, mut records)) = (VecDeque::new(), Overheard::default());
    for (party, input) in
        size.parties().flat_map(|party| inputs(party).into_iter().map(move |input| (party, input)))
    {
        steps.extend(parties[party.position()].input(input).map(|step| (party, step)));
    }
    while let Some((from, step)) = steps.pop_front() {
        records.extend(step.records.into_iter().filter(|_| from.get() == 2));
        for (target, message) in step.messages {
            for to in target.parties(size) {
                heard.extend((to.get() == 2).then(|| (from, message.to_bytes())));
                steps.push_back((to, parties[to.position()].message(from, message.clone())));
            }
        }
    }
    (heard, records)
}

fn changed(bytes: &[u8], changes: &[(u16, u8)]) -> Bytes {
    let mut bytes = bytes.to_vec();
    let length = bytes.len();
    changes.iter().for_each(|&(at, byte)| bytes[usize::from(at) % length] = byte);
    bytes.into()
}

fn attack<P: Protocol>(
    case: &Case,
    (heard, records): &Overheard,
    make: fn(&Keys) -> P,
    inputs: fn(Index) -> Vec<P::Input>,
) {
    let mut victim = make(&KEYS[1]);
    let mut deliver = |from, bytes: &[u8]| {
        if let Ok(message) = P::Message::from_bytes(bytes) {
            assert_eq!(message.to_bytes(), bytes);
            drop(victim.message(from, message));
        }
    };
    heard.iter().take(case.prefix.into()).for_each(|(from, bytes)| deliver(*from, bytes));
    deliver(KEYS[0].me(), case.raw);
    for (pick, from, changes) in case.messages.iter().take(16) {
        let from = Index::new(usize::from(*from) % 5 + 1).unwrap();
        deliver(from, &changed(&heard[usize::from(*pick) % heard.len()].1, changes));
    }
    inputs(KEYS[1].me()).into_iter().for_each(|input| drop(victim.input(input)));

    let mut records: Vec<_> = records.iter().take(case.prefix.into()).cloned().collect();
    if let (Some((pick, _, changes)), count @ 1..) = (case.messages.first(), records.len()) {
        let record = &mut records[usize::from(*pick) % count];
        record.bytes = changed(&record.bytes, changes);
        drop(make(&KEYS[1]).recover(&records));
    }
}

fn config() -> Config {
    let mut config = Config::new("fuzz");
    (config.is_durable, config.checkpoint_interval) = (true, 2);
    config
}

fn requests(party: Index) -> Vec<Input> {
    let (client, number) = (Client::new(KEYS[0].identity().clone(), "fuzz"), party.get().into());
    vec![
        client
            .sealed_request(number, 9, "payload", SEAL.0.public_key(), &mut rng())
            .unwrap()
            .into(),
    ]
}

fn value(_: Index) -> Vec<Bytes> {
    vec!["a value".into()]
}

fn bit(party: Index) -> Vec<bool> {
    vec![party.get() > 2]
}

fn ticks(_: Index) -> Vec<synchronous::Input<Bytes>> {
    vec![
        synchronous::Input::Value("a value".into()),
        synchronous::Input::Tick,
        synchronous::Input::Tick,
    ]
}

fn seal(keys: &Keys) -> KeyShare<Tdh2> {
    SEAL.1[keys.me().position()].clone()
}

fuzz_target!(|case: Case| {
    let raw = Bytes::copy_from_slice(case.raw);
    assert!(
        Request::from_bytes(raw.clone())
            .ok()
            .is_none_or(|request| request.body().len() < raw.len())
    );
    assert!(Certified::from_bytes(&raw).ok().is_none_or(|certified| certified.to_bytes() == raw));
    if let Ok(proof) = quorate_agree::Equivocation::from_bytes(&raw) {
        assert!(proof.to_bytes() == raw && proof.verify(KEYS[0].members()).is_err());
    }

    macro_rules! one_of {
        ($($number:pat => $make:expr, $inputs:expr;)*) => {
            match case.protocol % 13 {
                $($number => {
                    static OVERHEARD: LazyLock<Overheard> = LazyLock::new(|| overhear($make, $inputs));
                    attack(&case, &OVERHEARD, $make, $inputs)
                })*
            }
        };
    }
    one_of! {
        0 => |keys| Echo::new(keys, "fuzz", KEYS[0].me()).unwrap(), value;
        1 => |keys| Vcbc::new(keys, "fuzz", KEYS[0].me()).unwrap(), value;
        2 => |keys| Bracha::new(keys, KEYS[0].me()).unwrap(), value;
        3 => |keys| Coded::new(keys, KEYS[0].me()).unwrap(), value;
        4 => |keys| Toueg::new(keys, "fuzz").unwrap(), bit;
        5 => |keys| Abba::new(keys, "fuzz").unwrap(), bit;
        6 => |keys| Vba::new(keys, "fuzz", |_| true).unwrap(), value;
        7 => |keys| Abc::new(keys, config()).unwrap(), requests;
        8 => |keys| Hybrid::new(keys, config()).unwrap(), requests;
        9 => |keys| Causal::new(Pbft::new(keys, config()).unwrap(), &SEAL.0, seal(keys)).unwrap(), requests;
        10 => |keys| SealedContributions::new(Pbft::new(keys, config()).unwrap(), &SEAL.0, seal(keys), &mut rng()).unwrap(), requests;
        11 => |keys| SignedTrb::new(keys, "fuzz", KEYS[0].me(), 2).unwrap(), ticks;
        _ => |keys| EchoTrb::new(keys, KEYS[0].me()).unwrap(), ticks;
    }
});
