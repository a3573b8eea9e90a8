mod rogue;

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{Input, has_room};
use crate::{
    Error, Keys, Message, Offence, Protocol, Size, Step, StepOf, Summary,
    error::{Verdict, require, within},
    parts::Digest,
    repaired,
};

/// Terminating reliable broadcast without signatures, by Srikanth and Toueg, for `n > 3t`.
///
/// It is [`SignedTrb`](super::SignedTrb) with witnesses in place of signatures. A round has two
/// phases, and a tick ends a phase.
///
/// 1. To vouch for a value in a round, a party sends it to all in the first phase.
/// 2. Whoever gets it echoes it to all in the second. So does, in any later phase, whoever has `t +
///    1` echoes.
/// 3. A party *accepts* that another has vouched once `n - t` have echoed that.
/// 4. At the end of round `r` it extracts each new value for which it has accepted `r` others, the
///    sender among them, and vouches for it in the next round.
/// 5. After `t + 1` rounds it outputs the one value that it has extracted, or `None` to say that
///    the sender is faulty.
///
/// No honest party is the first to echo what an honest one never sent, so a witness cannot be
/// forged. Whoever accepts has `t + 1` honest echoes, which make all echo, so all accept a round
/// later. Those are the two things that the signed protocol needs of signatures.
///
/// A party vouches for two values at most, and echoes each subject once. As nothing is signed, the
/// driver must keep the messages of different instances apart.
#[derive(Clone, Debug)]
pub struct EchoTrb {
    size: Size,
    me: Index,
    sender: Index,
    /// 0 before the first tick. Round `r` has phases `2r - 1` and `2r`.
    phase: usize,
    broadcasts: BTreeMap<Subject, Witnesses>,
    /// How many subjects each party has brought up: as their origin, and by an echo.
    raised: BTreeMap<Index, (usize, usize)>,
    extracted: Vec<Bytes>,
}

/// A value, who broadcast it, and in which round.
type Subject = (Digest, Index, usize);

#[derive(Clone, Debug, Default)]
struct Witnesses {
    /// Kept only once this party is sure to echo it.
    value: Option<Bytes>,
    has_init: bool,
    /// The phase in which each party echoed.
    echoes: BTreeMap<Index, usize>,
    has_echoed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum EchoTrbMessage {
    Init { round: u16, value: Bytes },
    Echo { phase: u16, origin: u16, round: u16, value: Bytes },
}

impl EchoTrb {
    /// The most bytes in a value. A faulty origin can make a party hold `2n` of them.
    pub const MAX_VALUE: usize = 64 << 10;

    /// One party's side of a broadcast by `sender`.
    pub fn new(keys: &Keys, sender: Index) -> Result<Self, Error> {
        let (size, (broadcasts, raised, extracted)) = (keys.size(), Default::default());
        let party = Self { size, me: keys.me(), sender, phase: 0, broadcasts, raised, extracted };
        size.contains(sender).then_some(party).ok_or(Error::NotAMember)
    }

    fn is_over(&self) -> bool {
        self.phase > 2 * self.size.one_honest()
    }

    fn subject(&self, value: &[u8], origin: Index, round: u16) -> Verdict<Subject> {
        require(value.len() <= Self::MAX_VALUE, Offence::TooLarge)?;
        require((1..=self.size.one_honest()).contains(&round.into()), Offence::Malformed)?;
        Ok((Digest::of_bytes(value), origin, round.into()))
    }

    fn receive(&mut self, from: Index, message: EchoTrbMessage) -> Verdict {
        match message {
            _ if self.is_over() => {}
            EchoTrbMessage::Init { round, value } => {
                let subject = self.subject(&value, from, round)?;
                let is_late = self.phase >= 2 * subject.2;
                if !is_late
                    && self.broadcasts.get(&subject).is_none_or(|witnesses| !witnesses.has_init)
                {
                    let (inits, _) = self.raised.entry(from).or_default();
                    require(has_room(*inits), Offence::Equivocation)?;
                    *inits += 1;
                    let witnesses = self.broadcasts.entry(subject).or_default();
                    (witnesses.has_init, witnesses.value) = (true, Some(value));
                }
            }
            EchoTrbMessage::Echo { phase, origin, round, value } => {
                let subject = self.subject(&value, self.size.party(origin)?, round)?;
                if self
                    .broadcasts
                    .get(&subject)
                    .is_none_or(|witnesses| !witnesses.echoes.contains_key(&from))
                {
                    // Each honest party starts at most two subjects per origin, so no honest one gets here.
                    let (_, echoes) = self.raised.entry(from).or_default();
                    require(*echoes < 2 * self.size.n() * self.size.n(), Offence::TooLarge)?;
                    *echoes += 1;
                    let witnesses = self.broadcasts.entry(subject).or_default();
                    witnesses.echoes.insert(from, phase.into());
                    if witnesses.echoes.len() >= self.size.one_honest() {
                        witnesses.value.get_or_insert(value);
                    }
                }
            }
        }
        Ok(())
    }

    fn tick(&mut self, step: &mut StepOf<Self>) {
        let ended = self.phase;
        self.phase += 1;
        let before = if ended == 0 { 0 } else { self.extracted.len() };
        if ended > 0 && ended.is_multiple_of(2) && self.me != self.sender {
            self.extract(ended);
        }
        if self.is_over() {
            self.broadcasts.clear();
            return step.outputs.push(if let [only] = &self.extracted[..] {
                Some(only.clone())
            } else {
                None
            });
        }
        for value in &self.extracted[before..] {
            step.broadcast(EchoTrbMessage::Init {
                round: self.phase.div_ceil(2) as u16,
                value: value.clone(),
            });
        }
        let mut echoed = BTreeMap::<_, usize>::new();
        for (&(_, origin, round), witnesses) in &mut self.broadcasts {
            let count = echoed.entry(origin).or_default();
            let is_amplified = witnesses.by(ended) >= self.size.one_honest()
                && (*count < 2 || repaired("always-amplify"));
            if self.phase >= 2 * round
                && (witnesses.has_init || is_amplified)
                && (!witnesses.has_echoed || !repaired("echo-only-once"))
            {
                witnesses.has_echoed = true;
                let (phase, origin, round) = (self.phase as u16, origin.get(), round as u16);
                witnesses.value.iter().for_each(|value| {
                    step.broadcast(EchoTrbMessage::Echo {
                        phase,
                        origin,
                        round,
                        value: value.clone(),
                    })
                });
            }
            *count += usize::from(witnesses.has_echoed);
        }
    }

    /// At the end of round `r`: extracts each value that `r` others have broadcast, the sender among them.
    fn extract(&mut self, phase: usize) {
        let mut accepted = BTreeMap::<_, (BTreeSet<_>, _)>::new();
        for (&(digest, origin, round), witnesses) in &self.broadcasts {
            if 2 * round <= phase
                && origin != self.me
                && witnesses.by(phase) >= self.size.all_honest()
            {
                accepted
                    .entry(digest)
                    .or_insert((BTreeSet::new(), &witnesses.value))
                    .0
                    .insert(origin);
            }
        }
        for (origins, value) in accepted.into_values() {
            let is_backed = 2 * origins.len() >= phase && origins.contains(&self.sender);
            let new = value.clone().filter(|value| is_backed && !self.extracted.contains(value));
            if has_room(self.extracted.len()) {
                self.extracted.extend(new);
            }
        }
    }
}

impl Witnesses {
    /// How many had echoed by the end of `phase`.
    fn by(&self, phase: usize) -> usize {
        self.echoes.values().filter(|&&echoed| echoed <= phase).count()
    }
}

impl Protocol for EchoTrb {
    type Input = Input<Bytes>;
    type Output = Option<Bytes>;
    type Message = EchoTrbMessage;

    fn input(&mut self, input: Input<Bytes>) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        match input {
            Input::Value(_) if self.me != self.sender => {
                return Err(Error::NotTheSender(self.sender));
            }
            Input::Value(_) if self.phase > 0 || !self.extracted.is_empty() => {
                return Err(Error::RepeatedInput);
            }
            Input::Value(value) => {
                self.extracted.push(within(value.len(), Self::MAX_VALUE).map(|()| value)?)
            }
            Input::Tick if self.is_over() => {}
            Input::Tick => self.tick(&mut step),
        }
        Ok(step)
    }

    fn message(&mut self, from: Index, message: EchoTrbMessage) -> StepOf<Self> {
        Step::answering(self.size, from, |_| self.receive(from, message))
    }

    crate::rogue::forges!();
}

impl Message for EchoTrbMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Init { .. } => "init",
            Self::Echo { .. } => "echo",
        })
    }
}
