//! The replicated state: what each request does, and what it was answered.
//!
//! It changes only with the ordered requests, so it is the same at every node, byte for byte.

mod draws;
mod machine;
pub(crate) mod replies;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use bytes::Bytes;
use quorate_agree::order::{Block, RequestId};
use quorate_client::internal::{
    api::{Answer, Envelope, Kind, Operation, envelope},
    wire,
};
use quorate_coin::Coin;

pub use self::machine::{Call, StateMachine};
use self::{draws::Draws, replies::Replies};
use crate::{
    log::Application,
    storage::page::{Head, Page, PageEntry, PageWriter},
};

const SNAPSHOT_VERSION: u8 = 1;

/// The replies, which HTTP handlers read.
pub(crate) type SharedReplies = Arc<RwLock<Replies>>;

/// The draws, which they read too.
pub(crate) type SharedDraws = Arc<RwLock<Draws>>;

/// The application, which outlives each epoch's state.
pub(crate) type SharedMachine = Arc<Mutex<dyn StateMachine>>;

pub(crate) struct State {
    machine: SharedMachine,
    replies: SharedReplies,
    pub draws: SharedDraws,
    head: Head,
}

impl State {
    pub fn new(machine: SharedMachine, replies: SharedReplies) -> Self {
        Self { machine, replies, draws: SharedDraws::default(), head: Head::default() }
    }

    fn machine(&self) -> MutexGuard<'_, dyn StateMachine> {
        self.machine.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn execute(&mut self, position: u64, entry: &PageEntry<'_>) -> (Kind, Vec<u8>) {
        let (&PageEntry { client, is_sealed, .. }, randomness) =
            (entry, Coin::from_bytes(entry.randomness));
        match entry.content {
            None => (Kind::Invalid, Vec::new()),
            Some((Operation::Draw, terms)) => self
                .draws
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .execute(terms, position, randomness),
            Some((Operation::Application, payload)) => {
                match self.machine().apply(&Call {
                    position,
                    client,
                    payload,
                    is_sealed,
                    randomness,
                }) {
                    result if result.len() <= Call::MAX_RESULT => (Kind::Application, result),
                    _ => (Kind::Oversized, Vec::new()),
                }
            }
        }
    }

    /// The draws come first and only grow, so most pieces of a large snapshot stay the same.
    fn snapshot_with(&self, replies: &Replies) -> Bytes {
        let rest = wire::encode(&(self.head, replies, Bytes::from(self.machine().snapshot())));
        let draws = self.draws.read().unwrap_or_else(PoisonError::into_inner);
        let length = (draws.as_bytes().len() as u64).to_be_bytes();
        [&[SNAPSHOT_VERSION], draws.as_bytes(), &rest, &length].concat().into()
    }
}

impl Application for State {
    fn head(&self) -> Head {
        self.head
    }

    fn apply(&mut self, block: &Block) -> Vec<Page> {
        let (mut pages, mut answers) =
            (PageWriter::new(self.head), Vec::with_capacity(block.entries.len()));
        // The orderer counts from the start of its epoch, and counts motions too.
        for (position, entry) in (self.head.position + 1..).zip(&block.entries) {
            let (id, envelope) = (entry.request.id(), entry.payload().and_then(Envelope::parse));
            let randomness = entry.randomness.expect("the orderer is under a coin-tossing layer");
            let stored = PageEntry {
                client: id.client,
                number: id.number,
                is_sealed: entry.request.is_sealed(),
                randomness: randomness.to_bytes(),
                content: envelope.map(|envelope| (envelope.operation, envelope.payload)),
            };
            let (kind, result) = self.execute(position, &stored);
            let request = envelope::digest(&id, entry.payload().unwrap_or_default());
            answers.push((id, Answer { position, request, kind, result: result.into() }));
            pages.push(&stored);
        }
        let mut replies = self.replies.write().unwrap_or_else(PoisonError::into_inner);
        answers.into_iter().for_each(|(id, answer)| replies.insert(id, answer));
        let pages = pages.finish();
        self.head = pages.last().map_or(self.head, |page| page.head);
        pages
    }

    fn replay(&mut self, page: &Page) {
        for (position, entry) in page.entries() {
            self.execute(position, &entry);
            let id = RequestId { client: entry.client, number: entry.number };
            self.replies.write().unwrap_or_else(PoisonError::into_inner).forget(id);
        }
        self.head = page.head;
    }

    fn snapshot(&self) -> Bytes {
        self.snapshot_with(&self.replies.read().unwrap_or_else(PoisonError::into_inner))
    }

    fn bare_snapshot(&self) -> Bytes {
        self.snapshot_with(&self.replies.read().unwrap_or_else(PoisonError::into_inner).forgotten())
    }

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), String> {
        let parts = || {
            let (body, length) = snapshot.strip_prefix(&[SNAPSHOT_VERSION])?.split_last_chunk()?;
            let (draws, rest) =
                body.split_at_checked(u64::from_be_bytes(*length).try_into().ok()?)?;
            Some((Draws::from_bytes(draws)?, wire::decode::<(Head, Replies, &[u8])>(rest)?))
        };
        let (draws, (head, replies, state)) =
            parts().ok_or("the snapshot has a format that this release cannot read")?;
        self.machine()
            .restore(state)
            .map_err(|error| format!("the state machine cannot restore its snapshot: {error}"))?;
        self.head = head;
        *self.draws.write().unwrap_or_else(PoisonError::into_inner) = draws;
        *self.replies.write().unwrap_or_else(PoisonError::into_inner) = replies;
        Ok(())
    }
}
