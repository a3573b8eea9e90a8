//! A slow party cannot fetch what it has missed.

use core::time::Duration;
use std::collections::VecDeque;

use super::{
    Broken, HONEST, Outcome, committee, ensure,
    leaders::{ALL, Application, Clock, give, node_config, request},
    net::{Net, Sent},
    party, trap,
};
use crate::{
    Protocol,
    order::{
        Config, Orderer, Pbft,
        leading::join_block,
        ledger::LedgerMessage,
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

/// The others order six blocks in a third of a timeout, and party 4's messages take that long. It
/// hears the others `late` by so many thirds. Party 3 tells it at once of every checkpoint that it has
/// not reserved.
fn follow_a_fast_log(late: usize) -> Outcome {
    let (mut net, mut numbers) = (forgetful_orderers(), 1..);
    let (mut clock, mut application) = (Clock::default(), Application::default());
    let (mut heights, mut held, mut reserved) = (Vec::new(), VecDeque::new(), 0);
    for third in 1..=30 + 12 * late {
        for number in numbers.by_ref().take(6) {
            give(&mut net, &[1], &request(number));
            application.settle(&mut net, |sent| sent.is_among(&HONEST));
        }
        for sent in net.in_flight.iter().filter(|sent| sent.from == 4) {
            if let PbftMessage::Ledger(LedgerMessage::Want(Digest([0, 0, 0, 0, ..]), first)) =
                sent.message
            {
                reserved = first;
            }
        }
        net.deliver_once(|sent| sent.from == 4);

        let news = net.lose(|sent| sent.from != 4).into_iter();
        let news = news.filter(|sent| sent.is("stable") || sent.is("shard"));
        let (early, rest): (Vec<_>, Vec<_>) = news.partition(|sent| sent.from == 3);
        held.push_back(rest);
        let early = early.into_iter().filter(|sent| {
            matches!(&sent.message, PbftMessage::Ledger(LedgerMessage::Stable(stable))
                if !(reserved..=reserved + 2).contains(&stable.height))
        });
        let due = if held.len() > late { held.pop_front() } else { None };
        net.in_flight.extend(early.chain(due.into_iter().flatten()));
        application.settle(&mut net, |sent| sent.from != 4);

        if third % 3 == 0 {
            clock.tick(&mut net, &ALL);
        }
        heights.push(net.node(4).state.height());
    }
    heights.dedup();
    ensure(heights.len() > 1, Broken::Termination)
}

#[test]
fn a_fast_log_prunes_every_snapshot_before_a_slow_party_asks_for_it() {
    trap("reserve-a-snapshot", Broken::Termination, || follow_a_fast_log(0));
    assert_eq!(follow_a_fast_log(7), Ok(()));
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
