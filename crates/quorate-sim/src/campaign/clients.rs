//! The requests of a campaign.

use quorate_agree::{
    Bytes, Identity,
    order::{Client, Config, Request},
};
use quorate_encrypt::Tdh2;
use quorate_group::rand_core::CryptoRng;
use quorate_sharing::PublicKey;
use rand::RngExt;

use super::episode::Junk;
use crate::scenarios::CheckedLog;

pub(super) struct Clients {
    config: Config,
    seal: Option<PublicKey<Tdh2>>,
    honest: (Client, u64),
    faulty: (Client, u64),
    /// The faulty client's requests that the log may not have taken, oldest first.
    pub junk: Vec<Request>,
    /// How many keys it has used.
    pub keys: usize,
}

impl Clients {
    pub fn new(config: &Config, seal: Option<PublicKey<Tdh2>>, rng: &mut impl CryptoRng) -> Self {
        let [honest, faulty] =
            [(); 2].map(|()| (Client::new(Identity::generate(rng), &config.log), 0));
        Self { config: config.clone(), seal, honest, faulty, junk: Vec::new(), keys: 1 }
    }

    fn latest_expiry(&self, log: &CheckedLog) -> u64 {
        log.len().saturating_add(self.config.lifetime)
    }

    pub fn honest(&mut self, log: &mut CheckedLog, rng: &mut impl CryptoRng) -> Request {
        let (expiry, (client, number)) = (self.latest_expiry(log), &mut self.honest);
        *number += 1;
        let payload = Bytes::from(number.to_string());
        let request = match self.seal.filter(|_| rng.random_ratio(1, 8)) {
            Some(key) => client.sealed_request(*number, expiry, &payload, &key, rng),
            None => client.request(*number, expiry, &payload),
        };
        let request = request.expect("the payload is short");
        log.expect(&request, Some(payload));
        request
    }

    pub fn faulty(
        &mut self,
        junk: Junk,
        count: usize,
        log: &mut CheckedLog,
        rng: &mut impl CryptoRng,
    ) -> Vec<Request> {
        let count = if junk == Junk::Nothing { 0 } else { count };
        (0..count).map(|_| self.one_faulty(junk, log, rng)).collect()
    }

    fn one_faulty(
        &mut self,
        junk: Junk,
        log: &mut CheckedLog,
        rng: &mut impl CryptoRng,
    ) -> Request {
        if junk == Junk::Counterfeit {
            let mut bytes = self
                .honest
                .0
                .sign(false, self.honest.1 + 1, self.latest_expiry(log), &[])
                .as_bytes()
                .to_vec();
            bytes.last_mut().into_iter().for_each(|last| *last ^= 1);
            return Request::from_bytes(bytes.into()).expect("only its signature is wrong");
        }
        let is_repeat = junk == Junk::Repeated || junk == Junk::Erratic && rng.random_ratio(1, 4);
        let waiting = || self.junk.iter().rev().take(4).rfind(|it| !log.has(&it.id()));
        if is_repeat && let Some(earlier) = waiting() {
            return earlier.clone();
        }
        // The log forgets a client only once all that it has taken of it has expired.
        if junk == Junk::Erratic && rng.random_ratio(2, 3) && self.faulty.1 > 1 {
            self.faulty = (Client::new(Identity::generate(rng), &self.config.log), 0);
            self.keys += 1;
        }
        let (latest, (client, last)) = (self.latest_expiry(log), &mut self.faulty);
        *last += 1;
        let (number, expiry) = match junk == Junk::Erratic && *last == 1 {
            true => (2 * Client::WINDOW, latest.min(log.len() + rng.random_range(1..4))),
            false => (*last, latest),
        };
        let request = client.sign(false, number, expiry, &[]);
        log.expect(&request, Some(Bytes::new()));
        self.junk.push(request.clone());
        request
    }
}
