//! PBFT's certificates, views and checkpoints. Unless a test says otherwise, party 1 is faulty.

use bytes::Bytes;

use super::{
    Broken, committee, ensure,
    leaders::{
        ALL, LOG, all_have, change_view, commit_at, converge, give, give_each_its_own, one_by_one,
        prepare_at, request, time_out,
    },
    net::Net,
    trap,
};
use crate::{
    Offence,
    order::{
        Config, Event, Input, Orderer, Pbft, Request,
        leading::join_block,
        ledger::Stable,
        pbft::{
            PbftMessage,
            slot::{Ballot, SlotMessage},
            view::{NewView, ViewChange},
        },
    },
    parts::{Digest, Staged},
};

pub(super) const BACKUPS: [usize; 3] = [2, 3, 4];

pub(super) fn replicas(n: usize, config: Config) -> Net<Pbft> {
    Net::new(&committee(n), |keys| Pbft::new(keys, config.clone()).unwrap())
}

/// Party 1 is scripted, and each of the others waits for a request of its own.
fn under_faulty_primary(n: usize) -> Net<Pbft> {
    let mut net = replicas(n, one_by_one(LOG));
    net.silence(1);
    give_each_its_own(&mut net, LOG, &Vec::from_iter(2..=n));
    net
}

/// What a faulty party can sign about one block, in one slot of one view.
struct Forgery {
    pre_prepare: Staged<SlotMessage>,
    commit: Staged<SlotMessage>,
    ballot: Ballot,
}

fn forge(net: &Net<Pbft>, from: usize, (view, slot): (u64, u64), request: Request) -> Forgery {
    let (pbft, block) = (&net.node(from).state, join_block(&[], &[request]));
    let ballot = Ballot { view, digest: Digest::of_bytes(&block) };
    let vote = |phase| pbft.keys().vote(&pbft.statement(phase, slot, ballot));
    Forgery {
        pre_prepare: Staged::At(slot, SlotMessage::PrePrepare(view, block, vote("prepare"))),
        commit: Staged::At(slot, SlotMessage::Commit(ballot, vote("commit"))),
        ballot,
    }
}

pub(super) fn view_change(
    pbft: &Pbft,
    view: u64,
    stable: Option<Stable>,
    claims: Vec<(u64, Ballot)>,
) -> PbftMessage {
    let vote = pbft.keys().vote(&pbft.view_change_statement(view, stable.as_ref(), &claims));
    PbftMessage::ViewChange(ViewChange { view, stable, claims, vote }, Vec::new())
}

/// Nobody is faulty. Party 1 alone prepares one block, and party 4 alone executes the next view's.
#[test]
fn an_older_certificate_displaces_an_executed_block() {
    trap("highest-view-wins", Broken::Agreement, || {
        let mut net = replicas(4, one_by_one(LOG));
        give_each_its_own(&mut net, LOG, &ALL);
        prepare_at(&mut net, &[1]);
        change_view(&mut net, [2, 3, 4]);
        prepare_at(&mut net, &[2, 3, 4]);
        commit_at(&mut net, &[4]);
        assert!(all_have(&net, &[4], &request(2)));
        change_view(&mut net, [1, 2, 3]);
        net.deliver(|sent| sent.to != 4);
        converge(&mut net, &ALL)
    });
}

/// A new view carries no list of blocks to lie about: each backup works it out. Party 2 is faulty.
#[test]
fn a_new_primary_cannot_replace_a_prepared_block() {
    let mut net = replicas(4, one_by_one(LOG));
    give_each_its_own(&mut net, LOG, &ALL);
    prepare_at(&mut net, &[3]);
    net.lose(|_| true);
    time_out(&mut net, &[1, 3, 4]);
    net.hand("view-change", &[1, 3, 4], 2);
    let PbftMessage::NewView(new_view) = net.lose(|sent| sent.is("new-view")).remove(0).message
    else {
        unreachable!()
    };
    net.silence(2);

    let mut hidden = NewView { proofs: Vec::new(), ..new_view.clone() };
    hidden.changes.iter_mut().for_each(|(_, change)| change.claims.clear());
    net.inject(2, &[4], PbftMessage::NewView(hidden));
    assert!(net.blames(4, 2, Offence::InvalidSignature));

    net.inject(2, &[1, 3, 4], forge(&net, 2, (1, 1), request(9)).pre_prepare);
    net.inject(2, &[1, 3, 4], PbftMessage::NewView(new_view));
    net.settle();
    assert_eq!(net.decision(&[1, 3, 4]).map(drop), Ok(()));
    assert!(all_have(&net, &[1, 3, 4], &request(1)));
}

#[test]
fn commits_without_a_digest_execute_the_block_that_nobody_else_has() {
    trap("commits-name-blocks", Broken::Agreement, || {
        let mut net = under_faulty_primary(4);
        let [a, b] = [8, 9].map(|number| forge(&net, 1, (0, 1), request(number)));
        net.inject(1, &[2, 3], a.pre_prepare);
        net.inject(1, &[4], b.pre_prepare);
        net.inject(1, &BACKUPS, a.commit);
        net.settle();
        converge(&mut net, &BACKUPS)
    });
}

/// The primary and party 2 alone then certify a block, which outranks the one that party 4 executed.
#[test]
fn counting_the_primary_twice_certifies_two_blocks_in_one_view() {
    trap("primary-counts-once", Broken::Agreement, || {
        let mut net = under_faulty_primary(4);
        let mut requests = [request(8), request(9)];
        requests.sort_by_key(|request| forge(&net, 1, (0, 1), request.clone()).ballot);
        let [executed, rival] = requests.clone().map(|request| forge(&net, 1, (0, 1), request));
        net.inject(1, &[2], rival.pre_prepare);
        net.inject(1, &[3, 4], executed.pre_prepare);
        net.inject(1, &[4], executed.commit);
        prepare_at(&mut net, &BACKUPS);
        commit_at(&mut net, &[4]);
        assert!(all_have(&net, &[4], &requests[0]));

        net.lose(|_| true);
        time_out(&mut net, &[2, 3]);
        net.inject(1, &[2], view_change(&net.node(1).state, 1, None, Vec::new()));
        net.inject(1, &[2, 3], forge(&net, 1, (1, 1), requests[1].clone()).commit);
        net.deliver(|sent| sent.is_among(&[2, 3]));
        converge(&mut net, &BACKUPS)
    });
}

#[test]
fn quorums_of_three_in_five_share_only_the_faulty_primary() {
    trap("quorums-intersect", Broken::Agreement, || {
        let mut net = under_faulty_primary(5);
        for (half, number) in [([2, 3], 8), ([4, 5], 9)] {
            let forgery = forge(&net, 1, (0, 1), request(number));
            net.inject(1, &half, forgery.pre_prepare);
            net.inject(1, &half, forgery.commit);
        }
        net.settle();
        converge(&mut net, &[2, 3, 4, 5])
    });
}

/// Party 4 is faulty, and declares a view of its own that has forgotten what party 2 executed.
#[test]
fn an_unchecked_new_view_lets_one_party_seize_the_log() {
    trap("check-before-moving", Broken::Agreement, || {
        let mut net = replicas(4, one_by_one(LOG));
        net.silence(4);
        give_each_its_own(&mut net, LOG, &[1, 2, 3]);
        prepare_at(&mut net, &[1, 2, 3]);
        commit_at(&mut net, &[2]);
        net.lose(|_| true);

        let new_view = NewView { view: 3, changes: Vec::new(), proofs: Vec::new() };
        net.inject(4, &[1, 3], PbftMessage::NewView(new_view));
        let forgery = forge(&net, 4, (3, 1), request(9));
        net.inject(4, &[1, 3], forgery.pre_prepare);
        net.inject(4, &[1, 3], forgery.commit);
        net.deliver(|sent| sent.is_among(&[1, 3]));
        converge(&mut net, &[1, 2, 3])
    });
}

#[test]
fn a_new_view_counts_only_from_its_primary() {
    let mut net = under_faulty_primary(4);
    time_out(&mut net, &BACKUPS);
    net.hand("view-change", &BACKUPS, 2);
    let new_view = net.lose(|sent| sent.is("new-view")).remove(0).message;
    net.inject(1, &[3], new_view);
    assert!(net.blames(3, 1, Offence::WrongRole));
    assert!(!net.node(3).state.view.is_active);
}

/// Nobody is faulty. View 2 is built from view changes that were sent before view 1 executed.
#[test]
fn voting_in_a_view_that_one_has_left_lets_the_next_reuse_its_slot() {
    trap("never-go-back", Broken::Agreement, || {
        let mut net = replicas(4, one_by_one(LOG));
        give_each_its_own(&mut net, LOG, &ALL);
        net.lose(|_| true);
        time_out(&mut net, &ALL);
        net.deliver_once(|sent| sent.is("view-change"));
        time_out(&mut net, &[1, 3, 4]);

        net.deliver_once(|sent| sent.is("new-view") && sent.to != 3);
        prepare_at(&mut net, &[1, 2, 4]);
        commit_at(&mut net, &[2]);
        net.lose(|sent| !sent.is("view-change"));
        net.deliver(|sent| sent.is_among(&[1, 3, 4]));
        converge(&mut net, &ALL)
    });
}

#[test]
fn a_distant_slot_makes_the_next_view_fill_the_whole_gap() {
    trap("slots-in-window", Broken::Memory, || {
        let mut net = under_faulty_primary(4);
        net.inject(1, &BACKUPS, forge(&net, 1, (0, 10_000), request(9)).pre_prepare);
        prepare_at(&mut net, &BACKUPS);
        change_view(&mut net, BACKUPS);
        ensure(net.node(3).state.view.plan.is_empty(), Broken::Memory)?;
        converge(&mut net, &BACKUPS)
    });
}

#[test]
fn a_view_change_with_claims_past_the_window_is_held_in_full() {
    trap("slots-in-window", Broken::Memory, || {
        let mut net = under_faulty_primary(4);
        let ballot = forge(&net, 1, (0, 1), request(9)).ballot;
        let claims = (1..=1000).map(|slot| (slot, ballot)).collect();
        net.inject(1, &[3], view_change(&net.node(1).state, 1, None, claims));
        ensure(net.blames(3, 1, Offence::Malformed), Broken::Memory)
    });
}

/// Parties 1 to 3 order seven requests, with a checkpoint after every two. Party 4 hears nothing.
fn past_three_checkpoints() -> Net<Pbft> {
    let mut net = replicas(4, Config { checkpoint_interval: 2, ..one_by_one(LOG) });
    for height in 1..=7 {
        give(&mut net, &[1], &request(height));
        net.deliver(|sent| sent.to != 4);
        for number in (1..=3).filter(|_| height % 2 == 0) {
            net.input(number, Input::Snapshot { height, state: Bytes::from(vec![height as u8]) });
        }
    }
    net.silence(1);
    net.lose(|_| true);
    net
}

#[test]
fn a_view_starts_above_the_checkpoint_and_a_laggard_fetches_its_state() {
    let mut net = past_three_checkpoints();
    give(&mut net, &BACKUPS, &request(8));
    change_view(&mut net, BACKUPS);
    assert_eq!(Vec::from_iter(net.node(4).state.view.plan.keys()), [&7]);
    net.settle();
    assert_eq!(net.outputs(4)[0], Event::Restore { height: 6, position: 6, state: vec![6].into() });
    assert!(all_have(&net, &BACKUPS, &request(7)) && all_have(&net, &BACKUPS, &request(8)));
}

#[test]
fn an_unproven_checkpoint_cannot_make_a_view_skip_slots() {
    let mut net = past_three_checkpoints();
    let mut stable = net.node(1).state.ledger.stable().unwrap().clone();
    stable.height += 2;
    net.inject(1, &[2], view_change(&net.node(1).state, 1, Some(stable), Vec::new()));
    assert!(net.blames(2, 1, Offence::InvalidCertificate));
}

#[test]
fn backups_that_trust_the_primary_order_its_forgery_for_a_clients_request() {
    trap("clients-sign", Broken::Validity, || {
        let mut net = under_faulty_primary(4);
        let forged = Request::unsigned(request(2).id(), 1000, "forged").unwrap();
        net.inject(1, &BACKUPS, forge(&net, 1, (0, 1), forged).pre_prepare);
        converge(&mut net, &BACKUPS)?;
        ensure(all_have(&net, &BACKUPS, &request(2)), Broken::Validity)
    });
}

#[test]
fn a_request_in_two_slots_is_executed_once() {
    let mut net = under_faulty_primary(4);
    for slot in [1, 2] {
        net.inject(1, &BACKUPS, forge(&net, 1, (0, slot), request(9)).pre_prepare);
    }
    net.settle();
    assert_eq!(net.node(2).state.height(), 2);
    assert_eq!(net.decision(&BACKUPS).map(drop), Ok(()));
}

/// The primary hides its pre-prepare's vote behind a later view's, spoils that, and votes anew.
#[test]
fn a_block_is_stored_under_its_own_digest_whatever_the_primary_votes_for() {
    let mut net = under_faulty_primary(4);
    let named = forge(&net, 1, (0, 1), request(9));
    let prepare = |view, vote: Vec<u8>| {
        Staged::At(
            1,
            SlotMessage::Prepare(Ballot { view, ..named.ballot }, crate::parts::Vote(vote.into())),
        )
    };
    for backup in BACKUPS {
        let own = forge(&net, 1, (0, 1), request(backup as u64)).pre_prepare;
        for message in
            [prepare(1, vec![0; 64]), own, prepare(2, vec![0; 97]), prepare(0, vec![0; 64])]
        {
            net.inject(1, &[backup], message);
        }
    }
    net.deliver(|sent| sent.is_among(&BACKUPS));
    assert!(BACKUPS.iter().all(|&backup| net.outputs(backup).is_empty()));
    assert_eq!(converge(&mut net, &BACKUPS), Ok(()));
}

#[test]
fn the_records_of_another_log_are_refused() {
    use crate::{
        Protocol,
        order::{Client, Config, Pbft},
    };

    let keys = &committee(1)[0];
    let party_of = |log| Pbft::new(keys, Config { is_durable: true, ..Config::new(log) }).unwrap();
    let (mut alone, mut records) = (party_of("one"), Vec::new());
    let request = Client::new(keys.identity().clone(), "one").request(1, 9, "").unwrap();
    let mut steps = vec![alone.input(request.into()).unwrap()];
    while let Some(step) = steps.pop() {
        records.extend(step.records);
        steps.extend(
            step.messages.into_iter().map(|(_, message)| alone.message(keys.me(), message)),
        );
    }
    assert_eq!(party_of("one").recover(&records).unwrap().outputs.len(), 1);
    assert!(party_of("two").recover(&records).is_err());
}
