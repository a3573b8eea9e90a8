use quorate_agree::{IdentityKey, Size};
use quorate_files::{Document, FileError, JsonWriter};
use quorate_group::{hex, rand_core::CryptoRng};
use quorate_sharing::internal::Sink;

use super::{
    Committee, Member, Order,
    member::{check_members, read_checked_members, seat_of, write_members},
    terms::{Restart, Terms},
};
use crate::{NodeError, error::invalid, wire};

/// The members that a committee is to have in its next epoch. With the same ones, it is a refresh.
///
/// It is carried out once `n - t` operators approve it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proposal(Terms);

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
        let mut proposal = Self(Terms::new(committee.digest(), members));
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

    /// The same, and the next epoch has this orderer.
    #[must_use]
    pub fn with_order(mut self, order: Order) -> Self {
        self.0.order = Some(order);
        self
    }

    /// The orderer that it moves the committee to, if it names one.
    pub fn order(&self) -> Option<Order> {
        self.0.order
    }

    #[doc(hidden)]
    #[must_use]
    pub fn restarting(mut self, restart: Restart) -> Self {
        self.0.restart = Some(restart);
        self
    }

    #[doc(hidden)]
    pub fn restart(&self) -> Option<&Restart> {
        self.0.restart.as_ref()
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
        Self(Terms::new(digest, founders.into()))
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
        let Terms { committee, nonce, members, order, restart } = &self.0;
        writer.bytes(committee_field(self.0.is_extended()), committee);
        writer.bytes("nonce", nonce);
        write_members(members, &mut writer);
        order.iter().for_each(|order| writer.value("order", order.name()));
        if let Some(Restart { time, position, page, state, journals }) = restart {
            writer.value("restart_time", time);
            writer.value("restart_position", position);
            writer.bytes("restart_page", page);
            writer.value("restart_journals", journals);
            if let Some((length, hash)) = state {
                writer.value("restart_state_length", length);
                writer.bytes("restart_state", hash);
            }
        }
        writer.finish()
    }

    /// Reads the file.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let order = document.get("order").map(|_| Order::read(document)).transpose()?;
        let restart =
            document.get("restart_position").map(|_| read_restart(document)).transpose()?;
        Ok(Self(Terms {
            committee: document.hex_array(committee_field(order.is_some() || restart.is_some()))?,
            nonce: document.hex_array("nonce")?,
            members: read_checked_members(document)?,
            order,
            restart,
        }))
    }
}

/// Under another name, so that version 1 refuses the file, and does not take it for a refresh.
fn committee_field(is_extended: bool) -> &'static str {
    if is_extended { "ends" } else { "committee" }
}

fn read_restart(document: &Document) -> Result<Restart, FileError> {
    let state = |_| {
        Ok::<_, FileError>((
            document.value("restart_state_length")?,
            document.hex_array("restart_state")?,
        ))
    };
    Ok(Restart {
        time: document.value("restart_time")?,
        position: document.value("restart_position")?,
        journals: document.value("restart_journals")?,
        page: document.hex_array("restart_page")?,
        state: document.get("restart_state").map(state).transpose()?,
    })
}
