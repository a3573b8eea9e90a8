//! What members tell a reader who trusts none of them alone.

use bytes::Bytes;
use quorate_coin::{beacon::BeaconKey, lottery::Outcome};
use quorate_group::{Group, bls::G1, hex};
use quorate_sharing::internal::Base;
use serde::{Deserialize, Serialize};

use super::{
    answer::{Answer, Kind},
    call::question,
    page::Head,
};
use crate::{Committee, wire::Digest};

/// The most heads in an [`Extent`].
pub const MAX_HEADS: usize = 1024;
/// An extent ends with the page that takes it past this many bytes of the log.
pub const BYTES_PER_ANSWER: usize = 512 << 10;
/// With the largest page after those.
pub const MAX_PAGES_LEN: usize = 2 << 20;
/// The most milliseconds for which a member waits for an entry.
pub const MAX_WAIT: u64 = 3000;

/// What a member has of the log from a position on.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extent {
    /// Of consecutive pages, of which the first holds the position. None at the end of the log.
    Heads(Vec<Head>),
    /// The position is deleted, and the log goes on from this one.
    StartsAt(u64),
}

/// Makes an answer a fresh one.
pub type Nonce = [u8; 16];

pub fn extent_question(chain_hash: &[u8; 32], nonce: &Nonce, from: u64) -> Digest {
    question("heads", chain_hash, &[&nonce[..], &from.to_be_bytes()].concat())
}

/// Its answer is a share of the [`endorsement`], which alone could be one of a past epoch.
pub fn group_question(chain_hash: &[u8; 32], nonce: &Nonce) -> Digest {
    question("group", chain_hash, nonce)
}

/// The outcome, with the member's share of the signature on its [`draw_answer`].
pub type DrawFound = Option<(Bytes, Bytes)>;

pub fn draw_question(chain_hash: &[u8; 32], nonce: &Nonce, id: &str) -> Digest {
    question("draw", chain_hash, &[&nonce[..], id.as_bytes()].concat())
}

/// A past draw as the reply to no request, so that it makes an ordinary receipt.
pub fn draw_answer(outcome: &Outcome) -> Answer {
    let (position, result) = (outcome.position(), outcome.to_bytes().into());
    Answer { position, request: [0; 32], kind: Kind::Draw, result }
}

/// With a receipt's names, and its places from 1.
pub fn draw_to_json(outcome: &Outcome) -> serde_json::Value {
    let terms = outcome.terms();
    serde_json::json!({
        "id": terms.id(),
        "position": outcome.position(),
        "randomness": outcome.coin().to_string(),
        "list_root": hex::encode(&terms.root()),
        "count": terms.count(),
        "pick": terms.pick(),
        "places": outcome.places().into_iter().map(|place| place + 1).collect::<Vec<_>>(),
    })
}

/// What ties an epoch's members and keys to the one key that the chain hash names. Its tag is not
/// the rounds', so its signature opens no timelock.
pub fn endorsement(committee: &Committee) -> Base<BeaconKey> {
    const TAG: &[u8] = b"QUORATE_GROUP_BLS12381G1_XMD:SHA-256_SSWU_RO_";
    let digest = committee.digest();
    Base::new(G1::hash_to_group(TAG, &digest), &digest)
}

/// As the gateway and the npm package give it.
pub fn reply_to_json(reply: &crate::Reply) -> serde_json::Value {
    let mut json = serde_json::json!({
        "position": reply.position,
        "randomness": reply.randomness.map(|it| it.to_string()),
        "result": hex::encode(&reply.result),
    });
    if let Some(certificate) = &reply.certificate {
        json["certificate"] = serde_json::from_slice(&certificate.to_json()).unwrap_or_default();
    }
    json
}
