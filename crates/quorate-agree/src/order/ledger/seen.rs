//! Which requests the log has taken, in bounded memory.
//!
//! A client has a window over its latest numbers, which is forgotten once all its requests have
//! expired. This is replicated state: it changes only with the log, so all parties skip alike.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::{
    order::{Client, Refusal, Request},
    repaired,
};

const WORDS: usize = Client::WINDOW as usize / 64;

#[derive(Clone, Debug)]
pub(crate) struct Seen {
    lifetime: u64,
    position: u64,
    clients: HashMap<[u8; 32], Window>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Window {
    highest: u64,
    latest_expiry: u64,
    /// A ring, with a bit for each of the numbers up to the highest.
    taken: Vec<u64>,
}

/// The position, and the windows in the order of their clients.
pub(crate) type Frozen = (u64, Vec<([u8; 32], Window)>);

impl Seen {
    pub fn new(lifetime: u64) -> Self {
        Self { lifetime, position: 0, clients: HashMap::new() }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether the next position could go to this request.
    pub fn check(&self, request: &Request) -> Result<(), Refusal> {
        let id = request.id();
        self.clients.get(&id.client).map_or(Ok(()), |window| window.check(id.number))?;
        self.check_expiry(request.expiry())
    }

    fn check_expiry(&self, expiry: u64) -> Result<(), Refusal> {
        match expiry.checked_sub(self.position) {
            None | Some(0) if repaired("requests-expire") => Err(Refusal::Expired),
            Some(ahead) if ahead > self.lifetime => Err(Refusal::TooEarly),
            _ => Ok(()),
        }
    }

    /// Gives the request the next position, if it may have it.
    pub fn insert(&mut self, request: &Request) -> bool {
        let (id, expiry) = (request.id(), request.expiry());
        if self.check_expiry(expiry).is_err() {
            return false;
        }
        let new = || Window { highest: id.number, latest_expiry: 0, taken: vec![0; WORDS] };
        let window = self.clients.entry(id.client).or_insert_with(new);
        let is_new = window.check(id.number).is_ok();
        if is_new {
            window.insert(id.number, expiry);
            self.position += 1;
        }
        is_new
    }

    /// Forgets the clients whose requests have all expired, and gives the rest for a snapshot.
    pub fn freeze(&mut self) -> Frozen {
        self.clients.retain(|_, window| window.latest_expiry > self.position);
        let mut clients: Vec<_> = self.clients.clone().into_iter().collect();
        clients.sort_unstable_by_key(|(client, _)| *client);
        (self.position, clients)
    }

    pub fn thaw(&mut self, (position, clients): Frozen) -> Option<()> {
        clients.iter().all(|(_, window)| window.taken.len() == WORDS).then_some(())?;
        (self.position, self.clients) = (position, clients.into_iter().collect());
        Some(())
    }
}

impl Window {
    fn check(&self, number: u64) -> Result<(), Refusal> {
        let (word, bit) = place(number);
        match self.highest.checked_sub(number) {
            Some(Client::WINDOW..) => Err(Refusal::Stale),
            Some(_) if self.taken[word] & bit != 0 => Err(Refusal::Delivered),
            _ => Ok(()),
        }
    }

    fn insert(&mut self, number: u64, expiry: u64) {
        match number.saturating_sub(self.highest) {
            Client::WINDOW.. => self.taken.fill(0),
            ahead => (0..ahead)
                .map(|back| place(number - back))
                .for_each(|(word, bit)| self.taken[word] &= !bit),
        }
        let (word, bit) = place(number);
        self.taken[word] |= bit;
        (self.highest, self.latest_expiry) =
            (self.highest.max(number), self.latest_expiry.max(expiry));
    }
}

fn place(number: u64) -> (usize, u64) {
    ((number % Client::WINDOW / 64) as usize, 1 << (number % 64))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::order::RequestId;

    fn request(client: u64, number: u64, expiry: u64) -> Request {
        let client = crate::parts::Digest::of("test", &client).0;
        Request::unsigned(RequestId { client, number }, expiry, "").unwrap()
    }

    #[test]
    fn the_window_acts_as_a_set_of_its_latest_numbers() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for start in [0, 10_000, u64::MAX - 20_000] {
            let (mut seen, mut model) = (Seen::new(u64::MAX), BTreeSet::from([start]));
            assert!(seen.insert(&request(1, start, u64::MAX)));
            for _ in 0..20_000 {
                let highest = *model.last().unwrap();
                let reach = if rng.random_ratio(1, 500) { 9000 } else { 3 };
                let number = highest.saturating_add_signed(rng.random_range(-5000..=reach));
                let is_new =
                    highest.saturating_sub(number) < Client::WINDOW && model.insert(number);
                assert_eq!(seen.insert(&request(1, number, u64::MAX)), is_new, "{number}");
            }
        }
    }

    #[test]
    fn memory_is_bounded_by_the_lifetime_and_nothing_is_taken_twice() {
        let mut seen = Seen::new(100);
        assert_eq!(seen.check(&request(0, 1, 101)), Err(Refusal::TooEarly));
        let mut taken = Vec::new();
        for client in 0..2000 {
            taken.push(request(client, 1, seen.position() + 100));
            assert!(seen.insert(&taken[client as usize]));
            assert!(seen.freeze().1.len() < 100);
        }
        assert!(taken.iter().all(|request| !seen.insert(request)));
        assert_eq!(seen.check(&taken[0]), Err(Refusal::Expired));
    }
}
