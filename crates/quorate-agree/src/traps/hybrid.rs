//! The fast lane, and leaving it. Party 1 leads it, and is faulty unless a test says otherwise.

use bytes::Bytes;

use super::{
    Broken, committee, ensure, instance_where,
    leaders::{ALL, Clock, LOG, all_have, converge, give, request, request_to},
    net::{Net, Sent},
    party,
    shares::foresee_coin,
    trap,
    vba::first_candidate,
};
use crate::{
    Offence, Step,
    agreement::VbaMessage,
    broadcast::VcbcMessage,
    order::{
        Config, Hybrid, Orderer,
        hybrid::{
            EpochMessage, HybridMessage,
            lane::{LaneMessage, Link},
            pace::{self, PaceMessage, Paces},
        },
        leading::join_block,
    },
    parts::{Certificate, Digest, Staged},
    wire,
};

const FOLLOWERS: [usize; 3] = [2, 3, 4];

pub(super) fn orderers(config: Config) -> Net<Hybrid> {
    Net::new(&committee(4), |keys| Hybrid::new(keys, config.clone()).unwrap())
}

pub(super) fn in_first_epoch(message: impl Into<EpochMessage>) -> Staged<EpochMessage> {
    Staged::At(1, message.into())
}

/// Has these parties wait for request 2 until they complain. Nobody else hears of the request.
fn complain(net: &mut Net<Hybrid>, log: &str, parties: &[usize]) {
    give(net, parties, &request_to(log, 2));
    parties.iter().chain(parties).for_each(|&number| net.fire_timers(number));
    net.lose(|sent| sent.is("requests") || sent.is("certified"));
}

/// The leader runs the lane for request 1, and shows its last certificate to party 2 alone.
fn finish_lane_at_2(net: &mut Net<Hybrid>, log: &str) {
    give(net, &[1], &request_to(log, 1));
    net.deliver(|sent| sent.is("propose") || sent.is("lane-vote"));
    net.hand("certified", &[1], 2);
    net.silence(1);
}

/// The leader shows the first certificate to party 2 alone, and then claims never to have had it.
#[test]
fn delivering_a_block_on_its_own_certificate_lets_the_others_erase_it() {
    trap("final-one-slot-later", Broken::Agreement, || {
        let mut net = orderers(Config::new(LOG));
        let blank = net.node(1).state.clone();
        give(&mut net, &[1, 2], &request(1));
        net.deliver_once(|sent| sent.is("propose"));
        net.deliver_once(|sent| sent.is("lane-vote"));
        net.hand("propose", &[1], 2);
        net.lose(|_| true);
        net.act(1, |leader| Step::build(|_| *leader = blank));

        complain(&mut net, LOG, &[3, 4]);
        net.deliver(|sent| sent.is_among(&[1, 3, 4]));
        assert!(all_have(&net, &[3, 4], &request(2)));
        converge(&mut net, &FOLLOWERS)?;
        // Its block was discarded, and party 2 still had it waiting.
        ensure(all_have(&net, &FOLLOWERS, &request(1)), Broken::Termination)
    });
}

#[test]
fn voting_after_reporting_ones_pace_finalizes_a_block_past_the_agreed_end() {
    trap("abandon-before-pace", Broken::Agreement, || {
        let mut net = orderers(Config::new(LOG));
        complain(&mut net, LOG, &FOLLOWERS);
        net.deliver(|sent| sent.is("complain") && sent.to != 1);
        finish_lane_at_2(&mut net, LOG);
        net.settle();
        converge(&mut net, &FOLLOWERS)
    });
}

/// Party 1 is also the first candidate, and proposes its own pace alone, which says slot 0.
#[test]
fn too_few_paces_end_the_chain_before_a_final_block() {
    trap("n-minus-t-paces", Broken::Agreement, || {
        let keys = committee(4);
        let tag = |log: &str| Hybrid::new(&keys[0], Config::new(log)).unwrap().epoch.lane.tag;
        let log = instance_where(|log| {
            first_candidate(foresee_coin(&keys, tag(log).bind("candidates", ()))) == 1
        });
        let mut net = orderers(Config::new(&log));
        finish_lane_at_2(&mut net, &log);
        assert!(all_have(&net, &[2], &request_to(&log, 1)));
        complain(&mut net, &log, &FOLLOWERS);

        let vote = keys[0].vote(&pace::statement(&tag(&log), 0));
        net.inject(1, &FOLLOWERS, in_first_epoch(PaceMessage::Pace(Link::empty(), vote.clone())));
        let paces: Paces = (vec![(1, 0, vote)], Link::empty());
        propose_end(&mut net, wire::encode(&paces));
        net.deliver(|sent| !(sent.is("pace") && sent.from == 2));
        converge(&mut net, &FOLLOWERS)
    });
}

/// Broadcasts party 1's proposal for where the chain ends.
fn propose_end(net: &mut Net<Hybrid>, value: Bytes) {
    let own = |message| in_first_epoch(PaceMessage::Agreement(VbaMessage::Proposal(1, message)));
    net.inject(1, &FOLLOWERS, own(VcbcMessage::Send(value.clone())));
    let readies = net.history.iter().filter_map(|sent| match &sent.message {
        HybridMessage::Epoch(Staged::At(
            1,
            EpochMessage::Pace(PaceMessage::Agreement(VbaMessage::Proposal(
                1,
                VcbcMessage::Ready(vote),
            ))),
        )) => Some((party(sent.from), vote)),
        _ => None,
    });
    let certificate = Certificate::list(readies.collect());
    net.inject(1, &FOLLOWERS, own(VcbcMessage::Final(Digest::of_bytes(&value), certificate)));
}

/// Party 4's own timeout would make up for the echo, but it may be any length.
#[test]
fn without_echoed_complaints_all_wait_for_the_slowest_timer() {
    trap("echo-complaints", Broken::Promptness, || {
        let mut net = orderers(Config::new(LOG));
        net.silence(1);
        give(&mut net, &FOLLOWERS, &request(1));
        Clock::default().run(&mut net, &[2, 3], 60, |_| true);
        ensure(all_have(&net, &FOLLOWERS, &request(1)), Broken::Promptness)
    });
}

#[test]
fn a_party_that_the_leader_leaves_out_never_learns_of_the_chain() {
    trap("report-when-idle", Broken::Termination, || {
        let mut net = orderers(Config::new(LOG));
        give(&mut net, &[1], &request(1));
        Clock::default().run(&mut net, &FOLLOWERS, 60, |sent| !sent.goes(&[1], &[4]));
        assert!(all_have(&net, &[2, 3], &request(1)));
        ensure(all_have(&net, &[4], &request(1)), Broken::Termination)
    });
}

#[test]
fn the_only_holder_of_a_request_cannot_close_a_silent_leaders_lane() {
    trap("retransmit", Broken::Termination, || {
        let mut net = orderers(Config::new(LOG));
        net.silence(1);
        give(&mut net, &[3], &request(1));
        Clock::default().run(&mut net, &FOLLOWERS, 60, |_| true);
        ensure(all_have(&net, &FOLLOWERS, &request(1)), Broken::Termination)
    });
}

/// Party 4 is the faulty one, so the lane needs party 3's votes.
#[test]
fn a_party_that_complains_alone_goes_on_voting() {
    let mut net = orderers(Config::new(LOG));
    net.silence(4);
    complain(&mut net, LOG, &[3]);
    assert_eq!(net.deliver_once(|sent| sent.is("complain")), 4);
    give(&mut net, &[1], &request(1));
    net.settle();
    assert!(all_have(&net, &[1, 2, 3], &request(1)));
    assert!(!net.history.iter().any(|sent| sent.is("pace")));
}

#[test]
fn a_block_gets_a_vote_only_as_the_first_child_of_a_certified_parent() {
    let block = |parent: Digest, number| join_block(&parent.0, &[request(number)]);
    let (root, first) = (Link::empty(), block(Link::empty().digest, 1));
    let unproven = Link { slot: 1, digest: Digest::of_bytes(&first), ..Link::empty() };
    for (parent, second, offence) in [
        (root.clone(), block(root.digest, 2), Offence::Equivocation),
        (root.clone(), block(unproven.digest, 2), Offence::Malformed),
        (unproven.clone(), block(unproven.digest, 2), Offence::InvalidCertificate),
    ] {
        let mut net = orderers(Config::new(LOG));
        net.inject(1, &[2], in_first_epoch(LaneMessage::Propose(root.clone(), first.clone())));
        net.inject(1, &[2], in_first_epoch(LaneMessage::Propose(parent, second)));
        assert!(net.blames(2, 1, offence), "{offence:?}");
        assert_eq!(net.history.iter().filter(|sent| sent.is("lane-vote")).count(), 1);
    }
}

/// Nobody is faulty.
#[test]
fn requests_are_ordered_though_no_leader_is_ever_heard() {
    let mut net = orderers(Config::new(LOG));
    give(&mut net, &ALL, &request(1));
    Clock::default().run(&mut net, &ALL, 3, |sent: &Sent<_>| !sent.is("propose"));
    assert!(all_have(&net, &ALL, &request(1)));
}

/// No timer fires, as if the leader were just fast enough to keep them from it.
#[test]
fn the_cap_on_slots_ends_a_censoring_leaders_epoch() {
    let mut net = orderers(Config { checkpoint_interval: 4, ..Config::new(LOG) });
    give(&mut net, &FOLLOWERS, &request(9));
    for number in 1..=2 {
        assert!(!all_have(&net, &[2], &request(9)));
        give(&mut net, &[1], &request(number));
        net.settle();
    }
    assert!(all_have(&net, &FOLLOWERS, &request(9)));
    assert_eq!(net.node(2).state.height(), 4);
}
