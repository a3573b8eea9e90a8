//! Telling the operator what is under way, and whom it waits for.

use std::time::{Duration, Instant};

use quorate_group::hex;

use super::{Driver, Switch};
use crate::{
    epoch::Epoch,
    membership::{
        list,
        rules::{Agenda, Attempt, Motion},
    },
};

const REMIND: Duration = Duration::from_secs(30);

impl Driver {
    pub(super) fn report_status(&mut self, agenda: Option<&Agenda>, attempt: Option<&Attempt>) {
        let epoch = &self.membership.config.epoch;
        let progress = attempt.map(|attempt| progress(epoch, attempt, self.switch.as_ref()));
        let approvals = agenda.and_then(|agenda| agenda.describe_approvals(epoch));
        let unreachable = self.unreachable();
        let (version, behind) =
            (attempt.and_then(|attempt| self.version(attempt)), self.left_behind(attempt));
        let restarter = self.restarter.as_ref();
        let (restart, obstacle) =
            restarter.map_or((None, None), |it| (it.status.clone(), it.obstacle.clone()));
        let is_waiting =
            [&progress, &unreachable, &behind, &obstacle].iter().any(|it| it.is_some());
        let parts = [
            progress,
            version,
            approvals,
            self.too_new(agenda),
            restart,
            obstacle,
            unreachable,
            behind,
        ];
        let status = parts.into_iter().flatten().reduce(|a, b| format!("{a}. Also, {b}"));

        self.metrics.is_changing.set(attempt.is_some().into());
        self.metrics.alarms.set(self.membership.reread_alarms() as i64);
        if status != self.membership.status() {
            status.iter().for_each(|status| tracing::info!("{status}"));
            self.reported_at = Instant::now();
            let mut progress = self.membership.progress();
            (progress.status, progress.stuck_since) = (status, is_waiting.then(Instant::now));
        } else if is_waiting && self.reported_at.elapsed() > REMIND {
            self.warn_of_stall(&status.unwrap_or_default());
            self.reported_at = Instant::now();
        }
    }

    fn too_new(&self, agenda: Option<&Agenda>) -> Option<String> {
        agenda.filter(|agenda| !agenda.is_upgraded())?;
        Motion::approved(&self.approval.as_ref()?.0)
            .filter(|it| it.restart().is_none())?
            .order()?;
        let laggards = self.vouching.laggards(&self.membership.config);
        Some(format!(
            "another orderer can be approved only once members {laggards} run the present version"
        ))
    }

    fn version(&self, attempt: &Attempt) -> Option<String> {
        let config = &self.membership.config;
        let laggards = self.vouching.laggards(config);
        let is_known =
            !attempt.cards.are_signed && self.membership.is_voting() && !laggards.is_empty();
        let remark = || {
            format!("this is the ceremony of version 1, as members {laggards} have signed no card")
        };
        self.vouching.objection(config, attempt).or_else(|| is_known.then(remark))
    }

    fn left_behind(&self, attempt: Option<&Attempt>) -> Option<String> {
        if let Some(arrival) = &self.arrival {
            let epoch = arrival.next.committee.epoch();
            return Some(format!(
                "this node missed the change to epoch {epoch}, and asks its members for its shares"
            ));
        }
        let (movers, needed) = (list(&self.unheeded), self.witnesses_needed(attempt));
        (!movers.is_empty() && self.switch.is_none()).then(|| {
            format!(
                "members {movers} report another epoch, and it takes the word of {needed}; if the others have \
                left, copy the present group.json into this node's directory, and restart it"
            )
        })
    }

    /// A node that does not vote learns nothing unless `t + 1` members answer it.
    fn unreachable(&self) -> Option<String> {
        let (size, silences) = (self.membership.config.epoch.size(), &self.poller.silences);
        (!self.membership.is_voting() && silences.len() > size.n() - size.one_honest())
            .then(|| format!("cannot reach members {}", list(silences.keys())))
    }

    fn warn_of_stall(&self, status: &str) {
        tracing::warn!("stalled: {status}");
        for (member, cause) in &self.poller.silences {
            let address = self.membership.config.epoch.members()[member.position()].address();
            tracing::warn!("member {member} at {address}: {cause:?}");
        }
    }
}

fn progress(epoch: &Epoch, attempt: &Attempt, switch: Option<&Switch>) -> String {
    let stage = match switch {
        Some(switch) => {
            let awaited = list(epoch.size().parties().filter(|&member| !switch.has_heard(member)));
            format!("signing the change; waits for members {awaited}")
        }
        None => attempt.describe(epoch),
    };
    match epoch {
        Epoch::Founding(_) => format!("founding: {stage}"),
        Epoch::Founded(_) => {
            let kind = attempt.proposal.restart().map_or("proposal", |_| "restart");
            format!("{kind} {}: {stage}", hex::encode(&attempt.proposal.id()[..8]))
        }
    }
}
