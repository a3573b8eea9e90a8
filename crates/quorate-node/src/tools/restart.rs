//! Finding where a log that has stopped is to go on, and checking what another has found.

use std::{collections::BTreeMap, time::Duration};

use quorate_agree::{Identity, Index, Size};
use quorate_client::{
    Committee, NodeError, Proposal,
    internal::{Restart, core::Query, invalid},
    system_rng,
};

use crate::{
    epoch::Epoch,
    membership::{
        hello::{Asking, Remains},
        list,
    },
    now,
    storage::{NodeDir, page::Head},
};

const TIMEOUT: Duration = Duration::from_secs(10);
/// How far ahead of an approver's clock a restart may be dated. Only a later one can replace it.
const MAX_LEAD: Duration = Duration::from_secs(60);

type Answers = BTreeMap<Index, Result<Remains, String>>;

fn ask(committee: &Committee, without: &[Index]) -> Result<Answers, NodeError> {
    let (_runtime, caller) = super::caller(Identity::generate(&mut system_rng()), None)?;
    let (members, asking) = (committee.members(), Asking::new("remains"));
    let path = |member| (!without.contains(&member)).then(|| asking.path());
    let open = |(member, response): (Index, _)| {
        (member, asking.open(&members[member.position()], response))
    };
    Ok(caller.send(members, Query::new(members, path, 0, TIMEOUT)).into_iter().map(open).collect())
}

/// Makes the proposal a restart from the longest log that a member has, `without` those. It names the
/// state there if `t + 1` members do, or if it `trusts_state`. Also says where each member's log ends,
/// and on whose word the restart rests.
pub fn propose_restart(
    committee: &Committee,
    proposal: Proposal,
    without: &[Index],
    trusts_state: bool,
) -> Result<(Proposal, Vec<String>), NodeError> {
    let mut all = BTreeMap::new();
    for (member, answer) in ask(committee, without)? {
        let remains = answer.map_err(|cause| {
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

/// Gives this operator's approval of a restart, as [`NodeDir::approve_restoring`] does of other
/// proposals. It takes nothing on the proposer's word, but asks the members itself: a state that `t`
/// or fewer of them have is refused, unless it `trusts_state`. Says on whose word the restart rests.
pub fn approve_restart(
    directory: &NodeDir,
    proposal: &Proposal,
    fingerprints: &[&str],
    trusts_state: bool,
) -> Result<Vec<String>, NodeError> {
    let (committee, restart) =
        (directory.committee()?, proposal.restart().ok_or_else(|| invalid("it is no restart"))?);
    let of_epoch = |(member, answer): (Index, Result<Remains, _>)| {
        Some((member, answer.ok().filter(|it| it.epoch == committee.digest())?))
    };
    Epoch::Founded(committee.clone().into()).admits(proposal, true).map_err(invalid)?;
    let all = ask(&committee, &[])?.into_iter().filter_map(of_epoch).collect();
    let notes = check(committee.size(), &all, restart, trusts_state).map_err(invalid)?;
    directory.approve_any(proposal, fingerprints).map(|()| notes)
}

fn those(all: &BTreeMap<Index, Remains>, holds: impl Fn(&Remains) -> bool) -> Vec<Index> {
    all.iter().filter(|(_, it)| holds(it)).map(|(member, _)| *member).collect()
}

/// An honest member has at least this much.
fn vouched(size: Size, all: &BTreeMap<Index, Remains>, value: fn(&Remains) -> u64) -> u64 {
    let mut values: Vec<_> = all.values().map(value).collect();
    values.sort_unstable_by(|a, b| b.cmp(a));
    values.get(size.t()).copied().unwrap_or(0)
}

/// Gives a warning for all that no honest member is known to vouch for.
fn check(
    size: Size,
    all: &BTreeMap<Index, Remains>,
    restart: &Restart,
    trusts_state: bool,
) -> Result<Vec<String>, String> {
    let (head, mut notes) = (Head { position: restart.position, digest: restart.page }, Vec::new());
    let lead = Duration::from_millis(restart.time).saturating_sub(now());
    let ahead = those(all, |it| it.head.position > head.position);
    if lead > MAX_LEAD {
        return Err(format!(
            "the restart is dated {} s ahead of this clock, and no other could replace it until then",
            lead.as_secs()
        ));
    } else if ahead.len() >= size.one_honest() {
        let (members, position) = (list(ahead), head.position);
        return Err(format!(
            "members {members} have entries past position {position}; propose it anew"
        ));
    } else if !ahead.is_empty() {
        notes.push(format!("warning: members {} have later entries, which it drops", list(ahead)));
    }

    let sure = vouched(size, all, |it| it.head.position);
    if sure < head.position {
        notes.push(format!(
            "warning: entries {} to {} rest on the word of members {} alone; read them with `quorate log show`",
            sure + 1,
            head.position,
            list(those(all, |it| it.head.position > sure))
        ));
    }
    let holders = those(all, |it| it.head == head && it.state == restart.state);
    if restart.state.is_some() && holders.len() < size.one_honest() {
        let doubt = match &holders[..] {
            [] => "no member that answers has the state that it names".into(),
            _ => format!("the whole state rests on the word of members {} alone", list(holders)),
        };
        if !trusts_state {
            return Err(format!("{doubt}; approve it with --trust-state if you mean that"));
        }
        notes.push(format!("warning: {doubt}"));
    }
    Ok(notes)
}

fn choose(
    size: Size,
    all: &BTreeMap<Index, Remains>,
    trusts_state: bool,
) -> Result<(Restart, Vec<String>), String> {
    let those = |holds: &dyn Fn(&Remains) -> bool| those(all, holds);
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
    let holders = those(&|it| it.head == head && it.state.is_some());
    let is_vouched = holders.len() >= size.one_honest();
    if trusts_state && holders.is_empty() {
        return Err("no member has the state at the end of the log yet; approve a restart without --trust-state first".into());
    }
    let restart = Restart {
        time: vouched(size, all, |it| it.restart).saturating_add(1).max(now().as_millis() as u64),
        position,
        page: head.digest,
        state: state.filter(|_| is_vouched || trusts_state),
        journals: all.values().filter_map(|it| it.journal).collect(),
    };
    notes.extend(check(size, all, &restart, trusts_state)?);
    Ok((restart, notes))
}

#[cfg(test)]
mod tests {
    use super::*;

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

        // Nor does whoever writes the proposal.
        let trusting = choose(size, &all, true).unwrap().0;
        let refusal = |restart: &Restart| check(size, &all, restart, false).unwrap_err();
        assert!(
            refusal(&trusting).contains("word of members 4 alone; approve it with --trust-state")
        );
        assert!(check(size, &all, &trusting, true).is_ok());
        assert!(refusal(&Restart { time: u64::MAX, ..restart.clone() }).contains("is dated"));
        assert!(refusal(&Restart { position: 4, ..restart }).contains("1, 2, 4 have entries past"));

        all.pop_last();
        assert_eq!(choose(size, &all, false).unwrap().0.state, Some((5, [0; 32])));
    }
}
