//! Draws with weights, distinct winners or alternates.
//!
//! Each entry holds a run of numbered tickets. Every node of the tree commits to the number of
//! tickets under it, so whoever made the list cannot give one ticket to two entries.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    string::String,
    vec::Vec,
};
use core::ops::Range;

use quorate_group::Transcript;

use super::{
    LotteryError, Outcome,
    tree::{self, Hash, Node, Tree},
};

/// The most tickets, which JSON's numbers can still count.
pub(super) const MAX_TICKETS: u64 = (1 << 53) - 1;

/// How winners are drawn. The list's root covers these, so they are fixed before the coin exists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Rules {
    /// An entry wins at most once, however many tickets it has.
    pub distinct: bool,
    /// How many more are drawn after the winners, to stand in for them.
    pub alternates: usize,
}

impl Rules {
    fn root(&self, count: usize, top: &Counted) -> Hash {
        let [count, alternates] = [count, self.alternates].map(|it| (it as u64).to_be_bytes());
        let hash = Transcript::new("tickets").field(count).field([self.distinct.into()]);
        hash.field(alternates).field(top.to_bytes()).digest()
    }
}

/// A hash, and the number of tickets under it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Counted(Hash, u64);

impl Counted {
    fn leaf(entry: &str, weight: u64) -> Self {
        Self(Transcript::new("tickets-entry").field(entry).digest(), weight)
    }

    fn to_bytes(self) -> Vec<u8> {
        [&self.0[..], &self.1.to_be_bytes()].concat()
    }

    fn from_bytes(bytes: &[u8; 40]) -> Option<Self> {
        Some(Self(*bytes.first_chunk()?, u64::from_be_bytes(*bytes.last_chunk()?)))
    }
}

impl Node for Counted {
    fn parent(left: &Self, right: &Self) -> Self {
        let hash = Transcript::new("tickets-node").field(left.to_bytes()).field(right.to_bytes());
        // A sum that overflows is past the limit.
        Self(hash.digest(), left.1.saturating_add(right.1))
    }
}

/// A list's tickets.
#[derive(Clone)]
pub(super) struct Tickets {
    pub rules: Rules,
    /// Each entry's first ticket, and then the total.
    starts: Vec<u64>,
    tree: Tree<Counted>,
}

impl Tickets {
    pub fn new(entries: &[String], weights: &[u64], rules: Rules) -> Result<Self, LotteryError> {
        let mut starts = Vec::from([0_u64]);
        for &weight in weights {
            starts.push(starts[starts.len() - 1].saturating_add(weight));
        }
        if starts[weights.len()] > MAX_TICKETS {
            return Err(LotteryError::TooManyTickets);
        }
        let tree = Tree::new(entries.len(), &|at| Counted::leaf(&entries[at], weights[at]));
        Ok(Self { rules, starts, tree })
    }

    pub fn total(&self) -> u64 {
        self.tree.top().1
    }

    pub fn root(&self) -> Hash {
        self.rules.root(self.starts.len() - 1, &self.tree.top())
    }

    /// Draws. The terms must be this list's.
    pub fn claim(&self, entries: &[String], outcome: &Outcome) -> Option<TicketProof> {
        let mut places = Vec::new();
        draw(outcome, self.rules, self.total(), |ticket| {
            let place = self.starts.partition_point(|&start| start <= ticket) - 1;
            places.push(place);
            Some(self.starts[place]..self.starts[place + 1])
        })?;
        let weight = |place: usize| self.starts[place + 1] - self.starts[place];
        let nodes = self.tree.proof(&places, &|at| Counted::leaf(&entries[at], weight(at)));
        Some(TicketProof {
            rules: self.rules,
            count: entries.len(),
            tickets: self.total(),
            weights: places.iter().map(|&place| weight(place)).collect(),
            places,
            nodes: nodes.into_iter().flat_map(Counted::to_bytes).collect(),
        })
    }
}

/// Draws tickets, and asks `holder` for the run that each is in.
fn draw(
    outcome: &Outcome,
    rules: Rules,
    mut left: u64,
    mut holder: impl FnMut(u64) -> Option<Range<u64>>,
) -> Option<()> {
    let mut draws =
        outcome.coin().draws([b"quorate/v1/tickets", &outcome.terms().to_bytes()[..]].concat());
    // In ascending order.
    let mut gone: Vec<Range<u64>> = Vec::new();
    for _ in 0..outcome.terms().pick() + rules.alternates {
        let (mut ticket, mut passed) = (draws.range(0..=left.checked_sub(1)?).ok()?, 0);
        while let Some(run) = gone.get(passed).filter(|run| run.start <= ticket) {
            (ticket, passed) = (ticket + (run.end - run.start), passed + 1);
        }
        let run = holder(ticket).filter(|run| run.contains(&ticket))?;
        let spent = if rules.distinct { run } else { ticket..ticket + 1 };
        left = left.checked_sub(spent.end - spent.start)?;
        gone.insert(passed, spent);
    }
    Some(())
}

/// All but the names of what shows who was drawn: the winners, and then the alternates.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct TicketProof {
    pub rules: Rules,
    pub count: usize,
    pub tickets: u64,
    /// From 0.
    pub places: Vec<usize>,
    pub weights: Vec<u64>,
    pub nodes: Vec<u8>,
}

impl TicketProof {
    pub(super) fn verify(&self, names: &[String], outcome: &Outcome) -> Option<()> {
        (self.count.max(outcome.terms().pick()) == outcome.terms().count()).then_some(())?;
        let mut leaves = BTreeMap::new();
        for ((name, &place), &weight) in names.iter().zip(&self.places).zip(&self.weights) {
            let leaf = Counted::leaf(name, weight);
            (place < self.count && *leaves.entry(place).or_insert(leaf) == leaf).then_some(())?;
        }
        let (nodes, []) = self.nodes.as_chunks() else { return None };
        let (mut nodes, mut before) = (nodes.iter(), BTreeMap::new());
        let top = tree::climb(
            self.count,
            leaves.into_iter().collect(),
            |_, _| Counted::from_bytes(nodes.next()?),
            |level, index, left| _ = before.insert((level, index), left.1),
        )?;
        let is_committed = self.rules.root(self.count, &top) == outcome.terms().root()
            && nodes.next().is_none()
            && top.1 == self.tickets
            && top.1 <= MAX_TICKETS
            && [self.places.len(), self.weights.len()] == [names.len(); 2]
            // A list could hold one name twice.
            && !(self.rules.distinct && names.iter().collect::<BTreeSet<_>>().len() < names.len());
        is_committed.then_some(())?;

        let mut claims = self.places.iter().zip(&self.weights);
        draw(outcome, self.rules, self.tickets, |_| {
            let (place, weight) = claims.next()?;
            let start: u64 = (0..32).filter_map(|level| before.get(&(level, place >> level))).sum();
            Some(start..start + weight)
        })
    }
}
