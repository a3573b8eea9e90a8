use bytes::Bytes;
use quorate_files::{Document, FileError, JsonWriter};
use quorate_sharing::internal::Sink;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use super::answer::{Answer, Kind};
use crate::{Committee, NodeError, error::invalid};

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
}

/// A result of the state machine, under one threshold signature that anyone can check offline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub(crate) answer: Answer,
    pub(crate) signature: Signature<BlsG1>,
}

impl Certificate {
    const FORMAT: &str = "certificate";

    /// The reply, if the committee signed it.
    pub fn verify(&self, committee: &Committee) -> Result<Reply, NodeError> {
        let Answer { position, result, .. } = self.answer.clone();
        let message = self.answer.message(&committee.chain().hash());
        BlsG1::verify(committee.keys().reply.public_key(), &message, &self.signature)
            .map_err(invalid)?;
        Ok(Reply { position, result, certificate: Some(self.clone()) })
    }

    /// The certificate as a file.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.value("position", self.answer.position);
        writer.bytes("request", &self.answer.request);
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
        Ok(Self { answer, signature: Signature::from_bytes(&document.hex("signature")?)? })
    }
}
