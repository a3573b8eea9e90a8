//! Finding where a log that has stopped is to go on.

use std::{collections::BTreeMap, time::Duration};

use quorate_agree::{Identity, Index, Size};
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

/// Makes the proposal a restart from the longest log that a member has, `without` those. It names the
/// state there if `t + 1` members do, or if it `trusts_state`. Also says where each member's log ends,
/// and on whose word the restart rests.
pub fn propose_restart(
    committee: &Committee,
    proposal: Proposal,
    without: &[Index],
    trusts_state: bool,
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
    let (restart, notes) = choose(committee.size(), &all, trusts_state).map_err(invalid)?;
    Ok((proposal.restarting(restart), notes))
}

fn choose(
    size: Size,
    all: &BTreeMap<Index, Remains>,
    trusts_state: bool,
) -> Result<(Restart, Vec<String>), String> {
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
    // An honest member has at least this much.
    let vouched = |value: fn(&Remains) -> u64| {
        let mut values: Vec<_> = all.values().map(value).collect();
        values.sort_unstable_by(|a, b| b.cmp(a));
        values[size.t()]
    };
    let sure = vouched(|it| it.head.position);
    if sure < position {
        notes.push(format!(
            "warning: entries {} to {position} rest on the word of members {} alone; read them with `quorate log show` \
            before you approve",
            sure + 1,
            list(those(&|it| it.head.position > sure))
        ));
    }

    let holders = those(&|it| it.head == head && it.state.is_some());
    let is_vouched = holders.len() >= size.one_honest();
    if trusts_state && holders.is_empty() {
        return Err("no member has the state at the end of the log yet; approve a restart without --trust-state first".into());
    } else if trusts_state && !is_vouched {
        notes.push(format!(
            "warning: the whole state rests on the word of members {} alone",
            list(holders)
        ));
    }
    let restart = Restart {
        time: vouched(|it| it.restart).saturating_add(1).max(now().as_millis() as u64),
        position,
        page: head.digest,
        state: state.filter(|_| is_vouched || trusts_state),
        journals: all.values().filter_map(|it| it.journal).collect(),
    };
    Ok((restart, notes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::page::Head;

    #[test]
    fn one_member_sets_neither_the_state_nor_the_time_unless_it_is_trusted() {
        let remains = |position, restart| {
            let (head, state) = (Head { position, digest: [0; 32] }, Some((position, [0; 32])));
            Remains { epoch: [0; 16], is_stopped: true, head, state, restart, journal: None }
        };
        let size = Size::of(4).unwrap();
        let all = size.parties().zip([
            remains(5, 0),
            remains(5, 0),
            remains(4, 0),
            remains(6, u64::MAX - 1),
        ]);
        let mut all: BTreeMap<_, _> = all.collect();
        let (restart, notes) = choose(size, &all, false).unwrap();
        assert!(restart.position == 6 && restart.state.is_none() && restart.time < 1 << 48);
        assert!(notes[4].contains("entries 6 to 6 rest on the word of members 4"));
        assert!(choose(size, &all, true).unwrap().0.state.is_some());

        all.pop_last();
        assert_eq!(choose(size, &all, false).unwrap().0.state, Some((5, [0; 32])));
    }
}
