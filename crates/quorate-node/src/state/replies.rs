//! Each client's latest replies, so that a retry gets the first answer.

use std::collections::{BTreeMap, VecDeque};

use quorate_agree::order::{Client, RequestId};
use quorate_client::internal::api::{Answer, Fate};
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Replies(BTreeMap<[u8; 32], OfClient>);

#[derive(Debug, Default, Serialize, Deserialize)]
struct OfClient {
    highest: u64,
    /// The highest number whose reply was dropped.
    forgotten: Option<u64>,
    /// In ascending order. New numbers are mostly the highest.
    answers: VecDeque<(u64, Answer)>,
}

impl OfClient {
    fn forgotten_up_to(highest: u64) -> Self {
        Self { highest, forgotten: Some(highest), answers: VecDeque::new() }
    }
}

/// The numbers that can no longer be ordered.
#[derive(Debug, Default)]
pub(crate) struct Spent(BTreeMap<[u8; 32], Numbers>);

#[derive(Debug)]
struct Numbers {
    highest: u64,
    forgotten: Option<u64>,
    ordered: Vec<u64>,
}

impl Spent {
    pub fn contains(&self, id: &RequestId) -> bool {
        self.0.get(&id.client).is_some_and(|Numbers { highest, forgotten, ordered }| {
            is_shut_out(*highest, id)
                || Some(id.number) <= *forgotten
                || ordered.binary_search(&id.number).is_ok()
        })
    }
}

fn is_shut_out(highest: u64, id: &RequestId) -> bool {
    highest.saturating_sub(id.number) >= Client::WINDOW
}

impl Replies {
    pub fn spent(&self) -> Spent {
        let numbers = |OfClient { highest, forgotten, answers }: &OfClient| Numbers {
            highest: *highest,
            forgotten: *forgotten,
            ordered: answers.iter().map(|(number, _)| *number).collect(),
        };
        Spent(self.0.iter().map(|(client, of)| (*client, numbers(of))).collect())
    }

    /// Notes a request that was executed, and whose reply cannot be made again: the log lacks its nonce.
    pub fn forget(&mut self, id: RequestId) {
        let of_client = self.0.entry(id.client).or_default();
        *of_client = OfClient::forgotten_up_to(id.number.max(of_client.highest));
    }

    /// What is left of them in the log alone.
    pub fn forgotten(&self) -> Self {
        Self(
            self.0
                .iter()
                .map(|(client, of)| (*client, OfClient::forgotten_up_to(of.highest)))
                .collect(),
        )
    }

    pub fn highest(&self, client: &[u8; 32]) -> u64 {
        self.0.get(client).map_or(0, |of_client| of_client.highest)
    }

    pub fn fate(&self, id: &RequestId) -> Option<Fate> {
        let OfClient { highest, forgotten, answers, .. } = self.0.get(&id.client)?;
        match answers.binary_search_by_key(&id.number, |(number, _)| *number) {
            Ok(place) => Some(Fate::Answered(answers[place].1.clone())),
            Err(_) if Some(id.number) <= *forgotten => Some(Fate::Forgotten),
            Err(_) => is_shut_out(*highest, id).then_some(Fate::Void),
        }
    }

    /// Only a reply that is outside the client's window is ever dropped.
    pub fn insert(&mut self, id: RequestId, answer: Answer) {
        let OfClient { highest, forgotten, answers } = self.0.entry(id.client).or_default();
        *highest = id.number.max(*highest);
        answers.insert(
            answers.partition_point(|(number, _)| *number < id.number),
            (id.number, answer),
        );
        if answers.len() as u64 > Client::WINDOW {
            *forgotten = answers.pop_front().map(|(number, _)| number).max(*forgotten);
        }
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use quorate_client::internal::api::Kind;

    use super::*;

    #[test]
    fn a_number_is_void_only_if_it_was_never_ordered() {
        let (mut replies, id) =
            (Replies::default(), |number| RequestId { client: [1; 32], number });
        let answer = |position| Answer {
            position,
            request: [0; 32],
            kind: Kind::Application,
            result: Bytes::new(),
        };
        for (position, number) in (1..).zip([7, 5, 10_000]) {
            replies.insert(id(number), answer(position));
        }
        let fates = [5, 6, 9000].map(|number| replies.fate(&id(number)));
        assert_eq!(fates, [Some(Fate::Answered(answer(2))), Some(Fate::Void), None]);
        let spent = [5, 6, 5904, 5905, 10_000].map(|number| replies.spent().contains(&id(number)));
        assert_eq!(spent, [true, true, true, false, true]);

        (10_001..20_000).for_each(|number| replies.insert(id(number), answer(number)));
        assert_eq!(
            [5, 10_000].map(|number| replies.fate(&id(number))),
            [const { Some(Fate::Forgotten) }; 2]
        );
        assert_eq!(replies.0[&[1; 32]].answers.len() as u64, Client::WINDOW);

        // After a restart, a retry must not take effect a second time.
        let replies = replies.forgotten();
        let fates =
            [19_999, 20_000].map(|it| (replies.fate(&id(it)), replies.spent().contains(&id(it))));
        assert_eq!(fates, [(Some(Fate::Forgotten), true), (None, false)]);
    }
}
