//! One node's part in the beacon. It has no clock or socket of its own.
//!
//! When a round is due, a node sends its share to all. With n - t shares, or the signature from a
//! peer, it stores the round. A node that is behind asks its peers for what follows its last round.
//! Signatures are unique, so a round has one value whenever and by whomever it is made.
//!
//! Of each peer, a node looks at one share and one signature per round, and at nothing for a round
//! outside the window.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use quorate_client::{Committee, NodeError};
use quorate_coin::beacon::{Beacon, BeaconKey, Schedule};
use quorate_sharing::{Collector, Error, Index, KeyShare, Object, Rejection};

use super::{
    mending::Mending,
    message::{Item, ItemKind, Message, WINDOW},
};
use crate::storage::RoundStore;

/// How late a round must be before asking for it, and the pause before asking again.
pub(super) const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Debug, Default)]
#[must_use]
pub(crate) struct Step {
    /// To one peer, or with `None` to all.
    pub sends: Vec<(Option<Index>, Message)>,
    pub faults: Vec<(Index, String)>,
}

impl Step {
    fn blame(&mut self, round: u64, rejected: Vec<Rejection>) {
        for Rejection { sender, reason, .. } in rejected {
            // A repeat may be the owner's own share, after another member relayed it.
            if let (Ok(culprit), false) =
                (Index::new(sender), matches!(reason, Error::RepeatedIndex(_)))
            {
                self.faults.push((culprit, format!("round {round}: {reason}")));
            }
        }
    }
}

pub(crate) struct Engine {
    committee: Committee,
    key: KeyShare<BeaconKey>,
    store: RoundStore,
    /// The last stored round.
    head: u64,
    /// Rounds after `head`, at most `WINDOW` of them.
    open: BTreeMap<u64, Round>,
    /// The last round whose share went out while it was beyond the window.
    announced: u64,
    /// When the last `Want` went out, and for which round.
    last_want: Option<(Duration, u64)>,
    /// When each peer last had shares made for it beyond the window.
    last_favour: BTreeMap<Index, Duration>,
    mending: Mending,
}

struct Round {
    collector: Collector<BeaconKey>,
    own_share: Option<Item>,
    heard: BTreeSet<(Index, ItemKind)>,
    from_peer: Option<[u8; 48]>,
}

impl Round {
    fn signature(&self) -> Option<[u8; 48]> {
        self.from_peer.or(self.collector.output().copied())
    }
}

impl Engine {
    pub fn new(committee: Committee, key: KeyShare<BeaconKey>, store: RoundStore) -> Self {
        let head = store.head();
        Self {
            committee,
            key,
            store,
            head,
            open: BTreeMap::new(),
            announced: 0,
            last_want: None,
            last_favour: BTreeMap::new(),
            mending: Mending::default(),
        }
    }

    pub fn head(&self) -> u64 {
        self.head
    }

    pub fn until_next_round(&self, now: Duration) -> Duration {
        self.time_of(self.due(now) + 1).saturating_sub(now)
    }

    pub fn age_of_head(&self, now: Duration) -> Duration {
        now.saturating_sub(self.time_of(self.head))
    }

    pub fn tick(&mut self, now: Duration) -> Result<Step, NodeError> {
        let mut step = Step::default();
        self.advance(now, &mut step)?;
        Ok(step)
    }

    pub fn receive(&mut self, now: Duration, peer: Index, frame: &[u8]) -> Result<Step, NodeError> {
        let mut step = Step::default();
        match Message::decode(frame) {
            None => step.faults.push((peer, "a malformed message".into())),
            Some(Message::Want { first }) => self.answer(now, peer, first, &mut step)?,
            Some(Message::Offer(items)) => {
                self.mending.take(
                    peer,
                    &items,
                    (self.committee.chain(), &self.store),
                    &mut step,
                )?;
                // One round early is allowed, for clocks that differ a little.
                let window = self.head + 1..=(self.head + WINDOW).min(self.due(now) + 1);
                for item in items.iter().filter(|item| window.contains(&item.round)) {
                    self.take(peer, item, &mut step);
                }
            }
        }
        self.advance(now, &mut step)?;
        Ok(step)
    }

    fn schedule(&self) -> Schedule {
        self.committee.chain().schedule()
    }

    fn due(&self, now: Duration) -> u64 {
        self.schedule().round_at(now.as_secs())
    }

    fn time_of(&self, round: u64) -> Duration {
        self.schedule().time_of(round).map_or(Duration::MAX, Duration::from_secs)
    }

    fn take(&mut self, sender: Index, item: &Item, step: &mut Step) {
        let round = self.open.entry(item.round).or_insert_with(|| Round {
            collector: BeaconKey::collector(&self.committee.keys().beacon, item.round),
            own_share: None,
            heard: BTreeSet::new(),
            from_peer: None,
        });
        if round.signature().is_some() || !round.heard.insert((sender, item.kind)) {
            return;
        }
        match item.kind {
            ItemKind::Share => {
                step.blame(item.round, round.collector.add_bytes(sender.into(), &item.bytes));
            }
            ItemKind::Signature => {
                match self.committee.chain().verify(&Beacon::new(item.round, item.bytes.clone())) {
                    Ok(_) => round.from_peer = item.bytes.as_slice().try_into().ok(),
                    Err(error) => step.faults.push((sender, error.to_string())),
                }
            }
        }
    }

    fn answer(
        &mut self,
        now: Duration,
        peer: Index,
        first: u64,
        step: &mut Step,
    ) -> Result<(), NodeError> {
        let last = first.saturating_add(WINDOW - 1).min(self.due(now));
        if first > last {
            return Ok(());
        }
        let stored = self.store.beacons(first..=last)?.into_iter();
        let stored = stored.map(|beacon| Item {
            round: beacon.round,
            kind: ItemKind::Signature,
            bytes: beacon.signature,
        });
        let shares = self.open.range(first..=last).filter_map(|(_, round)| round.own_share.clone());
        let mut items: Vec<Item> = stored.chain(shares).collect();
        // The peer may need this node's share of a round that this node is far from reaching.
        // Only that takes signing, so only that is rationed.
        let beyond_window = first.max(self.head + WINDOW + 1)..=last;
        let rested =
            self.last_favour.get(&peer).is_none_or(|&then| now.abs_diff(then) >= PATIENCE / 2);
        if rested && !beyond_window.is_empty() {
            self.last_favour.insert(peer, now);
            items.extend(beyond_window.map(|round| self.share(round)));
        }
        if !items.is_empty() {
            step.sends.push((Some(peer), Message::Offer(items)));
        }
        Ok(())
    }

    fn advance(&mut self, now: Duration, step: &mut Step) -> Result<(), NodeError> {
        let due = self.due(now);
        self.store_finished(due)?;
        self.release_shares(due, step);
        self.store_finished(due)?;

        if self.mending.ask(now, &self.store, step)? && self.head + 1 >= due {
            self.store.database.note_whole();
        }

        let next = self.head + 1;
        let overdue = now.saturating_sub(self.time_of(next)) >= PATIENCE;
        let may_ask = self.last_want.is_none_or(|(asked_at, asked_for)| {
            now.abs_diff(asked_at) >= PATIENCE || next >= asked_for + WINDOW
        });
        if overdue && may_ask {
            self.last_want = Some((now, next));
            step.sends.push((None, Message::Want { first: next }));
            // If a liar is why the round is late, say who.
            if let Some(round) = self.open.get_mut(&next) {
                step.blame(next, round.collector.audit());
            }
        }
        Ok(())
    }

    /// Sends the shares of rounds that have become due, or have entered the window.
    fn release_shares(&mut self, due: u64, step: &mut Step) {
        let mut items = Vec::new();
        for number in self.head + 1..=due.min(self.head + WINDOW) {
            if self.open.get(&number).is_none_or(|round| round.own_share.is_none()) {
                let item = self.share(number);
                self.take(self.key.index(), &item, step);
                self.open.entry(number).and_modify(|round| round.own_share = Some(item.clone()));
                items.push(item);
            }
        }
        if !items.is_empty() {
            step.sends.push((None, Message::Offer(items)));
        }
        // While this node catches up, the others may need it for the current round.
        if due > self.head + WINDOW && due != self.announced {
            self.announced = due;
            step.sends.push((None, Message::Offer(vec![self.share(due)])));
        }
    }

    fn share(&self, round: u64) -> Item {
        Item { round, kind: ItemKind::Share, bytes: BeaconKey::share(&self.key, round).to_bytes() }
    }

    fn store_finished(&mut self, due: u64) -> Result<(), NodeError> {
        let finished = (self.head + 1..=due).map_while(|round| self.open.get(&round)?.signature());
        let signatures: Vec<_> = finished.collect();
        if !signatures.is_empty() {
            self.store.insert(self.head + 1, &signatures)?;
            self.head += signatures.len() as u64;
            self.open = self.open.split_off(&(self.head + 1));
        }
        Ok(())
    }

    #[cfg(test)]
    pub fn open_rounds(&self) -> usize {
        self.open.len()
    }
}
