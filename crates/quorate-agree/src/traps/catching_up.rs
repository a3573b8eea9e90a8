//! A slow party cannot fetch what it has missed.

use core::time::Duration;

use super::{
    Broken, HONEST, committee, ensure,
    leaders::{ALL, Application, Clock, give, node_config, request},
    net::{Net, Sent},
    party, trap,
};
use crate::{
    Protocol,
    order::{
        Config, Orderer, Pbft,
        leading::join_block,
        pbft::{
            PbftMessage,
            slot::{Ballot, SlotMessage},
        },
    },
    parts::{Digest, Staged},
};

fn forgetful_orderers() -> Net<Pbft> {
    let config =
        Config { checkpoint_interval: 2, timeout: Duration::from_millis(500), ..node_config() };
    Net::new(&committee(4), |keys| Pbft::new(keys, config.clone()).unwrap())
}

/// For a while, party 4's fetches are lost, and the snapshots that it asks for are pruned. Then the
/// network is perfect. The log stands still if party 3 `dies`, and otherwise goes on.
fn catch_up_after_an_outage(dies: bool) -> Result<(), Broken> {
    let mut net = forgetful_orderers();
    let (mut clock, mut application, mut numbers) = (Clock::default(), Application::default(), 1..);
    let mut order_six = |net: &mut Net<Pbft>, application: &mut Application, is_cut: bool| {
        for number in numbers.by_ref().take(6) {
            give(net, &[1], &request(number));
            application.settle(net, |sent| !is_cut || sent.is_among(&HONEST) || sent.is("stable"));
        }
    };
    for _ in 0..20 {
        order_six(&mut net, &mut application, true);
        net.lose(|_| true);
        clock.tick(&mut net, &ALL);
    }
    order_six(&mut net, &mut application, true);
    net.lose(|_| true);

    let alive: &[_] = if dies { &[1, 2, 4] } else { &ALL };
    if dies {
        net.silence(3);
    }
    for &number in alive.iter().filter(|&&number| number != 4) {
        net.act(number, |state| state.reconnected(party(4)));
        net.act(4, |state| state.reconnected(party(number)));
    }
    for _ in 0..10 {
        match dies {
            true => application.settle(&mut net, |_| true),
            false => order_six(&mut net, &mut application, false),
        }
        clock.tick(&mut net, alive);
    }
    application.settle(&mut net, |_| true);
    ensure(net.node(4).state.height() == net.node(1).state.height(), Broken::Promptness)
}

#[test]
fn a_transfer_sleeps_on_a_snapshot_that_is_gone() {
    trap("transfers-wake", Broken::Promptness, || catch_up_after_an_outage(true));
    assert_eq!(catch_up_after_an_outage(false), Ok(()));
}

/// Party 4's messages take a third of a timeout, in which the others order six blocks.
#[test]
fn a_fast_log_prunes_every_snapshot_before_a_slow_party_asks_for_it() {
    trap("reserve-a-snapshot", Broken::Termination, || {
        let (mut net, mut numbers) = (forgetful_orderers(), 1..);
        let (mut clock, mut application) = (Clock::default(), Application::default());
        let mut restores = Vec::new();
        for third in 1..=30 {
            for number in numbers.by_ref().take(6) {
                give(&mut net, &[1], &request(number));
                application.settle(&mut net, |sent| sent.is_among(&HONEST));
            }
            net.deliver_once(|sent| sent.from == 4);
            application.settle(&mut net, |sent| sent.is("stable") || sent.is("shard"));
            net.lose(|sent| sent.from != 4);
            if third % 3 == 0 {
                clock.tick(&mut net, &ALL);
            }
            restores.push(net.node(4).state.height());
        }
        restores.dedup();
        ensure(restores.len() > 2, Broken::Termination)
    });
}

/// Party 1 proposes the same block for slots 1 and 5, and never to party 4. That one asks for it
/// when the others hold it only for slot 5, and has forgotten it when it gets there.
#[test]
fn a_block_is_served_once_for_two_heights() {
    trap("serve-again", Broken::Termination, || {
        let (mut net, mut application) = (forgetful_orderers(), Application::default());
        let primary = committee(4).remove(0);
        let propose = |net: &mut Net<Pbft>, slot: u64, to: &[usize]| {
            let block = join_block(&[], &[request(slot % 4)]);
            let ballot = Ballot { view: 0, digest: Digest::of_bytes(&block) };
            let vote = primary.vote(&net.node(1).state.statement("prepare", slot, ballot));
            let message = SlotMessage::PrePrepare(0, block, vote);
            net.inject(1, to, PbftMessage::Slot(Staged::At(slot, message)));
        };
        for slot in 1..=5 {
            propose(&mut net, slot, &HONEST);
            application.settle(&mut net, |sent| sent.is_among(&HONEST));
        }
        let is_early = |sent: &Sent<_>| {
            !sent.is("stable") && !matches!(sent.message, PbftMessage::Slot(Staged::At(5, _)))
        };
        (2..=4).for_each(|slot| propose(&mut net, slot, &[4]));
        application.settle(&mut net, is_early);
        assert_eq!(net.node(4).state.height(), 4);

        application.settle(&mut net, |_| true);
        ensure(net.node(4).state.height() == 5, Broken::Termination)
    });
}
