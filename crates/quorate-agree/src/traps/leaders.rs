//! What scripts for orderers with a leader share: requests, a clock, and PBFT's phases and views.
//!
//! Party 1 leads first.

use core::time::Duration;
use std::collections::BTreeMap;

use super::{
    Broken, Outcome,
    abc::client,
    ensure,
    net::{Net, Sent},
    party,
};
use crate::{
    Protocol, Timer,
    order::{Config, Entry, Event, Input, Request},
};

pub(super) const LOG: &str = "log";
pub(super) const ALL: [usize; 4] = [1, 2, 3, 4];

/// An orderer, or a broken stand-in for one.
pub(super) trait Orders: Protocol<Input = Input, Output = Event> {}

impl<P: Protocol<Input = Input, Output = Event>> Orders for P {}

/// One request to a block and one block at a time, so that a script knows what is proposed.
pub(super) fn one_by_one(log: &str) -> Config {
    Config { batch_requests: 1, pipeline: 1, ..Config::new(log) }
}

/// As the service sets it for four members.
pub(super) fn node_config() -> Config {
    let (lifetime, timeout) = (u64::MAX, Duration::from_secs(2));
    Config {
        lifetime,
        timeout,
        is_durable: true,
        pipeline: 2,
        checkpoint_interval: 32,
        ..Config::new(LOG)
    }
}

/// Answers the checkpoints of four parties. It knows how many of each one's outputs it has seen.
#[derive(Default)]
pub(super) struct Application([usize; 4]);

impl Application {
    /// Delivers what matches, and answers checkpoints, until neither is left.
    pub fn settle<P: Orders>(
        &mut self,
        net: &mut Net<P>,
        matches: impl Fn(&Sent<P::Message>) -> bool,
    ) {
        net.deliver(&matches);
        while let Some(number) = ALL.into_iter().find(|&it| self.0[it - 1] < net.outputs(it).len())
        {
            self.0[number - 1] += 1;
            if let Event::Checkpoint { height } = net.outputs(number)[self.0[number - 1] - 1] {
                net.input(number, Input::Snapshot { height, state: height.to_string().into() });
                net.deliver(&matches);
            }
        }
    }
}

pub(super) fn request_to(log: &str, number: u64) -> Request {
    client(1, log).request(number, 1000, "payload").unwrap()
}

pub(super) fn request(number: u64) -> Request {
    request_to(LOG, number)
}

/// Has parties time a request, and propose it if they lead, but not pass it on before it is late.
pub(super) fn give(net: &mut Net<impl Orders>, to: &[usize], request: &Request) {
    to.iter().for_each(|&number| net.input(number, Input::Backup(vec![request.clone()])));
}

/// Party `i` gets request `i`, so that each primary has another block to propose.
pub(super) fn give_each_its_own(net: &mut Net<impl Orders>, log: &str, parties: &[usize]) {
    parties.iter().for_each(|&number| give(net, &[number], &request_to(log, number as u64)));
}

pub(super) fn entries(net: &Net<impl Orders>, number: usize) -> impl Iterator<Item = &Entry> {
    net.outputs(number).iter().flat_map(|event| match event {
        Event::Block(block) => &block.entries[..],
        _ => &[],
    })
}

pub(super) fn all_have(net: &Net<impl Orders>, parties: &[usize], request: &Request) -> bool {
    parties.iter().all(|&number| entries(net, number).any(|entry| entry.request == *request))
}

/// Fires timers when they are due, for schedules in which their lengths matter.
#[derive(Default)]
pub(super) struct Clock {
    now: Duration,
    running: Vec<(Duration, usize, Timer)>,
    /// How many of each party's timers have been started.
    started: BTreeMap<usize, usize>,
}

impl Clock {
    /// Half of the default timeout.
    const TICK: Duration = Duration::from_millis(500);

    pub fn tick(&mut self, net: &mut Net<impl Orders>, parties: &[usize]) {
        for &number in parties {
            let (timers, started) =
                (&net.node(number).timers, self.started.entry(number).or_default());
            let start = |timer: &Timer| (self.now + timer.after, number, *timer);
            self.running.extend(timers[*started..].iter().map(start));
            *started = timers.len();
        }
        self.now += Self::TICK;
        for (_, number, timer) in self.running.extract_if(.., |(due, ..)| *due <= self.now) {
            net.act(number, |state| state.timer(timer));
        }
    }

    /// Lets time pass for `parties`, and delivers what matches without delay.
    pub fn run<P: Orders>(
        &mut self,
        net: &mut Net<P>,
        parties: &[usize],
        seconds: u32,
        matches: impl Fn(&Sent<P::Message>) -> bool,
    ) {
        for _ in 0..2 * seconds {
            net.deliver(&matches);
            self.tick(net, parties);
        }
        net.deliver(&matches);
    }
}

/// That these parties agree, and go on to one log once the network between them is sound.
pub(super) fn converge(net: &mut Net<impl Orders>, honest: &[usize]) -> Outcome {
    net.agree(honest)?;
    for (&number, &peer) in honest.iter().flat_map(|a| honest.iter().map(move |b| (a, b))) {
        net.act(number, |state| state.reconnected(party(peer)));
    }
    Clock::default().run(net, honest, 10, |sent| sent.is_among(honest));
    net.agree(honest)?;
    let lengths: Vec<_> = honest.iter().map(|&number| entries(net, number).count()).collect();
    ensure(lengths.iter().all(|&length| length > 0 && length == lengths[0]), Broken::Termination)
}

/// All hear the primary, and only these parties hear enough prepares.
pub(super) fn prepare_at(net: &mut Net<impl Orders>, parties: &[usize]) {
    net.deliver_once(|sent| sent.is("pre-prepare"));
    net.deliver_once(|sent| sent.is("prepare") && parties.contains(&sent.to));
}

/// Only these parties hear the commits, and any shares that came with them.
pub(super) fn commit_at(net: &mut Net<impl Orders>, parties: &[usize]) {
    net.deliver_once(|sent| (sent.is("commit") || sent.is("shares")) && parties.contains(&sent.to));
}

/// Fires timers until each of these parties asks for the next view.
pub(super) fn time_out(net: &mut Net<impl Orders>, parties: &[usize]) {
    for &number in parties {
        let primary = net.node(number).state.leader();
        let has_left = (0..2).any(|_| {
            net.fire_timers(number);
            net.node(number).state.leader() != primary
        });
        assert!(has_left, "party {number} waits for nothing");
    }
}

/// What is in flight is lost, and all enter a view that is built from these view changes.
pub(super) fn change_view(net: &mut Net<impl Orders>, from: [usize; 3]) {
    net.lose(|_| true);
    time_out(net, &from);
    let primary = net.node(from[0]).state.leader().unwrap().get().into();
    net.hand("view-change", &from, primary);
    assert_eq!(net.deliver_once(|sent| sent.is("new-view")), 4);
    net.lose(|sent| sent.is("view-change") || sent.is("requests"));
}
