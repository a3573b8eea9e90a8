use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Opening;
use crate::{
    Error, Keys, Message, Offence, Protocol, Step, StepOf, Summary,
    error::{Verdict, require},
    parts::{Certificate, Digest, Statement, Tag, Tally, Vote},
    repaired,
    rogue::Forging,
};

/// Reiter's echo broadcast (Cachin's Algorithm 1).
///
/// 1. The sender sends its value to all.
/// 2. A party signs the first value that the sender gives it, and returns the signature.
/// 3. With a quorum of signatures, the sender sends the value and the signatures to all, who
///    deliver.
///
/// Two quorums share an honest party, who signs once, so no two parties deliver different values.
/// The honest parties are a quorum, so an honest sender finishes. A faulty one can leave some out.
///
/// As printed, a party signs every value, which lets the sender certify two, and delivers as often
/// as it is asked.
#[derive(Clone, Debug)]
pub struct Echo {
    keys: Keys,
    tag: Tag,
    opening: Opening,
    /// At the sender, until it has a quorum.
    sending: Option<(Bytes, Statement)>,
    echoes: Tally,
    is_delivered: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum EchoMessage {
    Send(Bytes),
    Echo(Vote),
    Final(Bytes, Certificate),
}

impl Echo {
    /// One party's side of a broadcast by `sender`.
    pub fn new(keys: &Keys, instance: impl AsRef<[u8]>, sender: Index) -> Result<Self, Error> {
        Ok(Self {
            keys: keys.clone(),
            tag: keys.tag("echo", instance.as_ref()).child("sender", sender.get()),
            opening: Opening::new(keys, sender)?,
            sending: None,
            echoes: Tally::default(),
            is_delivered: false,
        })
    }

    fn statement(&self, digest: Digest) -> Statement {
        Statement::signed(self.tag.bind("echo", digest), self.keys.size().quorum())
    }

    fn receive(&mut self, from: Index, message: EchoMessage, step: &mut StepOf<Self>) -> Verdict {
        match message {
            EchoMessage::Send(value) => {
                let digest = self.opening.digest(&value)?;
                if self.opening.is_first(from, digest)? {
                    step.send(from, EchoMessage::Echo(self.keys.vote(&self.statement(digest))));
                }
            }
            EchoMessage::Echo(vote) => {
                let Some((value, statement)) = self.sending.clone() else { return Ok(()) };
                self.echoes.add(from, (), statement, vote)?;
                if let Some(certificate) = self.echoes.certify(&self.keys, &statement, step) {
                    self.sending = None;
                    step.broadcast(EchoMessage::Final(value, certificate));
                }
            }
            EchoMessage::Final(..) if self.is_delivered && repaired("deliver-once") => {}
            EchoMessage::Final(value, certificate) => {
                require(from == self.opening.sender, Offence::WrongRole)?;
                self.keys.check(&self.statement(self.opening.digest(&value)?), &certificate)?;
                self.is_delivered = true;
                step.outputs.push(value);
            }
        }
        Ok(())
    }
}

impl Protocol for Echo {
    type Input = Bytes;
    type Output = Bytes;
    type Message = EchoMessage;

    fn input(&mut self, value: Bytes) -> Result<StepOf<Self>, Error> {
        self.opening.start(&value)?;
        self.sending = Some((value.clone(), self.statement(Digest::of_bytes(&value))));
        Ok(Step::build(|step| step.broadcast(EchoMessage::Send(value))))
    }

    fn message(&mut self, from: Index, message: EchoMessage) -> StepOf<Self> {
        Step::answering(self.keys.size(), from, |step| self.receive(from, message, step))
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        Some(match (&self.sending, forging.bit()) {
            (Some((value, _)), true) => {
                let echoes = self.echoes.ballots().map(|ballot| (ballot.from, &ballot.vote));
                EchoMessage::Final(value.clone(), Certificate::list(echoes.collect()))
            }
            _ => EchoMessage::Send(forging.value()),
        })
    }
}

impl Message for EchoMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Send(_) => "send",
            Self::Echo(_) => "echo",
            Self::Final(..) => "final",
        })
    }
}
