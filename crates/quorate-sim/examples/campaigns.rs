//! Runs campaigns, and shrinks those that fail. `evidence/campaigns.sh` says how to call it.

use std::{collections::BTreeMap, env, process::ExitCode, time::Instant};

use quorate_sim::{Builtin, agree::Size, campaign::Campaign};

/// The value of an argument `name=value`.
fn option(name: &str) -> Option<String> {
    env::args().find_map(|word| Some(word.strip_prefix(name)?.strip_prefix('=')?.into()))
}

fn number(name: &str, default: u64) -> u64 {
    option(name).map_or(default, |text| text.parse().expect("a number"))
}

/// The protocols take turns, and so do the sizes. Small ones are quicker, and find more.
fn campaign(seed: u64) -> Campaign {
    use Builtin::*;
    let protocols = [
        Abc, Pbft, Hybrid, Pbft, Abc, Pbft, Hybrid, RandomCt, Abc, Pbft, Hybrid, RandomCt, RandomBa,
    ];
    let named = option("protocol").map(|name| Builtin::from_name(&name).expect("a protocol"));
    let n = number("n", [4, 4, 5, 4, 7, 4, 4, 6, 4, 7, 4, 4, 8, 4, 9, 4, 10][seed as usize % 17]);
    let size = Size::of(n as usize).expect("a committee's size");
    let is_long = seed.is_multiple_of(number("long", 100));
    Campaign::new(named.unwrap_or(protocols[seed as usize % 13]), size, seed, is_long)
}

fn soak() -> ExitCode {
    let (first, began) = (number("seed", 0), Instant::now());
    let (mut runs, mut failures) = (0, BTreeMap::<_, u64>::new());
    let in_time = |_: &u64| began.elapsed().as_secs() < number("seconds", u64::MAX);
    for seed in (first..first + number("runs", 1000)).take_while(in_time) {
        let campaign = campaign(seed);
        runs += 1;
        let Some(violation) = campaign.run().violation else { continue };
        let count = failures.entry((campaign.protocol.name(), violation.property)).or_default();
        *count += 1;
        if *count <= number("show", 1) {
            let shrunk = campaign.shrink(violation.property);
            let violation = shrunk.run().violation.unwrap_or(violation);
            println!("protocol={} n={} seed={seed}: {violation}", shrunk.protocol, shrunk.size.n());
            shrunk.script().iter().for_each(|line| println!("    {line}"));
        }
        if failures.values().sum::<u64>() >= number("failures", u64::MAX) {
            break;
        }
    }
    for ((protocol, property), count) in &failures {
        println!("{protocol} broke {property} {count} times");
    }
    let failed: u64 = failures.values().sum();
    println!("{} passed, {failed} failed", runs - failed);
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn main() -> ExitCode {
    #[cfg(quorate_stand_in)]
    if let Some(repair) = option("without") {
        return quorate_sim::agree::repairs::without(repair.leak(), soak).0;
    }
    assert!(option("without").is_none(), "repairs come out only under `--cfg quorate_stand_in`");
    soak()
}
