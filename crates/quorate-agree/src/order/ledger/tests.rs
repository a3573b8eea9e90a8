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
    let mut ledger = alone(Config { clients: Clients::unauthenticated(), ..Config::new("") });
    let step = &mut Step::<(), _>::default();
    let request = |number, expiry| {
        Request::unsigned(RequestId { client: [0; 32], number }, expiry, "").unwrap()
    };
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
