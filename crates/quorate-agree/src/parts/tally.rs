//! Counting one message per party per step.

use std::collections::BTreeMap;

use quorate_sharing::Index;
use serde::Serialize;

use super::{Certificate, Statement, Tag, Vote};
use crate::{
    Equivocation, Keys, Offence, Step,
    equivocation::Kind,
    error::{Verdict, require},
    wire,
};

/// Who said what, for messages that carry no signature.
#[derive(Clone, Debug)]
pub(crate) struct Count<V>(BTreeMap<Index, V>);

impl<V> Default for Count<V> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<V: PartialEq> Count<V> {
    /// Notes a party's first word, and returns how many have said the same. Repeating is harmless.
    pub fn add(&mut self, from: Index, value: V) -> Verdict<usize> {
        match self.0.get(&from) {
            Some(earlier) => require(*earlier == value, Offence::Equivocation)?,
            None => drop(self.0.insert(from, value)),
        }
        Ok(self.of(&self.0[&from]))
    }

    pub fn of(&self, value: &V) -> usize {
        self.0.values().filter(|said| *said == value).count()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Index, &V)> {
        self.0.iter().map(|(&party, value)| (party, value))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

/// Signed votes, in the order of arrival. Signatures are checked together, once there are enough.
#[derive(Clone, Debug)]
pub(crate) struct Tally<V = ()>(Vec<Ballot<V>>);

#[derive(Clone, Debug)]
pub(crate) struct Ballot<V> {
    pub from: Index,
    pub value: V,
    pub vote: Vote,
    statement: Statement,
    is_valid: Option<bool>,
}

impl<V> Default for Tally<V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<V> Tally<V> {
    /// Takes a party's first vote. `statement` is what a vote for `value` signs.
    pub fn add(&mut self, from: Index, value: V, statement: Statement, vote: Vote) -> Verdict {
        require(vote.0.len() <= Vote::MAX_LEN, Offence::InvalidSignature)?;
        if let Some(earlier) = self.0.iter().find(|ballot| ballot.from == from) {
            return require(earlier.statement == statement, Offence::Equivocation);
        }
        self.0.push(Ballot { from, value, vote, statement, is_valid: None });
        Ok(())
    }

    /// Before a vote is added: puts a proof into the step if it conflicts with its sender's first.
    /// `fields` gives what is signed for a value.
    pub fn expose<F: Serialize, M, O>(
        &self,
        (keys, tag, kind): (&Keys, Tag, Kind),
        (from, value, vote): (Index, &V, &Vote),
        fields: impl Fn(&V) -> F,
        step: &mut Step<M, O>,
    ) {
        if let Some(first) = self.0.iter().find(|it| it.from == from && it.vote != *vote) {
            let both = [(&first.value, &first.vote), (value, vote)];
            let both = both.map(|(value, vote)| (wire::encode(&fields(value)), vote.clone()));
            step.equivocations.extend(Equivocation::new(keys, from, tag, kind, both));
        }
    }

    /// Drops the votes whose values fail the test, so that their senders can vote anew.
    pub fn retain(&mut self, keep: impl Fn(Index, &V) -> bool) {
        self.0.retain(|ballot| keep(ballot.from, &ballot.value));
    }

    /// Every vote that is not known to be invalid.
    pub fn ballots(&self) -> impl Iterator<Item = &Ballot<V>> {
        self.0.iter().filter(|ballot| ballot.is_valid != Some(false))
    }

    /// The first `count` valid votes, once there are so many.
    pub fn first<M, O>(
        &mut self,
        keys: &Keys,
        count: usize,
        step: &mut Step<M, O>,
    ) -> Option<Vec<&Ballot<V>>> {
        self.verify_first(keys, count, |_| true, step).then(|| self.ballots().take(count).collect())
    }

    /// A certificate, once enough valid votes are for `statement`.
    pub fn certify<M, O>(
        &mut self,
        keys: &Keys,
        statement: &Statement,
        step: &mut Step<M, O>,
    ) -> Option<Certificate> {
        let combined = keys.combine(statement, &self.votes_for(statement)?);
        if combined.is_some() {
            return combined;
        }
        self.verify_first(keys, statement.needed, |voted| voted == statement, step);
        let votes = self.votes_for(statement)?;
        Some(keys.combine(statement, &votes).unwrap_or_else(|| Certificate::list(votes)))
    }

    fn votes_for(&self, statement: &Statement) -> Option<Vec<(Index, &Vote)>> {
        let ballots = || self.ballots().filter(|ballot| ballot.statement == *statement);
        let votes = ballots().take(statement.needed).map(|ballot| (ballot.from, &ballot.vote));
        (ballots().count() >= statement.needed).then(|| votes.collect())
    }

    /// Checks votes until the first `count` that pass `filter` are all valid, or too few are left.
    fn verify_first<M, O>(
        &mut self,
        keys: &Keys,
        count: usize,
        filter: impl Fn(&Statement) -> bool,
        step: &mut Step<M, O>,
    ) -> bool {
        loop {
            let standing = self.0.iter_mut().filter(|ballot| ballot.is_valid != Some(false));
            let mut ballots: Vec<_> =
                standing.filter(|ballot| filter(&ballot.statement)).take(count).collect();
            if ballots.len() < count {
                return false;
            }
            ballots.retain(|ballot| ballot.is_valid.is_none());
            let votes: Vec<_> =
                ballots.iter().map(|b| (b.from, &b.statement, &b.vote.0[..])).collect();
            let invalid = keys.find_invalid_votes(&votes);
            for (position, ballot) in ballots.into_iter().enumerate() {
                ballot.is_valid = Some(!invalid.contains(&position));
                step.judge(
                    ballot.from,
                    require(ballot.is_valid == Some(true), Offence::InvalidSignature),
                );
            }
            if invalid.is_empty() {
                return true;
            }
        }
    }
}
