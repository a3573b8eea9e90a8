//! A message is the version, the plan's id, a kind, the sender's index, a head, envelopes, and the
//! sender's signature on a hash of all that. Every length follows from the plan and the head.
//!
//! | kind | head | envelopes |
//! |---|---|---|
//! | dealing | the commitment, the chunks and the proofs | each party's value |
//! | confirmation | the outcome's digest | |
//! | help | the outcome's digest | the helper's masked share, for the party that lost one |
//! | dealing, version 1 | the commitment | each party's row |
//! | acknowledgement, version 1 | a count, and each dealing's dealer and digest | each party's value of each |

use alloc::{sync::Arc, vec::Vec};
use core::ops::Range;

use quorate_group::{Group, Transcript};
use quorate_sharing::{Index, Scheme};

use crate::{
    Card, CeremonyKey, Digest, Error, Plan, ScalarOf, Scalars, Seat,
    bivariate::ACKNOWLEDGED_LEN,
    envelope, groth,
    wire::{Reader, Version},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Dealing,
    Acknowledgement,
    Confirmation,
    Help,
}

/// The version, the plan's id, the kind and the sender.
pub const HEADER_LEN: usize = 36;

/// Well formed, and signed by its sender.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub bytes: Arc<[u8]>,
    pub kind: Kind,
    pub sender: Index,
    pub digest: Digest,
    head: Range<usize>,
    envelope_len: usize,
}

/// Whether a message of this kind comes after the result is fixed, and so cannot change it.
pub fn follows_the_outcome(message: &[u8]) -> bool {
    message.get(HEADER_LEN - 3).is_some_and(|&kind| kind >= Kind::Confirmation as u8)
}

pub(crate) fn digest(unsigned: &[u8]) -> Digest {
    Transcript::new("dkg/message").field(unsigned).digest()
}

impl Message {
    /// A message with an envelope for each recipient, which holds what `contents` gives.
    pub fn write<S: Scheme>(
        (plan, key): (&Plan<S>, &CeremonyKey),
        (kind, sender): (Kind, Index),
        head: &[u8],
        recipients: &[(Index, Card)],
        contents: impl Fn(Index) -> Scalars<ScalarOf<S>>,
    ) -> Vec<u8> {
        let mut bytes =
            [&[plan.version()][..], &plan.id(), &[kind as u8], &sender.get().to_be_bytes(), head]
                .concat();
        let binding = envelope::binding(&bytes);
        for recipient in recipients {
            envelope::seal(key, &binding, recipient, &contents(recipient.0), &mut bytes);
        }
        bytes.extend(key.sign(&digest(&bytes)));
        bytes
    }

    pub fn read<S: Scheme>(plan: &Plan<S>, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new("message", bytes)?;
        if reader.array()? != plan.id() || reader.version != plan.terms().version {
            return Err(Error::OtherCeremony);
        }
        let [code] = reader.array()?;
        let kinds = [Kind::Dealing, Kind::Acknowledgement, Kind::Confirmation, Kind::Help];
        let kind = *kinds.get(usize::from(code)).ok_or(reader.malformed("its kind is unknown"))?;
        let (sender, k, n) = (reader.index()?, plan.threshold().k(), plan.parties().len());
        let (head, envelopes, scalars) = match (kind, reader.version) {
            (Kind::Dealing, Version::Groth) => (groth::len::<S::KeyGroup>(k, n), n, 1),
            (Kind::Confirmation, _) => (32, 0, 0),
            (Kind::Help, _) => (32, 1, 1),
            (Kind::Dealing, _) => (k * plan.width() * S::KeyGroup::ENCODED_LEN, n, k),
            (Kind::Acknowledgement, Version::Bivariate) => {
                reader.number().map(|m| (2 + m * ACKNOWLEDGED_LEN, n, m))?
            }
            (Kind::Acknowledgement, _) => return Err(reader.malformed("its kind is unknown")),
        };
        let (seat, envelope_len) = (seat(kind, sender), envelope::len(scalars));
        let (_, card) = plan.find(seat).ok_or(reader.malformed("its sender is not in the plan"))?;
        let length = HEADER_LEN + head + envelopes * envelope_len;
        let Some((unsigned, signature)) =
            bytes.split_last_chunk().filter(|(a, _)| a.len() == length)
        else {
            return Err(reader.malformed("it is truncated, or its size does not fit the plan"));
        };
        let digest = digest(unsigned);
        if !card.has_signed(&digest, signature) {
            return Err(Error::InvalidSignature(seat));
        }
        let head = HEADER_LEN..HEADER_LEN + head;
        Ok(Self { bytes: bytes.into(), kind, sender, digest, head, envelope_len })
    }

    pub fn seat(&self) -> Seat {
        seat(self.kind, self.sender)
    }

    pub fn head(&self) -> &[u8] {
        &self.bytes[self.head.clone()]
    }

    /// The envelope at this place among the recipients, if it opens.
    pub fn open<S: Scheme>(
        &self,
        key: &CeremonyKey,
        (place, recipient): (usize, Index),
    ) -> Option<Scalars<ScalarOf<S>>> {
        let (head, envelopes) = self.bytes.split_at(self.head.end);
        let envelope = envelopes.chunks(self.envelope_len).nth(place)?;
        envelope::open(key, &envelope::binding(head), recipient, envelope)
    }
}

fn seat(kind: Kind, sender: Index) -> Seat {
    if kind == Kind::Dealing { Seat::Dealer(sender) } else { Seat::Party(sender) }
}
