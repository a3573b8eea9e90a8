use rand::{Rng, seq::IndexedRandom};

crate::named! {
    /// A scheduler, or a kind of faulty party. The seed picks the other half of the adversary.
    Adversary {
        /// No faults, and no delays beyond the network's.
        None = "none",
        /// Delays each message at random, some very long.
        Random = "random",
        /// Cuts `t` honest parties off, while the others run ahead.
        Starving = "starving",
        /// Splits the network again and again, each time in another way.
        Partitioning = "partitioning",
        /// Learns each coin as soon as the faulty parties could, and steers the votes against it.
        CoinAware = "coin-aware",
        /// Holds back all that a party sends while it leads.
        LeaderStarving = "leader-starving",
        /// Faulty parties stop, in the middle of a broadcast.
        Crashed = "crashed",
        /// Faulty parties never send.
        Silent = "silent",
        /// Faulty parties run twice with different inputs, and everyone hears both.
        Equivocating = "equivocating",
        /// Faulty parties repeat their own and others' messages, also from another instance.
        Replaying = "replaying",
        /// Faulty parties corrupt half of their messages.
        Garbage = "garbage",
        /// Faulty parties send copies of their messages for rounds far ahead.
        Flooding = "flooding",
        /// Faulty parties run twice with different inputs, each copy with its part of the network.
        Twins = "twins",
        /// Honest parties crash at points where they write records, and recover from those.
        Restarting = "restarting",
        /// Faulty parties know the rules: they withhold by kind and recipient, and sign what they
        /// like. Against an orderer they work with faulty clients, in a storm of delays and crashes.
        Rogue = "rogue",
    }
}

impl Adversary {
    const SCHEDULERS: &[Self] =
        &[Self::None, Self::Random, Self::Starving, Self::Partitioning, Self::CoinAware];
    const BEHAVIOURS: &[Self] = &[
        Self::None,
        Self::Crashed,
        Self::Silent,
        Self::Equivocating,
        Self::Replaying,
        Self::Garbage,
        Self::Twins,
    ];

    /// The scheduler, and the behaviour of the faulty parties.
    pub(crate) fn halves(self, rng: &mut impl Rng) -> (Self, Self) {
        let mut any = |choices: &[Self]| choices.choose(rng).copied().unwrap_or(Self::None);
        match self {
            Self::None => (self, self),
            Self::LeaderStarving => (self, any(Self::BEHAVIOURS)),
            Self::Restarting => (any(Self::SCHEDULERS), any(Self::BEHAVIOURS)),
            _ if Self::SCHEDULERS.contains(&self) => (self, any(Self::BEHAVIOURS)),
            _ => (any(Self::SCHEDULERS), self),
        }
    }
}
