mod rogue;

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::majority;
use crate::{
    Error, Keys, Message, Offence, Protocol, Step, StepOf, Summary,
    broadcast::{Bracha, BrachaMessage},
    equivocation::Kind,
    error::{Verdict, require},
    parts::{Backlog, Count, Staged, Statement, Tag, Tally, Toss, Vote},
    repaired, wire,
};

/// Toueg's binary agreement (Cachin's Algorithm 9), on the threshold coin.
///
/// In each round, a party does this:
///
/// 1. It signs its bit, and sends it to all.
/// 2. It reliably broadcasts the majority of the first `n - t` signed bits, with those as proof.
/// 3. It takes the majority of the first `n - t` proven votes, and only then releases its share of
///    the coin.
/// 4. If that majority is the coin, it tells all to decide it. Its next bit is the majority if the
///    votes were unanimous, and else the coin.
///
/// A reliable broadcast gives each party one second vote. So if one party's `n - t` are unanimous,
/// they are the majority of anyone's. Whoever calls for a decision has the coin as its majority, so
/// all go on with the coin's bit, and after that no other bit can be proven. The only bit that can
/// be unanimous is fixed before the coin is known, so in each round all come to one bit with
/// probability 1/2.
///
/// Unlike the printed one it halts. A party decides on `t + 1` calls and joins them, but goes on
/// voting until it has `2t + 1`, of which `t + 1` reach everyone. A tie is 0.
#[derive(Clone, Debug)]
pub struct Toueg {
    keys: Keys,
    tag: Tag,
    /// Round 0 is the wait for the input.
    backlog: Backlog<RoundMessage>,
    /// Past rounds stay, because slower parties need this one's echoes.
    rounds: BTreeMap<u64, Round>,
    decides: Count<bool>,
    has_sent_decide: bool,
    is_decided: bool,
    is_halted: bool,
}

#[derive(Clone, Debug)]
struct Round {
    first_votes: Tally<bool>,
    has_sent_second: bool,
    broadcasts: Vec<Bracha>,
    /// The valid ones, in the order of delivery.
    second_votes: Vec<bool>,
    /// The majority of the second votes, and whether it was unanimous. Fixed before the toss.
    outcome: Option<(bool, bool)>,
    toss: Toss,
}

/// A bit, with the `n - t` signed first votes of which it is the majority.
#[derive(Serialize, Deserialize)]
pub(crate) struct SecondVote {
    pub bit: bool,
    pub proof: Vec<(u16, bool, Vote)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum TouegMessage {
    Round(Staged<RoundMessage>),
    Decide(bool),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RoundMessage {
    First(bool, Vote),
    Second(u16, BrachaMessage),
    Coin(Bytes),
}

impl Toueg {
    /// One party's side of an agreement.
    pub fn new(keys: &Keys, instance: impl AsRef<[u8]>) -> Result<Self, Error> {
        keys.coin()?;
        Ok(Self {
            keys: keys.clone(),
            tag: keys.tag("toueg", instance.as_ref()),
            backlog: Backlog::closed(),
            rounds: BTreeMap::new(),
            decides: Count::default(),
            has_sent_decide: false,
            is_decided: false,
            is_halted: false,
        })
    }

    pub(crate) fn first_vote(&self, round: u64, bit: bool) -> Statement {
        Statement::signed(self.tag.bind("1-vote", (round, bit)), 1)
    }

    fn start_round(&mut self, bit: bool, step: &mut StepOf<Self>) {
        let (size, number) = (self.keys.size(), self.backlog.round() + 1);
        let broadcast = |sender| Bracha::inside(&self.keys, sender, 8 + 72 * size.n());
        let round = Round {
            first_votes: Tally::default(),
            has_sent_second: false,
            broadcasts: size.parties().map(broadcast).collect(),
            second_votes: Vec::new(),
            outcome: None,
            toss: Toss::new(self.tag.bind("coin", number)),
        };
        self.rounds.insert(number, round);
        self.backlog.open(0, number, step);
        let vote = self.keys.vote(&self.first_vote(number, bit));
        self.backlog.broadcast(RoundMessage::First(bit, vote), step);
    }

    fn run(&mut self, step: &mut StepOf<Self>) {
        while let Some((round, from, message)) = self.backlog.next() {
            let verdict = self.count(round, from, message, step);
            step.judge(from, verdict);
            if self.backlog.is_drained() || repaired("first-n-minus-t") {
                self.proceed(step);
            }
        }
    }

    fn count(
        &mut self,
        number: u64,
        from: Index,
        message: RoundMessage,
        step: &mut StepOf<Self>,
    ) -> Verdict {
        match message {
            RoundMessage::First(bit, vote) => {
                let statement = self.first_vote(number, bit);
                let votes =
                    &mut self.rounds.get_mut(&number).ok_or(Offence::Malformed)?.first_votes;
                let of = (&self.keys, self.tag, Kind::FirstVote);
                votes.expose(of, (from, &bit, &vote), |&bit| (number, bit), step);
                votes.add(from, bit, statement, vote)
            }
            RoundMessage::Second(sender, message) => {
                let party = self.keys.size().party(sender)?;
                let inner = self.round(number)?.broadcasts[party.position()].message(from, message);
                let wrap = |message| RoundMessage::Second(sender, message);
                for value in self.backlog.absorb(number, inner, wrap, step) {
                    match self.check_second_vote(number, &value) {
                        Ok(bit) => self.round(number)?.second_votes.push(bit),
                        Err(offence) => step.blame(party, offence),
                    }
                }
                Ok(())
            }
            RoundMessage::Coin(share) => self.round(number)?.toss.add(from, share),
        }
    }

    fn round(&mut self, number: u64) -> Verdict<&mut Round> {
        self.rounds.get_mut(&number).ok_or(Offence::Malformed)
    }

    fn check_second_vote(&self, round: u64, value: &[u8]) -> Verdict<bool> {
        let SecondVote { bit, proof } = wire::decode(value)?;
        let is_exact =
            proof.len() == self.keys.size().all_honest() && proof.is_sorted_by(|a, b| a.0 < b.0);
        require(is_exact || !repaired("exact-proof"), Offence::Unjustified)?;
        let ones = proof.iter().filter(|(_, bit, _)| *bit).count();
        let is_one =
            2 * ones > proof.len() || 2 * ones == proof.len() && !repaired("ties-are-zero");
        require(bit == is_one, Offence::Unjustified)?;

        let statements = [false, true].map(|bit| self.first_vote(round, bit));
        let mut votes = Vec::new();
        for (signer, bit, vote) in &proof {
            votes.push((
                self.keys.size().party(*signer)?,
                &statements[usize::from(*bit)],
                &vote.0[..],
            ));
        }
        require(self.keys.find_invalid_votes(&votes).is_empty(), Offence::InvalidSignature)?;
        Ok(bit)
    }

    /// Takes the current round as far as it will go.
    fn proceed(&mut self, step: &mut StepOf<Self>) -> Option<()> {
        let (number, me, needed) =
            (self.backlog.round(), self.keys.me(), self.keys.size().all_honest());
        let round = self.rounds.get_mut(&number)?;
        if !round.has_sent_second {
            let first = round.first_votes.first(&self.keys, needed, step)?;
            let mut proof: Vec<_> =
                first.iter().map(|b| (b.from.get(), b.value, b.vote.clone())).collect();
            proof.sort_by_key(|(signer, ..)| *signer);
            let bit = majority(proof.iter().map(|(_, bit, _)| *bit));
            round.has_sent_second = true;
            let inner =
                round.broadcasts[me.position()].input(wire::encode(&SecondVote { bit, proof }));
            self.backlog.absorb(
                number,
                inner.ok()?,
                |sent| RoundMessage::Second(me.get(), sent),
                step,
            );
        }
        if round.outcome.is_none() && round.second_votes.len() >= needed {
            let counted =
                if repaired("first-n-minus-t") { needed } else { round.second_votes.len() };
            let votes = &round.second_votes[..counted];
            let bit = majority(votes.iter().copied());
            round.outcome =
                Some((bit, votes.iter().filter(|&&vote| vote == bit).count() == needed));
        }
        if !round.toss.is_released() && (round.outcome.is_some() || !repaired("toss-after-votes")) {
            let share = round.toss.release_in(self.keys.coin().ok()?, step);
            self.backlog.broadcast(RoundMessage::Coin(share), step);
        }
        let ((bit, is_unanimous), coin) = (round.outcome?, round.toss.coin(step)?.bit());
        if bit == coin {
            self.send_decide(bit, step);
        }
        self.start_round(if is_unanimous { bit } else { coin }, step);
        Some(())
    }

    fn send_decide(&mut self, bit: bool, step: &mut StepOf<Self>) {
        if !self.has_sent_decide {
            self.has_sent_decide = true;
            step.broadcast(TouegMessage::Decide(bit));
        }
    }

    fn receive(&mut self, from: Index, message: TouegMessage, step: &mut StepOf<Self>) -> Verdict {
        let size = self.keys.size();
        match message {
            _ if self.is_halted => {}
            TouegMessage::Round(staged) => {
                self.backlog.receive_unbroken(from, staged, step)?;
                self.run(step);
            }
            TouegMessage::Decide(bit) => {
                let decides = self.decides.add(from, bit)?;
                if decides >= size.one_honest() && !self.is_decided {
                    self.is_decided = true;
                    self.send_decide(bit, step);
                    step.outputs.push(bit);
                }
                let enough =
                    if repaired("halt-late") { size.honest_majority() } else { size.one_honest() };
                if decides >= enough {
                    (self.is_halted, self.rounds, self.backlog) =
                        (true, BTreeMap::new(), Backlog::closed());
                }
            }
        }
        Ok(())
    }
}

impl Protocol for Toueg {
    type Input = bool;
    type Output = bool;
    type Message = TouegMessage;

    fn input(&mut self, bit: bool) -> Result<StepOf<Self>, Error> {
        if self.backlog.round() > 0 {
            return Err(Error::RepeatedInput);
        }
        Ok(Step::build(|step| {
            if !self.is_halted {
                self.start_round(bit, step);
                self.run(step);
            }
        }))
    }

    fn message(&mut self, from: Index, message: TouegMessage) -> StepOf<Self> {
        Step::answering(self.keys.size(), from, |step| self.receive(from, message, step))
    }

    crate::rogue::forges!();
}

crate::wire::wraps!(TouegMessage: Round(Staged<RoundMessage>));

impl Message for TouegMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Round(staged) => staged.summary(),
            Self::Decide(bit) => Summary::vote("decide", *bit),
        }
    }
}

impl Message for RoundMessage {
    fn summary(&self) -> Summary {
        use BrachaMessage::{Echo, Ready, Send};
        match self {
            Self::First(bit, _) => Summary::vote("1-vote", *bit),
            Self::Second(_, message @ (Send(value) | Echo(value) | Ready(value))) => {
                Summary::vote(message.summary().kind, value.first() == Some(&1))
            }
            Self::Coin(_) => Summary::new("coin"),
        }
    }
}
