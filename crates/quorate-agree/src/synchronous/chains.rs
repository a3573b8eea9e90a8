//! Dolev and Strong's relaying of signed values, on which the signed protocols run.
//!
//! A value counts in round `r` if it comes with `r` signatures, the sender's first. Whoever
//! extracts it adds a signature, and relays it in the next round. After `f + 1` rounds, what one
//! honest party has extracted all have, up to two values.

mod rogue;

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::has_room;
use crate::{
    Equivocation, Error, Keys, Message, Offence, Step, Summary,
    equivocation::Kind,
    error::{Verdict, require, within},
    parts::{Digest, Statement, Tag, Vote},
    repaired, wire,
};

/// A value, and those who have signed it, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chain {
    pub(crate) value: Bytes,
    #[serde(deserialize_with = "crate::wire::short_list")]
    pub(crate) signatures: Vec<(u16, Vote)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Chains {
    keys: Keys,
    instance: Tag,
    /// The sender's, in that instance.
    tag: Tag,
    sender: Index,
    limit: usize,
    last_round: usize,
    /// 0 before the first tick.
    round: usize,
    /// Valid chains for this round and later ones.
    inbox: Vec<Chain>,
    /// An honest party relays at most two values.
    heard: BTreeMap<Index, BTreeSet<Digest>>,
    /// As they came.
    pub extracted: Vec<Chain>,
}

impl Chains {
    /// For values of at most `limit` bytes, and `f` faulty parties.
    pub fn new(
        keys: &Keys,
        tag: Tag,
        sender: Index,
        f: usize,
        limit: usize,
    ) -> Result<Self, Error> {
        if f >= keys.size().n() {
            return Err(Error::TooManyFaults { n: keys.size().n(), t: f, needs: "f < n" });
        } else if !keys.size().contains(sender) {
            return Err(Error::NotAMember);
        }
        let (inbox, heard, extracted) = Default::default();
        let (keys, instance, tag) = (keys.clone(), tag, tag.child("sender", sender.get()));
        Ok(Self {
            keys,
            instance,
            tag,
            sender,
            limit,
            last_round: f + 1,
            round: 0,
            inbox,
            heard,
            extracted,
        })
    }

    pub fn is_over(&self) -> bool {
        self.round > self.last_round
    }

    pub fn statement(&self, digest: Digest) -> Statement {
        Statement::signed(
            if repaired("sign-the-instance") { self.tag.bind("value", digest) } else { digest },
            1,
        )
    }

    /// The sender's input. It may have nothing to send.
    pub fn start(&mut self, value: Option<Bytes>) -> Result<(), Error> {
        if self.keys.me() != self.sender {
            return Err(Error::NotTheSender(self.sender));
        } else if self.round > 0 || self.heard.contains_key(&self.sender) {
            return Err(Error::RepeatedInput);
        }
        within(value.as_ref().map_or(0, Bytes::len), self.limit)?;
        self.heard.entry(self.sender).or_default();
        self.inbox.extend(value.map(|value| Chain { value, signatures: Vec::new() }));
        Ok(())
    }

    pub fn receive(&mut self, from: Index, chain: Chain) -> Verdict {
        let (Chain { value, signatures }, size) = (&chain, self.keys.size());
        let tested_in = self.round + usize::from(!repaired("receive-then-test"));
        if signatures.len() < tested_in && repaired("length-is-the-round")
            || self.is_over()
            || from == self.keys.me()
        {
            return Ok(());
        }
        require(
            value.len() <= self.limit && signatures.len() <= self.last_round,
            Offence::TooLarge,
        )?;
        let signers: Vec<_> =
            signatures.iter().map(|(signer, _)| size.party(*signer)).collect::<Verdict<_>>()?;
        let are_distinct = signers.iter().collect::<BTreeSet<_>>().len() == signers.len()
            || !repaired("distinct-signers");
        let is_rooted = signers.first() == Some(&self.sender) || !repaired("first-is-the-sender");
        require(are_distinct && is_rooted && signers.last() == Some(&from), Offence::Unjustified)?;

        let digest = Digest::of_bytes(value);
        let (statement, heard) = (self.statement(digest), self.heard.entry(from).or_default());
        if heard.contains(&digest) {
            return Ok(());
        }
        require(has_room(heard.len()), Offence::Equivocation)?;
        let votes: Vec<_> = signers
            .iter()
            .zip(signatures)
            .map(|(&signer, (_, vote))| (signer, &statement, &vote.0[..]))
            .collect();
        require(self.keys.find_invalid_votes(&votes).is_empty(), Offence::InvalidSignature)?;
        heard.insert(digest);
        self.inbox.push(chain);
        Ok(())
    }

    /// Ends the round: first receives, then extracts, and sends the next round's relays at once.
    pub fn tick<M, O>(&mut self, wrap: impl Fn(Chain) -> M, step: &mut Step<M, O>) {
        let round = self.round;
        self.round = round.saturating_add(1);
        let due: Vec<_> =
            self.inbox.extract_if(.., |chain| chain.signatures.len() <= round).collect();
        for mut chain in due {
            if has_room(self.extracted.len())
                && self.extracted.iter().all(|it| it.value != chain.value)
            {
                self.extracted.push(chain.clone());
                self.expose_the_sender(step);
                let vote = self.keys.vote(&self.statement(Digest::of_bytes(&chain.value)));
                chain.signatures.push((self.keys.me().get(), vote));
                if !self.is_over() {
                    step.broadcast(wrap(chain));
                }
            }
        }
    }

    fn expose_the_sender<M, O>(&self, step: &mut Step<M, O>) -> Option<()> {
        let signed = |chain: &Chain| {
            Some((
                wire::encode(&Digest::of_bytes(&chain.value)),
                chain.signatures.first()?.1.clone(),
            ))
        };
        let [first, second] = &self.extracted[..] else { return None };
        let both = [signed(first)?, signed(second)?];
        let proof = Equivocation::new(&self.keys, self.sender, self.instance, Kind::Value, both)?;
        step.blame(self.sender, Offence::Equivocation);
        step.equivocations.push(proof);
        Some(())
    }
}

impl Message for Chain {
    fn summary(&self) -> Summary {
        Summary::new(if self.signatures.len() == 1 { "value" } else { "relay" })
    }
}
