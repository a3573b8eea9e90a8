//! Votes, and certificates that enough parties voted alike.
//!
//! A certificate is a list of Ed25519 signatures or, if the committee has the key, one threshold
//! signature. Different valid lists exist for one statement, so nothing is derived from its bytes.

use bytes::Bytes;
use quorate_sharing::{Index, Object, Share};
use quorate_sign::bls::{Bls, BlsG1, Signature};
use serde::{Deserialize, Serialize};

use super::Digest;
use crate::{
    Keys, Offence,
    error::{Verdict, require},
    identity::{Claim, SIGNATURE_LEN, find_forged},
    keys::SharedKey,
};

/// A signer's number and signature.
const ENTRY_LEN: usize = 2 + SIGNATURE_LEN;

/// What is voted on, and how many votes certify it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Statement {
    digest: Digest,
    pub needed: usize,
    joint: bool,
}

impl Statement {
    /// Signed with identity keys, whatever other keys the committee has.
    pub fn signed(digest: Digest, needed: usize) -> Self {
        Self { digest, needed, joint: false }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vote(pub(crate) Bytes);

impl Vote {
    pub(crate) const MAX_LEN: usize = 96;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certificate(pub(crate) Bytes);

impl Certificate {
    /// The most bytes in a valid one.
    pub(crate) fn max_len(keys: &Keys) -> usize {
        keys.size().n() * ENTRY_LEN
    }

    /// Lists votes that are identity signatures.
    pub(crate) fn list(mut votes: Vec<(Index, &Vote)>) -> Self {
        votes.sort_by_key(|(signer, _)| *signer);
        let mut bytes = Vec::with_capacity(votes.len() * ENTRY_LEN);
        for (signer, vote) in votes {
            bytes.extend(signer.get().to_be_bytes());
            bytes.extend_from_slice(&vote.0);
        }
        Self(bytes.into())
    }
}

/// A party's vote on a statement, not yet checked.
pub(crate) type Cast<'a> = (Index, &'a Statement, &'a [u8]);

impl Keys {
    /// A statement that takes a quorum.
    pub(crate) fn by_quorum(&self, digest: Digest) -> Statement {
        match self.0.joint {
            Some(_) => self.by_all_honest(digest),
            None => Statement::signed(digest, self.size().quorum()),
        }
    }

    /// A statement that takes `n - t` votes.
    pub(crate) fn by_all_honest(&self, digest: Digest) -> Statement {
        Statement { digest, needed: self.size().all_honest(), joint: self.0.joint.is_some() }
    }

    fn joint_key(&self, statement: &Statement) -> Option<&SharedKey<BlsG1>> {
        self.0.joint.as_ref().filter(|_| statement.joint)
    }

    pub(crate) fn vote(&self, statement: &Statement) -> Vote {
        let vote: Bytes = match self.joint_key(statement) {
            Some(key) => BlsG1::share(&key.share, &statement.digest.0).to_bytes().into(),
            None => Bytes::copy_from_slice(&self.identity().sign(&statement.digest.0)),
        };
        self.0.verified.insert(fingerprint(self.me().get(), statement, &vote));
        Vote(vote)
    }

    /// The positions of the invalid votes.
    pub(crate) fn find_invalid_votes(&self, votes: &[Cast<'_>]) -> Vec<usize> {
        let (mut invalid, mut positions, mut claims) = (Vec::new(), Vec::new(), Vec::new());
        let mut new = Vec::new();
        for (position, &(signer, statement, vote)) in votes.iter().enumerate() {
            let entry = fingerprint(signer.get(), statement, vote);
            if self.0.verified.contains(&entry) {
                continue;
            }
            new.push((position, entry));
            if let Some(key) = self.joint_key(statement) {
                let share = Share::from_bytes(vote).ok().filter(|share| share.index() == signer);
                let verify = |share| BlsG1::verify_share(&key.public, &statement.digest.0, &share);
                invalid
                    .extend(share.is_none_or(|share| verify(share).is_err()).then_some(position));
            } else {
                positions.push(position);
                let key = &self.members()[signer.position()];
                claims.push(Claim::new(key, &statement.digest, vote));
            }
        }
        invalid.extend(find_forged(&claims).into_iter().map(|forged| positions[forged]));
        new.retain(|(position, _)| !invalid.contains(position));
        new.into_iter().for_each(|(_, entry)| self.0.verified.insert(entry));
        invalid
    }

    pub(crate) fn check_vote(&self, signer: Index, statement: &Statement, vote: &Vote) -> Verdict {
        let invalid = self.find_invalid_votes(&[(signer, statement, &vote.0)]);
        require(invalid.is_empty(), Offence::InvalidSignature)
    }

    /// The threshold signature, if the statement takes one and these votes give it. One pairing
    /// check does for all the votes.
    pub(crate) fn combine(
        &self,
        statement: &Statement,
        votes: &[(Index, &Vote)],
    ) -> Option<Certificate> {
        let mut collector =
            BlsG1::collector(&self.joint_key(statement)?.public, &statement.digest.0);
        for (signer, vote) in votes {
            // The tally finds the culprits, if it comes to that.
            drop(collector.add_bytes((*signer).into(), &vote.0));
        }
        let certificate = Certificate(Bytes::copy_from_slice(&collector.output()?.to_bytes()));
        self.0.verified.insert(fingerprint(0, statement, &certificate.0));
        Some(certificate)
    }

    pub(crate) fn check(&self, statement: &Statement, certificate: &Certificate) -> Verdict {
        self.check_all(&[(*statement, certificate)])
    }

    /// Checks certificates together, which is faster than one by one.
    pub(crate) fn check_all(&self, certified: &[(Statement, &Certificate)]) -> Verdict {
        let (mut votes, mut new) = (Vec::new(), Vec::new());
        for (statement, Certificate(bytes)) in certified {
            require(bytes.len() <= Certificate::max_len(self), Offence::InvalidCertificate)?;
            let entry = fingerprint(0, statement, bytes);
            if self.0.verified.contains(&entry) {
                continue;
            }
            new.push(entry);
            if let Some(key) = self.joint_key(statement) {
                let verify = |signature| {
                    BlsG1::verify(key.public.public_key(), &statement.digest.0, &signature)
                };
                let is_valid = Signature::from_bytes(bytes).and_then(verify).is_ok();
                require(is_valid, Offence::InvalidCertificate)?;
            } else {
                votes.extend(self.listed(statement, bytes).ok_or(Offence::InvalidCertificate)?);
            }
        }
        require(self.find_invalid_votes(&votes).is_empty(), Offence::InvalidCertificate)?;
        new.into_iter().for_each(|entry| self.0.verified.insert(entry));
        Ok(())
    }

    /// The votes in a list of exactly the needed number of members, in ascending order.
    fn listed<'a>(&self, statement: &'a Statement, list: &'a [u8]) -> Option<Vec<Cast<'a>>> {
        let vote = |[high, low, signature @ ..]: &'a [u8; ENTRY_LEN]| {
            let signer = self.size().party(u16::from_be_bytes([*high, *low])).ok()?;
            Some((signer, statement, &signature[..]))
        };
        let votes: Vec<_> = list.as_chunks().0.iter().map(vote).collect::<Option<_>>()?;
        let is_exact = list.len() == statement.needed * ENTRY_LEN;
        (is_exact && votes.is_sorted_by(|a, b| a.0 < b.0)).then_some(votes)
    }
}

/// What is remembered of a valid vote, or of a valid certificate under signer 0.
fn fingerprint(signer: u16, statement: &Statement, bytes: &[u8]) -> Digest {
    if cfg!(quorate_stand_in) {
        return statement.digest;
    }
    let needed = (statement.needed as u16).to_be_bytes();
    Digest::hasher("verified")
        .update(&signer.to_be_bytes())
        .update(&needed)
        .update(&[statement.joint.into()])
        .update(&statement.digest.0)
        .update(bytes)
        .into()
}

#[cfg(test)]
mod tests {
    use quorate_sharing::Scheme;
    use rand::SeedableRng;

    use super::*;
    use crate::{Size, Step, parts::Tally};

    fn committees() -> [Vec<Keys>; 2] {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let lists = Keys::deal(Size::of(4).unwrap(), rng).unwrap();
        let (public, shares) = BlsG1::deal(3, 4, rng).unwrap();
        let joint = |(keys, share): (&Keys, _)| {
            keys.clone().with_threshold_certificates(&public, share).unwrap()
        };
        [lists.iter().zip(shares).map(joint).collect(), lists]
    }

    #[test]
    fn a_forged_vote_is_named_and_the_rest_certify_one_statement() {
        for keys in committees() {
            let [yes, no] = [1, 2].map(|byte| keys[0].by_quorum(Digest([byte; 32])));
            let (mut tally, mut step) = (Tally::default(), Step::<(), ()>::default());
            for (voter, statement) in keys.iter().zip([yes, no, yes, yes]) {
                assert_eq!(tally.certify(&keys[0], &yes, &mut step), None);
                tally.add(voter.me(), (), yes, voter.vote(&statement)).unwrap();
            }
            let certificate = tally.certify(&keys[0], &yes, &mut step).unwrap();
            assert_eq!(step.faults.iter().map(|f| f.party).collect::<Vec<_>>(), [keys[1].me()]);
            assert_eq!(keys[1].check(&yes, &certificate), Ok(()));
            assert_eq!(keys[1].check(&no, &certificate), Err(Offence::InvalidCertificate));
        }
    }

    #[test]
    fn a_list_needs_exactly_enough_different_members() {
        let [_, keys] = committees();
        let statement = keys[0].by_quorum(Digest([1; 32]));
        let votes: Vec<_> = keys.iter().map(|keys| keys.vote(&statement)).collect();
        let is_valid = |entries: &[(usize, usize)]| {
            let entry =
                |&(signer, vote): &(usize, usize)| (Index::new(signer).unwrap(), &votes[vote - 1]);
            keys[0]
                .check(&statement, &Certificate::list(entries.iter().map(entry).collect()))
                .is_ok()
        };
        assert!(is_valid(&[(1, 1), (2, 2), (4, 4)]));
        assert!(!is_valid(&[(1, 1), (2, 2)]));
        assert!(!is_valid(&[(1, 1), (2, 2), (2, 2)]));
        assert!(!is_valid(&[(1, 1), (2, 2), (3, 4)]));
        assert!(!is_valid(&[(1, 1), (2, 2), (5, 4)]));
        assert!(!is_valid(&[(1, 1), (2, 2), (3, 3), (4, 4)]));
    }
}
