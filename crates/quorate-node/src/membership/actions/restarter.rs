//! This node's part in a [restart](crate::membership::rules::restart): passing approvals on, entering
//! it, and coming by the state that it names.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    NodeError, Proposal,
    internal::{Restart, succession::fingerprint},
};
use quorate_group::hex;

use super::{catch_up::download, fetcher::Fetcher};
use crate::{
    links::{Caller, Place},
    log::Holdings,
    membership::{
        Membership, list, lock,
        rules::restart::{Approval, rank, tally},
    },
    storage::{EntryStore, NodeConfig, directory::Restarting, page::Head},
};

/// For how long this node's own entries must have brought it no further, before it asks for the state.
const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Restarter {
    entries: EntryStore,
    holdings: Arc<Holdings>,
    /// By who has shown them: the motions, and those of them that are approvals.
    shown: BTreeMap<Option<Index>, (Vec<Bytes>, Vec<Approval>)>,
    fetcher: Fetcher<Bytes>,
    /// For people: how far the approvals are, and what holds this node up.
    pub(super) status: Option<String>,
    pub(super) obstacle: Option<String>,
}

/// Why a node whose log ends at `own` takes no part.
pub(crate) fn objection(proposal: &Proposal, own: Head) -> Option<String> {
    let &Restart { position, page, .. } = proposal.restart()?;
    let drops_entries = own.position > position || own.position == position && own.digest != page;
    drops_entries.then(|| {
        format!(
            "this node takes no part in a restart at position {position}, which would drop entries that it \
            holds up to {}; propose the restart anew",
            own.position
        )
    })
}

/// Where a node's own log ends. What a restart has fetched is not its own yet.
pub(crate) fn own_head(config: &NodeConfig, entries: &EntryStore) -> Result<Head, NodeError> {
    if let Some(restart) = &config.restart {
        return Ok(restart.own);
    }
    // A state that came from the others may be ahead of the entries.
    let held = entries.last_held()?;
    Ok(entries.base_after(held.position)?.map_or(held, |(head, _)| head))
}

impl Restarter {
    pub fn new(entries: EntryStore, holdings: Arc<Holdings>) -> Self {
        let (shown, fetcher, status, obstacle) = Default::default();
        Self { entries, holdings, shown, fetcher, status, obstacle }
    }

    /// `approvals` are the forms of this operator's latest. Gives a restart that this node is to enter.
    pub(super) fn count(
        &mut self,
        membership: &Membership,
        approvals: Vec<Bytes>,
    ) -> Result<Option<Restarting>, NodeError> {
        let config = &membership.config;
        let sightings = lock(&membership.sightings);
        let others: Vec<_> = sightings
            .iter()
            .map(|(member, it)| (Some(*member), it.hello.approvals.clone()))
            .collect();
        drop(sightings);
        for (source, motions) in others.into_iter().chain([(None, approvals)]) {
            if self.shown.get(&source).is_none_or(|(known, _)| *known != motions) {
                let open = |motion| Approval::open(&config.epoch, config.keys_rotate(), motion);
                let valid =
                    motions.iter().take(config.epoch.size().n() + 1).filter_map(open).collect();
                self.shown.insert(source, (motions, valid));
            }
        }

        let (size, entered) = (config.epoch.size(), config.restart.as_ref());
        let is_later = |it: &&Approval| {
            entered.is_none_or(|entered| rank(&it.proposal) > rank(&entered.proposal))
        };
        let (mut announced, mut latest) =
            (entered.map_or(Vec::new(), |it| it.approvals.clone()), None);
        let restarts = tally(self.shown.values().flat_map(|(_, valid)| valid).filter(is_later));
        (self.status, self.obstacle) = (None, None);
        let mut own = None;
        for approvals in &restarts {
            let Some(Approval { proposal, .. }) = approvals.values().next() else { continue };
            let is_approved = approvals.len() >= size.all_honest();
            let own_approval = self.shown[&None].1.iter().find(|it| it.proposal == *proposal);
            // It is read from the disk, which one member's word must not keep busy.
            if own.is_none() && (is_approved || own_approval.is_some()) {
                own = Some(own_head(config, &self.entries)?);
            }
            if let Some(objection) = own.and_then(|own| objection(proposal, own)) {
                if is_approved || own_approval.is_some() {
                    self.obstacle = Some(objection);
                }
                continue;
            }
            announced.extend(own_approval.map(|it| it.motion.clone()));
            let awaited = list(size.parties().filter(|member| !approvals.contains_key(member)));
            let (id, count, needed) =
                (hex::encode(&proposal.id()[..8]), approvals.len(), size.all_honest());
            self.status = Some(format!(
                "restart {id} has {count} of {needed} approvals; waits for members {awaited}"
            ));
            if let Some(own) = own.filter(|_| is_approved) {
                let approvals = approvals.values().map(|it| it.motion.clone()).collect();
                latest = Some(Restarting { proposal: proposal.clone(), approvals, own });
            }
        }
        lock(&membership.announced).1 = announced;
        Ok(latest)
    }

    /// Gives the epoch its last state, once this node has the one that its restart names.
    pub(super) fn supply_state(&mut self, membership: &Membership, caller: &Caller) {
        let config = &membership.config;
        let Some(restart) =
            config.restart.as_ref().filter(|_| membership.last_state.get().is_none())
        else {
            return;
        };
        let (head, named) = (restart.head(), restart.proposal.restart().and_then(|it| it.state));
        let obstacle = match (self.holdings.state_at(head), self.fetcher.collect()) {
            _ if self.holdings.is_forked.load(Relaxed) => {
                "its log does not lead through this node's"
            }
            (Some((_, own)), _) if named.is_some_and(|named| named != own) => {
                "its state is not the one that its entries give here"
            }
            (Some((state, _)), _) | (None, Some(state)) => {
                return drop(membership.last_state.set((head.position, state)));
            }
            _ if self.holdings.idle() < PATIENCE => return,
            _ => match named {
                None => {
                    "this node cannot get the entries that lead to its state. The member with the longest log may \
                    have made it up, which --without cures, or have deleted them, which takes --trust-state"
                }
                Some(named) => {
                    let others =
                        config.epoch.size().parties().filter(|&it| Some(it) != config.seat());
                    if let Some(source) = self.fetcher.pick(others.map(|it| it.position())) {
                        let (caller, place) =
                            (caller.clone(), Place::of(&config.epoch.members()[source]));
                        self.fetcher.start(source, move |patience| {
                            download((&caller, place), ("/change/state", named.0), patience)
                                .filter(|it| fingerprint(it) == named)
                        });
                    }
                    return;
                }
            },
        };
        self.obstacle =
            Some(format!("this node cannot finish the restart: {obstacle}; propose it anew"));
    }
}
