//! Finds the signature among files that may include unused commitments and stray shares.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use anyhow::{Context, Result, bail, ensure};
use quorate::{
    Error,
    group::{Transcript, hex},
    prelude::*,
    sharing::{Kind, internal::Fields},
    sign::frost::{Commitment, OutputKey, Session, SignatureShare},
};
use quorate_files::{Document, FileError};

use super::session;
use crate::{
    input,
    output::note,
    shares::{BadFiles, MAX_IN_FILE, name_each},
    stream::Rereadable,
};

/// The field in which a share's file says which commitments it was made with. It is only a hint:
/// a list counts by the shares that prove to be for it.
pub const HINT: &str = "commitments";

/// Each list takes two passes over the message.
const MAX_LISTS: usize = 8;

/// The first release wrote so many digits of a hash, and no index.
const OLD_TAG_LEN: usize = 24;

type Hint = BTreeSet<String>;

/// The index, a colon and a hash.
fn tag<S: Ciphersuite>(commitment: &Commitment<S>) -> String {
    let hash = Transcript::new("frost/commitment").field(commitment.to_bytes()).digest::<32>();
    format!("{}:{}", commitment.index(), hex::encode(&hash))
}

pub fn hint<S: Ciphersuite>(commitments: &[Commitment<S>]) -> Hint {
    commitments.iter().map(tag).collect()
}

#[derive(PartialEq)]
enum Item<S: Ciphersuite> {
    Commitment(Box<Commitment<S>>),
    Share(SignatureShare<S>, Option<Hint>),
}

impl<S: Ciphersuite> Item<S> {
    fn read(document: Result<Document, FileError>) -> Result<Self, FileError> {
        let document = document?;
        Ok(match document.kind() {
            Some(Kind::FrostCommitment) => Self::Commitment(Box::new(document.object()?)),
            _ => Self::Share(document.object()?, document.value(HINT).ok()),
        })
    }
}

struct Files<S: Ciphersuite> {
    commitments: BTreeMap<String, (PathBuf, Commitment<S>)>,
    shares: Vec<SignatureShare<S>>,
    share_names: Vec<PathBuf>,
    /// The shares, by position, that claim to be made with each list.
    hints: BTreeMap<Hint, Vec<usize>>,
}

impl<S: Ciphersuite> Files<S> {
    fn read(keys: &PublicKeySet<S>, paths: &[PathBuf], bad: &mut BadFiles) -> Self {
        let (commitments, shares, share_names, hints) = Default::default();
        let mut files = Self { commitments, shares, share_names, hints };
        for path in paths {
            let documents = bad.sift(path, input::documents(path)).into_iter().flatten();
            for (name, item) in
                name_each(path, documents.take(MAX_IN_FILE).map(Item::read).collect())
            {
                bad.sift(
                    &name,
                    item.map_err(Into::into).and_then(|it| files.add(keys, name.clone(), it)),
                );
            }
        }
        let old_tag =
            |tag: &String| Some((tag.split_once(':')?.1[..OLD_TAG_LEN].to_owned(), tag.clone()));
        let renamed: BTreeMap<_, _> = files.commitments.keys().filter_map(old_tag).collect();
        for (hint, signers) in std::mem::take(&mut files.hints) {
            let hint = hint.into_iter().map(|tag| renamed.get(&tag).cloned().unwrap_or(tag));
            files.hints.entry(hint.collect()).or_default().extend(signers);
        }
        files
    }

    fn add(&mut self, keys: &PublicKeySet<S>, name: PathBuf, item: Item<S>) -> Result<()> {
        match item {
            Item::Commitment(commitment) => {
                let (index, tag) = (commitment.index(), tag(&commitment));
                keys.origin().require(commitment.origin()).and(keys.threshold().check(index))?;
                ensure!(!self.commitments.contains_key(&tag), Error::RepeatedIndex(index));
                self.commitments.insert(tag, (name, *commitment));
            }
            Item::Share(share, hint) => {
                if let Some(hint) = hint {
                    self.hints.entry(hint).or_default().push(self.shares.len());
                }
                self.shares.push(share);
                self.share_names.push(name);
            }
        }
        Ok(())
    }

    /// The indices at which the signers' lists differ, if they do. Old tags may not tell which.
    fn disputed(&self, best: Option<&(Hint, Session<S>)>) -> Option<BTreeSet<Index>> {
        let first = best.map(|(used, _)| used).or(self.hints.keys().next())?;
        // A share that proves to be for the list cannot talk its way out with a hint.
        let is_elsewhere =
            |&at: &usize| best.is_none_or(|(_, session)| !session.is_for(&self.shares[at]));
        let others = self
            .hints
            .iter()
            .filter(|(hint, shares)| *hint != first && shares.iter().any(is_elsewhere));
        let mut odd = others.flat_map(|(hint, _)| hint.symmetric_difference(first)).peekable();
        odd.peek()?;
        Some(odd.filter_map(|tag| tag.split_once(':')?.0.parse().ok()).collect())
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
        key: &OutputKey<S>,
        message: &Rereadable,
    ) -> Result<(Hint, Session<S>)> {
        let everything: Hint = self.commitments.keys().cloned().collect();
        let mut hinted: Vec<_> =
            self.hints.iter().filter(|(hint, _)| hint.is_subset(&everything)).collect();
        let signers = |shares: &[usize]| {
            shares.iter().map(|&at| self.shares[at].index()).collect::<BTreeSet<_>>()
        };
        hinted.sort_by_cached_key(|(_, shares)| Reverse(signers(shares).len()));
        let mut best = None;
        for hint in hinted.into_iter().map(|(hint, _)| hint).take(MAX_LISTS).chain([&everything]) {
            let list: Vec<_> = hint.iter().map(|tag| self.commitments[tag].1).collect();
            if list.iter().map(Commitment::index).collect::<BTreeSet<_>>().len() < list.len() {
                continue;
            }
            let session = session(key, &list, message)?;
            if session.combine(keys, &self.shares).is_ok() {
                return Ok((hint.clone(), session));
            }
            let answers = list.len() - self.unanswered(&session).len();
            if answers > best.as_ref().map_or(0, |&(most, _)| most) {
                best = Some((answers, (hint.clone(), session)));
            }
        }
        // With nothing to go by, nobody is blamed.
        best.map(|(_, found)| found).context("no share fits: they were made for another message or Taproot tweak, or with commitments that are not all here")
    }
}

pub fn run<S: Ciphersuite>(
    keys: &PublicKeySet<S>,
    key: &OutputKey<S>,
    message: &Rereadable,
    paths: &[PathBuf],
    bad: &mut BadFiles,
) -> Result<S::SignatureBytes> {
    let files = Files::read(keys, paths, bad);
    let best = files.best_session(keys, key, message);
    let is_signed =
        best.as_ref().is_ok_and(|(_, session)| session.combine(keys, &files.shares).is_ok());
    if let Some(indices) = files.disputed(best.as_ref().ok()).filter(|_| !is_signed) {
        let places: Vec<_> = indices.iter().map(Index::to_string).collect();
        let place = if places.is_empty() {
            String::new()
        } else {
            format!(" at index {}", places.join(", "))
        };
        bail!(
            "the signers' lists of commitments differ{place}. The files cannot show who caused that: \
             one who gave out two commitments, whoever passed them on, or one who signed with another \
             list. Start again with new nonces, and send every signer the same files"
        );
    }

    let (used, session) = best?;
    for (_, (name, _)) in files.commitments.iter().filter(|(tag, _)| !used.contains(*tag)) {
        bad.add(name, "the signers did not use this commitment");
    }
    for index in files.unanswered(&session) {
        note(format_args!(
            "signer {index} has given no share for this message and these commitments"
        ));
    }
    let outcome = session.combine_and_audit(keys, &files.shares);
    bad.add_rejected(&outcome, |position| &files.share_names[position]);
    Ok(outcome?.value.to_bytes())
}
