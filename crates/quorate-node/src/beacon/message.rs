use quorate_client::internal::wire;
use serde::{Deserialize, Serialize};

/// How many rounds past its last a node works on at once, and the most items in an offer.
pub(super) const WINDOW: u64 = 64;

/// What members say to each other. Any message may be lost; a `Want` repairs that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Message {
    /// The sender lacks this round, and asks for it and those after it.
    Want {
        first: u64,
    },
    Offer(Vec<Item>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Item {
    pub round: u64,
    pub kind: ItemKind,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ItemKind {
    /// The sender's encoded share.
    Share,
    /// The finished signature.
    Signature,
}

impl Message {
    pub fn encode(&self) -> Vec<u8> {
        wire::encode(self)
    }

    pub fn decode(frame: &[u8]) -> Option<Self> {
        wire::decode(frame)
            .filter(|message| !matches!(message, Self::Offer(items) if items.len() as u64 > WINDOW))
    }
}
