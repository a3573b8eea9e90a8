//! Combining share files, and naming the bad ones.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::{
    Error,
    prelude::{Collector, Share},
    sharing::{Combined, ShareScheme},
};
use quorate_files::disk::PathError;
use serde_json::{Value, json};

use crate::{input, output::note};

/// The files that did not count.
#[derive(Default)]
pub struct BadFiles(Vec<Value>);

impl BadFiles {
    pub fn add(&mut self, path: &Path, reason: impl Display) {
        note(format_args!("bad share: {}: {reason}", path.display()));
        self.0.push(json!({"file": path.to_string_lossy(), "reason": reason.to_string()}));
    }

    /// The value if the file could be read, and otherwise a note of why not.
    pub fn sift<T>(&mut self, path: &Path, outcome: Result<T>) -> Option<T> {
        let record = |error: anyhow::Error| match error.downcast_ref::<PathError>() {
            Some(error) => self.add(path, &error.cause),
            None => self.add(path, error),
        };
        outcome.map_err(record).ok()
    }

    pub fn add_rejected<'a, T>(
        &mut self,
        outcome: &Result<Combined<T>, Error>,
        path: impl Fn(usize) -> &'a Path,
    ) {
        if let Ok(Combined { rejected, .. }) | Err(Error::TooFewShares { rejected, .. }) = outcome {
            rejected
                .iter()
                .for_each(|rejection| self.add(path(rejection.sender), &rejection.reason));
        }
    }

    pub fn into_json(self) -> Value {
        self.0.into()
    }
}

/// Checks every file, not only as many as it takes.
pub fn combine<S: ShareScheme>(
    collector: Collector<S>,
    paths: &[PathBuf],
) -> Result<(S::Output, BadFiles)> {
    let mut bad = BadFiles::default();
    let read =
        |path| Some((path, bad.sift(PathBuf::as_path(path), input::object::<Share<S>>(path))?));
    let (paths, shares): (Vec<_>, Vec<_>) = paths.iter().filter_map(read).unzip();
    let outcome = collector.combine_and_audit(&shares);
    bad.add_rejected(&outcome, |position| paths[position]);
    Ok((outcome?.value, bad))
}
