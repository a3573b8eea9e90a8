//! Fetching pages of the log from the members that have just left. They may be the only honest
//! ones that executed the last blocks of their era, and they have no links.

use std::time::{Duration, Instant};

use super::errand::Errands;
use crate::{
    NodeError,
    client::fetch,
    log::{
        archive::Archive,
        backfill::{self, Message},
        page::{Head, Page},
    },
    wire,
};

/// For how long the present members get to fill a gap by themselves.
const PATIENCE: Duration = Duration::from_secs(3);
const MAX_ANSWER: usize = 4 << 20;

pub(crate) struct Salvage {
    archive: Archive,
    urls: Vec<String>,
    /// The latest missing page, and since when it has been.
    gap: Option<(Head, Instant)>,
    errands: Errands<Vec<Page>>,
}

impl Salvage {
    pub fn new(archive: Archive, urls: Vec<String>) -> Self {
        Self { archive, urls, gap: None, errands: Errands::default() }
    }

    pub(super) fn tick(&mut self) -> Result<(), NodeError> {
        if let Some(pages) = self.errands.collect() {
            self.archive.insert(&pages)?;
        }
        let gap = self.archive.gap()?;
        self.gap.take_if(|(known, _)| Some(*known) != gap);
        let Some(head) = gap else { return Ok(()) };
        if self.gap.get_or_insert((head, Instant::now())).1.elapsed() > PATIENCE
            && let Some(source) = self.errands.pick(0..self.urls.len())
        {
            let (url, path) =
                (self.urls[source].clone(), format!("/change/pages/{}", head.position));
            self.errands.start(source, move |patience| {
                match wire::decode(&fetch(&url, &path, MAX_ANSWER, PATIENCE * patience).ok()?)? {
                    Message::Pages(_, joined, lengths) => backfill::chain(head, joined, &lengths),
                    _ => None,
                }
            });
        }
        Ok(())
    }
}
