//! Choosing a request's number.

use std::{collections::BTreeMap, sync::PoisonError, thread::sleep, time::Instant};

use quorate_agree::Index;
use quorate_group::{hex, rand_core::Rng};

use super::{LogClient, PAUSE, RETRY_AFTER, describe};
use crate::{NodeError, Ticket, api, client::fanout::Call as HttpCall, error::invalid, system_rng};

/// A new process starts up to this far past the highest number, to miss others that use its key.
const SPREAD: u64 = 64;

impl LogClient {
    pub(super) fn ticket(&self) -> Result<Ticket, NodeError> {
        let mut next = self.next_number.lock().unwrap_or_else(PoisonError::into_inner);
        let number = match *next {
            Some(number) => number,
            None => self.highest_number()?.saturating_add(1 + system_rng().next_u64() % SPREAD),
        };
        *next =
            Some(number.checked_add(1).ok_or_else(|| invalid("this key has used up its numbers"))?);
        Ok(Ticket { number, nonce: system_rng().next_u64().to_be_bytes() })
    }

    /// A number that an honest member has seen this client reach.
    fn highest_number(&self) -> Result<u64, NodeError> {
        let (mut reach, deadline) = (self.latest.get(), Instant::now() + self.timeout);
        let (mut heard, mut silences) = (BTreeMap::<Index, u64>::new(), BTreeMap::new());
        'asking: while Instant::now() < deadline {
            let (size, mut nonce) = (reach.committee.size(), [0; 16]);
            system_rng().fill_bytes(&mut nonce);
            let path = format!("/log/clients/{}/{}", hex::encode(&self.key), hex::encode(&nonce));
            let question = api::question(
                "number",
                &reach.committee.chain().hash(),
                &[&self.key[..], &nonce].concat(),
            );
            let call = HttpCall {
                body: None,
                headers: vec![reach.epoch_header()],
                question,
                limit: 1024,
                deadline: deadline.min(Instant::now() + RETRY_AFTER),
            };
            let answers = reach.fanout.call(|_| Some(path.clone()), call);
            for (member, answer) in &answers {
                match answer {
                    Ok(highest) => drop(heard.insert(member, highest)),
                    Err(silence) if self.latest.has_left(&reach, &silence) => {
                        (reach, (heard, silences)) = (self.latest.get(), Default::default());
                        continue 'asking;
                    }
                    Err(silence) => drop(silences.insert(member, silence)),
                }
                if heard.len() >= size.all_honest() {
                    // A liar and a member that lags could outvote the rest, so hear those too.
                    while heard.values().min() != heard.values().max()
                        && let Ok((member, answer)) = answers.recv_timeout(PAUSE)
                    {
                        heard.extend(answer.map(|highest| (member, highest)));
                    }
                    let mut numbers: Vec<_> = heard.into_values().collect();
                    numbers.sort_unstable_by(|a, b| b.cmp(a));
                    return Ok(numbers[size.t()]);
                }
            }
            sleep(PAUSE);
        }
        silences.retain(|member, _| !heard.contains_key(member));
        let counts = format!(
            "{} of the {} members that it takes answer",
            heard.len(),
            reach.committee.size().all_honest()
        );
        Err(NodeError::TryLater(format!(
            "nothing was sent, as only {counts}{}",
            describe(&silences)
        )))
    }
}
