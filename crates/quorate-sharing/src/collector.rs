use alloc::{
    boxed::Box,
    collections::btree_map::{BTreeMap, Entry},
    vec,
    vec::Vec,
};
use core::fmt;

use quorate_group::{DecodeError, Encoded, Group, ff::Field};

use crate::{
    Error, Index, PublicKeySet, Share, ShareScheme,
    check::{Check, Claim, Shortcut, find_invalid},
    lagrange,
    scheme::ShareGroup,
    share::{Base, Label},
    wire::{Fields, Reader, Source},
};

/// A share that did not count. Ask [`Self::is_fault`] before blaming its sender.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// The number that the share was added under, or its position in a list of shares.
    pub sender: usize,
    /// What was wrong with it.
    pub reason: Error,
}

impl Rejection {
    #[doc(hidden)]
    pub fn new(sender: usize, reason: Error) -> Self {
        Self { sender, reason }
    }

    /// Whether the sender handed over what no honest party makes: a share that is malformed, or
    /// that fails its check.
    ///
    /// A repeated share is valid, and someone else may have relayed it first. One for another key
    /// set, epoch, message or list of commitments may come from a party that is behind, or was misled.
    /// A share names its message by only 8 bytes, so whoever chooses both what its party signs and
    /// what you combine can, in about 2³² tries, make such a share look invalid.
    pub fn is_fault(&self) -> bool {
        !matches!(
            self.reason,
            Error::RepeatedIndex(_)
                | Error::WrongKeySet { .. }
                | Error::WrongEpoch { .. }
                | Error::WrongScheme { .. }
                | Error::WrongKind { .. }
                | Error::WrongSubject(_)
                | Error::WrongSplit { .. }
                | Error::UnsupportedVersion(_)
        )
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sender {}: {}", self.sender, self.reason)
    }
}

/// The result of combining a list of shares.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Combined<T> {
    /// The signature, coin or decryption key. It is always the right one.
    pub value: T,
    /// The bad shares met on the way, by position. To find all, use [`Collector::audit`].
    pub rejected: Vec<Rejection>,
}

impl<T> Combined<T> {
    #[doc(hidden)]
    pub fn new(value: T, rejected: Vec<Rejection>) -> Self {
        Self { value, rejected }
    }

    #[doc(hidden)]
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Combined<U> {
        Combined { value: convert(self.value), rejected: self.rejected }
    }
}

/// Takes untrusted shares as they arrive, and gives the result once `k` good ones are in.
///
/// - The result is never wrong, and a bad share never shuts out the good one for its index.
/// - Each index counts once. A second valid share for it is rejected as [`Error::RepeatedIndex`],
///   which is [no fault](Rejection::is_fault).
/// - Shares are checked as late and as little as possible, so a call may reject an earlier
///   sender's share, and a bad share may go unnoticed until [`Self::audit`].
/// - At most one share per index is held, whatever arrives.
///
/// `sender` is the caller's own number for where a share came from: a peer, or a file. A share's
/// index is only a claim, and cannot say whom to blame.
#[derive(Clone, Debug)]
pub struct Collector<S: ShareScheme> {
    keys: PublicKeySet<S>,
    base: Base<S>,
    held: BTreeMap<Index, Box<Held<S::Check>>>,
    /// `None` once a share has proved bad. From then on shares are checked before combining, so
    /// that each further liar costs a check and not a combination.
    shortcut: Option<<S::Check as Check>::Memo>,
    output: Option<S::Output>,
}

#[derive(Clone, Debug)]
struct Held<C: Check> {
    sender: usize,
    point: Point<C>,
    proof: C::Proof,
    verified: bool,
}

#[derive(Clone, Debug)]
enum Point<C: Check> {
    Bytes(Vec<u8>),
    Lazy(C::Lazy),
    Decoded(Encoded<C::Group>),
}

impl<C: Check> Point<C> {
    fn bytes(&self) -> Option<&[u8]> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    fn lazy(&self) -> Option<C::Lazy> {
        match self {
            Self::Bytes(_) => None,
            Self::Lazy(point) => Some(*point),
            Self::Decoded(point) => Some(C::to_lazy(point)),
        }
    }

    fn decoded(&self) -> Result<Encoded<C::Group>, Error> {
        match self {
            Self::Bytes(bytes) => Encoded::decode(bytes).map_err(Error::in_field("point")),
            Self::Lazy(point) => C::finish_decoding(point).map_err(Error::in_field("point")),
            Self::Decoded(point) => Ok(*point),
        }
    }
}

impl<S: ShareScheme> Collector<S> {
    #[doc(hidden)]
    pub fn new(keys: &PublicKeySet<S>, base: Base<S>) -> Self {
        let shortcut = Some(Default::default());
        Self { keys: keys.clone(), base, held: BTreeMap::new(), shortcut, output: None }
    }

    /// Adds a share. Returns the shares, this one or earlier ones, that turned out bad.
    #[must_use = "the senders of bad shares are named only once"]
    pub fn add(&mut self, sender: usize, share: &Share<S>) -> Vec<Rejection> {
        self.admit(sender, Ok((share.label, Point::Decoded(share.point), share.proof)))
    }

    /// [`Self::add`] for an encoded share. Faster than decoding first: BLS shares are decompressed
    /// together, and skip their subgroup checks unless the result fails its own.
    #[must_use = "the senders of bad shares are named only once"]
    pub fn add_bytes(&mut self, sender: usize, bytes: &[u8]) -> Vec<Rejection> {
        let parts = Reader::whole::<Share<S>, _>(bytes, |origin, reader| {
            let label = Label::read(origin, reader)?;
            let point = reader.bytes("point", ShareGroup::<S>::ENCODED_LEN)?.into_owned();
            Ok((label, Point::Bytes(point), S::Check::read_proof(reader)?))
        });
        self.admit(sender, parts)
    }

    /// [`Self::add_bytes`] for a BLS share as other software sends it: an index from 1, and a
    /// compressed point. Nothing tells a share of another message from a forgery.
    #[must_use = "the senders of bad shares are named only once"]
    pub fn add_partial(&mut self, sender: usize, index: Index, point: &[u8]) -> Vec<Rejection>
    where
        S::Check: Check<Proof = ()>,
    {
        let label = Label { origin: self.keys.origin(), index, subject: self.base.subject() };
        let (expected, found) = (ShareGroup::<S>::ENCODED_LEN, point.len());
        let parts = (found == expected).then(|| (label, Point::Bytes(point.into()), ()));
        let cause = DecodeError::Length { expected, found };
        self.admit(sender, parts.ok_or(Error::Decode { field: "point", cause }))
    }

    /// The result, once `k` good shares have been added.
    pub fn output(&self) -> Option<&S::Output> {
        self.output.as_ref()
    }

    /// Checks every share that is not checked yet, in one batch, and returns the bad ones.
    #[must_use = "the senders of bad shares are named only once"]
    pub fn audit(&mut self) -> Vec<Rejection> {
        let unverified = self.held.iter().filter(|(_, held)| !held.verified);
        let indices: Vec<Index> = unverified.map(|(&index, _)| index).collect();
        self.verify_held(&indices)
    }

    /// Adds a list of shares, each under its position, and returns the result.
    ///
    /// Fails with [`Error::TooFewShares`], which names every bad share, unless `k` are good.
    pub fn combine(mut self, shares: &[Share<S>]) -> Result<Combined<S::Output>, Error> {
        let rejected = self.add_all(shares);
        self.finish(rejected)
    }

    /// [`Self::combine`], checking all shares so that every bad one is named.
    pub fn combine_and_audit(mut self, shares: &[Share<S>]) -> Result<Combined<S::Output>, Error> {
        let mut rejected = self.add_all(shares);
        rejected.extend(self.audit());
        self.finish(rejected)
    }

    fn add_all(&mut self, shares: &[Share<S>]) -> Vec<Rejection> {
        shares.iter().enumerate().flat_map(|(position, share)| self.add(position, share)).collect()
    }

    /// The result, with the rejections so far. With none, what is held is audited first.
    #[doc(hidden)]
    pub fn finish(mut self, mut rejected: Vec<Rejection>) -> Result<Combined<S::Output>, Error> {
        if self.output.is_none() {
            rejected.extend(self.audit());
        }
        rejected.sort_by_key(|rejection| rejection.sender);
        let (needed, found) = (self.keys.threshold().k(), self.held.len());
        match self.output {
            Some(value) => Ok(Combined { value, rejected }),
            None => Err(Error::TooFewShares { needed, found, rejected }),
        }
    }

    fn admit(&mut self, sender: usize, parts: Result<Parts<S::Check>, Error>) -> Vec<Rejection> {
        let checked =
            parts.and_then(|parts| parts.0.check(&self.keys, self.base.subject()).map(|()| parts));
        let (Label { index, .. }, point, proof) = match checked {
            Ok(parts) => parts,
            Err(reason) => return vec![Rejection { sender, reason }],
        };
        let new = Held { sender, point, proof, verified: false };

        let mut rejected = Vec::new();
        if self.held.get(&index).is_some_and(|held| !held.verified) {
            rejected = self.verify_held(&[index]);
        }
        if self.held.contains_key(&index) {
            let verdict = self.verify(&[(index, &new)]).pop().and_then(Result::err);
            return vec![Rejection {
                sender,
                reason: verdict.unwrap_or(Error::RepeatedIndex(index)),
            }];
        }
        self.held.insert(index, Box::new(new));
        if self.output.is_none() && self.held.len() >= self.keys.threshold().k() {
            let power = self.try_combining(&mut rejected);
            self.output = power.map(|power| S::output(&self.base, power));
        }
        rejected
    }

    fn try_combining(&mut self, rejected: &mut Vec<Rejection>) -> Option<ShareGroup<S>> {
        let k = self.keys.threshold().k();
        if self.shortcut.is_some() && !self.decode_lazily(rejected) {
            return None;
        }
        if let Some(memo) = &mut self.shortcut {
            let shares =
                self.held.iter().filter_map(|(&index, held)| Some((index, held.point.lazy()?)));
            match S::Check::shortcut(&self.base.0, &self.keys, shares, memo) {
                Ok(Shortcut::Found { power, suspect }) => {
                    // Liars whose errors cancel can point at an honest share, so look first.
                    rejected.extend(self.verify_held(suspect.as_slice()));
                    return Some(power);
                }
                Ok(Shortcut::NeedsAnother) => return None,
                Ok(Shortcut::Failed) | Err(_) => self.shortcut = None,
            }
        }
        rejected.extend(self.audit());
        if self.held.len() < k {
            return None;
        }
        let points = self.held.iter().take(k);
        let points =
            points.map(|(&index, held)| Some((index, *held.point.decoded().ok()?.point())));
        let points: Vec<_> = points.collect::<Option<_>>()?;
        lagrange::vartime_interpolate_in_exponent(&points, &Field::ZERO).ok()
    }

    /// Decodes the points that came as bytes. If it has to drop any, what is left is too few, or
    /// what was tried before.
    fn decode_lazily(&mut self, rejected: &mut Vec<Rejection>) -> bool {
        let pending =
            self.held.iter().filter_map(|(&index, held)| Some((index, held.point.bytes()?)));
        let (indices, encodings): (Vec<Index>, Vec<&[u8]>) = pending.unzip();
        let held_before = self.held.len();
        for (index, point) in indices.into_iter().zip(S::Check::decode_lazily(&encodings)) {
            let Entry::Occupied(mut held) = self.held.entry(index) else { continue };
            match point.map_err(Error::in_field("point")) {
                Ok(point) => held.get_mut().point = Point::Lazy(point),
                Err(reason) => rejected.push(Rejection { sender: held.remove().sender, reason }),
            }
        }
        self.held.len() == held_before
    }

    /// Marks the good ones of these held shares, and drops and returns the bad.
    fn verify_held(&mut self, indices: &[Index]) -> Vec<Rejection> {
        let shares: Vec<_> = indices.iter().map(|index| (*index, &*self.held[index])).collect();
        let mut rejected = Vec::new();
        for (index, verdict) in indices.iter().zip(self.verify(&shares)) {
            let Some(mut held) = self.held.remove(index) else { continue };
            match verdict {
                Ok(point) => {
                    (held.point, held.verified) = (Point::Decoded(point), true);
                    self.held.insert(*index, held);
                }
                Err(reason) => {
                    rejected.push(Rejection { sender: held.sender, reason });
                    self.shortcut = None;
                }
            }
        }
        rejected
    }

    /// For each share, its point if it is valid.
    fn verify(
        &self,
        shares: &[(Index, &Held<S::Check>)],
    ) -> Vec<Result<Encoded<ShareGroup<S>>, Error>> {
        let mut verdicts: Vec<_> = shares.iter().map(|(_, held)| held.point.decoded()).collect();
        let claim = |position: usize| {
            let (index, held) = shares[position];
            let key = self.keys.public_share(index).expect("the index was checked on arrival");
            Some((
                position,
                Claim { index, key, point: verdicts[position].as_ref().ok()?, proof: &held.proof },
            ))
        };
        let (positions, claims): (Vec<usize>, Vec<_>) = (0..shares.len()).filter_map(claim).unzip();
        for invalid in find_invalid(&claims, |claims| S::Check::all_valid(&self.base.0, claims)) {
            let position = positions[invalid];
            verdicts[position] = Err(Error::InvalidShare(shares[position].0));
        }
        verdicts
    }
}

type Parts<C> = (Label, Point<C>, <C as Check>::Proof);
