//! A committee in one process, on a network that is one first-in, first-out queue of bytes.

use std::{collections::VecDeque, time::Duration};

use bytes::Bytes;

use super::workload::{Log, Payload, payload};
use crate::harness::thread_time;

/// One party of an atomic broadcast, with the clients that talk to it.
pub trait Party {
    fn submit(&mut self, payloads: &[Payload], port: &mut Port<'_>);
    fn receive(&mut self, from: usize, message: &[u8], port: &mut Port<'_>);
}

struct Packet {
    from: usize,
    to: usize,
    message: Bytes,
}

/// Where a party puts its messages and its output.
pub struct Port<'a> {
    pub me: usize,
    pub log: &'a mut Log,
    queue: &'a mut VecDeque<Packet>,
}

impl Port<'_> {
    pub fn send(&mut self, receivers: impl IntoIterator<Item = usize>, message: Bytes) {
        let packet = |to| Packet { from: self.me, to, message: message.clone() };
        self.queue.extend(receivers.into_iter().map(packet));
    }
}

/// What it took to order some requests.
pub struct Cost {
    pub requests: usize,
    /// The epochs that delivered something.
    pub epochs: usize,
    /// Of all parties together.
    pub time: Duration,
    /// Sent between different parties.
    pub bytes: usize,
}

impl Cost {
    pub fn micros_per_request(&self) -> f64 {
        self.time.as_secs_f64() * 1e6 / self.requests as f64
    }
}

pub struct Network {
    parties: Vec<Box<dyn Party>>,
    submitted: u64,
}

impl Network {
    pub fn new<P: Party + 'static>(parties: impl IntoIterator<Item = P>) -> Self {
        let parties = parties.into_iter().map(|party| Box::new(party) as _).collect();
        Self { parties, submitted: 0 }
    }

    /// Gives each party so many new requests, and runs until no message is left. Aborts unless
    /// all parties then have delivered each request once, in the same order.
    pub fn order(&mut self, per_party: usize) -> Cost {
        let requests = per_party * self.parties.len();
        let numbers = self.submitted..self.submitted + requests as u64;
        self.submitted = numbers.end;
        let payloads: Vec<_> = numbers.clone().map(payload).collect();
        let mut logs: Vec<_> = self.parties.iter().map(|_| Log::default()).collect();
        let (mut queue, mut bytes) = (VecDeque::new(), 0);

        let start = thread_time();
        for (me, own) in payloads.chunks(per_party).enumerate() {
            self.parties[me].submit(own, &mut Port { me, log: &mut logs[me], queue: &mut queue });
        }
        while let Some(Packet { from, to, message }) = queue.pop_front() {
            bytes += if from == to { 0 } else { message.len() };
            let mut port = Port { me: to, log: &mut logs[to], queue: &mut queue };
            self.parties[to].receive(from, &message, &mut port);
        }
        let time = thread_time() - start - logs.iter().map(|log| log.checking).sum::<Duration>();

        Log::assert_all_hold(&logs, numbers);
        Cost { requests, epochs: logs[0].epochs, time, bytes }
    }
}
