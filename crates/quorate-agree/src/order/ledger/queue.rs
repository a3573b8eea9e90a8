//! Requests that wait to be ordered, first due first.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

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
    waiting: BTreeMap<Place, Waiting>,
    places: HashMap<RequestId, Place>,
    /// Those that were submitted here, in an orderer whose leader must be told of them.
    entered: BTreeSet<Place>,
    /// Those that can expire.
    by_expiry: BTreeSet<(u64, RequestId)>,
    /// By source. Each peer has its own quota, so that none can crowd out the others.
    room: Vec<usize>,
    /// No more requests than this can wait.
    pub capacity: usize,
    arrivals: u64,
    /// The requests before this place are in a batch already.
    next: Place,
    /// How often the batches have begun again at the front.
    pass: u64,
    /// The batch that each peer last said was late, in the order of their turns.
    urged: VecDeque<(Index, Vec<RequestId>)>,
    /// Whether the last batch was one of those.
    was_urged: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Waiting {
    source: Index,
    pub request: Request,
    /// Whether the caller gave it, and so is to hear if the log goes past it.
    pub is_given: bool,
    /// The pass in which a batch took it ahead of its turn.
    taken_early: Option<u64>,
}

/// A batch in the making, and the requests and bytes that it has room for.
struct Filling {
    requests: Vec<Request>,
    room: (usize, usize),
}

impl Filling {
    fn new(config: &Config) -> Self {
        Self { requests: Vec::new(), room: (config.batch_requests, config.batch_bytes) }
    }

    /// Whether it fits.
    fn add(&mut self, request: &Request) -> bool {
        let (count, bytes) = self.room;
        let left = count.checked_sub(1).zip(bytes.checked_sub(request.as_bytes().len()));
        let Some(left) = left else { return false };
        self.room = left;
        self.requests.push(request.clone());
        true
    }
}

impl Queue {
    /// What a waiting request costs beyond its bytes.
    const OVERHEAD: usize = 256;

    pub fn new(keys: &Keys, config: &Config) -> Self {
        let share =
            |party| Self::quota(config, if party == keys.me() { 1 } else { keys.size().n() });
        let room: Vec<_> = keys.size().parties().map(share).collect();
        Self {
            waiting: BTreeMap::new(),
            places: HashMap::new(),
            entered: BTreeSet::new(),
            by_expiry: BTreeSet::new(),
            capacity: room.iter().fold(0, |sum, room| sum.saturating_add(room / Self::OVERHEAD)),
            room,
            arrivals: 0,
            next: (0, 0),
            pass: 0,
            urged: VecDeque::new(),
            was_urged: false,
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
        self.places.get(id).map(|place| &self.waiting[place].request)
    }

    /// A request whose id is waiting already can only move forward.
    pub fn push(
        &mut self,
        source: Index,
        due: u64,
        request: Request,
    ) -> Result<&mut Waiting, Refusal> {
        let id = request.id();
        self.arrivals += 1;
        let mut place = (due, self.arrivals);
        let waiting = match self.places.get(&id).and_then(|it| self.waiting.remove_entry(it)) {
            Some((earlier, waiting)) => {
                place = place.min(earlier);
                waiting
            }
            None => {
                let room = &mut self.room[source.position()];
                *room = room.checked_sub(Self::cost(&request)).ok_or(Refusal::Overloaded)?;
                if request.expiry() < u64::MAX {
                    self.by_expiry.insert((request.expiry(), id));
                }
                Waiting { source, request, is_given: false, taken_early: None }
            }
        };
        self.places.insert(id, place);
        Ok(self.waiting.entry(place).or_insert(waiting))
    }

    pub fn remove(&mut self, id: &RequestId) -> Option<Waiting> {
        let place = self.places.remove(id)?;
        let waiting = self.waiting.remove(&place)?;
        self.room[waiting.source.position()] += Self::cost(&waiting.request);
        self.entered.remove(&place);
        self.by_expiry.remove(&(waiting.request.expiry(), *id));
        Some(waiting)
    }

    /// Those that a log at this position is past, the first to expire first.
    pub fn expiring(&self, position: u64) -> impl Iterator<Item = RequestId> {
        self.by_expiry.iter().take_while(move |(expiry, _)| *expiry <= position).map(|(_, id)| *id)
    }

    /// First due first.
    pub fn requests(&self) -> impl Iterator<Item = &Request> {
        self.waiting.values().map(|waiting| &waiting.request)
    }

    pub fn mark_entered(&mut self, id: &RequestId) {
        self.entered.extend(self.places.get(id));
    }

    pub fn entered(&self) -> impl Iterator<Item = &Request> {
        self.entered.iter().filter_map(|place| self.waiting.get(place)).map(|it| &it.request)
    }

    /// As many as fit in a batch, from where the last batch ended.
    pub fn take(
        &mut self,
        due: u64,
        config: &Config,
        is_open: impl Fn(&Request) -> bool,
    ) -> Vec<Request> {
        let is_wanted = |it: &Waiting| is_open(&it.request) && it.taken_early != Some(self.pass);
        let (batch, next) = self.batch_from(self.next, due, config, is_wanted);
        self.next = next;
        batch
    }

    /// The first batch's worth, whatever has been taken before.
    pub fn front(
        &self,
        due: u64,
        config: &Config,
        is_open: impl Fn(&Request) -> bool,
    ) -> Vec<Request> {
        self.batch_from((0, 0), due, config, |it| is_open(&it.request)).0
    }

    /// A batch, and the place after it.
    fn batch_from(
        &self,
        mut next: Place,
        due: u64,
        config: &Config,
        is_wanted: impl Fn(&Waiting) -> bool,
    ) -> (Vec<Request>, Place) {
        let mut batch = Filling::new(config);
        let waiting = self.waiting.range(next..).take_while(|(place, _)| place.0 <= due);
        let waiting: Box<dyn Iterator<Item = _>> = match repaired("batches-are-prefixes") {
            true => Box::new(waiting),
            false => Box::new(waiting.collect::<Vec<_>>().into_iter().rev()),
        };
        for (place, waiting) in waiting {
            if is_wanted(waiting) && !batch.add(&waiting.request) {
                break;
            }
            next = (place.0, place.1 + 1);
        }
        (batch.requests, next)
    }

    /// Notes that `peer` is timing these. It keeps its turn, if it has one.
    pub fn urge(&mut self, peer: Index, requests: &[Request]) {
        let ids = requests.iter().map(Request::id).collect();
        match self.urged.iter_mut().find(|(other, _)| *other == peer) {
            Some((_, earlier)) => *earlier = ids,
            None => self.urged.push_back((peer, ids)),
        }
    }

    /// What the next peer urges and no batch has yet. Never twice in a row, so that the front of the
    /// queue moves whatever is urged.
    pub fn take_urged(
        &mut self,
        config: &Config,
        is_open: impl Fn(&Request) -> bool,
    ) -> Vec<Request> {
        let mut batch = Filling::new(config);
        while !self.was_urged
            && batch.requests.is_empty()
            && let Some((_, ids)) = self.urged.pop_front()
        {
            let places = ids.iter().filter_map(|id| self.places.get(id));
            for place in places.filter(|it| **it >= self.next) {
                if let Some(waiting) = self.waiting.get_mut(place)
                    && waiting.taken_early != Some(self.pass)
                    && is_open(&waiting.request)
                    && batch.add(&waiting.request)
                {
                    waiting.taken_early = Some(self.pass);
                }
            }
        }
        self.was_urged = !batch.requests.is_empty();
        batch.requests
    }

    /// Starts the next batch at the front again.
    pub fn rewind(&mut self) {
        (self.next, self.pass) = ((0, 0), self.pass + 1);
    }
}
