//! Reading a round or a past draw.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_agree::Index;
use quorate_coin::{
    Coin,
    beacon::Beacon,
    lottery::{Outcome, Terms},
};
use quorate_files::Document;
use quorate_group::hex;
use quorate_sharing::Collector;
use quorate_sign::bls::{Bls, BlsG1};

use super::{Progress, Reader, Response, Silence, body};
use crate::{
    Committee, NodeError, PastDraw,
    api::reading::{DrawFound, draw_answer, draw_question},
    core::open_answer,
    error::{Failure, invalid},
};

#[derive(Default)]
struct Rounds {
    answers: usize,
    last: Option<(Beacon, Coin)>,
}

#[derive(Default)]
struct Outcomes {
    denials: usize,
    shares: BTreeMap<Bytes, Collector<BlsG1>>,
}

impl Reader<'_> {
    /// A verified round, or the latest. `None` if it has not been made.
    pub async fn round(&self, round: Option<u64>) -> Result<Option<(Beacon, Coin)>, NodeError> {
        if round == Some(0) {
            return Err(invalid("rounds are counted from 1"));
        }
        let hear = |rounds: &mut Rounds, committee: &Committee, _, response: Response| {
            if !matches!(response, Ok((404, _))) {
                rounds.add(committee, round, &body(response)?).map_err(Silence::Failed)?;
            }
            rounds.answers += 1;
            let (size, last) = (committee.size(), rounds.last.clone());
            Ok(match last {
                Some(_) if round.is_some() || rounds.answers >= size.all_honest() => {
                    Progress::Done(last)
                }
                _ if rounds.answers >= size.one_honest() && last.is_some() => {
                    Progress::Likely(last)
                }
                _ if rounds.answers >= size.all_honest() => Progress::Likely(None),
                _ => Progress::Open,
            })
        };
        let path = round.map_or("/public/latest".into(), |round| format!("/public/{round}"));
        Ok(self.survey(&path, hear).await?.0)
    }

    /// `None` if `n - t` members say that nothing has been drawn under the id.
    pub async fn draw(&self, id: &str) -> Result<Option<PastDraw>, NodeError> {
        Terms::from_parts(id, [0; 32], 1, 1).map_err(invalid)?;
        let hear = |outcomes: &mut Outcomes, committee: &Committee, member: Index, response| {
            let question = draw_question(&committee.chain().hash(), &self.nonce, id);
            let found = open_answer(&committee.members()[member.position()], &question, response)?;
            outcomes.add(committee, id, member, found)
        };
        let path =
            format!("/log/draws/{}/{}", hex::encode(id.as_bytes()), hex::encode(&self.nonce));
        Ok(self.survey(&path, hear).await?.0)
    }
}

impl Rounds {
    fn add(
        &mut self,
        committee: &Committee,
        asked: Option<u64>,
        body: &[u8],
    ) -> Result<(), Failure> {
        let beacon = Document::parse_alone(body)?.beacon()?;
        if asked.is_some_and(|round| round != beacon.round) {
            return Err(format!("it sent round {} instead", beacon.round).into());
        }
        if self.last.as_ref().is_none_or(|(last, _)| last.round < beacon.round) {
            // Nothing else that it says is signed.
            let beacon = Beacon::new(beacon.round, beacon.signature);
            let coin = committee.chain().verify(&beacon)?;
            self.last = Some((beacon, coin));
        }
        Ok(())
    }
}

impl Outcomes {
    fn add(
        &mut self,
        committee: &Committee,
        id: &str,
        member: Index,
        found: DrawFound,
    ) -> Result<Progress<Option<PastDraw>>, Silence> {
        let Some((bytes, share)) = found else {
            self.denials += 1;
            let is_denied = self.denials >= committee.size().all_honest();
            return Ok(if is_denied { Progress::Done(None) } else { Progress::Open });
        };
        // Shares of another draw's signature are there for anyone to fetch and pass off.
        let outcome = Outcome::from_bytes(&bytes).ok().filter(|it| it.terms().id() == id);
        let outcome = outcome.ok_or_else(|| Silence::Failed("it sent another draw".into()))?;
        let chain_hash = committee.chain().hash();
        let collector = self.shares.entry(bytes).or_insert_with(|| {
            BlsG1::collector(&committee.keys().reply, &draw_answer(&outcome).message(&chain_hash))
        });
        drop(collector.add_bytes(member.into(), &share));
        let draw = collector.output().map(|&signature| PastDraw { chain_hash, outcome, signature });
        Ok(if draw.is_some() { Progress::Done(draw) } else { Progress::Open })
    }
}
