//! Choosing a request's number.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use quorate_agree::Index;
use quorate_group::{hex, rand_core::CryptoRng};

use super::{
    Action, Exchange, Query, Response, Settled, Silence, Writer,
    exchange::{PAUSE, RETRY_AFTER, describe},
    open_answer,
};
use crate::{Committee, NodeError, Ticket, api::call, error::invalid, wire::Digest};

/// A new process starts up to this far past the highest number, to miss others that use its key.
const SPREAD: u64 = 64;

/// A client's next number, once the members have been asked.
#[derive(Debug, Default)]
pub struct Numbers(Option<u64>);

impl Numbers {
    /// `None` until [`Self::start_after`] has been given what a [`NumberSearch`] found.
    pub fn ticket(&mut self, rng: &mut impl CryptoRng) -> Option<Result<Ticket, NodeError>> {
        let number = self.0?;
        let Some(next) = number.checked_add(1) else {
            return Some(Err(invalid("this key has used up its numbers")));
        };
        self.0 = Some(next);
        Some(Ok(Ticket { number, nonce: rng.next_u64().to_be_bytes() }))
    }

    pub fn start_after(&mut self, highest: u64, rng: &mut impl CryptoRng) {
        self.0 = Some(highest.saturating_add(1 + rng.next_u64() % SPREAD));
    }

    /// Whether other users of the key have gone ahead, so that the members must be asked again.
    pub fn are_overtaken(settled: &Settled) -> bool {
        matches!(settled, Err(NodeError::NumberLost | NodeError::Forgotten))
    }
}

/// Finds a number that an honest member has seen this client reach.
#[derive(Debug)]
pub struct NumberSearch<'a, R> {
    writer: &'a Writer,
    committee: Arc<Committee>,
    timeout: Duration,
    rng: R,
    /// That of the query under way.
    question: Option<Digest>,
    highest: BTreeMap<Index, u64>,
    silences: BTreeMap<Index, Silence>,
}

impl<'a, R: CryptoRng> NumberSearch<'a, R> {
    pub fn new(writer: &'a Writer, timeout: Duration, rng: R) -> Self {
        let (question, highest, silences) = Default::default();
        Self { writer, committee: writer.committee(), timeout, rng, question, highest, silences }
    }

    fn has_quorum(&self) -> bool {
        self.highest.len() >= self.committee.size().all_honest()
    }

    fn ask(&mut self, now: Duration) -> Action<Result<u64, NodeError>> {
        if now >= self.timeout {
            return Action::Finish(Err(self.too_few()));
        }
        let (client, mut nonce) = (self.writer.key(), [0; 16]);
        self.rng.fill_bytes(&mut nonce);
        self.question =
            Some(call::number_question(&self.committee.chain().hash(), &client, &nonce));
        let path = format!("/log/clients/{}/{}", hex::encode(&client), hex::encode(&nonce));
        let timeout = RETRY_AFTER.min(self.timeout - now);
        let query = Query::new(self.committee.members(), |_| Some(path.clone()), 1024, timeout);
        Action::Ask(query.in_epoch_of(&self.committee))
    }

    /// With `t` members above it, so that no liar can use up the client's numbers.
    fn result(&self) -> u64 {
        let mut numbers: Vec<_> = self.highest.values().copied().collect();
        numbers.sort_unstable_by(|a, b| b.cmp(a));
        numbers[self.committee.size().t()]
    }

    fn too_few(&mut self) -> NodeError {
        self.silences.retain(|member, _| !self.highest.contains_key(member));
        NodeError::TryLater(format!(
            "nothing was sent, as only {} of the {} members that it takes answer{}",
            self.highest.len(),
            self.committee.size().all_honest(),
            describe(&self.silences)
        ))
    }
}

impl<R: CryptoRng> Exchange for NumberSearch<'_, R> {
    type Output = Result<u64, NodeError>;

    fn step(&mut self, now: Duration, heard: Option<(Index, Response)>) -> Action<Self::Output> {
        let Some(question) = self.question else { return self.ask(now) };
        let Some((member, response)) = heard else {
            self.question = None;
            return match self.has_quorum() {
                true => Action::Finish(Ok(self.result())),
                false => Action::Sleep(PAUSE),
            };
        };

        match open_answer(&self.committee.members()[member.position()], &question, response) {
            Ok(highest) => drop(self.highest.insert(member, highest)),
            Err(_) if self.has_quorum() => {}
            Err(silence) => match self.writer.latest.after(&self.committee, &silence) {
                Some(next) => {
                    (self.committee, (self.highest, self.silences)) = (next, Default::default());
                    return self.ask(now);
                }
                None => drop(self.silences.insert(member, silence)),
            },
        }

        if !self.has_quorum() {
            Action::Listen(None)
        } else if self.highest.values().min() != self.highest.values().max() {
            // A liar and a member that lags could outvote the rest, so hear those too.
            Action::Listen(Some(PAUSE))
        } else {
            Action::Finish(Ok(self.result()))
        }
    }
}
