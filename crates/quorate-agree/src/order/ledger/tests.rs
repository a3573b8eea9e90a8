use rand::SeedableRng;

use super::*;
use crate::{
    Identity, Offence, Size,
    order::{Client, Clients, RequestId},
};

/// The ledger of a committee of one, whose own vote is a quorum.
fn alone(config: Config) -> Ledger {
    let keys = Keys::deal(Size::of(1).unwrap(), &mut rand_chacha::ChaCha8Rng::seed_from_u64(1));
    Ledger::new(&keys.unwrap()[0], config, "").unwrap()
}

#[test]
fn a_request_made_anew_replaces_one_that_expired_while_it_waited() {
    let mut ledger = alone(open_to_all(Config::new("")));
    let step = &mut Step::<(), _>::default();
    let request = numbered;
    ledger.submit(vec![request(1, 9), request(2, 1)], |_| 0, step);
    ledger.append(1, &[Request::join(&[request(3, 9)])], Bytes::new(), step);
    ledger.submit(vec![request(2, 9)], |_| 0, step);
    assert_eq!(ledger.next_batch(0), [request(1, 9), request(2, 9)]);
}

#[test]
fn a_refusal_names_its_cause() {
    let [admitted, stranger] = [1, 2].map(|seed| Identity::from_seed(&[seed; 32]));
    let clients = Clients::only([admitted.public_key()]);
    let mut ledger = alone(Config { clients, batch_bytes: 1024, ..Config::new("") });
    for (identity, log, length, reason) in [
        (&stranger, "", 1, Refusal::NotAdmitted),
        (&admitted, "", 1024, Refusal::TooLarge),
        (&admitted, "another", 1, Refusal::InvalidSignature),
    ] {
        let request = Client::new(identity.clone(), log).request(1, 9, vec![0; length]).unwrap();
        let (id, mut step) = (request.id(), Step::<(), _>::default());
        assert_eq!(ledger.submit(vec![request], |_| 0, &mut step), []);
        assert_eq!(step.outputs, [Event::Refused { id, reason }]);
    }
}

#[test]
fn checkpoint_votes_are_kept_for_three_intervals_ahead() {
    let keys = Keys::deal(Size::of(4).unwrap(), &mut rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let mut ledger = Ledger::new(&keys.unwrap()[0], Config::new(""), "").unwrap();
    for (intervals, is_kept) in [(0, false), (1, true), (3, true), (4, false)] {
        let height = intervals * ledger.config.checkpoint_interval;
        // Only a vote that was kept can be contradicted.
        let [_, second] = [1, 2].map(|byte| {
            let vote = LedgerMessage::Checkpoint(height, Digest([byte; 32]), Vote(Bytes::new()));
            ledger.receive(Index::new(2).unwrap(), vote, &mut Step::<LedgerMessage, _>::default())
        });
        assert_eq!(second.err(), is_kept.then_some(Offence::Equivocation));
    }
}

#[test]
fn recovery_restores_the_highest_checkpoint_of_its_own_log() {
    let durable = |log| Config { is_durable: true, ..Config::new(log) };
    let (mut ledger, mut step) = (alone(durable("")), Step::<LedgerMessage, _>::default());
    let interval = ledger.config.checkpoint_interval;
    for height in [interval, 2 * interval] {
        ledger.append(height, &[], Bytes::new(), &mut step);
        ledger.take_snapshot(height, &height.to_string().into(), &mut step).unwrap();
        let (_, vote) = step.messages.pop().unwrap();
        ledger.receive(ledger.keys.me(), vote, &mut step).unwrap();
    }
    let mut promises = Promise::read_all(&step.records).unwrap();
    for _ in ["in order", "reversed"] {
        let (mut recovered, mut step) = (alone(durable("")), Step::<(), _>::default());
        recovered.recover(&promises, &mut step).unwrap();
        let (height, state) = (2 * interval, (2 * interval).to_string().into());
        assert_eq!(step.outputs, [Event::Restore { height, position: 0, state }]);
        promises.reverse();
    }
    assert!(alone(durable("another")).recover(&promises, &mut Step::<(), _>::default()).is_err());
}

fn open_to_all(config: Config) -> Config {
    Config { clients: Clients::unauthenticated(), ..config }
}

fn numbered(number: u64, expiry: u64) -> Request {
    Request::unsigned(RequestId { client: [0; 32], number }, expiry, "").unwrap()
}

#[test]
fn a_request_that_its_clients_window_leaves_behind_is_refused() {
    let (mut ledger, mut step) = (alone(open_to_all(Config::new(""))), Step::<(), _>::default());
    ledger.submit(vec![numbered(1, 9)], |_| 0, &mut step);
    ledger.append(
        1,
        &[Request::join(&[numbered(5000, 9)])],
        Bytes::new(),
        &mut Step::<(), _>::default(),
    );
    assert!(!ledger.has_waiting(&mut step));
    assert_eq!(step.outputs, [Event::Refused { id: numbered(1, 9).id(), reason: Refusal::Stale }]);
}

#[test]
fn after_a_restore_only_what_the_log_remembers_is_known() {
    let config = open_to_all(Config { is_durable: true, ..Config::new("") });
    let (mut ahead, mut step) = (alone(config.clone()), Step::<LedgerMessage, _>::default());
    let [ordered, expired, open] = [numbered(1, 9), numbered(2, 1), numbered(3, 9)];
    ahead.append(16, &[ordered.as_bytes().clone()], Bytes::new(), &mut step);
    ahead.take_snapshot(16, &Bytes::new(), &mut step).unwrap();
    let (_, vote) = step.messages.pop().unwrap();
    ahead.receive(ahead.keys.me(), vote, &mut step).unwrap();

    let (mut behind, mut told) = (alone(config), Step::<(), _>::default());
    behind.submit(vec![ordered, expired.clone(), open.clone()], |_| 0, &mut told);
    behind.recover(&Promise::read_all(&step.records).unwrap(), &mut told).unwrap();
    assert_eq!(told.outputs[1..], [Event::Refused { id: expired.id(), reason: Refusal::Unknown }]);
    assert_eq!(behind.next_batch(0), [open]);
}

#[test]
fn what_is_timed_fits_a_peers_quota_and_includes_what_was_taken_over() {
    let keys =
        Keys::deal(Size::of(4).unwrap(), &mut rand_chacha::ChaCha8Rng::seed_from_u64(1)).unwrap();
    let config = open_to_all(Config { batch_bytes: 1024, queue_bytes: 4096, ..Config::new("") });
    let [mut ledger, mut peer] =
        [0, 1].map(|it| Ledger::new(&keys[it], config.clone(), "").unwrap());
    ledger.adopt(keys[2].me(), &[numbered(0, 99)], 7);
    assert_eq!(ledger.most_overdue(), [numbered(0, 99)]);

    let many = (1..=12).map(|number| numbered(number, 99)).collect();
    assert_eq!(ledger.submit(many, |_| 0, &mut Step::<(), _>::default()).len(), 12);
    let timed = ledger.most_overdue();
    peer.adopt(keys[0].me(), &timed, 0);
    assert!(timed.len() == 4 && timed.iter().all(|request| peer.is_waiting(request)));
}

#[test]
fn a_request_made_anew_outlives_the_one_that_it_replaces() {
    let (mut ledger, mut step) = (alone(open_to_all(Config::new(""))), Step::<(), _>::default());
    ledger.submit(vec![numbered(1, 1), numbered(1, 9), numbered(1, 5)], |_| 0, &mut step);
    ledger.append(1, &[Request::join(&[numbered(2, 9)])], Bytes::new(), &mut step);
    assert!(matches!(step.outputs[..], [Event::Block(_)]));
    assert_eq!(ledger.next_batch(0), [numbered(1, 9)]);
}

#[test]
fn after_a_crash_no_other_snapshot_is_signed_for_a_height() {
    let votes = |records: &mut Vec<crate::Record>, state: &'static str| {
        let mut ledger = alone(Config { is_durable: true, ..Config::new("") });
        let mut step = Step::<LedgerMessage, _>::default();
        ledger.recover(&Promise::read_all(records).unwrap(), &mut step).unwrap();
        ledger.append(16, &[], Bytes::new(), &mut step);
        ledger.take_snapshot(16, &state.into(), &mut step).unwrap();
        ledger.reconnected(ledger.keys.me(), &mut step);
        records.append(&mut step.records);
        step.messages.iter().filter(|(_, it)| matches!(it, LedgerMessage::Checkpoint(..))).count()
    };
    let records = &mut Vec::new();
    assert_eq!(["a", "b", "b", "a"].map(|state| votes(records, state)), [2, 0, 0, 2]);
}

#[test]
fn a_peer_reserves_two_snapshots_at_most_and_can_release_them() {
    let (mut ledger, mut step) = (alone(Config::new("")), Step::<LedgerMessage, _>::default());
    let (me, interval) = (ledger.keys.me(), ledger.config.checkpoint_interval);
    let mut checkpoints = 1..;
    let mut kept_after = |reservations: &[u64]| {
        for first in reservations {
            let want = LedgerMessage::Want(transfer::RESERVE, first * interval);
            ledger.receive(me, want, &mut step).unwrap();
        }
        for number in checkpoints.by_ref().take(10) {
            ledger.append(number * interval, &[], Bytes::new(), &mut step);
            ledger.take_snapshot(number * interval, &number.to_string().into(), &mut step).unwrap();
            let (_, vote) = step.messages.pop().unwrap();
            ledger.receive(me, vote, &mut step).unwrap();
        }
        let is_kept =
            |it: &u64| ledger.held(&Digest::of_bytes(it.to_string().as_bytes())).is_some();
        (1..50).filter(is_kept).collect::<Vec<_>>()
    };
    assert_eq!(kept_after(&[1, 5, 3]), [3, 4, 9, 10]);
    assert_eq!(kept_after(&[3]), [3, 4, 19, 20]);
    assert_eq!(kept_after(&[22]), [22, 23, 29, 30]);
    assert_eq!(kept_after(&[0]), [39, 40]);
}
