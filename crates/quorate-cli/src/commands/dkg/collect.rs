use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use quorate::{
    dkg::{Ceremony, Error},
    prelude::Scheme,
};
use quorate_files::{
    Document, FileError,
    disk::{self, Access, AtPath, Existing},
    dkg::CeremonyFile,
};
use serde_json::json;

use crate::{
    facts,
    input::no_keys,
    output::{Report, note},
    ticker::Ticker,
};

#[derive(clap::Args)]
pub struct Args {
    /// The ceremony file, which is changed in place; always use the same one
    #[arg(long, value_name = "CEREMONY")]
    into: PathBuf,
    /// The parties' message files, in any order
    #[arg(required = true, value_name = "MESSAGE")]
    messages: Vec<PathBuf>,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let target = fs::canonicalize(&args.into).at(&args.into)?;
    if !target.is_file() {
        Err("the ceremony must be in a regular file, so that it can be changed").at(&args.into)?;
    }
    // Two at once would lose messages. The file gets replaced, so the lock is on its directory,
    // where the system allows that.
    let _lock = target.parent().and_then(|dir| File::open(dir).ok()).inspect(|f| drop(f.lock()));
    let file = disk::load(&args.into, CeremonyFile::from_document)?;
    with_scheme!(file.scheme(), S => collect::<S>(facts::ceremony::decode(&file).at(&args.into)?, args, &target, report), no_keys(file.scheme()))
}

fn collect<S: Scheme>(
    mut ceremony: Ceremony<S>,
    args: &Args,
    target: &Path,
    report: Report,
) -> Result<()> {
    let (mut added, mut unneeded, mut bad) = (0usize, 0usize, Vec::new());
    let ticker = Ticker::start("checking the messages");
    for path in &args.messages {
        ticker.set(format!("checking {}", path.display()));
        let take = |document: &Document| Ok(ceremony.receive(&document.ceremony_message()?)?);
        let Err(error) = disk::load(path, take) else {
            added += 1;
            continue;
        };
        if let Some(FileError::Ceremony(Error::Late(_) | Error::Repeated(_))) =
            error.cause.downcast_ref()
        {
            note(format_args!("not needed: {error}"));
            unneeded += 1;
        } else {
            note(format_args!("bad message: {error}"));
            bad.push(json!({"file": path.to_string_lossy(), "reason": error.cause.to_string()}));
        }
    }
    drop(ticker);
    ensure!(added + unneeded > 0, "every message was refused");
    if added > 0 {
        let json = CeremonyFile::new(&ceremony)?.to_json();
        disk::write(target, &json, Access::Public, Existing::Replace)?;
        note(format_args!("send {} to every party, for its next step", args.into.display()));
    }
    let mut facts = vec![("added", added.into()), ("not_needed", unneeded.into())];
    facts.extend(report.json.then(|| ("bad", bad.into())));
    report.facts([facts, facts::ceremony::progress(&ceremony.progress())].concat())
}
