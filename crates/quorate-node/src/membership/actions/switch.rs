//! Signing the succession, once the log has closed and all of it is executed.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    Committee,
    internal::{Standing, Succession, api::Report, succession},
};
use quorate_sharing::{Collector, Object};
use quorate_sign::bls::{Bls, BlsG1};

use super::handover::{NextEpoch, Package};
use crate::membership::{
    Membership,
    rules::{Attempt, Ceremonies},
};

/// The succession that this node has worked out, while it collects the signature.
pub(super) struct Switch {
    unsigned: Vec<u8>,
    package: Bytes,
    ceremonies: Ceremonies,
    standings: Vec<Standing>,
    collector: Collector<BlsG1>,
    heard: BTreeSet<Index>,
}

impl Switch {
    /// Signs this node's share, for the others to fetch. `None` while it is too early.
    pub fn begin(
        membership: &Membership,
        committee: &Committee,
        attempt: &Attempt,
    ) -> Option<Self> {
        let (position, state) = membership.last_state.get()?;
        let shares = membership.config.shares.as_ref()?;
        let (members, keys) = attempt.result()?;
        let ceremonies = attempt.ceremonies.clone()?;

        let standings = attempt.next_standings();
        let package = Package {
            state: state.clone(),
            ceremonies: ceremonies.to_bytes(),
            standings: standings.clone(),
        }
        .to_bytes();
        let unsigned = Succession::unsigned(members, &keys, *position, &package);

        let statement = succession::statement(committee, &unsigned);
        let sign = || BlsG1::share(&shares.reply, &statement).to_bytes().into();
        let share = membership.succession_share.get_or_init(sign);

        let collector = BlsG1::collector(&committee.keys().reply, &statement);
        let mut switch =
            Self { unsigned, package, ceremonies, standings, collector, heard: BTreeSet::new() };
        switch.add(shares.index(), share);
        Some(switch)
    }

    pub fn has_heard(&self, member: Index) -> bool {
        self.heard.contains(&member)
    }

    fn add(&mut self, member: Index, share: &[u8]) {
        if self.heard.insert(member) {
            // A bad share only fails to count.
            drop(self.collector.add_bytes(member.into(), share));
        }
    }

    /// Takes the shares in `reports`, and gives the next epoch once they are enough.
    pub fn finish(
        &mut self,
        committee: &Committee,
        reports: &BTreeMap<Index, Report>,
    ) -> Option<NextEpoch> {
        for (&member, report) in reports {
            if let Report::Here { share: Some(share), .. } = report {
                self.add(member, share);
            }
        }
        let signed =
            self.collector.output().map(|it| [&self.unsigned[..], &it.to_bytes()].concat().into());
        // One that has moved on has the whole signature, and this node's own log vouches for the rest.
        let offered = reports.values().filter_map(|report| match report {
            Report::Elsewhere(Some((succession, _))) => Some(succession.clone()),
            _ => None,
        });
        let mut candidates =
            signed.into_iter().chain(offered).filter(|it: &Bytes| it.starts_with(&self.unsigned));
        let (succession, committee) =
            candidates.find_map(|it| Some((it.clone(), Succession::open(committee, &it)?.1)))?;
        let (package, ceremonies) = (self.package.clone(), self.ceremonies.clone());
        Some(NextEpoch {
            committee,
            succession,
            package,
            ceremonies,
            standings: self.standings.clone(),
        })
    }
}
