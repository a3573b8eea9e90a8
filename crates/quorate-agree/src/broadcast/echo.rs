use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Opening;
use crate::{
    Error, Keys, Message, Offence, Protocol, Step, StepOf, Summary,
    error::{Verdict, require},
    parts::{Certificate, Digest, Statement, Tag, Tally, Vote},
    repaired,
};

/// Reiter's echo broadcast (Cachin's Algorithm 1).
///
/// A quorum signs the sender's value, and the sender shows their signatures to all. Unlike the
/// printed one, a party signs only the first value and delivers only once.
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
