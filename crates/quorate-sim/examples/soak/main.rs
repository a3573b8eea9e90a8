//! Runs campaigns, and shrinks those that fail. `evidence/soak.sh` says how to call it.

#[cfg(quorate_stand_in)]
mod blind_spots;

use std::{collections::BTreeMap, env, process::ExitCode, time::Instant};

use quorate_sim::{Builtin, agree::Size, campaign::Campaign};

/// The value of the last argument `name=value`.
fn option(name: &str) -> Option<String> {
    env::args().rev().find_map(|word| Some(word.strip_prefix(name)?.strip_prefix('=')?.into()))
}

fn number(name: &str, default: u64) -> u64 {
    option(name).map_or(default, |text| text.parse().expect("a number"))
}

/// The protocols take turns, and so do the sizes. Small ones are quicker, and find more.
fn campaign(seed: u64) -> Campaign {
    use Builtin::*;
    const PROTOCOLS: [Builtin; 13] = [
        Abc, Pbft, Hybrid, Pbft, Abc, Pbft, Hybrid, RandomCt, Abc, Pbft, Hybrid, RandomCt, RandomBa,
    ];
    const SIZES: [u64; 17] = [4, 4, 5, 4, 7, 4, 4, 6, 4, 7, 4, 4, 8, 4, 9, 4, 10];
    let named = option("protocol").map(|name| Builtin::from_name(&name).expect("a protocol"));
    let protocol = named.unwrap_or(PROTOCOLS[seed as usize % PROTOCOLS.len()]);
    let size = Size::of(number("n", SIZES[seed as usize % SIZES.len()]) as usize);
    Campaign::new(
        protocol,
        size.expect("a committee's size"),
        seed,
        seed.is_multiple_of(number("long", 100)),
    )
}

fn show(campaign: Campaign, property: &str) {
    let shrunk = campaign.shrink(property);
    let Campaign { protocol, size, seed, is_long, .. } = shrunk;
    let (long, violation) = (if is_long { 1 } else { u64::MAX }, shrunk.run().violation);
    println!("protocol={protocol} n={} seed={seed} long={long} runs=1", size.n());
    violation.iter().for_each(|violation| println!("    {violation}"));
    shrunk.script().iter().for_each(|line| println!("    {line}"));
}

fn soak() -> ExitCode {
    let (first, began) = (number("seed", 0), Instant::now());
    let (mut runs, mut failures) = (0, BTreeMap::<_, u64>::new());
    let is_in_time = |_: &u64| began.elapsed().as_secs() < number("seconds", u64::MAX);
    for campaign in (first..first + number("runs", 1000)).take_while(is_in_time).map(campaign) {
        runs += 1;
        let Some(violation) = campaign.run().violation else { continue };
        let count = failures.entry((campaign.protocol.name(), violation.property)).or_default();
        *count += 1;
        if *count == 1 {
            show(campaign, violation.property);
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
    } else if let Some(repair) = option("seek") {
        return blind_spots::seek(repair.leak(), number("seconds", 50));
    }
    let has_switch = option("without").or(option("seek")).is_some();
    assert!(!has_switch, "repairs come out only under `--cfg quorate_stand_in`");
    soak()
}
