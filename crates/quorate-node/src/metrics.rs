use std::{
    sync::{Mutex, PoisonError, atomic::AtomicU64},
    time::{Duration, Instant},
};

use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};
use quorate_sharing::Index;

type ByMember<M> = Family<[(&'static str, u16); 1], M>;

/// What `/metrics` and the status page report.
#[derive(Debug)]
pub(crate) struct Metrics {
    registry: Registry,
    stored_round: Gauge,
    due_round: Gauge,
    connected: ByMember<Gauge>,
    faults: ByMember<Counter>,
    responses: Family<[(&'static str, u16); 1], Counter>,
    pub round_delay: Histogram,
    pub failed_handshakes: Counter,
    position: Gauge,
    pub is_voting: Gauge,
    pub leader: Gauge,
    pub has_gap: Gauge,
    pub refused: Counter,
    pub journal_syncs: Counter,
    pub restores: Counter,
    pub epoch: Gauge,
    pub is_changing: Gauge,
    pub alarms: Gauge,
    problems: Family<[(&'static str, &'static str); 1], Gauge>,
    pub clock_offset: Gauge<f64, AtomicU64>,
    pub damage: Gauge,
    /// Since when a request has waited here with the log standing still.
    waiting_since: Mutex<Option<Instant>>,
}

impl Metrics {
    pub fn new(peers: impl Iterator<Item = Index>) -> Self {
        let mut registry = Registry::with_prefix("quorate");
        macro_rules! register {
            ($name:literal, $help:literal, $metric:expr) => {{
                let metric = $metric;
                registry.register($name, $help, Clone::clone(&metric));
                metric
            }};
        }
        let metrics = Self {
            stored_round: register!("beacon_round", "The last stored round", Gauge::default()),
            due_round: register!(
                "beacon_expected_round",
                "The last round due by this clock",
                Gauge::default()
            ),
            round_delay: register!(
                "beacon_delay_seconds",
                "From a round being due to it being on disk",
                Histogram::new(exponential_buckets(0.002, 2.0, 14))
            ),
            connected: register!(
                "member_connected",
                "Whether the link is up",
                ByMember::<Gauge>::default()
            ),
            faults: register!(
                "member_faults",
                "Bad messages from a member",
                ByMember::<Counter>::default()
            ),
            failed_handshakes: register!(
                "failed_handshakes",
                "Incoming links refused or given up",
                Counter::default()
            ),
            responses: register!(
                "http_responses",
                "HTTP responses by status",
                Family::<_, Counter>::default()
            ),
            position: register!("log_position", "The last executed position", Gauge::default()),
            is_voting: register!("log_voting", "Whether this node votes", Gauge::default()),
            leader: register!("log_leader", "The member that leads, or 0", Gauge::default()),
            has_gap: register!(
                "log_gap",
                "Whether entries are still being fetched",
                Gauge::default()
            ),
            refused: register!("log_refused", "Requests that were not taken", Counter::default()),
            journal_syncs: register!(
                "journal_syncs",
                "Writes of the journal to disk",
                Counter::default()
            ),
            restores: register!(
                "log_restores",
                "Snapshots loaded, from disk or from peers",
                Counter::default()
            ),
            epoch: register!("epoch", "How often the shares have been made anew", Gauge::default()),
            alarms: register!(
                "alarms",
                "Signs that someone else holds a member's keys",
                Gauge::default()
            ),
            is_changing: register!(
                "change_under_way",
                "Whether keys are being made or reshared",
                Gauge::default()
            ),
            problems: register!(
                "problem",
                "Whether the node has a problem of this kind",
                Family::<_, Gauge>::default()
            ),
            clock_offset: register!(
                "clock_offset_seconds",
                "How far this clock is ahead of the other members' median",
                Gauge::<f64, AtomicU64>::default()
            ),
            damage: register!(
                "storage_damage",
                "How often stored rounds or entries were found damaged since the start",
                Gauge::default()
            ),
            waiting_since: Mutex::default(),
            registry,
        };
        // Reading creates the series, so that a peer that never connects shows as down.
        peers.for_each(|peer| _ = metrics.peer_state(peer));
        metrics
    }

    /// Returns the state before.
    pub fn set_connected(&self, peer: Index, connected: bool) -> bool {
        self.connected.get_or_create(&[("member", peer.get())]).set(connected.into()) == 1
    }

    pub fn report_fault(&self, peer: Index, fault: impl std::fmt::Display) {
        // At 1, 2, 4, ... faults, so that a peer cannot fill the log.
        let count = self.faults.get_or_create(&[("member", peer.get())]).inc() + 1;
        if count.is_power_of_two() {
            tracing::warn!("member {peer} misbehaved (fault {count}): {fault}");
        }
    }

    pub fn set_problem(&self, kind: &'static str, is_present: bool) {
        self.problems.get_or_create(&[("kind", kind)]).set(is_present.into());
    }

    pub fn set_waiting_since(&self, since: Option<Instant>) {
        *self.waiting_since.lock().unwrap_or_else(PoisonError::into_inner) = since;
    }

    pub fn waiting(&self) -> Duration {
        let since = self.waiting_since.lock().unwrap_or_else(PoisonError::into_inner);
        since.map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub fn count_response(&self, status: u16) {
        self.responses.get_or_create(&[("status", status)]).inc();
    }

    /// Whether the link is up, and how many faults the peer has.
    pub fn peer_state(&self, peer: Index) -> (bool, u64) {
        let label = [("member", peer.get())];
        (self.connected.get_or_create(&label).get() == 1, self.faults.get_or_create(&label).get())
    }

    pub fn render(&self, stored_round: u64, due_round: u64, position: u64) -> String {
        self.position.set(position as i64);
        self.stored_round.set(stored_round as i64);
        self.due_round.set(due_round as i64);
        let mut text = String::new();
        encode(&mut text, &self.registry).expect("writing to a string succeeds");
        text
    }
}
