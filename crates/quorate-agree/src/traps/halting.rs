//! One faulty member stops the log, or keeps it turning for nothing.

use super::{
    Broken, HONEST, Outcome,
    abc::client,
    committee, ensure,
    leaders::{ALL, Application, Clock, LOG, all_have, give, node_config, request, time_out},
    net::{Net, Sent},
    party, trap, without,
};
use crate::{
    Protocol,
    order::{
        Abc, Config, Orderer, Pbft, Request,
        abc::{AbcMessage, batches::Spread},
        leading::join_block,
        pbft::{
            PbftMessage,
            slot::{Ballot, SlotMessage},
        },
    },
    parts::{Digest, Staged},
};

/// Party 1, the first primary, misses a view change. Party 4 shows it the only commit certificate.
fn show_a_deposed_primary_the_certificate() -> Net<Pbft> {
    let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, node_config()).unwrap());
    let rest = [2, 3, 4];
    give(&mut net, &rest, &request(1));
    time_out(&mut net, &rest);
    net.deliver(|sent| sent.is_among(&rest) && !(sent.is("commit") && sent.goes(&[4], &[2, 3])));
    assert_eq!(rest.map(|number| net.node(number).state.height()), [0, 0, 1]);

    net.lose(|sent| sent.from == 4);
    net.inject(1, &[4], PbftMessage::Slot(Staged::Again(1)));
    let certificate = net.lose(|sent| sent.from == 4 && sent.is("committed")).remove(0).message;
    net.silence(4);
    net.inject(4, &[1], certificate);
    net
}

fn orders_the_request(net: &mut Net<Pbft>) -> Outcome {
    Clock::default().run(net, &HONEST, 60, |sent| sent.is_among(&HONEST));
    ensure(all_have(net, &HONEST, &request(1)), Broken::Termination)
}

#[test]
fn a_deposed_primary_proposes_over_the_only_certificate() {
    trap("keep-certificates", Broken::Termination, || {
        orders_the_request(&mut show_a_deposed_primary_the_certificate())
    });
}

#[test]
fn journals_that_are_stuck_on_a_lost_certificate_heal() {
    let stuck = without("keep-certificates", || {
        let mut net = show_a_deposed_primary_the_certificate();
        assert_eq!(orders_the_request(&mut net), Err(Broken::Termination));
        HONEST.map(|number| net.node(number).records.clone())
    });
    trap("keep-certificates", Broken::Termination, || {
        let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, node_config()).unwrap());
        net.silence(4);
        for number in HONEST {
            net.act(number, |state| state.recover(&stuck[number - 1]).unwrap());
        }
        for (number, peer) in HONEST.into_iter().flat_map(|a| HONEST.map(|b| (a, b))) {
            net.act(number, |state| state.reconnected(party(peer)));
        }
        give(&mut net, &HONEST, &request(2));
        orders_the_request(&mut net)
    });
}

/// The log skips a request, forgets its client at a checkpoint, and is given the request again. A
/// slow party then has two batches with the same bytes.
#[test]
fn a_slow_party_drops_a_later_batch_with_the_same_bytes() {
    trap("batches-by-height", Broken::Termination, || {
        let config = Config { lifetime: u64::MAX, ..Config::new(LOG) };
        let mut net = Net::new(&committee(4), |keys| Abc::new(keys, config.clone()).unwrap());
        let plain = |number| client(1, LOG).request(number, u64::MAX, "plain").unwrap();
        let (mut application, fast) =
            (Application::default(), |sent: &Sent<_>| sent.is_among(&[1, 2, 4]));
        for number in 1..=13 {
            net.input(1, plain(number).into());
            application.settle(&mut net, fast);
            application.settle(&mut net, |_| true);
        }

        let high = client(2, LOG).request(5000, 14, "").unwrap();
        let low = client(2, LOG).request(1, u64::MAX, "").unwrap();
        net.input(4, high.clone().into());
        net.input(1, low.clone().into());
        application.settle(&mut net, fast);
        assert!(all_have(&net, &[1], &high) && !all_have(&net, &[1], &low));
        for number in [14, 15] {
            net.input(1, plain(number).into());
            application.settle(&mut net, fast);
        }

        net.silence(4);
        net.input(1, low.into());
        application.settle(&mut net, |_| true);
        HONEST.into_iter().for_each(|number| net.input(number, plain(100).into()));
        application.settle(&mut net, |_| true);
        ensure(all_have(&net, &HONEST, &plain(100)), Broken::Termination)
    });
}

#[test]
fn a_batch_is_offered_anew_in_every_round_and_never_announced() {
    trap("empty-rounds-end", Broken::Traffic, || {
        let mut net = Net::new(&committee(4), |keys| Abc::new(keys, Config::new(LOG)).unwrap());
        net.silence(4);
        for height in 1..=8 {
            net.inject(4, &HONEST, Spread(height, Request::join(&[request(1)])));
            net.deliver(|sent| !matches!(sent.message, AbcMessage::Round(Staged::At(round, _)) if round > height));
        }
        ensure(all_have(&net, &HONEST, &request(1)), Broken::Traffic)
    });
}

#[test]
fn a_primary_proposes_empty_blocks_without_end() {
    trap("empty-blocks-end", Broken::Traffic, || {
        let config = Config { checkpoint_interval: 2, ..Config::new(LOG) };
        let mut net = Net::new(&committee(4), |keys| Pbft::new(keys, config.clone()).unwrap());
        let (mut application, block) = (Application::default(), join_block(&[], &[]));
        let ballot = Ballot { view: 0, digest: Digest::of_bytes(&block) };
        for slot in 1..=12 {
            let primary = &net.node(1).state;
            let vote = primary.keys().vote(&primary.statement("prepare", slot, ballot));
            net.inject(1, &ALL, Staged::At(slot, SlotMessage::PrePrepare(0, block.clone(), vote)));
            application.settle(&mut net, |_| true);
        }
        ensure(net.node(2).state.height() == 5, Broken::Traffic)
    });
}
