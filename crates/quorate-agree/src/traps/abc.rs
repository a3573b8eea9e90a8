//! Atomic broadcast.

use std::collections::VecDeque;

use bytes::Bytes;

use super::{
    Broken, HONEST, committee, ensure, instance_where,
    net::{Net, Sent},
    party,
    shares::foresee_coin,
    trap,
    vba::first_candidate,
};
use crate::{
    Identity, Keys, Offence, Step,
    agreement::VbaMessage,
    broadcast::VcbcMessage,
    order::{
        Abc, Client, Clients, Config, Event, Input, Orderer, Request,
        abc::{
            AbcMessage,
            batches::Spread,
            round::{RoundMessage, Vector},
        },
        ledger::Ledger,
    },
    parts::{Certificate, Digest, Staged},
    wire,
};

const LOG: &str = "log";

pub(super) fn client(seed: u8, log: &str) -> Client {
    Client::new(Identity::from_seed(&[seed; 32]), log)
}

fn request(number: u64) -> Request {
    client(1, LOG).request(number, 1000, "payload").unwrap()
}

fn orderers(config: Config) -> Net<Abc> {
    Net::new(&committee(4), |keys| Abc::new(keys, config.clone()).unwrap())
}

fn submit(net: &mut Net<Abc>, to: &[usize], requests: &[Request]) {
    to.iter().for_each(|&number| net.input(number, Input::Submit(requests.to_vec())));
}

/// The requests in the log, each with its height.
fn log(events: &[Event]) -> Vec<(u64, Request)> {
    let blocks = events.iter().filter_map(|event| match event {
        Event::Block(block) => Some(block),
        _ => None,
    });
    blocks
        .flat_map(|block| block.entries.iter().map(|e| (block.height, e.request.clone())))
        .collect()
}

fn has(net: &Net<Abc>, number: usize, wanted: &Request) -> bool {
    log(net.outputs(number)).iter().any(|(_, request)| request == wanted)
}

fn is_up_to(height: u64, sent: &Sent<AbcMessage>) -> bool {
    !matches!(sent.message, AbcMessage::Round(Staged::At(round, _)) if round > height)
}

fn in_first_round(sent: &Sent<AbcMessage>) -> Option<&RoundMessage> {
    match &sent.message {
        AbcMessage::Round(Staged::At(1, message)) => Some(message),
        _ => None,
    }
}

fn is_first_candidate(keys: &[Keys], log: &str, number: usize) -> bool {
    let tag = Abc::new(&keys[0], Config::new(log)).unwrap().ledger.tag.child("round", 1u64);
    first_candidate(foresee_coin(keys, tag.bind("candidates", ()))) == number
}

/// Parties 3 and 4 hold a request. Party 1 is faulty and the first candidate, and proposes what
/// `tamper` makes of the four certified batches. Gives the height that the request gets.
fn propose_tampered(tamper: impl Fn(&mut Vector)) -> Result<u64, Broken> {
    let (keys, honest) = (committee(4), [2, 3, 4]);
    let name = instance_where(|log| is_first_candidate(&keys, log, 1));
    let mut net = orderers(Config::new(&name));
    submit(&mut net, &[3, 4], &[client(1, &name).request(1, 1000, "payload").unwrap()]);
    net.deliver(|sent| !matches!(in_first_round(sent), Some(RoundMessage::Agreement(_))));
    net.silence(1);

    let received = net.history.iter().filter(|sent| sent.to == 1);
    let batches = received.filter_map(|sent| match in_first_round(sent)? {
        RoundMessage::Available(digest, proof) => Some((sent.from as u16, *digest, proof.clone())),
        _ => None,
    });
    let mut vector: Vector = batches.collect();
    vector.sort_by_key(|(owner, ..)| *owner);
    tamper(&mut vector);

    let value = wire::encode(&vector);
    let own = |message| Staged::At(1, RoundMessage::Agreement(VbaMessage::Proposal(1, message)));
    net.inject(1, &honest, own(VcbcMessage::Send(value.clone())));
    let readies = net.history.iter().filter_map(|sent| match in_first_round(sent)? {
        RoundMessage::Agreement(VbaMessage::Proposal(1, VcbcMessage::Ready(vote))) => {
            Some((party(sent.from), vote))
        }
        _ => None,
    });
    let certificate = Certificate::list(readies.collect());
    net.inject(1, &honest, own(VcbcMessage::Final(Digest::of_bytes(&value), certificate)));
    net.settle();
    net.decision(&honest).map(drop)?;
    Ok(log(net.outputs(2))[0].0)
}

/// Entries are digests here, so the forged one stops the log: nobody holds its batch.
#[test]
fn an_unchecked_entry_puts_a_forgery_in_an_honest_partys_slot() {
    trap("check-every-entry", Broken::Termination, || {
        let forged = (4, Digest::of_bytes(b"forged"), Certificate::default());
        propose_tampered(|vector| vector[3] = forged.clone()).map(drop)
    });
}

#[test]
fn a_vector_of_t_plus_one_batches_can_omit_what_t_plus_one_parties_hold() {
    trap("n-minus-t-batches", Broken::Fairness, || {
        ensure(propose_tampered(|vector| vector.truncate(2))? == 1, Broken::Fairness)
    });
}

#[test]
fn an_oversized_batch_is_not_vouched_for() {
    for (count, fits) in [(1, true), (2, false)] {
        let mut net = orderers(Config { batch_bytes: 128, ..Config::new(LOG) });
        let batch = Request::join(&(1..=count).map(request).collect::<Vec<_>>());
        net.inject(4, &[1], Spread(1, batch.clone()));
        net.inject(4, &[1], Staged::At(1, RoundMessage::Announce(Digest::of_bytes(&batch))));
        assert_eq!(net.history.iter().any(|sent| sent.is("acknowledge")), fits);
        assert_eq!(net.blames(1, 4, Offence::TooLarge), !fits);
    }
}

#[test]
fn without_gossip_every_vector_can_omit_the_only_holder() {
    trap("gossip", Broken::Fairness, || {
        let mut net = orderers(Config::new(LOG));
        submit(&mut net, &[1], &[request(1)]);
        net.deliver(|sent| is_up_to(12, sent) && !(sent.from == 1 && sent.is("available")));
        let is_ordered = has(&net, 2, &request(1));
        assert!(is_ordered || net.node(2).state.height() == 12);
        ensure(is_ordered, Broken::Fairness)
    });
}

#[test]
fn batches_of_the_newest_requests_starve_the_oldest() {
    trap("batches-are-prefixes", Broken::Fairness, || {
        let mut net = orderers(Config { batch_requests: 1, ..Config::new(LOG) });
        submit(&mut net, &[1, 2, 3, 4], &[request(1), request(2)]);
        for height in 1..=6 {
            submit(&mut net, &[1, 2, 3, 4], &[request(2 + height)]);
            net.deliver(|sent| is_up_to(height, sent));
        }
        assert_eq!(net.node(1).state.height(), 6);
        ensure(has(&net, 1, &request(1)), Broken::Fairness)
    });
}

#[test]
fn joining_a_round_for_anothers_request_does_not_queue_it() {
    let mut net = orderers(Config::new(LOG));
    net.silence(4);
    submit(&mut net, &[1], &[request(1)]);
    net.settle();
    assert!(net.history.iter().all(|sent| !sent.is("batch") || sent.from == 1));
    for number in HONEST {
        assert_eq!(log(net.outputs(number)), [(1, request(1))]);
        assert_eq!(net.node(number).state.height(), 1);
    }
}

#[test]
fn a_party_that_missed_whole_rounds_catches_up_from_idle_peers() {
    let mut net = orderers(Config::new(LOG));
    for number in 1..=3 {
        submit(&mut net, &[1], &[request(number)]);
        net.deliver(|sent| sent.is_among(&[1, 2, 4]));
    }
    net.silence(4);
    net.settle();
    assert_eq!(log(net.outputs(3)), [1, 2, 3].map(|number| (number, request(number))));
}

#[test]
fn a_request_without_an_expiry_is_replayed_once_its_client_is_forgotten() {
    trap("requests-expire", Broken::Integrity, || {
        let mut net = orderers(Config { checkpoint_interval: 2, ..Config::new(LOG) });
        let brief = client(2, LOG).request(1, 1, "once").unwrap();
        for request in [brief.clone(), request(1), brief] {
            submit(&mut net, &[1, 2, 3, 4], &[request]);
            net.settle();
        }
        ensure(log(net.outputs(1)).len() == 2, Broken::Integrity)
    });
}

#[test]
fn a_forged_request_with_a_clients_number_suppresses_the_real_one() {
    trap("clients-sign", Broken::Validity, || {
        let mut net = Net::new(&committee(4), |keys| {
            let is_faulty = keys.me() == party(4);
            let clients = if is_faulty { Clients::unauthenticated() } else { Clients::anyone() };
            Abc::new(keys, Config { clients, ..Config::new(LOG) }).unwrap()
        });
        submit(&mut net, &[4], &[Request::unsigned(request(1).id(), 1000, "forged").unwrap()]);
        net.settle();
        net.silence(4);
        submit(&mut net, &HONEST, &[request(1)]);
        net.settle();
        ensure(HONEST.iter().all(|&number| has(&net, number, &request(1))), Broken::Validity)
    });
}

/// The ledger has no local eviction to switch on, so the broken table is written out here.
#[test]
fn parties_that_evict_by_their_own_memory_diverge_and_ledgers_do_not() {
    let (keys, decided) = (committee(4), [1, 2, 3, 1].map(request));
    let evicting = |capacity| {
        let (mut table, mut taken) = (VecDeque::new(), decided.to_vec());
        taken.retain(|request| {
            let is_new = !table.contains(&request.id());
            table.push_front(request.id());
            table.truncate(capacity);
            is_new
        });
        taken
    };
    assert_ne!(evicting(2), evicting(8));

    for queue_bytes in [128, 1 << 20] {
        let config = Config { batch_bytes: 128, queue_bytes, ..Config::new(LOG) };
        let mut ledger = Ledger::new(&keys[0], config, "abc").unwrap();
        let mut step = Step::<(), _>::default();
        for (height, request) in (1..).zip(&decided) {
            ledger.append(height, &[request.as_bytes().clone()], Bytes::new(), &mut step);
        }
        let taken: Vec<_> = log(&step.outputs).into_iter().map(|(_, request)| request).collect();
        assert_eq!(taken, evicting(8));
    }
}

#[test]
fn a_batch_that_is_a_moment_late_makes_the_round() {
    let mut net = orderers(Config::new(LOG));
    (1..=4).for_each(|number| submit(&mut net, &[number], &[request(number as u64)]));
    net.settle();
    let heights: Vec<_> = log(net.outputs(1)).into_iter().map(|(height, _)| height).collect();
    assert_eq!(heights, [1; 4]);
}

/// The low number is skipped as stale, and is open again once the checkpoint forgets its client.
#[test]
fn a_batch_that_is_in_the_log_is_not_offered_again() {
    let mut net = orderers(Config { checkpoint_interval: 2, ..Config::new(LOG) });
    net.silence(4);
    submit(&mut net, &[1], &[request(1)]);
    net.deliver(|_| true);
    let (high, low) = (client(2, LOG).request(5000, 2, ""), client(2, LOG).request(1, 1000, ""));
    submit(&mut net, &[1], &[high.unwrap(), low.unwrap()]);
    net.deliver(|_| true);
    submit(&mut net, &[1], &[request(2)]);
    net.deliver(|_| true);
    assert!(HONEST.iter().all(|&number| has(&net, number, &request(2))));
}
