use quorate_agree::{
    Error, Keys,
    agreement::{Abba, Toueg, Vba},
    broadcast::{Bracha, Certified, Coded, Echo, Vcbc},
    order::{Abc, Causal, CoinTossing, Config, Hybrid, Input, Orderer, Pbft, SealedContributions},
    synchronous::{EchoTrb, ParallelAgreement, SignedAgreement, SignedTrb},
};
use quorate_coin::DhCoin;
use quorate_encrypt::Tdh2;
use rand::RngExt;

use crate::{
    Adversary, Certificates, OrderScenario, Report, Run, Scenario, Settings, Workload,
    campaign::Campaign,
    scenario::{RunOf, seeded},
    scenarios::{
        Biased, Binary, Broadcast, KeyCeremony, Occasion, RobustSigning, Rounds, Validated,
    },
    simulate,
};

crate::named! {
    /// The protocols of `quorate-agree`, the ceremonies of `quorate-dkg` and ROAST, each in a
    /// scenario that checks its defining properties.
    Builtin {
        /// Echo broadcast.
        Echo = "echo",
        /// Verifiable consistent broadcast, with threshold certificates unless told otherwise.
        Vcbc = "vcbc",
        /// Bracha's reliable broadcast.
        Bracha = "bracha",
        /// Erasure-coded reliable broadcast.
        Coded = "coded",
        /// Toueg's binary agreement.
        Toueg = "toueg",
        /// ABBA.
        Abba = "abba",
        /// ABBA, validated and biased to 1.
        AbbaBiased = "abba-biased",
        /// Validated agreement, with candidates in a fixed order.
        Vba = "vba",
        /// Validated agreement in a constant number of rounds.
        VbaConst = "vba-const",
        /// Asynchronous atomic broadcast.
        Abc = "abc",
        /// Sealed requests, over an orderer that the seed picks.
        Causal = "causal",
        /// PBFT.
        Pbft = "pbft",
        /// Atomic broadcast with a fast lane.
        Hybrid = "hybrid",
        /// Randomness from sealed contributions, on PBFT.
        RandomBa = "random-ba",
        /// Randomness from a coin per block, over an orderer that the seed picks.
        RandomCt = "random-ct",
        /// Terminating reliable broadcast with signatures, against `n - 2` faulty parties.
        SignedTrb = "signed-trb",
        /// Terminating reliable broadcast without signatures.
        EchoTrb = "echo-trb",
        /// Agreement on a primary's bit, against `n - 2` faulty parties.
        SignedAgreement = "signed-agreement",
        /// Its parallel form, against a minority of faulty parties.
        ParallelAgreement = "parallel-agreement",
        /// Key generation with no dealer. Like the next three, it runs on PBFT.
        Dkg = "dkg",
        /// New shares for a key's holders.
        Refresh = "refresh",
        /// New shares for other holders, under another threshold.
        Reshare = "reshare",
        /// A lost share made again. It takes at least two parties.
        Repair = "repair",
        /// FROST signing that finishes with any `n - t` honest signers.
        Roast = "roast",
    }
}

/// Runs a layer's scenario over the orderer that the seed picks.
macro_rules! over_any_orderer {
    ($settings:expr, $layer:ident) => {
        match seeded($settings.seed, "orderer").random_range(0..3) {
            0 => report($settings, |run| $layer(run, Abc::new)),
            1 => report($settings, |run| $layer(run, Pbft::new)),
            _ => report($settings, |run| $layer(run, Hybrid::new)),
        }
    };
}

impl Builtin {
    /// Whether the adversary has anything to work on in this protocol.
    pub fn faces(self, adversary: Adversary) -> bool {
        use Builtin::*;
        let has_leader = matches!(self, Causal | Pbft | Hybrid | RandomBa | RandomCt)
            || matches!(self, Dkg | Refresh | Reshare | Repair);
        match adversary {
            Adversary::LeaderStarving => has_leader,
            Adversary::Restarting => has_leader || self == Abc,
            Adversary::CoinAware => matches!(
                self,
                Toueg | Abba | AbbaBiased | Vba | VbaConst | Abc | Causal | Hybrid | RandomCt
            ),
            Adversary::Rogue => !matches!(self, Dkg | Refresh | Reshare | Repair),
            _ => true,
        }
    }

    /// Runs it once.
    pub fn run(self, settings: &Settings) -> Report {
        if let Some(campaign) = Campaign::of(self, settings) {
            return campaign.run();
        }
        let (mut settings, n) = (settings.clone(), settings.size.n());
        let f = match self {
            Self::SignedTrb | Self::SignedAgreement => {
                *settings.faulty.get_or_insert(n.saturating_sub(2))
            }
            Self::ParallelAgreement => {
                (*settings.faulty.get_or_insert((n - 1) / 2)).min((n - 1) / 2)
            }
            _ => settings.size.t(),
        };
        if self == Self::Vcbc {
            settings.certificates.get_or_insert(Certificates::Threshold);
        }
        let settings = &settings;
        match self {
            Self::Echo => report(settings, |run| {
                Ok(Broadcast::consistent(
                    run,
                    |keys, name, sender| Echo::new(keys, name, sender),
                    |value| value,
                ))
            }),
            Self::Vcbc => report(settings, |run| {
                let value = |certified: Certified| certified.value().clone();
                Ok(Broadcast::consistent(
                    run,
                    |keys, name, sender| Vcbc::new(keys, name, sender),
                    value,
                ))
            }),
            Self::Bracha => report(settings, |run| {
                Ok(Broadcast::reliable(run, 250, |keys, _, sender| Bracha::new(keys, sender)))
            }),
            Self::Coded => report(settings, |run| {
                Ok(Broadcast::reliable(run, 16 << 10, |keys, _, sender| Coded::new(keys, sender)))
            }),
            Self::Toueg => {
                report(settings, |run| Ok(Binary::new(run, |keys, name| Toueg::new(keys, name))))
            }
            Self::Abba => {
                report(settings, |run| Ok(Binary::new(run, |keys, name| Abba::new(keys, name))))
            }
            Self::AbbaBiased => report(settings, |run| Ok(Biased::new(run))),
            Self::Vba => report(settings, |_| {
                Ok(Validated::new(|keys, name, accepts| Vba::new(keys, name, accepts)))
            }),
            Self::VbaConst => report(settings, |_| {
                Ok(Validated::new(|keys, name, accepts| Vba::constant_rounds(keys, name, accepts)))
            }),
            Self::Abc => report(settings, |run| plain(run, Abc::new)),
            Self::Pbft => report(settings, |run| plain(run, Pbft::new)),
            Self::Hybrid => report(settings, |run| plain(run, Hybrid::new)),
            Self::Causal => over_any_orderer!(settings, sealed),
            Self::RandomCt => over_any_orderer!(settings, tossed),
            Self::RandomBa => report(settings, contributed),
            Self::SignedTrb => report(settings, |run| {
                Ok(Rounds::broadcast(run, (f + 2, 2), move |keys, name, sender| {
                    SignedTrb::new(keys, name, sender, f)
                }))
            }),
            Self::EchoTrb => report(settings, |run| {
                // Two values of its own and of each honest origin, and two that a faulty origin gave
                // to each honest party.
                let (faulty, honest) = (run.faulty.len(), run.honest().count());
                let most = 2 + 2 * honest * (1 + faulty);
                Ok(Rounds::broadcast(run, (2 * f + 3, most), |keys, _, sender| {
                    EchoTrb::new(keys, sender)
                }))
            }),
            Self::SignedAgreement => report(settings, |run| {
                Ok(Rounds::primary(run, (f + 2, 1), move |keys, name, primary| {
                    SignedAgreement::new(keys, name, primary, f)
                }))
            }),
            Self::ParallelAgreement => report(settings, |run| {
                Ok(Rounds::everyone(run, (f + 2, 2 * f + 1), move |keys, name, _| {
                    ParallelAgreement::new(keys, name, f)
                }))
            }),
            Self::Dkg => ceremony(settings, Occasion::Generate),
            Self::Refresh => ceremony(settings, Occasion::Refresh),
            Self::Reshare => ceremony(settings, Occasion::Reshare),
            Self::Repair => ceremony(settings, Occasion::Repair),
            Self::Roast => report(settings, |run| RobustSigning::new(run)),
        }
    }
}

fn ceremony(settings: &Settings, occasion: Occasion) -> Report {
    let faulty = settings.faulty.or(Some(occasion.tolerance(settings)));
    report(&Settings { faulty, ..settings.clone() }, |run| KeyCeremony::new(run, occasion))
}

fn report<S: Scenario>(
    settings: &Settings,
    make: impl FnMut(&mut RunOf<S>) -> Result<S, Error>,
) -> Report {
    simulate(settings, make).0
}

type Make<O> = fn(&Keys, Config) -> Result<O, Error>;

fn plain<O: Orderer + 'static>(
    run: &mut Run<Input>,
    orderer: Make<O>,
) -> Result<OrderScenario<O>, Error> {
    let workload = Workload::seeded(run);
    OrderScenario::new(run, workload, orderer)
}

fn sealed<O: Orderer + 'static>(
    run: &mut Run<Input>,
    orderer: Make<O>,
) -> Result<OrderScenario<Causal<O>>, Error> {
    let (public, shares) = run.deal::<Tdh2>("seal", run.size().one_honest())?;
    let workload = Workload { seal: Some(*public.public_key()), ..Workload::seeded(run) };
    OrderScenario::new(run, workload, move |keys, config| {
        Causal::new(orderer(keys, config)?, &public, shares[keys.me().position()].clone())
    })
}

/// Under an adversary it is stacked on sealed requests, as in the service.
fn tossed<O: Orderer + 'static>(
    run: &mut Run<Input>,
    orderer: Make<O>,
) -> Result<OrderScenario<CoinTossing<Causal<O>>>, Error> {
    let k = run.size().one_honest();
    let (draw, seal) = (run.deal::<DhCoin>("draw", k)?, run.deal::<Tdh2>("seal", k)?);
    let key = Some(*seal.0.public_key()).filter(|_| run.settings.adversary != Adversary::None);
    let workload = Workload { has_randomness: true, seal: key, ..Workload::seeded(run) };
    OrderScenario::new(run, workload, move |keys, config| {
        let me = keys.me().position();
        let causal = Causal::new(orderer(keys, config)?, &seal.0, seal.1[me].clone())?;
        CoinTossing::new(causal, &draw.0, draw.1[me].clone())
    })
}

fn contributed(run: &mut Run<Input>) -> Result<OrderScenario<SealedContributions>, Error> {
    let (public, shares) = run.deal::<Tdh2>("seal", run.size().one_honest())?;
    let workload = Workload { has_randomness: true, ..Workload::seeded(run) };
    let mut rng = seeded(run.settings.seed, "contributions");
    OrderScenario::new(run, workload, move |keys, config| {
        SealedContributions::new(
            Pbft::new(keys, config)?,
            &public,
            shares[keys.me().position()].clone(),
            &mut rng,
        )
    })
}
