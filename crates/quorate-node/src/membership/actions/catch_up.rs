//! Taking the handover from a member that has moved on.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::internal::{
    Succession,
    api::{Report, report::PIECE},
    succession::fingerprint,
};

use super::{
    fetcher::Fetcher,
    handover::{NextEpoch, Package},
};
use crate::{
    links::{Caller, Place},
    membership::rules::{Attempt, Ceremonies},
    storage::NodeConfig,
};

const MISSED_THE_FOUNDING: &str = "the committee was founded, and has changed since; \
    to catch up, copy the present group.json into this node's directory, and restart it";

#[derive(Default)]
pub(super) struct CatchUp(Fetcher<NextEpoch>);

impl CatchUp {
    /// Gives what has been fetched, or else takes up the offer of one of the `credible` members.
    pub fn poll(
        &mut self,
        (config, caller): (&Arc<NodeConfig>, &Caller),
        reports: &mut BTreeMap<Index, Report>,
        credible: &[Index],
    ) -> Option<NextEpoch> {
        if let next @ Some(_) = self.0.collect() {
            return next;
        }
        let member = Index::new(self.0.pick(credible.iter().map(|&member| member.into()))?).ok()?;
        let Report::Elsewhere(Some(offer)) = reports.remove(&member)? else { return None };

        let (config, caller) = (config.clone(), caller.clone());
        self.0.start(member.into(), move |patience| {
            if config.epoch.committee().is_none() && !offer.0.is_empty() {
                if patience == 1 {
                    tracing::warn!("member {member} says that {MISSED_THE_FOUNDING}");
                }
                return None;
            }
            let place = Place::of(&config.epoch.members()[member.position()]);
            take_offer(&config, (&caller, place), offer, patience)
        });
        None
    }
}

/// Checks what a member offers, and fetches its package. It blocks.
fn take_offer(
    config: &NodeConfig,
    source: (&Caller, Place),
    (succession, length): (Bytes, u64),
    patience: u32,
) -> Option<NextEpoch> {
    let epoch = &config.epoch;
    let Some(known) = epoch.committee() else {
        // Five keys' messages in either version, were each acknowledgement sent singly.
        let longest = (4 << 20) + 800 * (epoch.size().n() as u64).pow(3);
        let record = download(
            source,
            ("/change/package/0", Some(length).filter(|&it| it <= longest)?),
            patience,
        )?;
        return NextEpoch::founded(epoch, &Attempt::from_bytes(epoch, &record)?);
    };
    let (signed, committee) = Succession::open(known, &succession)
        .filter(|(_, next)| next.epoch() > known.epoch() || config.awaits_handover())?;
    let route = format!("/change/package/{}", committee.epoch());
    let package = download(source, (&route, signed.package.0), patience)
        .filter(|package| fingerprint(package) == signed.package)?;
    let Package { ceremonies, standings, .. } = Package::from_bytes(&package)?;
    let ceremonies = Ceremonies::from_bytes(&ceremonies).ok()?;
    Some(NextEpoch { committee, succession, package, ceremonies, standings })
}

/// What `route` has in pieces. It blocks.
pub(super) fn download(
    (caller, place): (&Caller, Place),
    (route, length): (&str, u64),
    patience: u32,
) -> Option<Bytes> {
    let (pieces, mut package) = (length.div_ceil(PIECE), Vec::new());
    let deadline = Instant::now() + Duration::from_millis(2000 + 250 * pieces) * patience;
    for piece in 0..pieces {
        let time = deadline.checked_duration_since(Instant::now())?;
        package.extend(caller.fetch(
            place.clone(),
            format!("{route}/{piece}"),
            PIECE as usize + 1,
            time,
        )?);
        (package.len() as u64 == length.min((piece + 1) * PIECE)).then_some(())?;
    }
    Some(package.into())
}
