//! Fetching pages of the log from the members that have just left. They may be the only honest
//! ones that executed the last blocks of their epoch, and they have no links.

use std::time::{Duration, Instant};

use quorate_client::{NodeError, internal::wire};

use super::fetcher::Fetcher;
use crate::{
    links::{Caller, Place},
    log::backfill::{self, Message},
    storage::{
        EntryStore,
        page::{Head, Page},
    },
};

/// For how long the present members get to fill a gap by themselves.
const PATIENCE: Duration = Duration::from_secs(3);
const MAX_ANSWER: usize = 4 << 20;

pub(crate) struct Leavers {
    entries: EntryStore,
    places: Vec<Place>,
    /// The latest missing page, and since when it has been.
    gap: Option<(Head, Instant)>,
    fetcher: Fetcher<Vec<Page>>,
}

impl Leavers {
    pub fn new(entries: EntryStore, places: Vec<Place>) -> Self {
        Self { entries, places, gap: None, fetcher: Fetcher::default() }
    }

    pub(super) fn tick(&mut self, caller: &Caller) -> Result<(), NodeError> {
        if let Some(pages) = self.fetcher.collect() {
            self.entries.insert(&pages)?;
        }
        let gap = self.entries.gap()?;
        self.gap.take_if(|(known, _)| Some(*known) != gap);
        let Some(head) = gap else { return Ok(()) };
        if self.gap.get_or_insert((head, Instant::now())).1.elapsed() > PATIENCE
            && let Some(source) = self.fetcher.pick(0..self.places.len())
        {
            let (caller, place) = (caller.clone(), self.places[source].clone());
            let path = format!("/change/pages/{}", head.position);
            self.fetcher.start(source, move |patience| {
                match wire::decode(&caller.fetch(place, path, MAX_ANSWER, PATIENCE * patience)?)? {
                    Message::Pages(_, joined, lengths) => backfill::chain(head, joined, &lengths),
                    _ => None,
                }
            });
        }
        Ok(())
    }
}
