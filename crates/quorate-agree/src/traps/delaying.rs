//! Faulty and dead leaders keep a request waiting.

use super::{
    Broken, HONEST, Outcome,
    abc::client,
    committee, ensure,
    leaders::{Application, Clock, LOG, Orders, all_have, give, node_config, one_by_one, request},
    net::{Net, Sent},
    party, trap,
};
use crate::{
    Protocol,
    order::{Abc, Config, Event, Hybrid, Input, Pbft, Refusal, Request, leading::Relay},
};

const BACKUPS: [usize; 3] = [2, 3, 4];

/// Party 1 leads, and is faulty.
fn is_heeded<M: crate::Message>(sent: &Sent<M>) -> bool {
    !(sent.is("requests") && sent.to == 1)
}

/// The leader passes its own junk to the others, and orders one piece just before it would be late.
fn hide_behind_junk<P: Orders<Message: From<Relay>>>(mut net: Net<P>) -> Outcome {
    let junk: Vec<_> =
        (1..=10).map(|number| client(7, LOG).request(number, 1000, "").unwrap()).collect();
    net.inject(1, &BACKUPS, Relay(Request::join(&junk)));
    BACKUPS.into_iter().for_each(|number| net.input(number, request(1).into()));
    let (mut clock, mut application) = (Clock::default(), Application::default());
    for tick in 0..40 {
        if tick % 6 == 0 {
            give(&mut net, &[1], &junk[tick / 6]);
        }
        application.settle(&mut net, is_heeded);
        net.lose(|_| true);
        clock.tick(&mut net, &BACKUPS);
    }
    ensure(all_have(&net, &BACKUPS, &request(1)), Broken::Fairness)
}

#[test]
fn a_primary_censors_behind_its_own_junk() {
    trap("time-a-batch", Broken::Fairness, || {
        hide_behind_junk(Net::new(&committee(4), |keys| Pbft::new(keys, node_config()).unwrap()))
    });
}

#[test]
fn a_lanes_leader_censors_behind_its_own_junk() {
    trap("time-a-batch", Broken::Fairness, || {
        hide_behind_junk(Net::new(&committee(4), |keys| Hybrid::new(keys, node_config()).unwrap()))
    });
}

/// All are honest. The primary has a backlog of its own, and gets through four requests in a timeout.
#[test]
fn a_backlog_unseats_an_honest_primary() {
    trap("late-goes-first", Broken::Promptness, || {
        let config = Config { batch_requests: 1, pipeline: 1, ..node_config() };
        let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, config.clone()).unwrap());
        net.input(1, Input::Submit((2..30).map(request).collect()));
        BACKUPS.into_iter().for_each(|number| net.input(number, request(1).into()));
        let mut clock = Clock::default();
        let mut application = Application::default();
        for _ in 0..12 {
            net.deliver(|sent| sent.is("pre-prepare"));
            application.settle(&mut net, |sent| !sent.is("pre-prepare"));
            clock.tick(&mut net, &BACKUPS);
        }
        assert!(all_have(&net, &BACKUPS, &request(1)));
        ensure(net.node(2).state.leader() == Some(party(1)), Broken::Promptness)
    });
}

#[test]
fn a_primary_orders_junk_past_a_requests_expiry() {
    trap("refuse-expired", Broken::Fairness, || {
        let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, Config::new(LOG)).unwrap());
        let victim = client(1, LOG).request(1, 10, "victim").unwrap();
        net.input(2, victim.clone().into());
        give(&mut net, &[3, 4], &victim);
        let junk = (1..=10).map(|number| client(7, LOG).request(number, 1000, "").unwrap());
        net.input(1, Input::Backup(junk.collect()));
        net.deliver(is_heeded);
        let refusal = Event::Refused { id: victim.id(), reason: Refusal::Expired };
        ensure(
            BACKUPS.iter().all(|&number| net.outputs(number).contains(&refusal)),
            Broken::Fairness,
        )
    });
}

/// The leader orders junk as fast as it can, and no time passes.
#[test]
fn a_primary_orders_junk_faster_than_a_request_is_late() {
    trap("hurry-before-expiry", Broken::Fairness, || {
        let config = Config { lifetime: 64, batch_bytes: 256, queue_bytes: 256, ..one_by_one(LOG) };
        let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, config.clone()).unwrap());
        let (victim, mut application) =
            (client(1, LOG).request(1, 64, "").unwrap(), Application::default());
        net.input(2, victim.clone().into());
        for number in 1..=64 {
            give(&mut net, &[1], &client(7, LOG).request(number, number + 1, "").unwrap());
            application.settle(&mut net, is_heeded);
            BACKUPS.into_iter().for_each(|number| net.fire_instant_timers(number));
        }
        ensure(all_have(&net, &BACKUPS, &victim), Broken::Fairness)
    });
}

#[test]
fn a_primary_is_not_unseated_for_the_length_of_its_queue() {
    let config = Config { lifetime: 64, ..one_by_one(LOG) };
    let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, config.clone()).unwrap());
    let short_lived = |seed, number| client(seed, LOG).request(number, 64, "").unwrap();
    net.input(1, Input::Submit((1..=30).map(|number| short_lived(7, number)).collect()));
    give(&mut net, &BACKUPS, &short_lived(1, 1));
    while net.deliver_once(|_| true) > 0 {
        BACKUPS.into_iter().for_each(|number| net.fire_instant_timers(number));
    }
    assert!(all_have(&net, &BACKUPS, &short_lived(1, 1)));
    assert!(!net.history.iter().any(|sent| sent.is("view-change")));
}

/// Whichever two honest parties hold it, some request's turn comes too late at both.
#[test]
fn junk_uses_a_lifetime_up_while_the_backups_wait_for_their_turns() {
    trap("hurry-before-expiry", Broken::Fairness, || {
        let config = Config { lifetime: 16, batch_requests: 4, ..Config::new(LOG) };
        let mut net = Net::new(&committee(4), |keys| Abc::new(keys, config.clone()).unwrap());
        let victims = [1, 2, 3, 4].map(|number| client(1, LOG).request(number, 16, "").unwrap());
        victims.iter().for_each(|victim| give(&mut net, &[1, 2], victim));
        let junk = (1..=16).map(|number| client(7, LOG).request(number, 16, "").unwrap());
        net.input(4, Input::Submit(junk.collect()));
        net.settle();
        ensure(victims.iter().all(|victim| all_have(&net, &HONEST, victim)), Broken::Fairness)
    });
}

#[test]
fn a_dead_member_stalls_the_hybrid_at_each_of_its_turns() {
    trap("pass-over-the-silent", Broken::Promptness, || {
        let config = Config { checkpoint_interval: 2, ..node_config() };
        let mut net = Net::new(&committee(4), |keys| Hybrid::new(keys, config.clone()).unwrap());
        net.silence(4);
        let mut application = Application::default();
        for number in 1..=10 {
            net.input(1, request(number).into());
            application.settle(&mut net, |_| true);
            ensure(all_have(&net, &HONEST, &request(number)), Broken::Promptness)?;
        }
        Ok(())
    });
}

/// Two timeouts for the first of four, and one for each of the rest.
#[test]
fn dead_primaries_in_a_row_double_the_wait() {
    trap("double-after-t-plus-one", Broken::Promptness, || {
        let mut net = Net::new(&committee(13), |keys| Pbft::new(keys, Config::new(LOG)).unwrap());
        let alive: Vec<_> = (5..=13).collect();
        (1..=4).for_each(|number| net.silence(number));
        give(&mut net, &alive, &request(1));
        Clock::default().run(&mut net, &alive, 5, |_| true);
        ensure(all_have(&net, &alive, &request(1)), Broken::Promptness)
    });
}
