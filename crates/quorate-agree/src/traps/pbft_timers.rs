//! What keeps PBFT live. Unless a test says otherwise, party 1 is faulty.

use super::{
    Broken, HONEST, ensure,
    leaders::{ALL, Clock, LOG, all_have, commit_at, give, one_by_one, prepare_at, request},
    net::Net,
    pbft::{BACKUPS, replicas, view_change},
    trap,
};
use crate::order::Pbft;

fn holding_a_request(holders: &[usize]) -> Net<Pbft> {
    let mut net = replicas(4, one_by_one(LOG));
    give(&mut net, holders, &request(1));
    net
}

/// Party 4 is faulty, and asks for a new view after every message delay.
#[test]
fn following_one_view_change_lets_a_faulty_party_end_every_view() {
    trap("join-at-t-plus-one", Broken::Termination, || {
        let mut net = holding_a_request(&HONEST);
        net.silence(4);
        for view in 1..=20 {
            net.inject(4, &HONEST, view_change(&net.node(4).state, view, None, Vec::new()));
            net.deliver_once(|_| true);
        }
        ensure(all_have(&net, &HONEST, &request(1)), Broken::Termination)
    });
}

/// Party 4 is cut off for 40 seconds, and then the others need it.
#[test]
fn a_party_that_times_views_alone_runs_ahead_of_those_who_need_it() {
    trap("timer-at-quorum", Broken::Promptness, || {
        let (mut net, mut clock) = (holding_a_request(&[4]), Clock::default());
        net.silence(1);
        clock.run(&mut net, &BACKUPS, 40, |sent| sent.is_among(&[4]));
        clock.run(&mut net, &BACKUPS, 20, |_| true);
        ensure(all_have(&net, &BACKUPS, &request(1)), Broken::Promptness)
    });
}

/// Nobody is faulty, and a message takes four timeouts.
#[test]
fn a_fixed_timeout_ends_every_view_of_a_slow_network() {
    trap("timers-double", Broken::Termination, || {
        let (mut net, mut clock) = (holding_a_request(&ALL), Clock::default());
        for _ in 0..40 {
            clock.run(&mut net, &ALL, 4, |sent| sent.from == sent.to);
            net.deliver_once(|_| true);
        }
        ensure(all_have(&net, &ALL, &request(1)), Broken::Termination)
    });
}

#[test]
fn a_timer_that_any_progress_resets_lets_the_primary_censor() {
    trap("time-the-oldest", Broken::Fairness, || {
        let (mut net, mut clock) = (holding_a_request(&BACKUPS), Clock::default());
        for number in 2..=20 {
            give(&mut net, &[1], &request(number));
            net.deliver(|sent| !(sent.is("requests") && sent.to == 1));
            clock.tick(&mut net, &BACKUPS);
        }
        assert!(all_have(&net, &BACKUPS, &request(2)));
        ensure(all_have(&net, &BACKUPS, &request(1)), Broken::Fairness)
    });
}

#[test]
fn the_only_holder_of_a_request_cannot_depose_a_silent_primary() {
    trap("retransmit", Broken::Termination, || {
        let mut net = holding_a_request(&[3]);
        net.silence(1);
        Clock::default().run(&mut net, &BACKUPS, 60, |_| true);
        ensure(all_have(&net, &BACKUPS, &request(1)), Broken::Termination)
    });
}

#[test]
fn discarding_a_pre_prepare_that_overtakes_its_new_view_wastes_every_view() {
    trap("keep-next-view", Broken::Termination, || {
        let (mut net, mut clock) = (holding_a_request(&BACKUPS), Clock::default());
        net.silence(1);
        for _ in 0..300 {
            clock.run(&mut net, &BACKUPS, 1, |sent| !sent.is("new-view"));
            net.settle();
        }
        ensure(all_have(&net, &BACKUPS, &request(1)), Broken::Termination)
    });
}

#[test]
fn a_party_that_the_primary_leaves_out_never_learns_of_the_block() {
    trap("announce-commits", Broken::Termination, || {
        let mut net = holding_a_request(&[1]);
        Clock::default().run(&mut net, &BACKUPS, 60, |sent| !sent.goes(&[1], &[4]));
        assert!(all_have(&net, &[2, 3], &request(1)));
        ensure(all_have(&net, &[4], &request(1)), Broken::Termination)
    });
}

/// Party 2 votes no more on a slot that it has executed, so it must hand out the certificate.
#[test]
fn a_party_that_has_executed_a_slot_leaves_later_views_short_of_a_quorum() {
    trap("announce-commits", Broken::Termination, || {
        let mut net = holding_a_request(&ALL);
        prepare_at(&mut net, &[1, 2, 3]);
        commit_at(&mut net, &[2]);
        net.silence(1);
        net.lose(|sent| sent.is("prepare"));
        // Its own status message would do as well, so party 2's timers stay still.
        Clock::default().run(&mut net, &[3, 4], 60, |_| true);
        assert!(net.node(2).state.view.number > 0);
        ensure(all_have(&net, &BACKUPS, &request(1)), Broken::Termination)
    });
}
