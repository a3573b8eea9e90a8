//! A ceremony's plan, and what each party brings to it.

use quorate_agree::Index;
use quorate_coin::DhCoin;
use quorate_dkg::{Ceremony, CeremonyKey, Error, Party, Plan, Seat};
use quorate_sharing::{KeyShare, Scheme};
use rand::{RngExt, seq::SliceRandom};

use crate::{Run, Settings, scenario::seeded};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occasion {
    Generate,
    Refresh,
    Reshare,
    Repair,
}

impl Occasion {
    /// The seed's choice of `k`, from `t + 1` to `n - t`. A repair takes `k` others.
    fn k(self, Settings { size, seed, .. }: &Settings) -> usize {
        let most = size.all_honest().min(size.n() - usize::from(self == Self::Repair));
        seeded(*seed, "k").random_range(size.one_honest()..=most.max(size.one_honest()))
    }

    /// How many parties may be faulty. Where a repair needs all the others, the party that lost
    /// its share is one of the `t`.
    pub fn tolerance(self, settings: &Settings) -> usize {
        let size = settings.size;
        let is_tight = self == Self::Repair && self.k(settings) == size.all_honest();
        size.t().saturating_sub(is_tight.into())
    }
}

pub(super) struct Cast {
    pub plan: Plan<DhCoin>,
    /// The same under another name.
    pub other_plan: Plan<DhCoin>,
    /// By party, as are the shares.
    keys: Vec<CeremonyKey>,
    shares: Vec<Option<KeyShare<DhCoin>>>,
}

impl Cast {
    pub fn new<I>(run: &Run<I>, occasion: Occasion) -> Result<Self, Error> {
        let (size, rng) = (run.size(), &mut seeded(run.settings.seed, "cast"));
        let (k, n, t) = (occasion.k(&run.settings), size.n(), size.t());
        let keys: Vec<_> = size.parties().map(|_| CeremonyKey::generate(rng)).collect();
        let cards: Vec<_> = keys.iter().map(CeremonyKey::card).collect();

        // Before a reshare, some of the parties hold shares of another threshold, under other
        // indices, and two holders are gone.
        let (old_k, holders, gone) = match occasion {
            Occasion::Reshare => {
                let holders = rng.random_range(2 * t + 1..=n);
                (rng.random_range(t + 1..=holders - t), holders, 2)
            }
            _ => (k, n, 0),
        };
        let (old, mut dealt) = DhCoin::deal(old_k, holders + gone, rng)?;
        let mut shares: Vec<_> = match occasion {
            Occasion::Generate => Vec::new(),
            Occasion::Reshare => dealt.partial_shuffle(rng, holders).0.to_vec(),
            _ => dealt,
        }
        .into_iter()
        .map(Some)
        .collect();
        shares.resize(n, None);
        let honest: Vec<_> = run.honest().collect();
        let lost = honest.get(rng.random_range(0..honest.len().max(1))).ok_or(Error::NotAParty)?;
        match occasion {
            Occasion::Reshare => shares.shuffle(rng),
            Occasion::Repair => shares[lost.position()] = None,
            _ => {}
        }

        let held = shares.iter().zip(&cards);
        let held: Vec<_> =
            held.filter_map(|(share, card)| Some((share.as_ref()?.index(), *card))).collect();
        let plan = |name: &str| {
            match occasion {
                Occasion::Generate => Plan::generate(name, k, &cards),
                Occasion::Refresh => Plan::refresh(name, &old, &cards),
                Occasion::Reshare => Plan::reshare(name, &old, &held, k, &cards),
                Occasion::Repair => {
                    Plan::repair(name, &old, (*lost, cards[lost.position()]), &held)
                }
            }?
            .tolerating(t)
        };
        Ok(Self { plan: plan(run.instance())?, other_plan: plan("other")?, keys, shares })
    }

    pub fn join(&self, party: Index, ceremony: Ceremony<DhCoin>) -> Result<Party<DhCoin>, Error> {
        Party::new(ceremony, &self.keys[party.position()], self.shares[party.position()].as_ref())
    }

    /// The party that has this seat in the plan.
    pub fn holder(&self, seat: Seat) -> Option<Index> {
        match seat {
            Seat::Party(party) => Some(party),
            Seat::Dealer(dealer) => {
                let (_, card) = self.plan.dealers().iter().find(|(index, _)| *index == dealer)?;
                self.plan.parties().iter().find(|(_, own)| own == card).map(|(party, _)| *party)
            }
        }
    }
}
