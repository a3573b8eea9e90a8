//! Scripted schedules that break the protocols as their papers print them.
//!
//! Each runs twice: it must hold with every repair, and break with one taken out. Parties go by
//! their numbers. Unless a test says otherwise there are four, and party 4 is faulty.

mod abba;
mod abba_adversary;
mod abc;
mod backlog;
mod biased;
mod broadcast;
mod catching_up;
mod causal;
mod coin_names;
mod coin_tossing;
mod contributions;
mod delaying;
mod halting;
mod hybrid;
mod inputs;
mod leaders;
mod net;
mod pbft;
mod pbft_timers;
mod refusals;
mod shares;
mod synchronous;
mod toueg;
mod upgrades;
mod vba;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
pub(crate) use shares::bare_coin;

use crate::{Index, Keys, Size};

/// The promise that a schedule broke.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Broken {
    /// Honest parties output different things.
    Agreement,
    /// Something was output twice.
    Integrity,
    /// An honest party output what it must not.
    Validity,
    /// An honest party never outputs.
    Termination,
    /// The adversary chose what was left out.
    Fairness,
    /// The adversary read something too early.
    Secrecy,
    /// A peer made a party hold too much.
    Memory,
    /// An honest party sent more than the protocol's bound.
    Traffic,
    /// Honest parties had to wait out timeouts that they did not need.
    Promptness,
}

const HONEST: [usize; 3] = [1, 2, 3];

/// So many rounds that a fair coin would long have ended an agreement.
const FOR_EVER: u64 = 30;

type Outcome = Result<(), Broken>;

fn ensure(holds: bool, otherwise: Broken) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Checks that `schedule` holds with all repairs, and breaks as `expected` without this one.
#[track_caller]
fn trap(repair: &'static str, expected: Broken, schedule: impl Fn() -> Outcome) {
    assert_eq!(schedule(), Ok(()), "with every repair");
    assert_eq!(without(repair, schedule), Err(expected), "without {repair}");
}

/// Runs with one repair out, which the code must ask for.
#[track_caller]
fn without<T>(repair: &'static str, run: impl FnOnce() -> T) -> T {
    let (result, was_reached) = crate::repairs::without(repair, run);
    assert!(was_reached, "the schedule never reached the repair");
    result
}

fn party(number: usize) -> Index {
    Index::new(number).unwrap()
}

fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// The same keys every time, for `n` parties that tolerate as many faults as they can.
fn committee(n: usize) -> Vec<Keys> {
    Keys::deal(Size::of(n).unwrap(), &mut rng(1)).unwrap()
}

/// An instance name under which the coins fall as a schedule needs.
fn instance_where(suits: impl Fn(&str) -> bool) -> String {
    (0..1000).map(|number| number.to_string()).find(|name| suits(name)).unwrap()
}
