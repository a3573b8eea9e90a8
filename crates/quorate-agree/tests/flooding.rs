//! A peer sends its real messages over and over, for other rounds, and the heap is measured.
#![allow(missing_docs)]

use std::collections::VecDeque;

use peak_alloc::PeakAlloc;
use quorate_agree::{
    Bytes, Index, Keys, Message, Protocol, Size,
    agreement::{Abba, Toueg, Vba},
    order::{Abc, Causal, Client, Config, Hybrid, Input, Pbft, Request, RequestId},
};
use quorate_encrypt::Tdh2;
use quorate_sharing::Scheme;
use rand::SeedableRng;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const MIB: usize = 1 << 20;

/// What party 1 sends to party 2 in an honest run.
fn overhear<P: Protocol>(
    keys: &[Keys],
    make: &impl Fn(&Keys) -> P,
    input: &impl Fn(Index) -> P::Input,
) -> Vec<Bytes> {
    let (size, mut parties) = (keys[0].size(), keys.iter().map(make).collect::<Vec<_>>());
    let start = |party: Index| (party, parties[party.position()].input(input(party)).unwrap());
    let (mut steps, mut heard) = (size.parties().map(start).collect::<VecDeque<_>>(), Vec::new());
    while let Some((from, step)) = steps.pop_front() {
        for (target, message) in step.messages {
            for to in target.parties(size) {
                heard.extend(((from.get(), to.get()) == (1, 2)).then(|| message.to_bytes()));
                steps.push_back((to, parties[to.position()].message(from, message.clone())));
            }
        }
    }
    heard
}

/// Puts `number` where the byte at `at` is. Rounds, slots and views are named in the first few.
fn renumber(bytes: &[u8], at: usize, number: usize) -> Vec<u8> {
    let number = [number as u8 | 0x80, (number >> 7) as u8 + 1];
    [&bytes[..at], &number, &bytes[at + 1..]].concat()
}

fn stays_within<P: Protocol>(
    limit: usize,
    keys: &[Keys],
    make: impl Fn(&Keys) -> P,
    input: impl Fn(Index) -> P::Input,
) {
    let (heard, mut victim) = (overhear(keys, &make, &input), make(&keys[1]));
    drop(victim.input(input(keys[1].me())).unwrap());
    let (before, mut offered) = (HEAP.current_usage(), 0);
    for number in 0..16_000 {
        for (bytes, at) in
            heard.iter().flat_map(|bytes| (1..bytes.len().min(7)).map(move |at| (bytes, at)))
        {
            if let Ok(message) = Message::from_bytes(&renumber(bytes, at, number)) {
                offered += bytes.len() + size_of::<P::Message>();
                drop(victim.message(keys[0].me(), message));
            }
        }
        if offered > 10 * limit {
            break;
        }
    }
    let (name, held) = (std::any::type_name::<P>(), HEAP.current_usage().saturating_sub(before));
    assert!(offered > 10 * limit, "{name} was offered only {offered} bytes");
    assert!(held < limit, "{name} holds {held} bytes");
}

/// One test, because the heap is the whole process's.
#[test]
fn a_flood_stays_within_the_stated_bounds() {
    let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let keys = Keys::deal(Size::of(4).unwrap(), rng).unwrap();
    let bit = |party: Index| party.get() > 2;
    stays_within(MIB, &keys, |keys| Abba::new(keys, "flood").unwrap(), bit);
    stays_within(MIB, &keys, |keys| Toueg::new(keys, "flood").unwrap(), bit);
    let vba = |keys: &Keys| Vba::constant_rounds(keys, "flood", |_| true).unwrap();
    stays_within(2 * MIB, &keys, vba, |_| vec![0; 4096].into());

    let mut config = Config::new("flood");
    (config.batch_bytes, config.clients) =
        (64 << 10, quorate_agree::order::Clients::unauthenticated());
    let request = |party: Index| {
        Input::from(
            Request::unsigned(
                RequestId { client: [0; 32], number: party.get().into() },
                9,
                [0; 60_000],
            )
            .unwrap(),
        )
    };
    stays_within(4 * MIB, &keys, |keys| Abc::new(keys, config.clone()).unwrap(), request);
    stays_within(4 * MIB, &keys, |keys| Pbft::new(keys, config.clone()).unwrap(), request);
    stays_within(4 * MIB, &keys, |keys| Hybrid::new(keys, config.clone()).unwrap(), request);

    let (public, shares) = Tdh2::deal(2, 4, rng).unwrap();
    let client = Client::new(keys[0].identity().clone(), "flood");
    let sealed = client.sealed_request(1, 9, [0; 4096], public.public_key(), rng).unwrap();
    let causal = |keys: &Keys| {
        Causal::new(
            Abc::new(keys, Config::new("flood")).unwrap(),
            &public,
            shares[keys.me().position()].clone(),
        )
        .unwrap()
    };
    stays_within(4 * MIB, &keys, causal, |_| sealed.clone().into());
}
