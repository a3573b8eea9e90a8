//! Finds the signature among files that may include unused commitments and stray shares.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use quorate::{
    Error,
    group::{Transcript, hex},
    prelude::*,
    sharing::{Kind, internal::Fields},
    sign::frost::{Commitment, Session, SignatureShare},
};

use super::session;
use crate::{
    input::{self, Input},
    output::note,
    shares::BadFiles,
    stream::Rereadable,
};

/// The field in which a share's file says which commitments it was made with. It is only a hint:
/// a list counts by the shares that prove to be for it.
pub const HINT: &str = "commitments";

/// Each list takes two passes over the message.
const MAX_LISTS: usize = 8;

type Hint = BTreeSet<String>;

fn tag<S: Frost>(commitment: &Commitment<S>) -> String {
    hex::encode(&Transcript::new("frost/commitment").field(commitment.to_bytes()).digest::<12>())
}

pub fn hint<S: Frost>(commitments: &[Commitment<S>]) -> Hint {
    commitments.iter().map(tag).collect()
}

struct Files<'a, S: Frost> {
    commitments: BTreeMap<String, (&'a Path, Commitment<S>)>,
    shares: Vec<SignatureShare<S>>,
    share_paths: Vec<&'a Path>,
    /// Who claims to have signed with each list.
    hints: BTreeMap<Hint, BTreeSet<Index>>,
}

impl<'a, S: Frost> Files<'a, S> {
    fn add(&mut self, keys: &PublicKeySet<S>, path: &'a Path) -> Result<()> {
        let document = input::document(path)?;
        if document.kind() == Some(Kind::FrostCommitment) {
            let commitment: Commitment<S> = document.object()?;
            keys.origin()
                .require(commitment.origin())
                .and(keys.threshold().check(commitment.index()))?;
            ensure!(
                !self.commitments.contains_key(&tag(&commitment)),
                Error::RepeatedIndex(commitment.index())
            );
            self.commitments.insert(tag(&commitment), (path, commitment));
        } else {
            let share: SignatureShare<S> = document.object()?;
            if let Ok(hint) = document.value(HINT) {
                self.hints.entry(hint).or_default().insert(share.index());
            }
            self.shares.push(share);
            self.share_paths.push(path);
        }
        Ok(())
    }

    fn unanswered(&self, session: &Session<S>) -> Vec<Index> {
        let answered: BTreeSet<_> = self
            .shares
            .iter()
            .filter(|share| session.is_for(share))
            .map(SignatureShare::index)
            .collect();
        session.indices().filter(|index| !answered.contains(index)).collect()
    }

    /// The list that gives a signature, or else the one that most signers answered.
    fn best_session(
        &self,
        keys: &PublicKeySet<S>,
        message: &Rereadable,
    ) -> Result<(Hint, Session<S>)> {
        let everything: Hint = self.commitments.keys().cloned().collect();
        let mut hinted: Vec<_> =
            self.hints.iter().filter(|(hint, _)| hint.is_subset(&everything)).collect();
        hinted.sort_by_key(|(_, signers)| Reverse(signers.len()));
        let mut best = None;
        for hint in hinted.into_iter().map(|(hint, _)| hint).take(MAX_LISTS).chain([&everything]) {
            let list: Vec<_> = hint.iter().map(|tag| self.commitments[tag].1).collect();
            if list.iter().map(Commitment::index).collect::<BTreeSet<_>>().len() < list.len() {
                continue;
            }
            let session = session(keys.public_key(), &list, message)?;
            if session.combine(keys, &self.shares).is_ok() {
                return Ok((hint.clone(), session));
            }
            let answers = list.len() - self.unanswered(&session).len();
            if answers > best.as_ref().map_or(0, |&(most, _)| most) {
                best = Some((answers, (hint.clone(), session)));
            }
        }
        // With nothing to go by, nobody is blamed.
        best.map(|(_, found)| found).context("no share fits: they were made for another message, or with commitments that are not all here")
    }
}

pub fn run<S: Frost>(
    keys: &PublicKeySet<S>,
    message: &Input,
    paths: &[PathBuf],
    bad: &mut BadFiles,
) -> Result<[u8; 64]> {
    let mut files = Files {
        commitments: BTreeMap::new(),
        shares: Vec::new(),
        share_paths: Vec::new(),
        hints: BTreeMap::new(),
    };
    paths.iter().for_each(|path| _ = bad.sift(path, files.add(keys, path)));
    let (used, session) = files.best_session(keys, &message.open_twice()?)?;
    for (_, (path, _)) in files.commitments.iter().filter(|(tag, _)| !used.contains(*tag)) {
        bad.add(path, "the signers did not use this commitment");
    }
    files
        .unanswered(&session)
        .iter()
        .for_each(|index| note(format_args!("signer {index} has given no share")));
    let outcome = session.combine(keys, &files.shares);
    bad.add_rejected(&outcome, |position| files.share_paths[position]);
    Ok(outcome?.value.to_bytes())
}
