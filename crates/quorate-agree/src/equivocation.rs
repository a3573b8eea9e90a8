//! Proof, for anyone, that a party signed two messages of which an honest one signs at most one.

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use crate::{
    Error, IdentityKey, Keys,
    error::within,
    identity::{Claim, all_hold},
    parts::{Digest, Tag, Vote},
    wire,
};

/// Two conflicting messages that one party signed, from [`Step::equivocations`](crate::Step).
///
/// They are votes for two values in one round of an agreement, for two blocks in one slot and view,
/// or for two snapshots at one height; two view changes or paces; or two values of a signed
/// broadcast. Anyone who has the members' keys can [`verify`](Self::verify) that. It does not
/// show in which instance, or which of the committees that have that key, this happened.
///
/// There is none for votes that are shares of a
/// [threshold certificate](Keys::with_threshold_certificates): `n - t` of those give all the
/// others, so they prove nothing. A party that has lost its records, or runs an instance twice, can
/// equivocate with no ill will.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Equivocation {
    party: Index,
    tag: Tag,
    kind: Kind,
    /// Each message's fields, and the signature.
    messages: [(Bytes, Vote); 2],
}

/// New variants go at the end: stored proofs name them by their place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    PreProcess,
    PreVote,
    MainVote,
    FirstVote,
    Prepare,
    Commit,
    ViewChange,
    Checkpoint,
    Pace,
    Value,
}

impl Kind {
    /// The name under which it is signed, and how many numbers at the start of its fields name the
    /// occasion on which an honest party signs only once.
    fn rule(self) -> (&'static str, usize) {
        match self {
            Self::PreProcess => ("pre-process", 0),
            Self::PreVote => ("pre-vote", 1),
            Self::MainVote => ("main-vote", 1),
            Self::FirstVote => ("1-vote", 1),
            Self::Prepare => ("prepare", 2),
            Self::Commit => ("commit", 2),
            Self::ViewChange => ("view-change", 1),
            Self::Checkpoint => ("checkpoint", 1),
            Self::Pace => ("pace", 0),
            Self::Value => ("value", 0),
        }
    }
}

impl Equivocation {
    /// The most bytes in an encoding. The largest have two view changes with a full window each.
    pub const MAX_LEN: usize = 256 << 10;

    /// `None` unless it is a valid proof.
    pub(crate) fn new(
        keys: &Keys,
        party: Index,
        tag: Tag,
        kind: Kind,
        messages: [(Bytes, Vote); 2],
    ) -> Option<Self> {
        Some(Self { party, tag, kind, messages }).filter(|it| it.verify(keys.members()).is_ok())
    }

    /// Who is accused.
    pub fn party(&self) -> Index {
        self.party
    }

    /// The kind of the two messages, in a word.
    pub fn kind(&self) -> &'static str {
        self.kind.rule().0
    }

    /// Checks that the messages conflict, and that the accused signed both. `members` is as in
    /// [`Keys::new`].
    pub fn verify(&self, members: &[IdentityKey]) -> Result<(), Error> {
        let (party, (name, numbers)) = (self.party, self.kind.rule());
        let key = members.get(party.position()).ok_or(Error::NotAMember)?;
        let [(first, _), (second, _)] = &self.messages;
        let is_one_occasion = occasion(first, numbers).is_some_and(|it| second.starts_with(it));
        if first == second || !is_one_occasion {
            return Err(Error::Unproven { party, problem: "the messages do not conflict" });
        }

        // Those who relay a value sign it too, and may sign two. Only its sender may not.
        let is_value = self.kind == Kind::Value;
        let tag = if is_value { self.tag.child("sender", party.get()) } else { self.tag };
        let claim = |(fields, vote): &(Bytes, Vote)| {
            Claim::new(key, &tag.bind_encoded(name, fields), &vote.0)
        };
        match all_hold(&self.messages.each_ref().map(claim)) {
            true => Ok(()),
            false => Err(Error::Unproven { party, problem: "it has not signed both messages" }),
        }
    }

    /// The encoding.
    pub fn to_bytes(&self) -> Bytes {
        wire::encode_versioned(&(self.party.get(), self.tag.digest(), self.kind, &self.messages))
    }

    /// Reads the encoding. Only [`Self::verify`] shows that it is true.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        within(bytes.len(), Self::MAX_LEN)?;
        let (party, tag, kind, messages): (u16, Digest, _, _) =
            wire::decode_versioned("proof of equivocation", bytes)?;
        Ok(Self { party: Index::new(party.into())?, tag: Tag::root(tag), kind, messages })
    }
}

/// The bytes of the first so many numbers.
fn occasion(fields: &[u8], numbers: usize) -> Option<&[u8]> {
    let skip = |rest, _| postcard::take_from_bytes::<u64>(rest).ok().map(|(_, rest)| rest);
    let rest = (0..numbers).try_fold(fields, skip)?;
    Some(&fields[..fields.len() - rest.len()])
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::{Size, parts::Statement};

    fn committee(seed: u64) -> Vec<Keys> {
        Keys::deal(Size::of(4).unwrap(), &mut rand_chacha::ChaCha8Rng::seed_from_u64(seed)).unwrap()
    }

    /// An accusation of party 1, with what `signer` has signed.
    fn accuse<F: Serialize>(signer: &Keys, kind: Kind, both: [F; 2]) -> Equivocation {
        let tag = signer.tag("test", b"");
        let under = if kind == Kind::Value { tag.child("sender", 1u8) } else { tag };
        let sign = |fields: F| {
            let statement = Statement::signed(under.bind(kind.rule().0, &fields), 1);
            (wire::encode(&fields), signer.vote(&statement))
        };
        Equivocation { party: Index::new(1).unwrap(), tag, kind, messages: both.map(sign) }
    }

    #[test]
    fn what_an_honest_party_signs_proves_nothing() {
        let (keys, [a, b]) = (committee(1), [1, 2].map(|byte| Digest([byte; 32])));
        let holds = |proof: Equivocation| proof.verify(keys[0].members()).is_ok();
        let ballots = |both: [(u64, u64, Digest); 2]| accuse(&keys[0], Kind::Prepare, both);
        assert!(holds(ballots([(300, 5, a), (300, 5, b)])));
        assert!(!holds(ballots([(300, 5, a), (300, 5, a)])));
        assert!(!holds(ballots([(300, 5, a), (300, 6, b)])));
        assert!(!holds(ballots([(300, 5, a), (300 + 128, 5, b)])));
        assert!(!holds(accuse(&keys[0], Kind::PreVote, [(1u64, false), (2, true)])));
        assert!(!holds(accuse(&keys[1], Kind::PreVote, [(1u64, false), (1, true)])));

        assert!(holds(accuse(&keys[0], Kind::Value, [a, b])));
        let relayed = accuse(&keys[1], Kind::Value, [a, b]);
        assert!(!holds(Equivocation { party: keys[1].me(), ..relayed }));
    }

    #[test]
    fn a_proof_holds_for_its_own_committee_and_with_no_bit_changed() {
        let keys = committee(1);
        let bytes = accuse(&keys[0], Kind::MainVote, [(1u64, None), (1, Some(true))]).to_bytes();
        let check = |bytes: &[u8], members| Equivocation::from_bytes(bytes)?.verify(members);
        assert_eq!(check(&bytes, keys[0].members()), Ok(()));
        assert_eq!(check(&bytes, &[]), Err(Error::NotAMember));
        let strangers = committee(2);
        assert!(check(&bytes, strangers[0].members()).is_err());
        for bit in 0..8 * bytes.len() {
            let mut changed = bytes.to_vec();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert!(check(&changed, keys[0].members()).is_err(), "{bit}");
        }
    }
}
