//! Reading the log: `t + 1` members name a head, and any one gives the pages that lead to it.

use std::{cmp::Reverse, collections::BTreeMap, time::Duration};

use quorate_agree::{Index, Size};
use quorate_group::hex;
use quorate_sign::bls::{Bls, BlsG1};

use super::{Action, Progress, Query, RETRY_AFTER, Reader, Silence, body};
use crate::{
    Committee, EntryProof, LogEntry, NodeError,
    api::{
        page::{Head, Page},
        reading::{Extent, MAX_HEADS, MAX_PAGES_LEN, extent_question},
    },
    core::open_answer,
    error::invalid,
};

/// How long members may wait for an entry. The least lets them catch up with a writer's reply.
const HOLD: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(2)];
/// After this, all that named a head are asked for its pages.
const FIRST_SOURCE: Duration = Duration::from_secs(1);

/// What an honest member has said of a position.
#[derive(Debug, PartialEq)]
enum Finding {
    /// The last head that enough members name, and those members.
    Pages(Head, Vec<Index>),
    End,
    Deleted(u64),
}

#[derive(Default)]
struct Extents {
    answers: usize,
    /// How many say that the log ends before the position.
    ends: usize,
    named: BTreeMap<Head, Vec<Index>>,
    starts: Vec<u64>,
}

impl Extents {
    fn add(&mut self, member: Index, extent: Extent, from: u64) -> Result<(), Silence> {
        match extent {
            Extent::StartsAt(start) if start > from => self.starts.push(start),
            Extent::Heads(heads)
                if heads.len() <= MAX_HEADS
                    && heads.first().is_none_or(|first| first.position >= from)
                    && heads.is_sorted_by(|a, b| a.position < b.position) =>
            {
                self.ends += usize::from(heads.is_empty());
                heads.into_iter().for_each(|head| self.named.entry(head).or_default().push(member));
            }
            _ => return Err(Silence::Failed("its answer is not about this position".into())),
        }
        self.answers += 1;
        Ok(())
    }

    fn progress(&mut self, size: Size) -> Progress<Finding> {
        let agreed = self.named.iter().rev().enumerate().find(|(_, (_, by))| by.len() > size.t());
        let has_quorum = self.answers >= size.all_honest();
        self.starts.sort_unstable_by_key(|start| Reverse(*start));
        match (agreed, self.starts.get(size.t())) {
            // A liar's short list must not set the pace.
            (Some((later_heads, (head, by))), _) => match later_heads == 0 || has_quorum {
                true => Progress::Done(Finding::Pages(*head, by.clone())),
                false => Progress::Likely(Finding::Pages(*head, by.clone())),
            },
            _ if !has_quorum => Progress::Open,
            (None, Some(start)) if self.named.is_empty() => {
                Progress::Likely(Finding::Deleted(*start))
            }
            (None, Some(start)) => Progress::Failing(Finding::Deleted(*start)),
            _ if self.ends == self.answers => Progress::Done(Finding::End),
            // An honest member has said that it goes on.
            _ if self.answers - self.ends > size.t() => Progress::Open,
            _ => Progress::Likely(Finding::End),
        }
    }
}

impl Reader<'_> {
    /// Some consecutive entries, from a position or from the first that is kept. At the end of the
    /// log it waits up to `wait` for more.
    pub async fn entries(
        &self,
        from: Option<u64>,
        wait: Duration,
    ) -> Result<Vec<LogEntry>, NodeError> {
        let mut start = from.unwrap_or(1);
        loop {
            let left = wait.saturating_sub(self.line.elapsed());
            match self.pages(start, left).await {
                Err(NodeError::Deleted { first }) if from.is_none() => start = first,
                Ok(pages) if pages.is_empty() && self.line.elapsed() < wait => {}
                pages => return Ok(pages?.iter().flat_map(|it| it.log_entries(start)).collect()),
            }
        }
    }

    pub async fn prove(&self, position: u64) -> Result<EntryProof, NodeError> {
        let page = self.pages(position, HOLD[1] / 4).await?.into_iter().next();
        let page =
            page.ok_or_else(|| invalid(format!("the log has no position {position} yet")))?;
        let collector = |committee: &Committee| {
            BlsG1::collector(&committee.keys().reply, &page.head.message(&committee.chain().hash()))
        };
        let (signature, _) =
            self.collect(&format!("/log/heads/{position}"), |_, it| body(it), collector).await?;
        Ok(EntryProof { position, page, signature })
    }

    /// Consecutive pages, of which the first holds `from`.
    async fn pages(&self, from: u64, wait: Duration) -> Result<Vec<Page>, NodeError> {
        if from == 0 {
            return Err(invalid("positions are counted from 1"));
        }
        let (wait, nonce) = (wait.clamp(HOLD[0], HOLD[1]).as_millis(), hex::encode(&self.nonce));
        let path = format!("/log/heads?from={from}&wait={wait}&nonce={nonce}");
        let hear = |extents: &mut Extents, committee: &Committee, member: Index, response| {
            let question = extent_question(&committee.chain().hash(), &self.nonce, from);
            let extent = open_answer(&committee.members()[member.position()], &question, response)?;
            extents.add(member, extent, from).map(|()| extents.progress(committee.size()))
        };

        let mut patience = RETRY_AFTER;
        loop {
            let (head, sources, committee) = match self.survey(&path, hear).await? {
                (Finding::Pages(head, sources), committee) => (head, sources, committee),
                (Finding::End, _) => return Ok(Vec::new()),
                (Finding::Deleted(first), _) => return Err(NodeError::Deleted { first }),
            };
            // By turns, so that one that stalls does not hold up every call.
            let first = [sources[(from % sources.len() as u64) as usize]];
            for (sources, patience) in [(&first[..], FIRST_SOURCE), (&sources, patience)] {
                if let Some(pages) =
                    self.download(&committee, sources, (from, head), patience).await
                {
                    return Ok(pages);
                }
            }
            patience = patience.saturating_mul(2);
            self.line.act(Action::Sleep(super::PAUSE)).await;
            self.time_for(patience).ok_or_else(|| {
                NodeError::TryLater("no member gives the entries that they name".into())
            })?;
        }
    }

    async fn download(
        &self,
        committee: &Committee,
        sources: &[Index],
        (from, head): (u64, Head),
        patience: Duration,
    ) -> Option<Vec<Page>> {
        let path = format!("/log/pages?from={from}&to={}", head.position);
        let path = |member| sources.contains(&member).then(|| path.clone());
        let query = Query::new(committee.members(), path, MAX_PAGES_LEN, self.time_for(patience)?);
        let mut action = Action::Ask(query);
        loop {
            let (_, response) = self.line.act(action).await?;
            if let Some(pages) = body(response).ok().and_then(|body| Page::chain(&body, from, head))
            {
                return Some(pages);
            }
            action = Action::Listen(None);
        }
    }
}
