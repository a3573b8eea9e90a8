use core::time::Duration;

use quorate_agree::{Error, Index, Size};

use crate::Adversary;

crate::named! {
    /// What a quorum's certificate is.
    Certificates {
        /// A list of Ed25519 signatures.
        List = "list",
        /// One threshold BLS signature.
        Threshold = "threshold",
    }
}

/// All that determines a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The committee, as the parties know it.
    pub size: Size,
    /// How many parties the adversary plays, if not as many as the protocol tolerates.
    pub faulty: Option<usize>,
    /// Who runs the network and the faulty parties.
    pub adversary: Adversary,
    /// Gives the keys, the inputs and the adversary's choices.
    pub seed: u64,
    /// How long a message takes, one way. The adversary's delays are multiples of it.
    pub latency: Duration,
    /// How many bytes per second each party can send, if there is a limit.
    pub bandwidth: Option<u64>,
    /// The kind of certificates, if not the one that suits the protocol.
    pub certificates: Option<Certificates>,
    /// Whether the time that each step really takes passes in the run too. It is then no longer
    /// determined by its seed.
    pub charges_cpu: bool,
    /// How many extra messages each flooding party sends.
    pub flood: usize,
    /// Crashes this party once, at its step with this number among those that write records.
    pub crash: Option<(Index, usize)>,
    /// After how many events a run counts as never ending.
    pub max_events: u64,
    /// Whether the report has a [`Trace`](crate::Trace).
    pub is_traced: bool,
    /// Whether messages to oneself wait, and each party checks signatures for itself.
    pub(crate) is_like_a_node: bool,
}

impl Settings {
    /// `n` parties, no adversary, seed 0, and 10 ms of latency.
    pub fn new(n: usize) -> Result<Self, Error> {
        Ok(Self {
            size: Size::of(n)?,
            faulty: None,
            adversary: Adversary::None,
            seed: 0,
            latency: Duration::from_millis(10),
            bandwidth: None,
            certificates: None,
            charges_cpu: false,
            flood: 2000,
            crash: None,
            max_events: 1_000_000 + 20_000 * (n * n) as u64,
            is_traced: false,
            is_like_a_node: false,
        })
    }

    /// When the adversary stops delaying messages, so that protocols with timeouts can finish.
    pub fn calm_after(&self) -> Duration {
        self.latency.saturating_mul(10_000)
    }
}
