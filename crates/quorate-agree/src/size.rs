use quorate_sharing::Index;

use crate::{Error, Offence, error::Verdict};

/// A committee's size: `n` parties, of which at most `t` are faulty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Size {
    n: usize,
    t: usize,
}

impl Size {
    /// The largest `n`.
    pub const MAX_PARTIES: usize = 256;

    /// Any `n > 3t`.
    pub fn new(n: usize, t: usize) -> Result<Self, Error> {
        if !(1..=Self::MAX_PARTIES).contains(&n) {
            Err(Error::CommitteeSize(n))
        } else if t > (n - 1) / 3 {
            Err(Error::TooManyFaults { n, t, needs: "n > 3t" })
        } else {
            Ok(Self { n, t })
        }
    }

    /// `n` parties, tolerating as many faulty ones as they can.
    pub fn of(n: usize) -> Result<Self, Error> {
        Self::new(n, n.saturating_sub(1) / 3)
    }

    /// How many parties there are.
    pub fn n(self) -> usize {
        self.n
    }

    /// How many may be faulty.
    pub fn t(self) -> usize {
        self.t
    }

    /// `t + 1`: so many include an honest party.
    pub fn one_honest(self) -> usize {
        self.t + 1
    }

    /// `2t + 1`: so many include `t + 1` honest parties.
    pub fn honest_majority(self) -> usize {
        2 * self.t + 1
    }

    /// `⌈(n + t + 1) / 2⌉`: any two such sets share an honest party.
    pub fn quorum(self) -> usize {
        if crate::repaired("quorums-intersect") {
            (self.n + self.t + 1).div_ceil(2)
        } else {
            self.honest_majority()
        }
    }

    /// `n - t`: the most that one can wait for.
    pub fn all_honest(self) -> usize {
        self.n - self.t
    }

    /// 1 to `n`.
    pub fn parties(self) -> impl Iterator<Item = Index> {
        (1..=self.n).filter_map(|number| Index::new(number).ok())
    }

    /// Whether `party` is one of the `n`.
    pub fn contains(self, party: Index) -> bool {
        party.position() < self.n
    }

    /// Whose turn it is, when all take turns from party 1.
    pub(crate) fn in_turn(self, turn: u64) -> Index {
        Index::new((turn % self.n as u64) as usize + 1).expect("it is from 1 to n")
    }

    /// The party that a peer's message names.
    pub(crate) fn party(self, number: u16) -> Verdict<Index> {
        let party = Index::new(number.into()).ok().filter(|&party| self.contains(party));
        party.ok_or(Offence::Malformed)
    }
}
