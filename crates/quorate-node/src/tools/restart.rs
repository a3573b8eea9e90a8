//! Finding where a log that has stopped is to go on.

use std::{collections::BTreeMap, time::Duration};

use quorate_agree::{Identity, Index};
use quorate_client::{
    Committee, NodeError, Proposal,
    internal::{Restart, core::Query, invalid},
    system_rng,
};

use crate::{
    membership::{
        hello::{Asking, Remains},
        list,
    },
    now,
};

const TIMEOUT: Duration = Duration::from_secs(10);

/// Makes the proposal a restart from the longest log that a member has, `without` those. Also says
/// where each member's log ends, and on whose word the restart rests.
pub fn propose_restart(
    committee: &Committee,
    proposal: Proposal,
    without: &[Index],
) -> Result<(Proposal, Vec<String>), NodeError> {
    let (_runtime, caller) = super::caller(Identity::generate(&mut system_rng()), None)?;
    let (members, asking) = (committee.members(), Asking::new("remains"));
    let path = |member| (!without.contains(&member)).then(|| asking.path());
    let mut all = BTreeMap::new();
    for (member, response) in caller.send(members, Query::new(members, path, 0, TIMEOUT)) {
        let remains: Remains = asking.open(&members[member.position()], response).map_err(|cause| {
            invalid(format!(
                "member {member} does not answer ({cause}); start it, since it may hold the last entries, \
                or give up what only it holds with --without {member}"
            ))
        })?;
        if remains.epoch != committee.digest() {
            return Err(invalid(format!(
                "member {member} is in another epoch; run `quorate group update`, or if it is the one that \
                is behind, add --without {member}"
            )));
        }
        all.insert(member, remains);
    }
    let (restart, notes) = choose(committee, &all).map_err(invalid)?;
    Ok((proposal.restarting(restart), notes))
}

fn choose(
    committee: &Committee,
    all: &BTreeMap<Index, Remains>,
) -> Result<(Restart, Vec<String>), String> {
    let size = committee.size();
    let those = |holds: &dyn Fn(&Remains) -> bool| {
        Vec::from_iter(all.iter().filter(|(_, it)| holds(it)).map(|(member, _)| *member))
    };
    if all.len() < size.all_honest() {
        return Err(format!("a restart takes {} members", size.all_honest()));
    } else if those(&|it| !it.is_stopped).len() >= size.all_honest() {
        return Err(
            "the log is running, so a plain refresh brings back lost journals, and loses nothing"
                .into(),
        );
    }
    let position = all.values().map(|it| it.head.position).max().unwrap_or(0);
    let longest = those(&|it| it.head.position == position);
    let (head, state) =
        (all[&longest[0]].head, longest.iter().find_map(|member| all[member].state));
    if longest
        .iter()
        .any(|it| all[it].head != head || all[it].state.is_some_and(|own| Some(own) != state))
    {
        let members = list(longest);
        return Err(format!(
            "members {members} differ at position {position}; leave the faulty out with --without"
        ));
    }

    let mut notes: Vec<_> = all
        .iter()
        .map(|(member, it)| {
            format!("member {member} has the log up to position {}", it.head.position)
        })
        .collect();
    let mut positions: Vec<_> = all.values().map(|it| it.head.position).collect();
    positions.sort_unstable_by(|a, b| b.cmp(a));
    let vouched = positions[size.t()];
    if vouched < position {
        notes.push(format!(
            "warning: entries {} to {position} rest on the word of members {} alone; read them with `quorate log show` \
            before you approve",
            vouched + 1,
            list(those(&|it| it.head.position > vouched))
        ));
    }
    let latest =
        all.values().map(|it| it.restart.saturating_add(1)).filter(|it| *it < 1 << 48).max();
    let time = latest.unwrap_or(0).max(now().as_millis() as u64);
    Ok((Restart { time, position, page: head.digest, state }, notes))
}
