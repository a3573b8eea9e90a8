mod rogue;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{Predicate, majority};
use crate::{
    Error, Keys, Message, Offence, Protocol, Step, StepOf, Summary,
    equivocation::Kind,
    error::{Verdict, require},
    parts::{Backlog, Certificate, Staged, Statement, Tag, Tally, Toss, Vote},
    repaired,
};

/// The binary agreement of Cachin, Kursawe and Shoup.
///
/// The parties first sign their inputs, and each takes the majority of `2t + 1`. Then, in each
/// round:
///
/// 1. A party pre-votes a bit. After the first round, that is the bit of any main-vote that it
///    counted in the round before (a hard vote), or that round's coin if all abstained (a soft
///    one).
/// 2. If `n - t` pre-votes agree, it main-votes their bit. Otherwise it abstains.
/// 3. If `n - t` main-votes are for one bit, it decides. Otherwise it stops counting them, and
///    releases its share of the coin.
///
/// Every vote comes with the signatures that justify it, so a faulty party can cast only votes that
/// an honest one might.
///
/// # Why it is safe
///
/// Two sets of `n - t` share an honest party, so a round's main-votes name at most one bit. If a
/// party decides, everyone counts a main-vote for its bit, and nobody can show `n - t` abstentions.
/// Only that bit can be justified in the next round, so all decide it. If the honest inputs agree,
/// the other bit lacks the `t + 1` signatures that it needs from the start.
///
/// # Why it ends
///
/// The coin takes `n - t` shares. So before it is known, `n - 2t` honest parties have fixed whether
/// their next vote is hard, and for which bit. If one of them is hard, then with probability 1/2
/// the coin is its bit, and no other can be justified. If all are soft, only the coin's bit can
/// gather `n - t` pre-votes, and the next coin matches it with probability 1/2. A decision comes
/// with a certificate, so whoever receives one passes it on and halts.
#[derive(Clone, Debug)]
pub struct Abba {
    keys: Keys,
    tag: Tag,
    /// In the biased form: what a proof for 1 must satisfy, and the first one seen.
    validation: Option<(Predicate, Option<Bytes>)>,
    has_input: bool,
    /// Round 0 is the pre-processing.
    backlog: Backlog<RoundMessage>,
    inputs: Tally<bool>,
    round: Round,
    is_decided: bool,
}

#[derive(Clone, Debug)]
struct Round {
    last_coin: bool,
    /// By bit. One justification does for all votes alike, so the others need no checking.
    justified: [Option<Justification>; 2],
    pre_votes: Tally<bool>,
    /// By bit: that `n - t` parties pre-voted it.
    certified: [Option<Certificate>; 2],
    has_main_voted: bool,
    main_votes: Tally<Option<bool>>,
    /// The next pre-vote, with no bit if it is the coin's. Fixed before the toss.
    next: Option<(Option<bool>, Justification)>,
    toss: Toss,
}

/// Why a party may pre-vote a bit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Justification {
    /// In round 1: `t + 1` parties had it as their input.
    Inputs(Certificate),
    /// In round 1 of the biased form: a proof for 1, or nothing for 0.
    External(Option<Bytes>),
    /// `n - t` parties pre-voted it in the round before.
    Hard(Certificate),
    /// `n - t` parties abstained in the round before, and it is that round's coin.
    Soft(Certificate),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AbbaMessage {
    Round(Staged<RoundMessage>),
    Decide(Decision),
}

/// That `n - t` parties main-voted the bit in the round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Decision {
    pub(crate) round: u64,
    pub(crate) bit: bool,
    pub(crate) certificate: Certificate,
    pub(crate) proof: Option<Bytes>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RoundMessage {
    PreProcess(bool, Vote),
    PreVote(bool, Justification, Vote),
    MainVote(bool, Certificate, Vote),
    Abstain([Justification; 2], Vote),
    Coin(Bytes),
}

impl Abba {
    /// One party's side of an agreement.
    pub fn new(keys: &Keys, instance: impl AsRef<[u8]>) -> Result<Self, Error> {
        keys.coin()?;
        Ok(Self::inside(keys, keys.tag("abba", instance.as_ref()), None))
    }

    /// With a predicate, the biased form.
    pub(super) fn inside(keys: &Keys, tag: Tag, predicate: Option<Predicate>) -> Self {
        Self {
            keys: keys.clone(),
            tag,
            validation: predicate.map(|predicate| (predicate, None)),
            has_input: false,
            backlog: Backlog::new(0),
            inputs: Tally::default(),
            round: Round::new(&tag, 0, false),
            is_decided: false,
        }
    }

    /// The input. In the biased form, 1 comes with a proof that the caller has checked.
    pub(super) fn propose(
        &mut self,
        bit: bool,
        proof: Option<Bytes>,
    ) -> Result<StepOf<Self>, Error> {
        if core::mem::replace(&mut self.has_input, true) {
            return Err(Error::RepeatedInput);
        }
        let mut step = Step::default();
        if self.is_decided {
            return Ok(step);
        }
        if let Some((_, held)) = &mut self.validation {
            *held = held.take().or(proof.clone());
        }
        // Pre-processing would let a majority of zeros outvote `t + 1` honest ones.
        if self.validation.is_some() && repaired("no-pre-processing") {
            self.start_round(bit, Justification::External(proof), false, &mut step);
        } else {
            let vote = self.keys.vote(&self.pre_process(bit));
            self.backlog.broadcast(RoundMessage::PreProcess(bit, vote), &mut step);
        }
        self.run(&mut step);
        Ok(step)
    }

    /// In the biased form, a proof for 1. There is one whenever 1 is decided.
    pub(super) fn proof(&self) -> Option<Bytes> {
        self.validation.as_ref()?.1.clone()
    }

    pub(crate) fn pre_process(&self, bit: bool) -> Statement {
        Statement::signed(self.tag.bind("pre-process", bit), self.keys.size().one_honest())
    }

    pub(crate) fn pre_vote(&self, round: u64, bit: bool) -> Statement {
        self.keys.by_all_honest(self.tag.bind("pre-vote", (round, bit)))
    }

    pub(crate) fn main_vote(&self, round: u64, value: Option<bool>) -> Statement {
        self.keys.by_all_honest(self.tag.bind("main-vote", (round, value)))
    }

    fn start_round(
        &mut self,
        bit: bool,
        why: Justification,
        last_coin: bool,
        step: &mut StepOf<Self>,
    ) {
        let number = self.backlog.round() + 1;
        self.round = Round::new(&self.tag, number, last_coin);
        self.round.justified[usize::from(bit)] = Some(why.clone());
        self.backlog.enter(number, step);
        let vote = self.keys.vote(&self.pre_vote(number, bit));
        self.backlog.broadcast(RoundMessage::PreVote(bit, why, vote), step);
    }

    fn run(&mut self, step: &mut StepOf<Self>) {
        while self.proceed(step).is_some() {}
        while let Some((_, from, message)) = self.backlog.next() {
            let verdict = self.count(from, message, step);
            step.judge(from, verdict);
            while self.proceed(step).is_some() {}
        }
    }

    fn count(&mut self, from: Index, message: RoundMessage, step: &mut StepOf<Self>) -> Verdict {
        let number = self.backlog.round();
        match message {
            RoundMessage::PreProcess(bit, vote) if number == 0 => {
                let of = (&self.keys, self.tag, Kind::PreProcess);
                self.inputs.expose(of, (from, &bit, &vote), |&bit| bit, step);
                self.inputs.add(from, bit, self.pre_process(bit), vote)
            }
            RoundMessage::PreVote(bit, why, vote) if number > 0 => {
                self.justify(bit, why)?;
                let of = (&self.keys, self.tag, Kind::PreVote);
                self.round.pre_votes.expose(of, (from, &bit, &vote), |&bit| (number, bit), step);
                self.round.pre_votes.add(from, bit, self.pre_vote(number, bit), vote)
            }
            RoundMessage::MainVote(bit, certificate, vote) if number > 0 => {
                if self.round.certified[usize::from(bit)].is_none() {
                    self.keys.check(&self.pre_vote(number, bit), &certificate)?;
                    self.round.certified[usize::from(bit)] = Some(certificate);
                }
                self.count_main_vote(from, Some(bit), vote, step)
            }
            RoundMessage::Abstain([zero, one], vote) if number > 0 => {
                self.justify(false, zero)?;
                self.justify(true, one)?;
                self.count_main_vote(from, None, vote, step)
            }
            RoundMessage::Coin(share) if number > 0 => self.round.toss.add(from, share),
            _ => Err(Offence::Malformed),
        }
    }

    fn count_main_vote(
        &mut self,
        from: Index,
        value: Option<bool>,
        vote: Vote,
        step: &mut StepOf<Self>,
    ) -> Verdict {
        let (number, of) = (self.backlog.round(), (&self.keys, self.tag, Kind::MainVote));
        self.round.main_votes.expose(of, (from, &value, &vote), |&value| (number, value), step);
        self.round.main_votes.add(from, value, self.main_vote(number, value), vote)
    }

    fn justify(&mut self, bit: bool, why: Justification) -> Verdict {
        if self.round.justified[usize::from(bit)].is_some() {
            return Ok(());
        }
        let before = self.backlog.round() - 1;
        match &why {
            _ if !repaired("votes-are-justified") => {}
            Justification::Inputs(certificate) if before == 0 => {
                self.keys.check(&self.pre_process(bit), certificate)?;
            }
            Justification::External(proof) if before == 0 && self.validation.is_some() => {
                self.take_proof(bit, proof)?;
            }
            Justification::Hard(certificate) if before > 0 => {
                self.keys.check(&self.pre_vote(before, bit), certificate)?;
            }
            Justification::Soft(certificate) if before > 0 => {
                let is_coin = bit == self.round.last_coin || !repaired("soft-vote-is-the-coin");
                require(is_coin, Offence::Unjustified)?;
                self.keys.check(&self.main_vote(before, None), certificate)?;
            }
            _ => return Err(Offence::Unjustified),
        }
        self.round.justified[usize::from(bit)] = Some(why);
        Ok(())
    }

    /// Checks that a proof is there exactly if it is needed, and keeps it.
    fn take_proof(&mut self, bit: bool, proof: &Option<Bytes>) -> Verdict {
        let Some((predicate, held)) = self.validation.as_mut().filter(|_| bit) else {
            return require(proof.is_none(), Offence::Malformed);
        };
        let accepts = |proof: &Bytes| held.as_ref() == Some(proof) || predicate.accepts(proof);
        require(proof.as_ref().is_some_and(accepts), Offence::Unjustified)?;
        *held = held.take().or(proof.clone());
        Ok(())
    }

    /// Takes the current round as far as it will go. `Some` if that is into the next.
    fn proceed(&mut self, step: &mut StepOf<Self>) -> Option<()> {
        let (number, size) = (self.backlog.round(), self.keys.size());
        if self.is_decided || !self.has_input {
            return None;
        } else if number == 0 {
            let inputs = self.inputs.first(&self.keys, size.honest_majority(), step)?;
            let bit = majority(inputs.iter().map(|ballot| ballot.value));
            let certificate = self.inputs.certify(&self.keys, &self.pre_process(bit), step)?;
            self.start_round(bit, Justification::Inputs(certificate), false, step);
            return Some(());
        }
        if !self.round.has_main_voted {
            self.cast_main_vote(number, step)?;
        }
        if self.round.next.is_none() {
            self.round.next = Some(self.weigh_main_votes(number, step)?);
        } else if !repaired("main-votes-are-frozen") {
            self.round.next = self.round.hard_vote().or(self.round.next.take());
        }
        let coin = if number == 1 && self.validation.is_some() && repaired("first-coin-is-one") {
            true
        } else {
            // Even a party that will not use the coin must help the others to it.
            if !self.round.toss.is_released() {
                let share = self.round.toss.release_in(self.keys.coin().ok()?, step);
                if repaired("hard-voters-share-the-coin") || self.round.hard_vote().is_none() {
                    self.backlog.broadcast(RoundMessage::Coin(share), step);
                }
            }
            self.round.toss.coin(step)?.bit()
        };
        let (bit, why) = self.round.next.take()?;
        self.start_round(bit.unwrap_or(coin), why, coin, step);
        Some(())
    }

    fn cast_main_vote(&mut self, number: u64, step: &mut StepOf<Self>) -> Option<()> {
        let unanimous = [false, true].into_iter().find_map(|bit| {
            Some((
                bit,
                self.round.pre_votes.certify(&self.keys, &self.pre_vote(number, bit), step)?,
            ))
        });
        let message = if let Some((bit, certificate)) = unanimous {
            self.round.certified[usize::from(bit)] = Some(certificate.clone());
            RoundMessage::MainVote(
                bit,
                certificate,
                self.keys.vote(&self.main_vote(number, Some(bit))),
            )
        } else {
            self.round.pre_votes.first(&self.keys, self.keys.size().all_honest(), step)?;
            let [zero, one] = self.round.justified.clone();
            RoundMessage::Abstain([zero?, one?], self.keys.vote(&self.main_vote(number, None)))
        };
        self.round.has_main_voted = true;
        self.backlog.broadcast(message, step);
        Some(())
    }

    /// Decides, or says what to pre-vote next, once `n - t` main-votes are in.
    fn weigh_main_votes(
        &mut self,
        number: u64,
        step: &mut StepOf<Self>,
    ) -> Option<(Option<bool>, Justification)> {
        for value in [Some(false), Some(true), None] {
            let statement = self.main_vote(number, value);
            match (value, self.round.main_votes.certify(&self.keys, &statement, step)) {
                (_, None) => {}
                (None, Some(certificate)) => return Some((None, Justification::Soft(certificate))),
                (Some(bit), Some(certificate)) => {
                    let proof = self.proof().filter(|_| bit);
                    self.decide(Decision { round: number, bit, certificate, proof }, step);
                    return None;
                }
            }
        }
        self.round.main_votes.first(&self.keys, self.keys.size().all_honest(), step)?;
        self.round.hard_vote()
    }

    fn decide(&mut self, decision: Decision, step: &mut StepOf<Self>) {
        (self.is_decided, self.backlog) = (true, Backlog::new(0));
        step.outputs.push(decision.bit);
        if repaired("announce-decision") {
            step.broadcast(AbbaMessage::Decide(decision));
        }
    }

    fn receive(&mut self, from: Index, message: AbbaMessage, step: &mut StepOf<Self>) -> Verdict {
        match message {
            _ if self.is_decided => {}
            AbbaMessage::Round(staged) => {
                self.backlog.receive_unbroken(from, staged, step)?;
                self.run(step);
            }
            AbbaMessage::Decide(decision) => {
                let statement = self.main_vote(decision.round, Some(decision.bit));
                self.keys.check(&statement, &decision.certificate)?;
                self.take_proof(decision.bit, &decision.proof)?;
                self.decide(decision, step);
            }
        }
        Ok(())
    }
}

impl Round {
    fn new(tag: &Tag, number: u64, last_coin: bool) -> Self {
        Self {
            last_coin,
            justified: [None, None],
            pre_votes: Tally::default(),
            certified: [None, None],
            has_main_voted: false,
            main_votes: Tally::default(),
            next: None,
            toss: Toss::new(tag.bind("coin", number)),
        }
    }

    /// The next pre-vote, if any main-vote is for a bit.
    fn hard_vote(&self) -> Option<(Option<bool>, Justification)> {
        let bit = self.main_votes.ballots().find_map(|ballot| ballot.value)?;
        Some((Some(bit), Justification::Hard(self.certified[usize::from(bit)].clone()?)))
    }
}

impl Protocol for Abba {
    type Input = bool;
    type Output = bool;
    type Message = AbbaMessage;

    fn input(&mut self, bit: bool) -> Result<StepOf<Self>, Error> {
        self.propose(bit, None)
    }

    fn message(&mut self, from: Index, message: AbbaMessage) -> StepOf<Self> {
        Step::answering(self.keys.size(), from, |step| self.receive(from, message, step))
    }

    crate::rogue::forges!();
}

crate::wire::wraps!(AbbaMessage: Round(Staged<RoundMessage>));

impl Message for AbbaMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Round(staged) => staged.summary(),
            Self::Decide(decision) => Summary::vote("decide", decision.bit),
        }
    }
}

impl Message for RoundMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::PreProcess(bit, _) => Summary::vote("pre-process", *bit),
            Self::PreVote(bit, ..) => Summary::vote("pre-vote", *bit),
            Self::MainVote(bit, ..) => Summary::vote("main-vote", *bit),
            Self::Abstain(..) => Summary::new("abstain"),
            Self::Coin(_) => Summary::new("coin"),
        }
    }
}
