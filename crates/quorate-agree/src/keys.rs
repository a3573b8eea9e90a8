use std::sync::Arc;

use quorate_coin::DhCoin;
use quorate_group::rand_core::CryptoRng;
use quorate_sharing::{Index, KeyShare, PublicKeySet, Scheme};
use quorate_sign::bls::BlsG1;

use crate::{
    Error, Identity, IdentityKey, Size,
    parts::{Digest, Remembered, Tag},
};

/// One party's keys, and the committee's public keys. Cloning is cheap.
///
/// Everything that the protocols sign, hash or toss is bound to the committee and to its key
/// sets, so all parties must add the same ones.
#[derive(Clone, Debug)]
pub struct Keys(pub(crate) Arc<Contents>);

#[derive(Clone, Debug)]
pub(crate) struct Contents {
    size: Size,
    me: Index,
    pub identity: Identity,
    pub members: Vec<IdentityKey>,
    coin: Option<SharedKey<DhCoin>>,
    pub joint: Option<SharedKey<BlsG1>>,
    pub verified: Arc<Remembered>,
}

/// A key set, with this party's share of it.
#[derive(Clone, Debug)]
pub(crate) struct SharedKey<S: Scheme> {
    pub public: PublicKeySet<S>,
    pub share: KeyShare<S>,
}

impl Keys {
    /// The keys of the member with this identity, of whose committee `t` may be faulty.
    ///
    /// Member `i` of the list is party `i + 1`.
    pub fn new(identity: Identity, members: Vec<IdentityKey>, t: usize) -> Result<Self, Error> {
        let size = Size::new(members.len(), t)?;
        let key_of = |party: Index| &members[party.position()];
        let repeats = |&party: &Index| members[..party.position()].contains(key_of(party));
        if let Some(party) = size.parties().find(repeats) {
            return Err(Error::RepeatedIdentity(party));
        }
        let own = identity.public_key();
        let me = size.parties().find(|&party| *key_of(party) == own).ok_or(Error::NotAMember)?;
        let verified = Arc::new(Remembered::new(4 * size.n() * size.n() + 1024));
        let (coin, joint) = (None, None);
        Ok(Self(Arc::new(Contents { size, me, identity, members, coin, joint, verified })))
    }

    /// Fresh identities and a coin key for a whole committee. The caller sees every secret.
    pub fn deal<R: CryptoRng + ?Sized>(size: Size, rng: &mut R) -> Result<Vec<Self>, Error> {
        let identities: Vec<_> = size.parties().map(|_| Identity::generate(rng)).collect();
        let members: Vec<_> = identities.iter().map(Identity::public_key).collect();
        let (public, shares) = DhCoin::deal(size.all_honest(), size.n(), rng)?;
        let keys = |(identity, share)| {
            Self::new(identity, members.clone(), size.t())?.with_coin(&public, share)
        };
        identities.into_iter().zip(shares).map(keys).collect()
    }

    /// Adds the coin key, shared `n - t` of `n`, that the randomized protocols need.
    pub fn with_coin(
        mut self,
        public: &PublicKeySet<DhCoin>,
        share: KeyShare<DhCoin>,
    ) -> Result<Self, Error> {
        // With fewer shares the scheduler learns the coin while it can still steer the votes.
        let k = if crate::repaired("coin-needs-n-minus-t") {
            self.size().all_honest()
        } else {
            public.threshold().k()
        };
        Arc::make_mut(&mut self.0).coin = Some(self.shared("coin", k, public, share)?);
        Ok(self)
    }

    /// Makes each quorum's certificate one BLS signature, under a key shared `n - t` of `n`, in
    /// place of a list of Ed25519 signatures. That saves bytes and costs time.
    pub fn with_threshold_certificates(
        mut self,
        public: &PublicKeySet<BlsG1>,
        share: KeyShare<BlsG1>,
    ) -> Result<Self, Error> {
        let key = self.shared("certificate", self.size().all_honest(), public, share)?;
        Arc::make_mut(&mut self.0).joint = Some(key);
        Ok(self)
    }

    /// Lets parties in one process check each signature once between them.
    #[doc(hidden)]
    pub fn share_checks_with(&mut self, other: &Self) {
        Arc::make_mut(&mut self.0).verified = other.0.verified.clone();
    }

    /// The committee's size.
    pub fn size(&self) -> Size {
        self.0.size
    }

    /// This party's number.
    pub fn me(&self) -> Index {
        self.0.me
    }

    /// This party's identity.
    pub fn identity(&self) -> &Identity {
        &self.0.identity
    }

    /// Every party's identity key, in the order of their numbers.
    pub fn members(&self) -> &[IdentityKey] {
        &self.0.members
    }

    pub(crate) fn coin(&self) -> Result<&SharedKey<DhCoin>, Error> {
        self.0.coin.as_ref().ok_or(Error::MissingKey("coin"))
    }

    /// Checks that `share` is this party's, of a key that is shared `k` of `n`.
    pub(crate) fn shared<S: Scheme>(
        &self,
        purpose: &'static str,
        k: usize,
        public: &PublicKeySet<S>,
        share: KeyShare<S>,
    ) -> Result<SharedKey<S>, Error> {
        let (n, index, threshold) = (self.size().n(), self.me(), public.threshold());
        if (threshold.k(), threshold.n(), share.index()) != (k, n, index) {
            return Err(Error::WrongSharing { purpose, k, n, index });
        }
        public.verify_key_share(&share)?;
        Ok(SharedKey { public: public.clone(), share })
    }

    /// The tag of the instance of `protocol` that the caller named `instance`.
    pub(crate) fn tag(&self, protocol: &str, instance: &[u8]) -> Tag {
        let members: Vec<_> = self.members().iter().map(IdentityKey::as_bytes).collect();
        // A key set's id covers its epoch.
        let coin = self.0.coin.as_ref().map(|key| key.public.id().to_bytes());
        let joint = self.0.joint.as_ref().map(|key| key.public.id().to_bytes());
        let committee = (members, self.size().t() as u16, coin, joint);
        Tag::root(Digest::of("instance", &(committee, protocol, instance)))
    }
}
