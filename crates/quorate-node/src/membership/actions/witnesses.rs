//! Which members say that the epoch has ended with a given succession.
//!
//! The reply key signs a succession, and `t + 1` shares of any past epoch give that key. So a node
//! that has anything to lose takes one only on the word of `t + 1` members of its own epoch. And one
//! whose own log has closed stays until `n - t` say so: then `t + 1` honest ones can tell the rest.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    Committee,
    internal::{
        Succession,
        api::Report,
        succession,
        wire::{self, Digest},
    },
};
use quorate_sharing::{Object, Share};
use quorate_sign::bls::{Bls, BlsG1};

const SIGNATURE_LEN: usize = 48;

/// Verdicts on members' shares and offers, since the same reports are read many times a second.
#[derive(Default)]
pub(in crate::membership) struct Witnesses(BTreeMap<Digest, bool>);

pub(super) fn offer(report: &Report) -> Option<&Bytes> {
    match report {
        Report::Elsewhere(Some((succession, _))) => Some(succession),
        _ => None,
    }
}

impl Witnesses {
    /// Those that have moved on with it, or have signed it with a share of this epoch.
    pub fn of(
        &mut self,
        committee: &Committee,
        reports: &BTreeMap<Index, Report>,
        signed: &Bytes,
    ) -> Vec<Index> {
        let unsigned = &signed[..signed.len().saturating_sub(SIGNATURE_LEN)];
        let statement = succession::statement(committee, unsigned);
        let subject = wire::hash("witness", &[&statement]);
        let mut has_signed = |member: Index, bytes: &Bytes| {
            let check = || {
                let share =
                    Share::<BlsG1>::from_bytes(bytes).ok().filter(|it| it.index() == member);
                share.is_some_and(|it| {
                    BlsG1::verify_share(&committee.keys().reply, &statement, &it).is_ok()
                })
            };
            let question = wire::hash("witness", &[&subject, &member.get().to_be_bytes(), bytes]);
            self.remember(question, committee, check)
        };
        let is_witness = |(member, report): &(&Index, &Report)| match report {
            Report::Here { share: Some(share), .. } => has_signed(**member, share),
            _ => offer(report) == Some(signed),
        };
        reports.iter().filter(is_witness).map(|(member, _)| *member).collect()
    }

    /// The members that offer a signed succession to a later epoch. One that lags offers an earlier one.
    pub fn movers(
        &mut self,
        committee: &Committee,
        reports: &BTreeMap<Index, Report>,
    ) -> Vec<Index> {
        let mut is_later = |signed: &Bytes| {
            let check = || {
                Succession::open(committee, signed)
                    .is_some_and(|(_, it)| it.epoch() > committee.epoch())
            };
            self.remember(wire::hash("later", &[signed]), committee, check)
        };
        reports
            .iter()
            .filter(|(_, it)| offer(it).is_some_and(&mut is_later))
            .map(|(member, _)| *member)
            .collect()
    }

    fn remember(
        &mut self,
        question: Digest,
        committee: &Committee,
        check: impl FnOnce() -> bool,
    ) -> bool {
        if self.0.len() > 2 * committee.size().n().pow(2) {
            self.0.clear();
        }
        *self.0.entry(question).or_insert_with(check)
    }

    /// The members whose offers have `needed` witnesses. A founding's record proves itself.
    pub fn credible(
        &mut self,
        committee: Option<&Committee>,
        reports: &BTreeMap<Index, Report>,
        needed: usize,
    ) -> Vec<Index> {
        let mut is_credible =
            |it| committee.is_none_or(|committee| self.of(committee, reports, it).len() >= needed);
        let offers = reports.iter().filter_map(|(member, report)| Some((*member, offer(report)?)));
        offers.filter(|(_, it)| is_credible(it)).map(|(member, _)| member).collect()
    }
}
