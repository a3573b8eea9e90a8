use std::collections::HashSet;

use quorate_agree::{IdentityKey, Index, Size};
use quorate_dkg::Card;
use quorate_files::{Document, FileError, JsonWriter};
use quorate_group::{Transcript, hex};
use quorate_sharing::internal::Sink;
use serde_json::{Value, json};

use super::{
    Committee,
    address::{check_address, check_url, read_address},
    standing::Standing,
};
use crate::{NodeError, error::invalid, identity::read_identity_key, wire};

const STANDING: &str = "signed_card";

/// A node's public side: its keys, and where members and clients reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub(crate) identity: IdentityKey,
    /// Bare. It is made anew in each change that the member takes part in.
    pub(crate) card: Card,
    /// In the files that introduce a member. Later ones go from node to node.
    pub(crate) standing: Option<Standing>,
    pub(crate) address: String,
    pub(crate) url: String,
}

impl Member {
    const FORMAT: &str = "member";

    #[doc(hidden)]
    pub fn new(
        identity: IdentityKey,
        card: Card,
        address: &str,
        url: &str,
    ) -> Result<Self, NodeError> {
        Ok(Self {
            identity,
            card: card.to_bare(),
            standing: None,
            address: check_address(address).map_err(invalid)?,
            url: check_url(url).map_err(invalid)?,
        })
    }

    /// The key that names the node for good, and signs its replies.
    pub fn identity(&self) -> &IdentityKey {
        &self.identity
    }

    #[doc(hidden)]
    pub fn card(&self) -> Card {
        self.card
    }

    #[doc(hidden)]
    pub fn with_card(&self, card: Card) -> Self {
        Self { card: card.to_bare(), standing: None, ..self.clone() }
    }

    #[doc(hidden)]
    pub fn with_standing(self, standing: Standing) -> Self {
        Self { standing: Some(standing), ..self }
    }

    #[doc(hidden)]
    pub fn standing(&self) -> Option<&Standing> {
        self.standing.as_ref()
    }

    /// Refuses a card that has a signature, but not its member's.
    #[doc(hidden)]
    pub fn check_card(&self) -> Result<(), String> {
        let is_forged = |it: &Standing| !it.is_of(self) || it.verify().is_none();
        let refusal =
            || format!("the card of the member at {} is not the one that it signed", self.address);
        if self.standing.as_ref().is_some_and(is_forged) { Err(refusal()) } else { Ok(()) }
    }

    /// The same member, known by its card's key, which serves for links and votes where
    /// those change with each epoch.
    #[doc(hidden)]
    pub fn as_voter(&self) -> Self {
        // A card's key passes stricter checks than an identity.
        let identity = IdentityKey::from_bytes(self.card.signing_key()).unwrap_or(self.identity);
        Self { identity, ..self.clone() }
    }

    /// 96 bits of a hash of its card, for its operator to check.
    pub fn fingerprint(&self) -> String {
        self.card.fingerprint()
    }

    /// `host:port`, for QUIC over UDP.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Where clients reach its HTTP interface.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The contents of `member.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("identity", self.identity.as_bytes());
        writer.bytes("card", &self.card.to_bytes());
        self.standing.iter().for_each(|it| writer.bytes(STANDING, &wire::encode(it)));
        writer.value("address", &self.address);
        writer.value("url", &self.url);
        writer.finish()
    }

    /// Reads `member.json`.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let member = Self::from_fields(document)?;
        member.check_card().map_err(|error| FileError::field("card", error))?;
        Ok(member)
    }

    fn from_fields(document: &Document) -> Result<Self, FileError> {
        let standing = |_| {
            wire::decode(&document.hex(STANDING)?)
                .ok_or(FileError::field(STANDING, "it is damaged"))
        };
        Ok(Self {
            identity: read_identity_key(document)?,
            card: Card::from_bytes(&document.hex_array::<64>("card")?)
                .map_err(|error| FileError::field("card", error))?,
            standing: document.get(STANDING).map(standing).transpose()?,
            address: read_address(document, "address")?,
            url: check_url(&document.value::<String>("url")?)
                .map_err(|error| FileError::field("url", error))?,
        })
    }
}

/// The index of the member with this identity.
pub fn seat_of(members: &[Member], identity: &[u8; 32]) -> Option<Index> {
    Index::new(members.iter().position(|member| member.identity.as_bytes() == identity)? + 1).ok()
}

/// Their keys. Where they are is no part of what they must agree on.
pub(crate) fn hash_members(hash: Transcript, members: &[Member]) -> Transcript {
    members
        .iter()
        .fold(hash, |hash, it| hash.field(it.identity.as_bytes()).field(it.card.to_bytes()))
}

fn check_size(n: usize) -> Result<Size, String> {
    Size::of(n)
        .map_err(|_| format!("a committee has 1 to {} members, not {n}", Committee::MAX_MEMBERS))
}

/// Their size, if there are not too many, and no two share a key or an address.
pub fn check_members(members: &[Member]) -> Result<Size, String> {
    let size = check_size(members.len())?;
    let (mut identities, mut cards, mut addresses) =
        (HashSet::new(), HashSet::new(), HashSet::new());
    for (number, member) in (1..).zip(members) {
        if !identities.insert(member.identity.as_bytes()) || !cards.insert(member.card) {
            return Err(format!("member {number} repeats an earlier member's key"));
        }
        if !addresses.insert(&member.address) {
            return Err(format!("member {number} repeats the address {}", member.address));
        }
    }
    Ok(size)
}

pub(crate) fn write_members(members: &[Member], writer: &mut JsonWriter) {
    let fields = |Member { identity, card, standing, address, url }: &Member| {
        let (identity, card) = (hex::encode(identity.as_bytes()), hex::encode(&card.to_bytes()));
        let mut fields =
            json!({"address": address, "card": card, "identity": identity, "url": url});
        standing.iter().for_each(|it| fields[STANDING] = hex::encode(&wire::encode(it)).into());
        fields
    };
    writer.value("members", members.iter().map(fields).collect::<Vec<_>>());
}

pub(crate) fn read_members(document: &Document) -> Result<(Vec<Member>, Size), FileError> {
    let (listed, refuse) = (document.list("members")?, |error| FileError::field("members", error));
    check_size(listed.len()).map_err(refuse)?;
    let member = |value: &Value| {
        let fields = value.as_object().ok_or_else(|| refuse("expected objects".into()))?;
        Member::from_fields(&fields.clone().into())
    };
    let members: Vec<_> = listed.iter().map(member).collect::<Result<_, _>>()?;
    let size = check_members(&members).map_err(refuse)?;
    Ok((members, size))
}

/// [`read_members`], and their cards' signatures, which take too long for every reader of a group file.
pub(crate) fn read_checked_members(document: &Document) -> Result<Vec<Member>, FileError> {
    let (members, _) = read_members(document)?;
    members
        .iter()
        .try_for_each(Member::check_card)
        .map_err(|error| FileError::field("members", error))?;
    Ok(members)
}

/// A list of members in the binary encodings, for `#[serde(with)]`.
pub(crate) mod on_wire {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    use super::*;

    pub fn serialize<S: Serializer>(members: &[Member], output: S) -> Result<S::Ok, S::Error> {
        let fields = members
            .iter()
            .map(|it| (it.identity.as_bytes(), it.card.to_bytes().to_vec(), &it.address, &it.url));
        output.collect_seq(fields)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Member>, D::Error> {
        let listed = Vec::<([u8; 32], &[u8], &str, &str)>::deserialize(input)?;
        check_size(listed.len()).map_err(Error::custom)?;
        let member = |(identity, card, address, url)| {
            let (identity, card) =
                (IdentityKey::from_bytes(&identity).ok()?, Card::from_bytes(card).ok()?);
            Member::new(identity, card, address, url).ok().filter(|_| !card.is_signed())
        };
        let members: Option<_> = listed.into_iter().map(member).collect();
        members.ok_or_else(|| Error::custom("a member is not valid"))
    }
}
