//! A committee and its documents, in facts.

use quorate::{coin::beacon::Chain, group::hex};
use quorate_node::{Charter, Committee, Member, Proposal, internal::misgivings};
use serde_json::Value;

use super::Facts;
use crate::{arguments::format_time, output::note};

pub fn chain(chain: &Chain) -> Facts {
    vec![
        ("chain_hash", hex::encode(&chain.hash()).into()),
        ("scheme", chain.scheme().name().into()),
        ("beacon_id", chain.beacon_id().into()),
        ("period", chain.schedule().period().into()),
        ("genesis", format_time(chain.schedule().genesis_time()).into()),
        ("public_key", hex::encode(chain.public_key()).into()),
    ]
}

pub fn member(member: &Member) -> Facts {
    vec![
        ("identity", hex::encode(member.identity().as_bytes()).into()),
        ("card", member.fingerprint().into()),
        ("address", member.address().into()),
        ("url", member.url().into()),
    ]
}

fn cards(members: &[Member]) -> Value {
    (1..).zip(members).map(|(index, member)| format!("{index} {}", member.fingerprint())).collect()
}

fn members(members: &[Member]) -> Value {
    let line = |(index, member): (usize, &Member)| {
        format!(
            "{index} {} {} {}",
            hex::encode(member.identity().as_bytes()),
            member.address(),
            member.url()
        )
    };
    (1..).zip(members).map(line).collect()
}

pub fn committee(committee: &Committee) -> Facts {
    let mut facts = chain(committee.chain());
    facts.extend([
        ("epoch", committee.epoch().into()),
        ("k", committee.size().all_honest().into()),
        ("n", committee.size().n().into()),
        ("tolerated_faults", committee.size().t().into()),
        ("order", committee.order().name().into()),
        ("reply_key", hex::encode(committee.keys().reply.public_key().as_bytes()).into()),
        ("members", members(committee.members())),
        ("cards", cards(committee.members())),
        ("clients", committee.clients().iter().map(|key| hex::encode(key.as_bytes())).collect()),
    ]);
    facts
}

pub fn charter(charter: &Charter) -> Facts {
    vec![
        ("charter", hex::encode(&charter.id()).into()),
        ("members", members(charter.members())),
        ("cards", cards(charter.members())),
    ]
}

/// With the committee, also who joins and who leaves.
pub fn proposal(proposal: &Proposal, committee: Option<&Committee>) -> Facts {
    let only_in = |these: &[Member], those: &[Member]| {
        let is_missing = |it: &&Member| those.iter().all(|other| other.identity() != it.identity());
        these.iter().filter(is_missing).map(|member| member.address()).collect()
    };
    let mut facts = vec![
        ("proposal", hex::encode(&proposal.id()).into()),
        ("members", members(proposal.members())),
        ("cards", cards(proposal.members())),
    ];
    facts.extend(proposal.order().map(|order| ("order", order.name().into())));
    facts.extend(
        proposal.restart().map(|restart| ("restart_after_position", restart.position.into())),
    );
    if let Some(committee) = committee {
        facts.push(("joining", only_in(proposal.members(), committee.members())));
        facts.push(("leaving", only_in(committee.members(), proposal.members())));
        let restored = proposal.restored(committee.members());
        facts.push((
            "restored",
            restored.map(|it| format!("{} {}", it.address(), it.fingerprint())).collect(),
        ));
    }
    facts
}

/// For members that are being introduced.
pub fn warn_of_unsigned<'a>(members: impl IntoIterator<Item = &'a Member>) {
    for member in members.into_iter().filter(|member| member.standing().is_none()) {
        note(format_args!(
            "warning: the card of the member at {} is not signed, so no shares go to it until that node runs",
            member.address()
        ));
    }
}

pub fn warn_of_addresses(members: &[Member]) {
    misgivings(members).iter().for_each(|misgiving| note(format_args!("warning: {misgiving}")));
}

pub fn warn_of_size(n: usize) {
    if n < 4 {
        note("warning: with fewer than 4 members, one fault stops the rounds");
    }
}

/// For whoever writes or approves it.
pub fn warn_of_proposal(proposal: &Proposal, committee: &Committee) {
    let (n, t) = (proposal.members().len(), committee.size().t());
    warn_of_addresses(proposal.members());
    warn_of_size(n);
    if (4..=3 * t).contains(&n) {
        note(format_args!(
            "warning: {n} members tolerate {} faulty, and the present ones {t}",
            (n - 1) / 3
        ));
    }
    if let Some(restart) = proposal.restart() {
        if restart.state.is_some() {
            note(
                "It names the state, which members whose entries do not lead there take on trust.",
            );
        }
        note(format_args!(
            "warning: this gives up the present log, and goes on after position {}. Later entries, if any node has \
            executed some, and all stored replies are lost.",
            restart.position
        ));
    }
}
