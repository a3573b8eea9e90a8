use bytes::Bytes;
use quorate_agree::order::RequestId;
use quorate_coin::Coin;
use quorate_files::{Document, FileError, JsonWriter};
use quorate_sharing::internal::Sink;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use super::{
    answer::{Answer, Kind},
    envelope::{self, Envelope, Operation},
};
use crate::{Committee, NodeError, Ticket, error::invalid};

/// What the committee answered. At least one honest member executed the request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// The request's place in the log.
    pub position: u64,
    /// What the state machine returned.
    pub result: Bytes,
    /// There if the submission was [certified](crate::Submission::certified).
    pub certificate: Option<Certificate>,
    /// The value that the request was executed with, if the submission was made
    /// [with randomness](crate::Submission::with_randomness) and enough members gave it.
    pub randomness: Option<Coin>,
}

/// A result of the state machine, under one threshold signature that anyone can check offline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub(crate) answer: Answer,
    pub(crate) signature: Signature<BlsG1>,
    /// With the payload, these give the request's digest. The first release wrote neither.
    pub(crate) origin: Option<([u8; 32], Ticket)>,
}

impl Certificate {
    const FORMAT: &str = "certificate";

    /// The reply, if the committee signed it.
    pub fn verify(&self, committee: &Committee) -> Result<Reply, NodeError> {
        let Answer { position, result, .. } = self.answer.clone();
        let message = self.answer.message(&committee.chain().hash());
        BlsG1::verify(committee.keys().reply.public_key(), &message, &self.signature)
            .map_err(invalid)?;
        Ok(Reply { position, result, certificate: Some(self.clone()), randomness: None })
    }

    /// Checks that it answers a request with exactly this payload, and returns the key of the client
    /// that sent it. Only [`Self::verify`] shows that the committee signed it.
    pub fn check_request(&self, payload: impl AsRef<[u8]>) -> Result<[u8; 32], NodeError> {
        let (client, Ticket { number, nonce }) = self.origin.ok_or_else(|| {
            invalid("the certificate names no client and ticket, like those of the first release")
        })?;
        let (operation, payload) = (Operation::Application, payload.as_ref());
        let envelope = Envelope { operation, nonce, payload }.to_bytes();
        match envelope::digest(&RequestId { client, number }, &envelope) == self.answer.request {
            true => Ok(client),
            false => Err(invalid("the certificate answers another request")),
        }
    }

    /// The certificate as a file.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.value("position", self.answer.position);
        writer.bytes("request", &self.answer.request);
        if let Some((client, ticket)) = self.origin {
            writer.bytes("client", &client);
            writer.value("ticket", ticket.to_string());
        }
        writer.bytes("result", &self.answer.result);
        writer.bytes("signature", &self.signature.to_bytes());
        writer.finish()
    }

    /// Reads the file. Only [`Self::verify`] shows that it is valid.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let (position, request) = (document.value("position")?, document.hex_array("request")?);
        let answer = Answer {
            position,
            request,
            kind: Kind::Application,
            result: document.hex("result")?.into(),
        };
        let origin = || -> Result<_, FileError> {
            let ticket = document.value::<String>("ticket")?.parse();
            let ticket = ticket.map_err(|error| FileError::field("ticket", error))?;
            Ok((document.hex_array("client")?, ticket))
        };
        let origin = document.get("ticket").map(|_| origin()).transpose()?;
        Ok(Self { answer, signature: Signature::from_bytes(&document.hex("signature")?)?, origin })
    }
}
