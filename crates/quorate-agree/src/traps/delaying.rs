//! Faulty and dead leaders keep a request waiting.

use super::{
    Broken, HONEST, Outcome,
    abc::client,
    committee, ensure,
    leaders::{Application, Clock, LOG, Orders, all_have, give, node_config, request},
    net::{Net, Sent},
    trap,
};
use crate::order::{Config, Event, Hybrid, Input, Pbft, Refusal, Request, leading::Relay};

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

#[test]
fn a_dead_member_stalls_the_hybrid_at_each_of_its_turns() {
    trap("pass-over-the-silent", Broken::Promptness, || {
        let config = Config { checkpoint_interval: 2, ..node_config() };
        let mut net = Net::new(&committee(4), |keys| Hybrid::new(keys, config.clone()).unwrap());
        net.silence(4);
        let mut application = Application::default();
        for number in 1..=10 {
            net.input(1, request(number).into());
            give(&mut net, &[2, 3], &request(number));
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
