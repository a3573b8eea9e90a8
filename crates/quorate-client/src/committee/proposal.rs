use quorate_agree::{IdentityKey, Size};
use quorate_files::{Document, FileError, JsonWriter};
use quorate_group::{hex, rand_core::CryptoRng};
use quorate_sharing::internal::Sink;
use serde::{Deserialize, Serialize};

use super::{
    Committee, Member,
    member::{check_members, read_checked_members, seat_of, write_members},
};
use crate::{NodeError, error::invalid, wire};

/// The members that a committee is to have in its next epoch. With the same ones, it is a refresh.
///
/// It is carried out once `n - t` operators approve it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proposal(Terms);

/// A proposal in the binary encodings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    /// The digest of the epoch that it is to end.
    committee: [u8; 16],
    /// So that the same members can be proposed anew.
    nonce: [u8; 16],
    #[serde(with = "super::member::on_wire")]
    members: Vec<Member>,
}

impl Proposal {
    const FORMAT: &str = "proposal";

    /// The largest committee that can be founded with no dealer, or changed.
    pub const MAX_MEMBERS: usize = 64;

    /// The committee's members in their order, without those that leave, and then those that join.
    ///
    /// Enough must stay to include an honest one, who passes on the log and the rounds.
    pub fn new<R: CryptoRng + ?Sized>(
        committee: &Committee,
        leaving: &[IdentityKey],
        joining: &[Member],
        rng: &mut R,
    ) -> Result<Self, NodeError> {
        let is_member = |key: &IdentityKey| seat_of(committee.members(), key.as_bytes()).is_some();
        let name = |key: &IdentityKey| hex::encode(key.as_bytes());
        if let Some(key) = leaving.iter().find(|key| !is_member(key)) {
            return Err(invalid(format!("{} is not a member", name(key))));
        } else if let Some(member) = joining.iter().find(|member| is_member(&member.identity)) {
            return Err(invalid(format!("{} is a member already", name(&member.identity))));
        }
        let staying = committee.members().iter().filter(|it| !leaving.contains(&it.identity));
        let members = staying.chain(joining).cloned().collect();
        let mut proposal = Self(Terms { committee: committee.digest(), nonce: [0; 16], members });
        rng.fill_bytes(&mut proposal.0.nonce);
        proposal.check(committee.digest(), committee.members()).map_err(invalid)?;
        Ok(proposal)
    }

    /// The same, with a new card for a member whose node was restored from a backup. `member` is
    /// what `NodeDir::restore` gave. Whoever made that card gets the member's shares, so check
    /// its [fingerprint](Member::fingerprint) with the member's operator.
    pub fn restoring(mut self, committee: &Committee, member: &Member) -> Result<Self, NodeError> {
        let name = hex::encode(member.identity.as_bytes());
        let is_member = seat_of(committee.members(), member.identity.as_bytes()).is_some();
        let listed =
            self.0.members.iter_mut().find(|it| is_member && it.identity == member.identity);
        let listed = listed.ok_or_else(|| invalid(format!("{name} is not a member that stays")))?;
        if listed.card == member.card || member.standing.is_none() {
            return Err(invalid(format!(
                "{name} has no new card: `quorate node restore` makes one"
            )));
        }
        *listed = member.clone();
        self.check(committee.digest(), committee.members()).map_err(invalid)?;
        Ok(self)
    }

    /// Those of the `present` members that it lists with another card.
    #[doc(hidden)]
    pub fn restored<'a>(&'a self, present: &'a [Member]) -> impl Iterator<Item = &'a Member> {
        let has_changed = |new: &&Member| {
            present.iter().any(|old| old.identity == new.identity && old.card != new.card)
        };
        self.0.members.iter().filter(has_changed)
    }

    /// What the founders carry out unasked.
    #[doc(hidden)]
    pub fn founding(digest: [u8; 16], founders: &[Member]) -> Self {
        Self(Terms { committee: digest, nonce: [0; 16], members: founders.into() })
    }

    #[doc(hidden)]
    pub fn from_terms(terms: Terms) -> Self {
        Self(terms)
    }

    #[doc(hidden)]
    pub fn terms(&self) -> &Terms {
        &self.0
    }

    /// The proposed members, in the order of their new indices.
    pub fn members(&self) -> &[Member] {
        &self.0.members
    }

    /// A hash of it all, for the operators to compare.
    pub fn id(&self) -> [u8; 32] {
        wire::hash("proposal", &[&wire::encode(&self.0)])
    }

    pub(super) fn check_size(n: usize) -> Result<(), String> {
        let limit = Self::MAX_MEMBERS;
        let refusal =
            || format!("keys are made and changed among at most {limit} members, not {n}");
        (n <= limit).then_some(()).ok_or_else(refusal)
    }

    /// Whether it can end the epoch that has this digest and these members.
    #[doc(hidden)]
    pub fn check(&self, digest: [u8; 16], present: &[Member]) -> Result<(), String> {
        if self.0.committee != digest {
            return Err(
                "the proposal is for another committee, or for another epoch of this one; \
                `quorate group update` brings a group file up to date"
                    .into(),
            );
        }
        Self::check_size(self.0.members.len().max(present.len()))?;
        let (size, mut staying) = (check_members(&self.0.members)?, 0);
        for (new, old) in
            self.0.members.iter().flat_map(|new| present.iter().map(move |old| (new, old)))
        {
            if new.identity != old.identity && new.card == old.card {
                return Err(format!("the card of the member at {} is not its own", new.address));
            }
            staying += usize::from(new.card == old.card);
        }
        let needed = size.one_honest().min(Size::of(present.len()).map_or(1, |it| it.one_honest()));
        let refusal = || format!("at least {needed} members must stay; change the rest afterwards");
        (staying >= needed).then_some(()).ok_or_else(refusal)
    }

    /// The proposal as a file.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("committee", &self.0.committee);
        writer.bytes("nonce", &self.0.nonce);
        write_members(&self.0.members, &mut writer);
        writer.finish()
    }

    /// Reads the file.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let (committee, nonce) = (document.hex_array("committee")?, document.hex_array("nonce")?);
        Ok(Self(Terms { committee, nonce, members: read_checked_members(document)? }))
    }
}
