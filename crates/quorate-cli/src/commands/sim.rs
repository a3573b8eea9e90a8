use std::{
    num::NonZero,
    path::PathBuf,
    sync::atomic::{AtomicU64, Ordering},
    thread,
    time::Duration,
};

use anyhow::{Result, anyhow, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use quorate_agree::Size;
use quorate_sim::{Adversary, Builtin, Certificates, Settings, campaign::Campaign};
use serde_json::json;

use crate::output::{Output, Report, note};

#[derive(clap::Args)]
pub struct Args {
    /// The protocol, or all of them
    #[arg(value_parser = PossibleValuesParser::new(Builtin::ALL.iter().map(|p| p.name()).chain(["all"])))]
    protocol: String,
    /// How many parties; several sizes take turns over the runs
    #[arg(short, default_value = "4", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..=256))]
    n: Vec<u16>,
    /// How many faulty parties the protocol is to tolerate [default: (n - 1) / 3]
    #[arg(short)]
    t: Option<usize>,
    /// How many parties the adversary plays; more than t shows a property break [default: t]
    #[arg(long)]
    faulty: Option<usize>,
    /// [default: each that applies]
    #[arg(long, value_parser = named(Adversary::ALL.iter().map(|a| a.name()), Adversary::from_name))]
    adversary: Option<Adversary>,
    /// The first run's seed; each further run takes the next
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many runs against each adversary [default: 10, or 1 with --trace]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// How long a message takes, one way
    #[arg(long, default_value = "10ms", value_parser = latency)]
    latency: Duration,
    /// How many bytes per second each party can send [default: any number]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1000..))]
    bandwidth: Option<u64>,
    /// What a quorum's certificate is [default: threshold for vcbc, else list]
    #[arg(long, value_parser = named(Certificates::ALL.iter().map(|c| c.name()), Certificates::from_name))]
    certificates: Option<Certificates>,
    /// Draw a run as a message diagram: the one that breaks a property, or else the first
    #[arg(long, value_name = "FILE.html")]
    trace: Option<PathBuf>,
}

fn named<T: Clone + Send + Sync + 'static>(
    names: impl Iterator<Item = &'static str>,
    from_name: fn(&str) -> Option<T>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(move |name| from_name(&name).ok_or("unknown name"))
}

fn latency(text: &str) -> Result<Duration, String> {
    let latency = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    let is_in_range = (Duration::from_micros(1)..=Duration::from_secs(10)).contains(&latency);
    is_in_range.then_some(latency).ok_or("the latency is from 1us to 10s".into())
}

/// The sums over runs.
#[derive(Default)]
struct Totals([u64; 6]);

impl Totals {
    fn of(run: &quorate_sim::Report) -> Self {
        Self([
            run.messages,
            run.bytes,
            run.rounds,
            run.coins,
            run.time.as_micros() as u64,
            run.faults,
        ])
    }

    fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, term)| *sum += term);
    }
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let sizes = args.sizes()?;
    let chosen = Builtin::from_name(&args.protocol);
    let runs = args.runs.unwrap_or(if args.trace.is_some() { 1 } else { 10 });
    let mut cases = Vec::new();
    for &protocol in
        Builtin::ALL.iter().filter(|&&protocol| chosen.is_none_or(|chosen| chosen == protocol))
    {
        if protocol == Builtin::Repair && args.n.contains(&1) {
            if chosen.is_some() {
                bail!("a repair takes at least two parties");
            }
            continue;
        }
        let adversaries = Adversary::ALL
            .iter()
            .filter(|&&adversary| args.adversary.is_none_or(|only| only == adversary));
        cases.extend(
            adversaries
                .filter(|&&adversary| protocol.faces(adversary))
                .map(|&adversary| (protocol, adversary)),
        );
    }
    let Some(&(first_protocol, first_adversary)) = cases.first() else {
        bail!("the adversary has nothing to work on in {}", args.protocol);
    };
    if !report.json {
        let heading = "protocol          adversary          runs   messages       bytes  rounds  coins    time (ms)";
        report.print(heading, &json!(null))?;
    }
    for (protocol, adversary) in cases {
        let settings = |run: u64| {
            let size = &sizes[(run % sizes.len() as u64) as usize];
            let mut settings = size.clone();
            (settings.adversary, settings.seed) = (adversary, args.seed.wrapping_add(run));
            settings
        };
        match run_all(protocol, runs, settings) {
            Ok(totals) => print(protocol, adversary, &args.n, runs, &totals, report)?,
            Err((run, violation)) => {
                let failed = settings(run);
                let shrunk =
                    Campaign::of(protocol, &failed).map(|it| it.shrink(violation.property));
                shrunk.iter().flat_map(Campaign::script).for_each(note);
                args.draw(protocol, &failed, shrunk)?;
                bail!(
                    "{protocol}, seed {}: {violation}. To repeat: {}",
                    failed.seed,
                    args.command(protocol, &failed)
                );
            }
        }
    }
    let mut first = sizes[0].clone();
    (first.adversary, first.seed) = (first_adversary, args.seed);
    args.draw(first_protocol, &first, None)
}

/// Spreads the runs over the cores. Fails with the first run that breaks a property.
fn run_all(
    protocol: Builtin,
    runs: u64,
    settings: impl Fn(u64) -> Settings + Sync,
) -> Result<Totals, (u64, quorate_sim::Violation)> {
    let (next, end) = (AtomicU64::new(0), AtomicU64::new(runs));
    let work = || {
        let mut totals = Totals::default();
        loop {
            let run = next.fetch_add(1, Ordering::Relaxed);
            if run >= end.load(Ordering::Relaxed) {
                return Ok(totals);
            }
            let outcome = protocol.run(&settings(run));
            totals.add(&Totals::of(&outcome));
            if let Some(violation) = outcome.violation {
                end.fetch_min(run, Ordering::Relaxed);
                return Err((run, violation));
            }
        }
    };
    let outcomes: Vec<_> = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        let finish = |worker: thread::ScopedJoinHandle<_>| {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        workers.into_iter().map(finish).collect()
    });
    let mut totals = Totals::default();
    outcomes.iter().flatten().for_each(|part| totals.add(part));
    outcomes.into_iter().filter_map(Result::err).min_by_key(|(run, _)| *run).map_or(Ok(totals), Err)
}

/// Prints the means per run.
fn print(
    protocol: Builtin,
    adversary: Adversary,
    n: &[u16],
    runs: u64,
    totals: &Totals,
    report: Report,
) -> Result<()> {
    let [messages, bytes, rounds, coins, micros, faults] =
        totals.0.map(|sum| sum as f64 / runs as f64);
    let (whole, tenth) =
        (|mean: f64| mean.round() as u64, |mean: f64| (mean * 10.0).round() / 10.0);
    let millis = tenth(micros / 1e3);
    let json = json!({
        "protocol": protocol.name(),
        "adversary": adversary.name(),
        "n": if let [n] = n { json!(n) } else { json!(n) },
        "runs": runs,
        "messages": whole(messages),
        "bytes": whole(bytes),
        "rounds": tenth(rounds),
        "coins": tenth(coins),
        "time_ms": millis,
        "faults": tenth(faults),
    });
    let line = format!(
        "{protocol:17} {adversary:16} {runs:6} {messages:10.0} {bytes:11.0} {rounds:7.1} {coins:6.1} {millis:12.1}"
    );
    report.print(line, &json)
}

impl Args {
    fn sizes(&self) -> Result<Vec<Settings>> {
        let settings = |&n: &u16| {
            let mut settings = Settings::new(n.into())?;
            settings.size = self.t.map_or(Ok(settings.size), |t| Size::new(n.into(), t))?;
            if self.faulty.is_some_and(|faulty| faulty >= n.into()) {
                bail!("--faulty must leave at least one of the {n} parties honest");
            }
            (settings.faulty, settings.certificates) = (self.faulty, self.certificates);
            (settings.latency, settings.bandwidth) = (self.latency, self.bandwidth);
            Ok(settings)
        };
        self.n.iter().map(settings).collect()
    }

    fn command(
        &self,
        protocol: Builtin,
        Settings { size, adversary, seed, .. }: &Settings,
    ) -> String {
        let options = [
            self.t.map(|t| format!(" -t {t}")),
            self.faulty.map(|faulty| format!(" --faulty {faulty}")),
            self.certificates.map(|kind| format!(" --certificates {kind}")),
            self.bandwidth.map(|rate| format!(" --bandwidth {rate}")),
            (self.latency != Duration::from_millis(10))
                .then(|| format!(" --latency {}ns", self.latency.as_nanos())),
        ];
        let options: String = options.into_iter().flatten().collect();
        format!(
            "quorate sim {protocol} -n {} --adversary {adversary} --seed {seed} --runs 1{options}",
            size.n()
        )
    }

    fn draw(&self, protocol: Builtin, settings: &Settings, shrunk: Option<Campaign>) -> Result<()> {
        let Some(path) = &self.trace else { return Ok(()) };
        let mut settings = settings.clone();
        settings.is_traced = true;
        let run = shrunk.map_or_else(|| protocol.run(&settings), Campaign::trace);
        let page = run.to_html(&self.command(protocol, &settings));
        Output::to(path).write(page.ok_or(anyhow!("the run left no trace"))?.as_bytes())?;
        note(format_args!(
            "drew {protocol} against {}, seed {}, in {}",
            settings.adversary,
            settings.seed,
            path.display()
        ));
        Ok(())
    }
}
