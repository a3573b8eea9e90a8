//! Which run a seed stands for.

use quorate_sim::{Adversary, Builtin, Settings, Violation, campaign::Campaign};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Each of the adversaries that know nothing of the rules.
    Blind,
    Rogue,
    /// A campaign of hundreds of blocks.
    Long,
}

#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub protocol: Builtin,
    pub kind: Kind,
    pub n: usize,
    pub seed: u64,
}

impl Run {
    fn settings(self) -> Settings {
        let is_blind = |it: &&Adversary| **it != Adversary::Rogue && self.protocol.faces(**it);
        let blind: Vec<_> = Adversary::ALL.iter().filter(is_blind).collect();
        let mut settings = Settings::new(self.n).expect("a committee's size");
        (settings.seed, settings.flood) = (self.seed, 200);
        settings.adversary = match self.kind {
            Kind::Blind => *blind[scatter(self.seed, 3) % blind.len()],
            Kind::Rogue | Kind::Long => Adversary::Rogue,
        };
        settings
    }

    pub fn campaign(self) -> Option<Campaign> {
        let mut campaign = Campaign::of(self.protocol, &self.settings())?;
        campaign.is_long = self.kind == Kind::Long;
        Some(campaign)
    }

    pub fn violation(self) -> Option<Violation> {
        self.campaign().map_or_else(|| self.protocol.run(&self.settings()), |it| it.run()).violation
    }
}

/// Numbers that have nothing to do with each other, one for each purpose.
pub fn scatter(seed: u64, purpose: u64) -> usize {
    let hash = quorate_group::Transcript::new("soak").field(seed.to_be_bytes());
    u32::from_be_bytes(hash.field(purpose.to_be_bytes()).digest()) as usize
}

/// One of the choices, each as often as its weight says.
pub fn weighted<T: Copy>(choices: &[(T, usize)], number: usize) -> T {
    let mut rest = number % choices.iter().map(|(_, weight)| weight).sum::<usize>();
    let is_it =
        |(_, weight): &&(T, usize)| rest.checked_sub(*weight).map(|left| rest = left).is_none();
    choices.iter().find(is_it).expect("the number is below the sum").0
}
