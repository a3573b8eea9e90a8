//! Requests that wait to be ordered, first due first.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use quorate_sharing::Index;

use crate::{
    Keys,
    order::{Config, Refusal, Request, RequestId},
    repaired,
};

/// The height from which a request is due, and the order of its arrival.
type Place = (u64, u64);

#[derive(Clone, Debug)]
pub(crate) struct Queue {
    waiting: BTreeMap<Place, (Index, Request)>,
    places: HashMap<RequestId, Place>,
    /// Those that were submitted here, in an orderer whose leader must be told of them.
    entered: BTreeSet<Place>,
    /// By source. Each peer has its own quota, so that none can crowd out the others.
    /// Those that can expire, and whether the caller gave them.
    by_expiry: BTreeMap<(u64, RequestId), bool>,
    room: Vec<usize>,
    arrivals: u64,
    /// The requests before this place are in a batch already.
    next: Place,
}

impl Queue {
    /// What a waiting request costs beyond its bytes.
    const OVERHEAD: usize = 256;

    pub fn new(keys: &Keys, config: &Config) -> Self {
        let share =
            |party| Self::quota(config, if party == keys.me() { 1 } else { keys.size().n() });
        let room = keys.size().parties().map(share).collect();
        Self {
            waiting: BTreeMap::new(),
            places: HashMap::new(),
            entered: BTreeSet::new(),
            by_expiry: BTreeMap::new(),
            room,
            arrivals: 0,
            next: (0, 0),
        }
    }

    /// One of so many equal parts of the queue, and room for the largest request.
    pub fn quota(config: &Config, parts: usize) -> usize {
        (config.queue_bytes / parts).max(config.batch_bytes + Self::OVERHEAD)
    }

    pub fn cost(request: &Request) -> usize {
        request.as_bytes().len() + Self::OVERHEAD
    }

    pub fn room(&self, source: Index) -> usize {
        self.room[source.position()]
    }

    /// Whether these very bytes are waiting, and so have been checked.
    pub fn holds(&self, request: &Request) -> bool {
        self.get(&request.id()) == Some(request)
    }

    pub fn get(&self, id: &RequestId) -> Option<&Request> {
        self.places.get(id).map(|place| &self.waiting[place].1)
    }

    /// A request whose id is waiting already can only move forward.
    pub fn push(&mut self, source: Index, due: u64, request: Request) -> Result<(), Refusal> {
        let id = request.id();
        self.arrivals += 1;
        let place = (due, self.arrivals);
        if let Some(earlier) = self.places.get_mut(&id) {
            if place < *earlier
                && let Some(waiting) = self.waiting.remove(earlier)
            {
                *earlier = place;
                self.waiting.insert(place, waiting);
            }
            return Ok(());
        }
        let room = &mut self.room[source.position()];
        *room = room.checked_sub(Self::cost(&request)).ok_or(Refusal::Overloaded)?;
        self.places.insert(id, place);
        if request.expiry() < u64::MAX {
            self.by_expiry.insert((request.expiry(), id), false);
        }
        self.waiting.insert(place, (source, request));
        Ok(())
    }

    pub fn remove(&mut self, id: &RequestId) {
        if let Some(place) = self.places.remove(id)
            && let Some((source, request)) = self.waiting.remove(&place)
        {
            self.room[source.position()] += Self::cost(&request);
            self.entered.remove(&place);
            self.by_expiry.remove(&(request.expiry(), *id));
        }
    }

    /// Notes that the caller is to hear if it expires.
    pub fn mark_given(&mut self, request: &Request) {
        self.by_expiry
            .entry((request.expiry(), request.id()))
            .and_modify(|is_given| *is_given = true);
    }

    /// Takes out a request that a log at this position is past, and says whether the caller gave it.
    pub fn pop_expired(&mut self, position: u64) -> Option<(Request, bool)> {
        let (&(_, id), &is_given) =
            self.by_expiry.first_key_value().filter(|((expiry, _), _)| *expiry <= position)?;
        let request = self.get(&id)?.clone();
        self.remove(&id);
        Some((request, is_given))
    }

    pub fn mark_entered(&mut self, id: &RequestId) {
        self.entered.extend(self.places.get(id));
    }

    pub fn entered(&self) -> impl Iterator<Item = &Request> {
        self.entered.iter().filter_map(|place| self.waiting.get(place)).map(|(_, request)| request)
    }

    /// The first request that `is_open`. Those before it are dropped.
    pub fn oldest(&mut self, is_open: impl Fn(&Request) -> bool) -> Option<&Request> {
        while let Some((_, request)) =
            self.waiting.values().next().filter(|(_, first)| !is_open(first))
        {
            self.remove(&request.id());
        }
        self.waiting.values().next().map(|(_, request)| request)
    }

    /// As many as fit in a batch, from where the last batch ended.
    pub fn take(
        &mut self,
        due: u64,
        config: &Config,
        is_open: impl Fn(&Request) -> bool,
    ) -> Vec<Request> {
        let (mut batch, mut room) = (Vec::new(), config.batch_bytes);
        let waiting = self.waiting.range(self.next..).take_while(|(place, _)| place.0 <= due);
        let mut waiting: Box<dyn Iterator<Item = _>> = match repaired("batches-are-prefixes") {
            true => Box::new(waiting),
            false => Box::new(waiting.collect::<Vec<_>>().into_iter().rev()),
        };
        while batch.len() < config.batch_requests
            && let Some((place, (_, request))) = waiting.next()
        {
            if is_open(request) {
                let Some(left) = room.checked_sub(request.as_bytes().len()) else { break };
                room = left;
                batch.push(request.clone());
            }
            self.next = (place.0, place.1 + 1);
        }
        batch
    }

    /// Starts the next batch at the front again. Returns where it would have started.
    pub fn rewind(&mut self) -> Place {
        core::mem::take(&mut self.next)
    }

    pub fn resume(&mut self, place: Place) {
        self.next = place;
    }
}
