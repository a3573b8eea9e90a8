//! Zhao's experiment on replica randomness: four replicas echo 1 KB for 1 to 12 clients.
//!
//! `cargo run --release -p quorate-sim --example zhao -- docs/zhao.svg` prints a table and writes
//! the plot. `docs/randomness.md` gives the method.

mod echo;
mod metered;
mod plot;

use std::{env, error::Error, fs, time::Duration};

use echo::{Figures, measure};
use plot::Panel;
use quorate_agree::order::{CoinTossing, Pbft, SealedContributions};
use quorate_coin::{BlsCoin, CoinScheme, DhCoin};
use quorate_encrypt::Tdh2;
use quorate_sim::{Settings, Violation};

/// One-way delays. The paper states neither.
const NETWORKS: [(&str, Duration); 2] =
    [("LAN", Duration::from_micros(100)), ("WAN", Duration::from_millis(50))];

/// The paper's 100 Mbit/s, in bytes.
const BANDWIDTH: u64 = 100_000_000 / 8;

const CLIENTS: [usize; 7] = [1, 2, 4, 6, 8, 10, 12];
const REPEATS: u64 = 5;

type Experiment = fn(&Settings, usize) -> Result<Figures, Violation>;

/// The first is the baseline.
const FORMS: [(&str, Experiment); 4] = [
    ("No randomness", no_randomness),
    ("CoinTossing", coin_tossing::<DhCoin>),
    ("CoinTossing, BlsCoin", coin_tossing::<BlsCoin>),
    ("SealedContributions", sealed_contributions),
];

/// By number of clients, and then by form.
type Sweep = Vec<[Figures; FORMS.len()]>;

fn no_randomness(settings: &Settings, clients: usize) -> Result<Figures, Violation> {
    measure(settings, clients, |pbft: Pbft, _, _| Ok(pbft))
}

fn coin_tossing<S: CoinScheme>(settings: &Settings, clients: usize) -> Result<Figures, Violation> {
    measure(settings, clients, |pbft, party, run| {
        let (public, shares) = run.deal::<S>("draw", run.size().one_honest())?;
        CoinTossing::new(pbft, &public, shares[party.position()].clone())
    })
}

fn sealed_contributions(settings: &Settings, clients: usize) -> Result<Figures, Violation> {
    measure(settings, clients, |pbft, party, run| {
        let (public, shares) = run.deal::<Tdh2>("seal", run.size().one_honest())?;
        SealedContributions::new(pbft, &public, shares[party.position()].clone(), run.rng())
    })
}

/// The forms take turns, so that a change in the machine's speed touches all alike.
fn compare(delay: Duration, clients: usize) -> Result<[Figures; FORMS.len()], Violation> {
    let mut settings = Settings::new(4)?;
    (settings.latency, settings.bandwidth, settings.charges_cpu) = (delay, Some(BANDWIDTH), true);
    let mut runs = FORMS.map(|_| Vec::new());
    for seed in 0..REPEATS {
        settings.seed = seed;
        for ((_, experiment), runs) in FORMS.iter().zip(&mut runs) {
            runs.push(experiment(&settings, clients)?);
        }
    }
    Ok(runs.map(|runs| Figures::median(&runs)))
}

/// A lone client's latency, when nothing but crossing the network takes time.
fn message_delays(experiment: Experiment) -> Result<f64, Violation> {
    let settings = Settings::new(4)?;
    Ok(experiment(&settings, 1)?.latency_ms / echo::millis(settings.latency))
}

fn print_table(lan: &Sweep, wan: &Sweep) -> Result<(), Violation> {
    println!(
        "| | LAN latency, 1 client | WAN latency, 1 client | LAN throughput, 12 clients \
         | WAN throughput, 12 clients | added message delays | added CPU per batch per replica |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let (most, base_delays) = (CLIENTS.len() - 1, message_delays(no_randomness)?);
    for (form, (name, experiment)) in FORMS.into_iter().enumerate() {
        println!(
            "| {name} | {:.2} ms | {:.1} ms | {:.0}/s | {:.1}/s | {:.1} | {:.2} ms |",
            lan[0][form].latency_ms,
            wan[0][form].latency_ms,
            lan[most][form].per_second,
            wan[most][form].per_second,
            message_delays(experiment)? - base_delays,
            lan[0][form].cpu_ms_per_batch - lan[0][0].cpu_ms_per_batch,
        );
    }
    let base_cpu = lan[0][0].cpu_ms_per_batch;
    println!("\nThe baseline takes {base_delays:.1} message delays and {base_cpu:.2} ms of CPU.");
    Ok(())
}

fn panel(title: String, sweep: &Sweep, figure: fn(&Figures) -> f64) -> Panel {
    let line = |form| sweep.iter().map(|forms| figure(&forms[form])).collect();
    Panel { title, lines: (0..FORMS.len()).map(line).collect() }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("give the path of the SVG to write")?;
    let (mut sweeps, mut panels) = (Vec::new(), Vec::new());
    for (network, delay) in NETWORKS {
        eprintln!("measuring the {network}");
        let sweep = CLIENTS.iter().map(|&clients| compare(delay, clients));
        let sweep: Sweep = sweep.collect::<Result<_, _>>()?;
        let network = format!("{network} ({} ms)", echo::millis(delay));
        panels.push(panel(format!("{network}: latency, ms"), &sweep, |run| run.latency_ms));
        panels.push(panel(format!("{network}: requests per second"), &sweep, |run| run.per_second));
        sweeps.push(sweep);
    }
    print_table(&sweeps[0], &sweeps[1])?;
    Ok(fs::write(path, plot::svg(&FORMS.map(|(name, _)| name), &CLIENTS, &panels))?)
}
