use quorate_agree::{
    Error,
    agreement::{Abba, Toueg, Vba},
    broadcast::{Bracha, Coded, Echo, Vcbc},
    order::{Abc, Causal},
};
use quorate_encrypt::Tdh2;
use rand::RngExt;

use crate::{
    Adversary, Certificates, Ordering, Report, Run, Scenario, Settings, Workload,
    scenario::{RunOf, seeded},
    scenarios::{Biased, Binary, Broadcast, Validated, is_valid},
    simulate,
};

crate::named! {
    /// The protocols of `quorate-agree`, each in a scenario that checks its defining properties.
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
    }
}

impl Builtin {
    fn is_orderer(self) -> bool {
        matches!(self, Self::Abc | Self::Causal)
    }

    /// Whether the adversary has anything to work on in this protocol.
    pub fn faces(self, adversary: Adversary) -> bool {
        match adversary {
            Adversary::Restarting => self.is_orderer(),
            Adversary::LeaderStarving => false,
            Adversary::CoinAware => {
                !matches!(self, Self::Echo | Self::Vcbc | Self::Bracha | Self::Coded)
            }
            _ => true,
        }
    }

    /// Runs it once.
    pub fn run(self, settings: &Settings) -> Report {
        let mut settings = settings.clone();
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
                let value =
                    |certified: quorate_agree::broadcast::Certified| certified.value().clone();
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
                Ok(Validated::new(|keys, name, accepts| Vba::new(keys, name, accepts), is_valid))
            }),
            Self::VbaConst => report(settings, |_| {
                Ok(Validated::new(
                    |keys, name, accepts| Vba::constant_rounds(keys, name, accepts),
                    is_valid,
                ))
            }),
            Self::Abc => report(settings, |run| {
                let workload = Workload::seeded(run);
                Ordering::new(run, workload, Abc::new)
            }),
            Self::Causal => match seeded(settings.seed, "orderer").random_range(0..1) {
                _ => report(settings, |run| sealed(run, Abc::new)),
            },
        }
    }
}

fn report<S: Scenario>(
    settings: &Settings,
    make: impl FnMut(&mut RunOf<S>) -> Result<S, Error>,
) -> Report {
    simulate(settings, make).0
}

fn sealed<O: quorate_agree::order::Orderer + 'static>(
    run: &mut Run<quorate_agree::order::Input>,
    orderer: fn(&quorate_agree::Keys, quorate_agree::order::Config) -> Result<O, Error>,
) -> Result<Ordering<Causal<O>>, Error> {
    let (public, shares) = run.deal::<Tdh2>("seal", run.size().one_honest())?;
    let workload = Workload { seal: Some(*public.public_key()), ..Workload::seeded(run) };
    Ordering::new(run, workload, move |keys, config| {
        Causal::new(orderer(keys, config)?, &public, shares[keys.me().position()].clone())
    })
}
