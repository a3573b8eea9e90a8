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

use super::{
    handover::{NextEpoch, Package},
    witnesses::{Witnesses, offer},
};
use crate::membership::{
    Membership,
    rules::{Attempt, Ceremonies},
};

/// The succession that this node has worked out, while it collects the signature.
pub(in crate::membership) struct Switch {
    unsigned: Vec<u8>,
    package: Bytes,
    ceremonies: Ceremonies,
    standings: Vec<Standing>,
    collector: Collector<BlsG1>,
    heard: BTreeSet<Index>,
    /// The succession, once it is signed, and the committee that it names.
    signed: Option<(Bytes, Committee)>,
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
            clients: membership.agenda().and_then(|agenda| agenda.admissions.list().cloned()),
        }
        .to_bytes();
        let has_version_1 = !attempt.cards.are_signed && attempt.proposal.restart().is_none();
        let order = (!has_version_1).then(|| attempt.proposal.order().unwrap_or(committee.order()));
        let unsigned = Succession::unsigned(members, &keys, (*position, order), &package);

        let statement = succession::statement(committee, &unsigned);
        let sign = || BlsG1::share(&shares.reply, &statement).to_bytes().into();
        let share = membership.succession_share.get_or_init(sign);

        let collector = BlsG1::collector(&committee.keys().reply, &statement);
        let mut switch = Self {
            unsigned,
            package,
            ceremonies,
            standings,
            collector,
            heard: BTreeSet::new(),
            signed: None,
        };
        switch.add(shares.index(), share);
        Some(switch)
    }

    pub fn succession(&self) -> Option<&Bytes> {
        self.signed.as_ref().map(|(succession, _)| succession)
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

    /// Takes the shares in `reports`, and gives the next epoch once `n - t` members have ended this one.
    pub fn finish(
        &mut self,
        committee: &Committee,
        reports: &BTreeMap<Index, Report>,
        witnesses: &mut Witnesses,
    ) -> Option<NextEpoch> {
        for (&member, report) in reports {
            if let Report::Here { share: Some(share), .. } = report {
                self.add(member, share);
            }
        }
        if self.signed.is_none() {
            let own = self
                .collector
                .output()
                .map(|it| [&self.unsigned[..], &it.to_bytes()].concat().into());
            // One that has moved on has the whole signature, and this node's own log vouches for the rest.
            let offered =
                reports.values().filter_map(offer).filter(|it| it.starts_with(&self.unsigned));
            let open = |it: Bytes| Succession::open(committee, &it).map(|(_, next)| (it, next));
            self.signed = own.into_iter().chain(offered.cloned()).find_map(open);
        }

        let (succession, next) = self.signed.clone()?;
        let with_this_node = witnesses.of(committee, reports, &succession).len() + 1;
        (with_this_node >= committee.size().all_honest()).then(|| NextEpoch {
            committee: next,
            succession,
            package: self.package.clone(),
            ceremonies: self.ceremonies.clone(),
            standings: self.standings.clone(),
        })
    }
}
