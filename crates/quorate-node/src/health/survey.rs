//! The thread that asks the other members how they are, and logs problems as they come and go.

use std::{
    collections::BTreeMap,
    sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError},
    time::Duration,
};

use quorate_agree::{Index, Size};
use quorate_client::internal::{api::report::MAX_LEN, core::Query, http::Responses};

use super::Health;
use crate::{
    links::Caller,
    membership::{hello::Asking, lock},
};

const TICK: Duration = Duration::from_millis(100);
const TIMEOUT: Duration = Duration::from_secs(5);

/// So that a node asks about four others a second.
pub(super) fn period(size: Size) -> Duration {
    Duration::from_millis(250) * size.n().max(4) as u32
}

impl Health {
    /// Runs until `stop` closes. It blocks.
    pub fn survey(&self, caller: &Caller, stop: &Receiver<()>) {
        let (config, mut logged) = (&self.membership.config, Vec::new());
        let (members, size) = (config.epoch.members(), config.epoch.size());
        let mut calls = BTreeMap::<Index, (Asking, Option<Responses>)>::new();
        while stop.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            for (&member, (asking, call)) in &mut calls {
                match call.as_ref().map(Receiver::try_recv) {
                    None | Some(Err(TryRecvError::Empty)) => continue,
                    Some(Err(TryRecvError::Disconnected)) => {}
                    Some(Ok((_, response))) => {
                        let sighting = asking.sighting(&members[member.position()], response);
                        lock(&self.membership.sightings).extend(sighting.map(|it| (member, it)));
                    }
                }
                *call = None;
            }

            let wait = |member| match calls.get(&member) {
                Some((_, Some(_))) => None,
                Some((asking, None)) => asking.elapsed().checked_sub(period(size)),
                None => Some(Duration::MAX),
            };
            let others = size.parties().filter(|&member| Some(member) != config.seat());
            if let Some((_, member)) =
                others.filter_map(|member| Some((wait(member)?, member))).max()
            {
                let asking = Asking::new("hello");
                let query = Query::new(
                    members,
                    |to| (to == member).then(|| asking.path()),
                    MAX_LEN,
                    TIMEOUT,
                );
                calls.insert(member, (asking, Some(caller.send(members, query))));
            }

            // These two are plain from the log's first lines.
            let mut problems = self.problems();
            problems.retain(|it| !["shares", "voting"].contains(&it.kind));
            for problem in problems.iter().filter(|it| !logged.contains(&it.kind)) {
                tracing::warn!("{}; {}", problem.cause, problem.remedy);
            }
            logged = problems.iter().map(|problem| problem.kind).collect();
        }
    }
}
