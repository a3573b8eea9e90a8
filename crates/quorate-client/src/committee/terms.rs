//! A proposal in the binary encodings.

use std::fmt;

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{Error, SeqAccess, Visitor},
};

use super::{Member, Order, member::on_wire};
use crate::wire::Digest;

/// In the place of the committee's digest, where there is more than version 1 can read.
const EXTENDED: [u8; 16] = [0xff; 16];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Terms {
    /// The digest of the epoch that it is to end.
    pub(super) committee: [u8; 16],
    /// So that the same members can be proposed anew.
    pub(super) nonce: [u8; 16],
    pub(super) members: Vec<Member>,
    pub(super) order: Option<Order>,
    pub(super) restart: Option<Restart>,
}

/// Where a log that has stopped for good is to go on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Restart {
    /// When it was proposed. A later one replaces an earlier.
    pub time: u64,
    pub position: u64,
    /// The hash of the log's page that ends there.
    pub page: Digest,
    /// The length and the hash of the state there, for members that cannot work it out.
    pub state: Option<(u64, Digest)>,
    /// The journals that may vote in it. One that is made anew has another number.
    pub journals: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct Members(#[serde(with = "on_wire")] Vec<Member>);

impl Terms {
    pub(super) fn new(committee: [u8; 16], members: Vec<Member>) -> Self {
        Self { committee, nonce: [0; 16], members, order: None, restart: None }
    }

    pub(super) fn is_extended(&self) -> bool {
        self.order.is_some() || self.restart.is_some()
    }
}

impl Serialize for Terms {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        let Self { committee, nonce, order, restart, .. } = self;
        let members = Members(self.members.clone());
        match self.is_extended() {
            false => (committee, nonce, members).serialize(output),
            true => (EXTENDED, nonce, members, (committee, order.map(Order::code), restart))
                .serialize(output),
        }
    }
}

impl<'de> Deserialize<'de> for Terms {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_tuple(4, Fields)
    }
}

struct Fields;

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields.next_element()?.ok_or_else(|| Error::custom("a field is missing"))
}

impl<'de> Visitor<'de> for Fields {
    type Value = Terms;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a proposal")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Terms, A::Error> {
        let (committee, nonce) = (next(&mut fields)?, next(&mut fields)?);
        let Members(members) = next(&mut fields)?;
        let plain = Terms { nonce, ..Terms::new(committee, members) };
        if committee != EXTENDED {
            return Ok(plain);
        }
        let (committee, order, restart): (_, Option<u8>, _) = next(&mut fields)?;
        let order = order
            .map(|code| Order::from_code(code).ok_or_else(|| Error::custom("no such orderer")));
        Ok(Terms { committee, order: order.transpose()?, restart, ..plain })
    }
}

#[cfg(test)]
mod tests {
    use quorate_files::Document;
    use rand::SeedableRng;

    use super::*;
    use crate::{Proposal, testing, wire};

    #[test]
    fn a_plain_proposal_is_encoded_as_in_version_1_and_the_others_keep_all_their_terms() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let plain = Proposal::new(&testing::committee(4).committee, &[], &[], rng).unwrap();
        let Terms { committee, nonce, members, .. } = plain.terms().clone();
        assert_eq!(
            wire::encode(plain.terms()),
            wire::encode(&(committee, nonce, Members(members)))
        );

        let restart = Restart {
            time: 1,
            position: 2,
            page: [3; 32],
            state: Some((4, [5; 32])),
            journals: vec![6],
        };
        let (moving, restarting) =
            (plain.clone().with_order(Order::Pbft), plain.clone().restarting(restart));
        for proposal in [moving, restarting.clone().with_order(Order::Async), restarting] {
            assert_ne!(proposal.id(), plain.id());
            let decoded = wire::decode(&wire::encode(proposal.terms())).map(Proposal::from_terms);
            assert_eq!(decoded.unwrap().id(), proposal.id());
            let document = Document::parse(&proposal.to_json()).unwrap();
            assert_eq!(Proposal::from_document(&document).unwrap(), proposal);
            assert!(document.get("committee").is_none());
        }
    }
}
