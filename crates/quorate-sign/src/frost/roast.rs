//! ROAST (Ruffing, Ronge, Jin, Schneider-Bensch and Schröder): FROST that finishes with any `k`
//! honest signers, however the others stall or cheat, and with no timeout.
//!
//! Each [`Signer`] sends the [`Coordinator`] a commitment. Whenever `k` signers are waiting, the
//! coordinator starts a FROST session with them. A signer's reply holds its share and a new
//! commitment, and a valid share puts it among the waiting again. So a signer is in one session at
//! a time, and holds up at most one: at most `n - k + 1` sessions are started.
//!
//! The caller carries the messages, which may be repeated and reordered. For signing to finish, it
//! must see to three things. Without them an honest signer can be stranded, but nothing is forged.
//!
//! - The coordinator knows who sent each reply, and a signer takes lists only from its coordinator.
//! - No message of one signing reaches another: send an id with each.
//! - A party keeps its `Signer` to the end. One that restarts counts among the faulty.
//!
//! The coordinator can stall the signing. To trust no single one, run `n - k + 1` of them, with each
//! party keeping a separate `Signer` for each.
//!
//! ```
//! use quorate_sharing::Scheme;
//! use quorate_sign::frost::{FrostEd25519, roast::{Coordinator, Signer, Step}};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = FrostEd25519::deal(2, 3, rng)?;
//! let mut signers: Vec<_> = keys.iter().map(|key| Signer::new(key, "hi", rng)).collect();
//! let mut coordinator = Coordinator::new(&public, "hi");
//! let mut replies: Vec<_> = signers.iter().map(|signer| (signer.index(), signer.reply())).collect();
//! while let Some((sender, reply)) = replies.pop() {
//!     if let Step::Ask(list) = coordinator.receive(sender, &reply)? {
//!         // The third signer commits, and then never answers.
//!         for signer in &mut signers[..2] {
//!             if list.iter().any(|commitment| commitment.index() == signer.index()) {
//!                 replies.push((signer.index(), signer.answer(&list, rng)?));
//!             }
//!         }
//!     }
//! }
//! assert!(coordinator.signature().is_some());
//! # Ok::<(), quorate_sharing::Error>(())
//! ```

use alloc::{collections::BTreeMap, vec::Vec};
use core::mem;

use quorate_group::rand_core::CryptoRng;
use quorate_sharing::{Error, Index, KeyShare, PublicKeySet, internal::Fields};

use super::{Ciphersuite, Commitment, Nonces, OutputKey, Session, Signature, SignatureShare};

/// What a signer sends the coordinator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply<S: Ciphersuite> {
    /// Its share for the session that it was asked to join. Its first reply has none.
    pub share: Option<SignatureShare<S>>,
    /// Its commitment for another session.
    pub next: Commitment<S>,
}

/// One party's side of signing one message. It signs no other, whatever the coordinator sends.
#[derive(Debug)]
pub struct Signer<S: Ciphersuite> {
    key: KeyShare<S>,
    output_key: OutputKey<S>,
    message: Vec<u8>,
    nonces: Nonces<S>,
    share: Option<SignatureShare<S>>,
}

impl<S: Ciphersuite> Signer<S> {
    /// Agrees to sign `message`. Send its [`Self::reply`].
    pub fn new<R: CryptoRng + ?Sized>(
        key: &KeyShare<S>,
        message: impl AsRef<[u8]>,
        rng: &mut R,
    ) -> Self {
        Self {
            key: key.clone(),
            output_key: key.public_key().into(),
            message: message.as_ref().into(),
            nonces: Nonces::generate(key, rng),
            share: None,
        }
    }

    /// Signs under a tweak of its key, as the coordinator and the other signers must too.
    pub fn under(self, output_key: &OutputKey<S>) -> Result<Self, Error> {
        let is_own = output_key.internal == *self.key.public_key();
        is_own.then_some(Self { output_key: *output_key, ..self }).ok_or(Error::WrongKey)
    }

    /// Its number.
    pub fn index(&self) -> Index {
        self.key.index()
    }

    /// Its latest reply, which may be sent again if it was lost.
    pub fn reply(&self) -> Reply<S> {
        Reply { share: self.share, next: *self.nonces.commitment() }
    }

    /// Answers its coordinator's [`Step::Ask`]. A list without its latest commitment, as a repeated one is, is
    /// refused and changes nothing.
    pub fn answer<R: CryptoRng + ?Sized>(
        &mut self,
        commitments: &[Commitment<S>],
        rng: &mut R,
    ) -> Result<Reply<S>, Error> {
        let session = Session::under(&self.output_key, commitments, &self.message)?;
        session.check_signer(&self.key, &self.nonces)?;
        let nonces = mem::replace(&mut self.nonces, Nonces::generate(&self.key, rng));
        self.share = Some(session.sign(&self.key, nonces)?);
        Ok(self.reply())
    }
}

/// What the coordinator's caller is to do after a reply.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub enum Step<S: Ciphersuite> {
    /// Nothing.
    Wait,
    /// Send this list to each signer in it.
    Ask(Vec<Commitment<S>>),
    /// Stop: here is the signature, verified.
    Done(Signature<S>),
}

#[derive(Clone, Copy, Debug)]
enum Standing {
    Waiting,
    /// It owes a share to the session in this place.
    Asked(usize),
    Cheated,
}

/// Gathers one signature. It holds no secret, and at most `n - k + 1` sessions of `k` signers.
#[derive(Clone, Debug)]
pub struct Coordinator<S: Ciphersuite> {
    keys: PublicKeySet<S>,
    output_key: OutputKey<S>,
    message: Vec<u8>,
    standings: BTreeMap<Index, Standing>,
    waiting: Vec<Commitment<S>>,
    /// Each with its valid shares.
    sessions: Vec<(Session<S>, Vec<SignatureShare<S>>)>,
    signature: Option<Signature<S>>,
}

impl<S: Ciphersuite> Coordinator<S> {
    /// Waits for the signers' first replies.
    pub fn new(keys: &PublicKeySet<S>, message: impl AsRef<[u8]>) -> Self {
        Self {
            keys: keys.clone(),
            output_key: keys.public_key().into(),
            message: message.as_ref().into(),
            standings: BTreeMap::new(),
            waiting: Vec::new(),
            sessions: Vec::new(),
            signature: None,
        }
    }

    /// Gathers a signature under a tweak of the key. Call it before the first reply.
    pub fn under(self, output_key: &OutputKey<S>) -> Result<Self, Error> {
        let is_own = output_key.internal == *self.keys.public_key();
        is_own.then_some(Self { output_key: *output_key, ..self }).ok_or(Error::WrongKey)
    }

    /// Takes a reply that is known to come from `sender`. One that is repeated, or not for the
    /// session that the sender is in, is ignored.
    ///
    /// An error is about this reply alone: go on with the others. After [`Error::InvalidShare`]
    /// the sender is among the [`Self::cheaters`], and is not heard again.
    pub fn receive(&mut self, sender: Index, reply: &Reply<S>) -> Result<Step<S>, Error> {
        self.keys.threshold().check(sender)?;
        self.keys.origin().require(reply.next.origin)?;
        if reply.next.index != sender || reply.share.is_some_and(|share| share.index != sender) {
            let problem = "it bears another signer's index";
            return Err(Error::Malformed { field: "reply", problem });
        }
        if self.signature.is_some() {
            return Ok(Step::Wait);
        }

        match (self.standings.get(&sender), reply.share) {
            (None, None) => {}
            (Some(&Standing::Asked(place)), Some(share))
                if self.sessions[place].0.is_for(&share) =>
            {
                if let Some(signature) = self.take_share(place, share)? {
                    self.signature = Some(signature);
                    return Ok(Step::Done(signature));
                }
            }
            _ => return Ok(Step::Wait),
        }

        self.standings.insert(sender, Standing::Waiting);
        self.waiting.push(reply.next);
        if self.waiting.len() < self.keys.threshold().k() {
            return Ok(Step::Wait);
        }
        self.start_session().map(Step::Ask)
    }

    /// The signature, once there is one.
    pub fn signature(&self) -> Option<&Signature<S>> {
        self.signature.as_ref()
    }

    /// The signers that sent an invalid share. With more than `n - k`, signing may never finish.
    pub fn cheaters(&self) -> impl Iterator<Item = Index> {
        let cheated = self.standings.iter().filter(|(_, it)| matches!(it, Standing::Cheated));
        cheated.map(|(&index, _)| index)
    }

    fn take_share(
        &mut self,
        place: usize,
        share: SignatureShare<S>,
    ) -> Result<Option<Signature<S>>, Error> {
        let (session, shares) = &mut self.sessions[place];
        if session.verify_share(&self.keys, &share).is_err() {
            self.standings.insert(share.index, Standing::Cheated);
            return Err(Error::InvalidShare(share.index));
        }
        shares.push(share);
        if shares.len() < self.keys.threshold().k() {
            return Ok(None);
        }
        Ok(Some(session.combine(&self.keys, shares)?.value))
    }

    fn start_session(&mut self) -> Result<Vec<Commitment<S>>, Error> {
        let session = Session::under(&self.output_key, &self.waiting, &self.message)?;
        let asked = Standing::Asked(self.sessions.len());
        self.standings.extend(session.indices().map(|index| (index, asked)));
        self.sessions.push((session, Vec::new()));
        Ok(mem::take(&mut self.waiting))
    }
}
