use std::collections::BTreeSet;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Opening;
use crate::{
    Error, Keys, MAX_MESSAGE, Message, Offence, Protocol, Step, StepOf, Summary,
    error::{Verdict, require, within},
    parts::{Certificate, Digest, Statement, Tag, Tally, Vote},
    rogue::Forging,
    wire,
};

/// Verifiable consistent broadcast, from Cachin, Kursawe, Petzold and Shoup.
///
/// 1. The sender sends its value to all.
/// 2. A party keeps the first value, and returns a signature on its digest.
/// 3. With a quorum of signatures, the sender sends the digest and the certificate to all. Whoever
///    has the value delivers.
/// 4. A party that was left out can [ask](Self::request) the others for what they have delivered.
///
/// Two quorums share an honest party, who signs once, so only one value is ever certified. What a
/// party delivers is therefore a proof, [`Certified`], that makes any other party deliver too. The
/// certificate is one threshold signature under [`Keys::with_threshold_certificates`].
#[derive(Clone, Debug)]
pub struct Vcbc {
    keys: Keys,
    tag: Tag,
    opening: Opening,
    /// At the sender, until it has a quorum.
    sending: Option<Digest>,
    readies: Tally,
    value: Option<(Digest, Bytes)>,
    certificate: Option<(Digest, Certificate)>,
    delivered: Option<Certified>,
    requesters: BTreeSet<Index>,
}

/// A value, with the proof that it is the only one that its broadcast can deliver.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certified {
    pub(crate) value: Bytes,
    pub(crate) certificate: Certificate,
}

impl Certified {
    /// What was broadcast.
    pub fn value(&self) -> &Bytes {
        &self.value
    }

    /// The encoding.
    pub fn to_bytes(&self) -> Bytes {
        wire::encode_versioned(self)
    }

    /// Reads the encoding. Only [`Vcbc::complete`] shows that it is valid.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        within(bytes.len(), MAX_MESSAGE)?;
        wire::decode_versioned("certified value", bytes)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum VcbcMessage {
    Send(Bytes),
    Ready(Vote),
    Final(Digest, Certificate),
    Request,
    Answer(Certified),
}

impl Vcbc {
    /// One party's side of a broadcast by `sender`.
    pub fn new(keys: &Keys, instance: impl AsRef<[u8]>, sender: Index) -> Result<Self, Error> {
        let limit = Opening::new(keys, sender)?.limit;
        Ok(Self::inside(keys, &keys.tag("vcbc", instance.as_ref()), sender, limit))
    }

    pub(crate) fn inside(keys: &Keys, parent: &Tag, sender: Index, limit: usize) -> Self {
        Self {
            keys: keys.clone(),
            tag: parent.child("vcbc", sender.get()),
            opening: Opening::inside(keys, sender, limit),
            sending: None,
            readies: Tally::default(),
            value: None,
            certificate: None,
            delivered: None,
            requesters: BTreeSet::new(),
        }
    }

    /// Asks all parties to send what they have delivered, now or when they do.
    pub fn request(&self) -> StepOf<Self> {
        Step::build(|step| step.broadcast(VcbcMessage::Request))
    }

    /// Delivers what another party delivered, even after signing something else.
    pub fn complete(&mut self, certified: Certified) -> Result<StepOf<Self>, Error> {
        self.verify(&certified).map_err(|_| Error::InvalidProposal)?;
        Ok(Step::build(|step| self.deliver(certified, step)))
    }

    /// Whether `certified` completes this broadcast.
    pub(crate) fn verify(&self, certified: &Certified) -> Verdict {
        let digest = self.opening.digest(&certified.value)?;
        self.keys.check(&self.statement(digest), &certified.certificate)
    }

    pub(crate) fn statement(&self, digest: Digest) -> Statement {
        self.keys.by_quorum(self.tag.bind("ready", digest))
    }

    fn receive(&mut self, from: Index, message: VcbcMessage, step: &mut StepOf<Self>) -> Verdict {
        match message {
            VcbcMessage::Send(value) => {
                let digest = self.opening.digest(&value)?;
                if self.opening.is_first(from, digest)? {
                    self.value = Some((digest, value));
                    step.send(from, VcbcMessage::Ready(self.keys.vote(&self.statement(digest))));
                }
            }
            VcbcMessage::Ready(vote) => {
                let Some(digest) = self.sending else { return Ok(()) };
                let statement = self.statement(digest);
                self.readies.add(from, (), statement, vote)?;
                if let Some(certificate) = self.readies.certify(&self.keys, &statement, step) {
                    self.sending = None;
                    step.broadcast(VcbcMessage::Final(digest, certificate));
                }
            }
            VcbcMessage::Final(digest, certificate) if self.certificate.is_none() => {
                require(from == self.opening.sender, Offence::WrongRole)?;
                self.keys.check(&self.statement(digest), &certificate)?;
                self.certificate = Some((digest, certificate));
            }
            VcbcMessage::Request => {
                if let (true, Some(certified)) = (self.requesters.insert(from), &self.delivered) {
                    step.send(from, VcbcMessage::Answer(certified.clone()));
                }
            }
            VcbcMessage::Answer(certified) if self.delivered.is_none() => {
                self.verify(&certified)?;
                self.deliver(certified, step);
            }
            VcbcMessage::Final(..) | VcbcMessage::Answer(_) => {}
        }
        if let (Some((held, value)), Some((certified, certificate))) =
            (&self.value, &self.certificate)
            && held == certified
        {
            self.deliver(
                Certified { value: value.clone(), certificate: certificate.clone() },
                step,
            );
        }
        Ok(())
    }

    fn deliver(&mut self, certified: Certified, step: &mut StepOf<Self>) {
        if self.delivered.is_none() {
            for &requester in &self.requesters {
                step.send(requester, VcbcMessage::Answer(certified.clone()));
            }
            step.outputs.push(self.delivered.insert(certified).clone());
        }
    }
}

impl Protocol for Vcbc {
    type Input = Bytes;
    type Output = Certified;
    type Message = VcbcMessage;

    fn input(&mut self, value: Bytes) -> Result<StepOf<Self>, Error> {
        self.opening.start(&value)?;
        self.sending = Some(Digest::of_bytes(&value));
        Ok(Step::build(|step| step.broadcast(VcbcMessage::Send(value))))
    }

    fn message(&mut self, from: Index, message: VcbcMessage) -> StepOf<Self> {
        Step::answering(self.keys.size(), from, |step| self.receive(from, message, step))
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        let (value, certificate) = (forging.value(), self.certificate.clone().map(|(_, it)| it));
        Some(match forging.below(4) {
            0 => VcbcMessage::Send(value),
            1 => VcbcMessage::Final(Digest::of_bytes(&value), certificate?),
            2 => VcbcMessage::Answer(Certified { value, certificate: certificate? }),
            _ => VcbcMessage::Answer(self.delivered.clone()?),
        })
    }
}

impl Message for VcbcMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Send(_) => "send",
            Self::Ready(_) => "ready",
            Self::Final(..) => "final",
            Self::Request => "request",
            Self::Answer(_) => "answer",
        })
    }
}
