//! Runs the cases in `vectors/`: each names an operation, its input and the output to expect.

mod ceremonies;
mod draws;
mod encryption;
mod frost;
#[cfg(test)]
mod generate;
mod schemes;

use std::{fs, path::PathBuf};

use anyhow::{Context, Result, ensure};
use quorate::{
    group::hex,
    rand_core::{Infallible, TryCryptoRng, TryRng, utils},
    sharing::SchemeId,
};
use quorate_files::{
    Document,
    disk::{self, AtPath},
    text,
};
use serde_json::{Value, json};

use crate::output::{Report, note};

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../../", env!("QUORATE_VECTORS"), "/", $name)))),*] };
}

const BUILT_IN: &[(&str, &[u8])] = &built_in![
    "beacon.json",
    "bls-coin.json",
    "bls-g1.json",
    "bls-g1-pop.json",
    "bls-g2.json",
    "bls-g2-pop.json",
    "ceremonies.json",
    "coin.json",
    "draws.json",
    "elgamal.json",
    "frost-ed25519.json",
    "frost-p256.json",
    "frost-ristretto255.json",
    "frost-secp256k1.json",
    "frost-secp256k1-tr.json",
    "oprf.json",
    "split.json",
    "tdh2.json",
    "timelock.json"
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Recompute every case, and name those that differ
    Check {
        /// A directory of vector files [default: those built into this program]
        dir: Option<PathBuf>,
    },
}

pub fn run(Command::Check { dir }: Command, report: Report) -> Result<()> {
    let mut tally = Tally::default();
    match dir {
        None => BUILT_IN
            .iter()
            .for_each(|(name, bytes)| tally.file(name, Document::parse(bytes).map_err(Into::into))),
        Some(dir) => {
            let entries = fs::read_dir(&dir).at(&dir)?.map(|entry| entry.map(|entry| entry.path()));
            let mut paths = entries.collect::<Result<Vec<_>, _>>().at(&dir)?;
            paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
            paths.sort();
            ensure!(!paths.is_empty(), "{}: the directory has no .json files", dir.display());
            for path in paths {
                let document = disk::read(&path, Document::MAX_BYTES)
                    .map_err(|error| anyhow::anyhow!(error.cause));
                tally.file(
                    &path.to_string_lossy(),
                    document.and_then(|bytes| Ok(Document::parse(&bytes)?)),
                );
            }
        }
    }
    let Tally { passed, failed } = tally;
    report.print(
        format_args!("{passed} passed, {failed} failed"),
        &json!({"passed": passed, "failed": failed}),
    )?;
    ensure!(failed == 0, "the vectors do not pass");
    Ok(())
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
}

impl Tally {
    fn file(&mut self, name: &str, document: Result<Document>) {
        if let Err(error) = document.and_then(|document| self.cases(name, &document)) {
            self.failed += 1;
            note(format_args!("{name}: {error:#}"));
        }
    }

    fn cases(&mut self, file: &str, document: &Document) -> Result<()> {
        document.require_format("vectors")?;
        let (suite, cases) = (document.value::<String>("suite")?, document.list("cases")?);
        ensure!(!cases.is_empty(), "the file has no cases");
        for case in cases {
            match check(&suite, case) {
                Ok(()) => self.passed += 1,
                Err(error) => {
                    self.failed += 1;
                    note(format_args!("{file}: case {}: {error:#}", case["name"]));
                }
            }
        }
        Ok(())
    }
}

fn check(suite: &str, case: &Value) -> Result<()> {
    let output = compute(suite, case["op"].as_str().context("op is missing")?, &case["input"])?;
    let (found, expected) = (output.as_object().context("no output")?, &case["output"]);
    if let Some(field) = found.keys().find(|&field| found[field] != expected[field]) {
        anyhow::bail!("{field} is {}, and the file says {}", found[field], expected[field]);
    }
    ensure!(output == *expected, "the file has outputs that this operation does not give");
    Ok(())
}

fn compute(suite: &str, op: &str, input: &Value) -> Result<Value> {
    let input = Document::from(input.as_object().context("input is missing")?.clone());
    match (suite, op) {
        ("ceremonies", "verify") => ceremonies::verify(&input),
        ("draws", "draw") => draws::draw(&input),
        ("elgamal", "tally") => encryption::tally(&input),
        ("split", _) => encryption::split(op, &input),
        ("timelock", _) => encryption::timelock(op, &input),
        _ => {
            let scheme = SchemeId::from_name(suite)
                .with_context(|| format!("unknown suite {}", text::quote(suite)))?;
            schemes::compute(scheme, op, &input)
        }
    }
}

fn hex_list(input: &Document, field: &'static str) -> Result<Vec<Vec<u8>>> {
    let values: Vec<String> = input.value(field)?;
    values.iter().map(|value| hex::decode(value).context(field)).collect()
}

/// Plays back a case's `randomness`.
struct Replay {
    bytes: Vec<u8>,
    used: usize,
}

impl TryCryptoRng for Replay {}

impl TryRng for Replay {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, output: &mut [u8]) -> Result<(), Infallible> {
        for byte in output {
            *byte = self.bytes.get(self.used).copied().unwrap_or(1);
            self.used += 1;
        }
        Ok(())
    }
}

fn with_randomness<T>(input: &Document, run: impl FnOnce(&mut Replay) -> T) -> Result<T> {
    let mut replay = Replay { bytes: input.hex("randomness")?, used: 0 };
    let result = run(&mut replay);
    ensure!(replay.used == replay.bytes.len(), "randomness must have {} bytes", replay.used);
    Ok(result)
}
