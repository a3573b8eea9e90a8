//! The exchanges against scripted members, in virtual time.

use std::{collections::VecDeque, time::Duration};

use quorate_coin::lottery::Terms;
use quorate_files::CoinReceipt;
use quorate_group::hex;

use super::*;
use crate::{
    Identity, NodeError, Sealing, Submission, Ticket,
    api::{
        answer::{Answer, Fate, Kind, Outcome},
        call,
        envelope::{self, Operation},
    },
    testing::{self, Fixture},
};

const TIMEOUT: Duration = Duration::from_secs(30);

/// The output, the time that it took, and how many queries were made. A member that gives `None`
/// hangs until the query's time is up.
pub(super) fn run<E: Exchange>(
    mut exchange: E,
    mut respond: impl FnMut(&Query, &Target) -> Option<Response>,
) -> (E::Output, Duration, usize) {
    let (mut now, mut queries, mut heard) = (Duration::ZERO, 0, None);
    let mut responses = VecDeque::new();
    loop {
        let patience = match exchange.step(now, heard.take()) {
            Action::Finish(output) => return (output, now, queries),
            Action::Sleep(time) => {
                now += time;
                continue;
            }
            Action::Listen(patience) => patience,
            Action::Ask(query) => {
                let timed = |target: &Target| match respond(&query, target) {
                    Some(response) => (now, target.member, response),
                    None => (now + query.timeout, target.member, Err("timeout".into())),
                };
                responses = query.targets.iter().map(timed).collect();
                responses.make_contiguous().sort_by_key(|(time, ..)| *time);
                queries += 1;
                None
            }
        };
        let until = patience.map_or(Duration::MAX, |patience| now + patience);
        match responses.pop_front_if(|(time, ..)| *time <= until) {
            Some((time, member, response)) => (now, heard) = (time, Some((member, response))),
            None if responses.is_empty() => {}
            None => now = until,
        }
    }
}

impl Fixture {
    fn writer(&self) -> Writer {
        Writer::new(self.committee.clone(), Identity::from_seed(&[9; 32]), &mut testing::rng())
    }

    /// `member`'s signature on what the query asks.
    fn answer(&self, member: usize, query: &Query, value: &impl serde::Serialize) -> Response {
        let chain_hash = self.committee.chain().hash();
        let question = match (&query.body, query.targets[0].path.strip_prefix("/log/clients/")) {
            (Some(body), _) => call::question("submit", &chain_hash, body),
            (_, rest) => {
                let fields = hex::decode(rest.unwrap().replace('/', "")).unwrap();
                call::question("number", &chain_hash, &fields)
            }
        };
        Ok((200, call::sign(&self.identities[member - 1], &question, value)))
    }
}

fn submission(writer: &Writer, payload: &[u8]) -> Submission {
    let (ticket, request) =
        (Ticket { number: 1, nonce: [0; 8] }, (Operation::Application, payload));
    writer.sign(ticket, request, Sealing::Plain, &mut testing::rng()).unwrap()
}

fn answered(submission: &Submission, position: u64) -> Vec<Outcome> {
    let (request, kind) = (submission.digest, Kind::Application);
    let answer = Answer { position, request, kind, result: "done".into() };
    vec![Outcome::Settled(Fate::Answered(answer), None)]
}

#[test]
fn a_dead_first_member_is_passed_over_at_once() {
    let fixture = testing::committee(4);
    let writer = fixture.writer();
    let (call, mut dead) = ([submission(&writer, b"x")], None);
    let (mut settled, time, queries) =
        run(Settlement::new(&writer, &call, TIMEOUT), |query, to| {
            let first = query.targets.iter().find(|it| !it.path.contains("backup")).unwrap().member;
            match *dead.get_or_insert(first) {
                dead if to.member == dead => Some(Err("refused".into())),
                dead if first == dead => None,
                _ => Some(fixture.answer(to.member.into(), query, &answered(&call[0], 7))),
            }
        });
    assert_eq!((reply(settled.remove(0)).unwrap().position, time, queries), (7, Duration::ZERO, 2));
}

#[test]
fn one_member_settles_nothing_whatever_name_it_answers_under() {
    let fixture = testing::committee(4);
    let writer = fixture.writer();
    let call = [submission(&writer, b"x")];
    let (settled, time, _) = run(Settlement::new(&writer, &call, TIMEOUT), |query, _| {
        Some(fixture.answer(4, query, &answered(&call[0], 7)))
    });
    let [Err(NodeError::Unconfirmed { ticket, cause })] = &settled[..] else { panic!() };
    assert!(*ticket == call[0].ticket && cause.contains("member 1: its answer is not signed"));
    assert_eq!(time, TIMEOUT);
}

#[test]
fn slow_members_are_given_longer_each_time() {
    let fixture = testing::committee(4);
    let (writer, mut timeouts) = (fixture.writer(), Vec::new());
    let call = [submission(&writer, b"x")];
    run(Settlement::new(&writer, &call, TIMEOUT), |query, to| {
        timeouts.extend((to.member.get() == 1).then_some(query.timeout.as_secs()));
        None
    });
    assert_eq!(timeouts, [4, 8, 16, 1]);
}

#[test]
fn the_answer_to_another_request_means_that_the_number_is_lost() {
    let fixture = testing::committee(4);
    let writer = fixture.writer();
    let (call, other) = ([submission(&writer, b"x")], submission(&writer, b"y"));
    let (settled, ..) = run(Settlement::new(&writer, &call, TIMEOUT), |query, to| {
        Some(fixture.answer(to.member.into(), query, &answered(&other, 7)))
    });
    assert!(
        matches!(settled[0], Err(NodeError::NumberLost)) && Numbers::are_overtaken(&settled[0])
    );
}

#[test]
fn a_coin_is_signed_only_for_the_request_that_was_ordered() {
    let (writer, rng) = (testing::committee(1).writer(), &mut testing::rng());
    let ticket = Ticket { number: 1, nonce: [0; 8] };
    let [ordered, other] =
        ["a", "b"].map(|name| Toss::new(&writer, name).unwrap().sign(ticket, rng).unwrap());
    let answer =
        Answer { position: 1, request: ordered.digest, kind: Kind::Invalid, result: "".into() };
    let signed = |it: &Submission| envelope::signed_message(&[0; 32], &it.request, &answer);
    assert_eq!(signed(&ordered), CoinReceipt::message(&[0; 32], &writer.key(), "a"));
    assert_eq!(signed(&other), answer.message(&[0; 32]));
    assert!(Terms::from_bytes(&envelope::coin_terms("a")).is_err());
}

#[test]
fn the_highest_number_is_one_that_an_honest_member_has_seen() {
    let fixture = testing::committee(4);
    let writer = fixture.writer();
    let search = |said: [Option<u64>; 4]| {
        let (found, time, _) =
            run(NumberSearch::new(&writer, TIMEOUT, testing::rng()), |query, to| {
                Some(fixture.answer(to.member.into(), query, &said[to.member.position()]?))
            });
        (found.map_err(|error| error.to_string()), time)
    };
    assert_eq!(search([Some(5), Some(5), Some(5), None]), (Ok(5), Duration::ZERO));
    assert_eq!(search([Some(u64::MAX), Some(5), Some(5), None]), (Ok(5), exchange::PAUSE));
    assert_eq!(search([Some(0), Some(0), Some(5), Some(5)]).0, Ok(5));
    assert!(search([Some(5), Some(5), None, None]).0.unwrap_err().contains("2 of the 3"));
}

#[test]
fn calls_are_cut_by_count_by_size_and_by_kind() {
    let writer = testing::committee(1).writer();
    let (small, large) = (submission(&writer, b"x"), submission(&writer, &vec![0; 600 << 10]));
    let all = [vec![small.clone(); 1025], vec![small.certified(); 17], vec![large; 2]].concat();
    assert_eq!(calls(&all).map(<[_]>::len).collect::<Vec<_>>(), [1024, 1, 16, 1, 1, 1]);
}
