//! Fetching the pages that this node lacks: after a state transfer, or without a vote at all.
//!
//! A head is trusted if it comes from this node's own state, or from `t + 1` peers. Pages are then
//! fetched backwards, each checked against the hash in the one after it.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::{Index, Size, Target};
use quorate_client::NodeError;
use serde::{Deserialize, Serialize};

use crate::storage::{
    EntryStore,
    entries::Found,
    page::{Head, Page},
};

const PATIENCE: Duration = Duration::from_secs(1);
const BYTES_PER_ANSWER: usize = 1 << 20;
/// How many of each peer's latest heads are remembered.
const HEADS_PER_PEER: usize = 16;
/// A peer is answered no more often than this, which bounds what it can make this node read.
const ANSWER_PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Message {
    /// The sender's log ends here.
    Head(Head),
    Want(u64),
    /// The pages that end at this position and before, joined, and their lengths.
    Pages(u64, Bytes, Vec<u32>),
    /// The sender has deleted this part of the log.
    Gone(u64),
}

#[derive(Debug)]
pub(crate) struct Backfill {
    entries: EntryStore,
    size: Size,
    me: Index,
    /// Only a node that does not vote goes by its peers' heads.
    heads: Option<BTreeMap<Index, VecDeque<Head>>>,
    /// The page that was asked for, and when.
    asked: Option<(Head, Instant)>,
    turn: usize,
    /// Since pages last came: how often this node has asked, and who has deleted them.
    attempts: (usize, BTreeSet<Index>),
    /// For each peer: when it was last answered, and what it waits for.
    askers: BTreeMap<Index, (Instant, Option<u64>)>,
    /// Pages must lead through this head. Once some do not, the log asked for is another.
    pub keep: Head,
    pub is_forked: bool,
    pub outgoing: Vec<(Target, Message)>,
}

impl Backfill {
    pub fn new(entries: EntryStore, size: Size, me: Index, is_follower: bool) -> Self {
        let (asked, turn, attempts, askers, outgoing) = Default::default();
        Self {
            entries,
            size,
            me,
            heads: is_follower.then(BTreeMap::new),
            asked,
            turn,
            attempts,
            askers,
            keep: Head::default(),
            is_forked: false,
            outgoing,
        }
    }

    /// Says whether the message was one that an honest peer may send.
    pub fn receive(
        &mut self,
        now: Instant,
        from: Index,
        message: Message,
    ) -> Result<bool, NodeError> {
        let asked = self.asked.map(|(head, _)| head);
        match message {
            Message::Head(head) => self.count_head(from, head)?,
            Message::Want(position) => {
                self.askers.entry(from).or_insert((now - ANSWER_PAUSE, None)).1 = Some(position)
            }
            Message::Pages(position, joined, lengths) => {
                let Some(head) = asked.filter(|head| head.position == position) else {
                    return Ok(true);
                };
                // Or a peer could keep its turn by giving one page at a time.
                self.turn += usize::from(joined.len() < BYTES_PER_ANSWER);
                let Some(pages) = chain(head, joined, &lengths) else { return Ok(false) };
                if pages.iter().any(|page| passes_by(page, self.keep)) {
                    self.is_forked = true;
                    return Ok(true);
                }
                self.entries.insert(&pages)?;
                (self.asked, self.attempts) = Default::default();
            }
            Message::Gone(position) if asked.is_some_and(|head| head.position == position) => {
                self.attempts.1.insert(from);
                if self.attempts.1.len() >= self.size.one_honest()
                    && self.attempts.0 >= self.size.n()
                {
                    self.entries.give_up(position)?;
                    (self.asked, self.attempts) = Default::default();
                }
            }
            Message::Gone(_) => {}
        }
        self.tick(now).map(|()| true)
    }

    fn count_head(&mut self, from: Index, head: Head) -> Result<(), NodeError> {
        let Some(heads) = &mut self.heads else { return Ok(()) };
        let latest = heads.entry(from).or_default();
        if latest.contains(&head) {
            return Ok(());
        } else if latest.len() == HEADS_PER_PEER {
            latest.pop_front();
        }
        latest.push_back(head);
        let witnesses = heads.values().filter(|latest| latest.contains(&head)).count();
        if witnesses == self.size.one_honest() { self.entries.expect(head) } else { Ok(()) }
    }

    /// Answers peers, and asks for the next missing pages. A peer that answers in full is asked again.
    pub fn tick(&mut self, now: Instant) -> Result<(), NodeError> {
        for (&peer, (last, wanted)) in &mut self.askers {
            let Some(position) = wanted.take_if(|_| now >= *last + ANSWER_PAUSE) else { continue };
            *last = now;
            self.outgoing
                .extend(answer(&self.entries, position)?.map(|it| (Target::One(peer), it)));
        }
        if self.asked.is_some_and(|(_, since)| now < since + PATIENCE) {
            return Ok(());
        }
        self.turn += usize::from(self.asked.is_some());
        self.asked = self.entries.gap()?.map(|head| (head, now));
        let peers: Vec<_> = self.size.parties().filter(|&party| party != self.me).collect();
        if let (Some((head, _)), [_, ..]) = (self.asked, &peers[..]) {
            self.attempts.0 += 1;
            self.outgoing
                .push((Target::One(peers[self.turn % peers.len()]), Message::Want(head.position)));
        }
        Ok(())
    }

    /// Whether an answer is waiting for its turn.
    pub fn is_busy(&self) -> bool {
        self.askers.values().any(|(_, wanted)| wanted.is_some())
    }
}

/// Whether the page is of a log that does not have this head.
fn passes_by(page: &Page, head: Head) -> bool {
    let ends = [page.previous(), page.head];
    (ends[0].position..=ends[1].position).contains(&head.position) && !ends.contains(&head)
}

/// For one who wants the pages that end at `position`.
pub(crate) fn answer(entries: &EntryStore, position: u64) -> Result<Option<Message>, NodeError> {
    let pages = entries.before(position, BYTES_PER_ANSWER)?;
    if pages.is_empty() {
        let is_gone = matches!(entries.from(position, 0)?, Found::StartsAt(_));
        return Ok(is_gone.then_some(Message::Gone(position)));
    }
    let joined = pages.iter().map(|page| &page.bytes[..]).collect::<Vec<_>>().concat();
    let lengths = pages.iter().map(|page| page.bytes.len() as u32).collect();
    Ok(Some(Message::Pages(position, joined.into(), lengths)))
}

/// The pages, if the first ends at `head` and each other is the one before.
pub(crate) fn chain(mut head: Head, mut joined: Bytes, lengths: &[u32]) -> Option<Vec<Page>> {
    let mut pages = Vec::new();
    for &length in lengths {
        let bytes = (length as usize <= joined.len()).then(|| joined.split_to(length as usize))?;
        let page = Page::checked(head, bytes)?;
        head = page.previous();
        pages.push(page);
    }
    (joined.is_empty() && !pages.is_empty()).then_some(pages)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::pages;

    fn index(number: usize) -> Index {
        Index::new(number).unwrap()
    }

    fn node(root: &tempfile::TempDir, me: usize, pages: &[Page]) -> Backfill {
        let entries = EntryStore::open(&root.path().join(me.to_string()), &[0; 32]).unwrap();
        entries.insert(pages).unwrap();
        Backfill::new(entries, Size::of(4).unwrap(), index(me), pages.is_empty())
    }

    /// Has `server` answer what `follower` has asked, whomever it asked.
    fn exchange(follower: &mut Backfill, server: &mut Backfill, now: Instant) -> bool {
        let (_, want) = follower.outgoing.pop().unwrap();
        server.receive(now, follower.me, want).unwrap();
        follower.receive(now, server.me, server.outgoing.pop().unwrap().1).unwrap()
    }

    #[test]
    fn a_follower_takes_only_the_log_that_t_plus_one_peers_name() {
        let (root, now, [real, forged]) =
            (tempfile::tempdir().unwrap(), Instant::now(), [1, 2].map(|n| pages(5, n)));
        let (mut follower, mut honest, mut liar) =
            (node(&root, 1, &[]), node(&root, 2, &real), node(&root, 4, &forged));
        for (from, head) in [(4, forged[4].head), (4, forged[4].head), (2, real[4].head)] {
            follower.receive(now, index(from), Message::Head(head)).unwrap();
        }
        assert!(follower.outgoing.is_empty());
        follower.receive(now, index(3), Message::Head(real[4].head)).unwrap();
        assert!(!exchange(&mut follower, &mut liar, now));
        assert!(matches!(follower.entries.from(1, 1000).unwrap(), Found::Missing));

        follower.tick(now + PATIENCE).unwrap();
        assert!(exchange(&mut follower, &mut honest, now + PATIENCE));
        let Found::Pages(held) = follower.entries.from(1, 1000).unwrap() else { panic!() };
        assert!(held.iter().map(|page| page.head).eq(real.iter().map(|page| page.head)));
    }

    #[test]
    fn a_restart_takes_no_log_that_leaves_out_this_nodes_entries() {
        let (root, now, [real, forged]) =
            (tempfile::tempdir().unwrap(), Instant::now(), [1, 2].map(|n| pages(5, n)));
        for (me, offered, is_forked) in [(1, &forged, true), (2, &real, false)] {
            let (mut own, mut server) = (node(&root, me, &real[..2]), node(&root, me + 2, offered));
            own.keep = real[1].head;
            own.entries.expect(offered[4].head).unwrap();
            own.tick(now).unwrap();
            assert!(exchange(&mut own, &mut server, now));
            let held = own.entries.last_held().unwrap();
            assert_eq!(
                (own.is_forked, held),
                (is_forked, real[if is_forked { 1 } else { 4 }].head)
            );
        }
    }

    #[test]
    fn a_page_whose_entries_do_not_end_at_its_head_is_refused() {
        let Page { head, bytes } = pages(2, 1).remove(1);
        let lengths = [bytes.len() as u32];
        assert!(chain(head, bytes.clone(), &lengths).is_some());
        for position in [0, head.position - 1, head.position + 1, u64::MAX] {
            assert!(chain(Head { position, ..head }, bytes.clone(), &lengths).is_none());
        }
    }

    #[test]
    fn a_gap_is_given_up_only_when_enough_peers_have_deleted_it() {
        let (root, start, all) = (tempfile::tempdir().unwrap(), Instant::now(), pages(5, 1));
        let (mut behind, mut servers) =
            (node(&root, 1, &all[3..]), [2, 3].map(|me| node(&root, me, &all)));
        behind.entries.insert(&all[..1]).unwrap();
        servers.iter().for_each(|server| server.entries.sync(3).unwrap());
        for (turn, server) in (1..).zip([0, 0, 0, 0, 0, 1]) {
            assert!(matches!(behind.entries.from(2, 1000).unwrap(), Found::Missing));
            behind.tick(start + turn * PATIENCE).unwrap();
            exchange(&mut behind, &mut servers[server], start + turn * PATIENCE);
        }
        assert!(matches!(behind.entries.from(2, 1000).unwrap(), Found::StartsAt(4)));
        assert!(
            matches!(behind.entries.from(1, 1000).unwrap(), Found::Pages(kept) if kept.len() == 1)
        );
    }
}
