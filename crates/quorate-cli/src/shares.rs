//! Combining share files, and naming the bad ones.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::{
    Error,
    prelude::{Bls, Collector, Share},
    sharing::{Combined, Rejection, ShareScheme},
};
use quorate_files::{
    Document, FileError,
    disk::{AtPath, PathError},
    points::{self, Partial},
};
use serde_json::{Value, json};

use crate::{input, output::note};

/// As many shares as a key set can have.
pub const MAX_IN_FILE: usize = 65_535;

/// The files that did not count.
#[derive(Default)]
pub struct BadFiles(Vec<Value>);

impl BadFiles {
    pub fn add(&mut self, path: &Path, reason: impl Display) {
        self.record("bad share", path, reason);
    }

    /// For a share that proves nothing against whoever made it.
    pub fn add_unused(&mut self, path: &Path, reason: impl Display) {
        self.record("unused share", path, reason);
    }

    fn record(&mut self, verdict: &str, path: &Path, reason: impl Display) {
        note(format_args!("{verdict}: {}: {reason}", path.display()));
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
            for Rejection { sender, reason, .. } in rejected {
                match reason {
                    Error::RepeatedIndex(_) => self.add_unused(path(*sender), reason),
                    _ => self.add(path(*sender), reason),
                }
            }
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
    let read = |path: &Path| {
        let share = |document: Result<Document, _>| Ok(Item::Share(document?.object()?));
        Ok(input::documents(path)?.take(MAX_IN_FILE).map(share).collect())
    };
    collect(collector, paths, read, |_, _, _| Vec::new())
}

/// [`combine`], also for other software's partial signatures.
pub fn combine_with_partials<S: Bls>(
    collector: Collector<S>,
    paths: &[PathBuf],
) -> Result<(S::Output, BadFiles)> {
    let read = |path: &Path| {
        let (bytes, item) =
            (input::read(path, Document::MAX_BYTES)?, |it: Document| match it.format() {
                None => it.partial().map(Item::Partial),
                Some(_) => it.object().map(Item::Share),
            });
        match Document::parse_all(&bytes) {
            Ok(documents) => Ok(documents.take(MAX_IN_FILE).map(|it| item(it?)).collect()),
            Err(error @ (FileError::NotAnObject | FileError::NotText)) => {
                let partials = points::partials(&bytes).at(path)?;
                let partials = Some(partials).filter(|it| !it.is_empty()).ok_or(error).at(path)?;
                Ok(partials.into_iter().take(MAX_IN_FILE).map(Item::Partial).map(Ok).collect())
            }
            Err(error) => Ok(Err(error).at(path)?),
        }
    };
    collect(collector, paths, read, |it, sender, (index, point)| {
        it.add_partial(sender, *index, point)
    })
}

#[derive(PartialEq)]
enum Item<S: ShareScheme> {
    Share(Share<S>),
    Partial(Partial),
}

fn collect<S: ShareScheme>(
    mut collector: Collector<S>,
    paths: &[PathBuf],
    read: impl Fn(&Path) -> Result<Vec<Result<Item<S>, FileError>>>,
    add_partial: impl Fn(&mut Collector<S>, usize, &Partial) -> Vec<Rejection>,
) -> Result<(S::Output, BadFiles)> {
    let (mut bad, mut names, mut rejected) = (BadFiles::default(), Vec::new(), Vec::new());
    for path in paths {
        let items = bad.sift(path, read(path)).unwrap_or_default();
        for (name, item) in name_each(path, items) {
            match item {
                Ok(Item::Share(share)) => rejected.extend(collector.add(names.len(), &share)),
                Ok(Item::Partial(it)) => {
                    rejected.extend(add_partial(&mut collector, names.len(), &it))
                }
                Err(error) => bad.add(&name, error),
            }
            names.push(name);
        }
    }
    rejected.extend(collector.audit());
    let outcome = collector.finish(rejected);
    bad.add_rejected(&outcome, |position| &names[position]);
    Ok((outcome?.value, bad))
}

/// What to call each of a file's items. One that a reply or an e-mail's HTML repeats counts once.
pub fn name_each<T: PartialEq>(path: &Path, items: Vec<T>) -> Vec<(PathBuf, T)> {
    const LOOKED_BACK: usize = 64;
    let mut kept: Vec<T> = Vec::new();
    for item in items {
        if !kept.iter().rev().take(LOOKED_BACK).any(|other| *other == item) {
            kept.push(item);
        }
    }
    let is_alone = kept.len() == 1;
    let name = |number| match is_alone {
        true => path.into(),
        false => format!("{} (item {number})", path.display()).into(),
    };
    (1..).map(name).zip(kept).collect()
}
