//! Fetching from one node at a time, on a thread of its own, so that a slow one holds nothing up.

use std::{
    collections::BTreeMap,
    sync::mpsc::{self, TryRecvError},
    thread,
    time::{Duration, Instant},
};

/// After a failure.
const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Fetcher<T> {
    running: Option<(usize, mpsc::Receiver<Option<T>>)>,
    /// For each source: how often it has failed, and when last.
    failures: BTreeMap<usize, (u32, Instant)>,
}

impl<T> Default for Fetcher<T> {
    fn default() -> Self {
        Self { running: None, failures: BTreeMap::new() }
    }
}

impl<T: Send + 'static> Fetcher<T> {
    /// What the last fetch has brought.
    pub fn collect(&mut self) -> Option<T> {
        let (source, answer) = self.running.as_ref()?;
        let (source, brought) = match answer.try_recv() {
            Err(TryRecvError::Empty) => return None,
            outcome => (*source, outcome.ok().flatten()),
        };
        if brought.is_none() {
            self.failures.insert(source, (self.failures_of(source) + 1, Instant::now()));
        }
        self.running = None;
        brought
    }

    fn failures_of(&self, source: usize) -> u32 {
        self.failures.get(&source).map_or(0, |(count, _)| *count)
    }

    /// The source that has failed least, if a fetch can start now.
    pub fn pick(&self, sources: impl Iterator<Item = usize>) -> Option<usize> {
        let has_rested =
            |source: &usize| self.failures.get(source).is_none_or(|(_, at)| at.elapsed() > PAUSE);
        let source = sources.min_by_key(|&source| self.failures_of(source));
        source.filter(|source| self.running.is_none() && has_rested(source))
    }

    /// `work` is told how many times the usual time it may take, which grows with each failure.
    pub fn start(&mut self, source: usize, work: impl FnOnce(u32) -> Option<T> + Send + 'static) {
        let ((send, answer), patience) = (mpsc::channel(), 1 << self.failures_of(source).min(5));
        // If there is no thread to be had, the fetch fails like any other.
        drop(thread::Builder::new().spawn(move || drop(send.send(work(patience)))));
        self.running = Some((source, answer));
    }
}
