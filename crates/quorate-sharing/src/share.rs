use alloc::vec::Vec;

use quorate_group::{Encoded, Group, Transcript, ff::Field};

use crate::{
    Error, Index, KeySetId, KeyShare, Kind, PublicKeySet, Scheme, SchemeId, ShareScheme,
    check::{Check, Claim, Dleq, Statement, find_invalid},
    keys::Origin,
    lagrange,
    scheme::ShareGroup,
    wire::{Fields, Sink, Source},
};

/// The point that the parties raise to their key shares, bound to what it stands for.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Base<S: ShareScheme>(pub(crate) Statement<ShareGroup<S>>);

impl<S: ShareScheme> Base<S> {
    /// `binding` is all that the shares are tied to. It must determine `point`.
    pub fn new(point: ShareGroup<S>, binding: &[u8]) -> Self {
        let context = Transcript::new("context").field(S::ID.name()).field(binding).digest();
        Self(Statement { base: point, context })
    }

    pub fn point(&self) -> &ShareGroup<S> {
        &self.0.base
    }

    pub fn context(&self) -> &[u8; 32] {
        &self.0.context
    }

    /// Only tells a mix-up from a forgery. The check of the share is what protects.
    pub(crate) fn subject(&self) -> [u8; 8] {
        self.0.context.as_chunks().0[0]
    }

    /// One party's share. Constant time in the key.
    pub fn share(&self, key: &KeyShare<S>) -> Share<S> {
        // Public: a share is made to be handed over.
        let point = Encoded::publish(&(self.0.base * key.scalar().expose()));
        let claim =
            Claim { index: key.index(), key: key.public_share(), point: &point, proof: &() };
        Share {
            label: Label { origin: key.origin(), index: key.index(), subject: self.subject() },
            proof: S::Check::prove(&self.0, &claim, key.scalar()),
            point,
        }
    }

    fn claim<'a>(
        &self,
        keys: &'a PublicKeySet<S>,
        share: &'a Share<S>,
    ) -> Result<ClaimOf<'a, S>, Error> {
        share.label.check(keys, self.subject())?;
        let index = share.index();
        Ok(Claim {
            index,
            key: keys.public_share(index)?,
            point: &share.point,
            proof: &share.proof,
        })
    }

    pub fn verify(&self, keys: &PublicKeySet<S>, share: &Share<S>) -> Result<(), Error> {
        let is_valid = S::Check::all_valid(&self.0, &[self.claim(keys, share)?]);
        if is_valid { Ok(()) } else { Err(Error::InvalidShare(share.index())) }
    }
}

type ClaimOf<'a, S> =
    Claim<'a, <S as Scheme>::KeyGroup, ShareGroup<S>, <<S as ShareScheme>::Check as Check>::Proof>;

#[doc(hidden)]
impl<G: Group, S: ShareScheme<KeyGroup = G, Check = Dleq<G>>> Base<S> {
    /// Checks shares of many bases at once.
    pub fn verify_batch(
        keys: &PublicKeySet<S>,
        entries: &[(Self, &Share<S>)],
    ) -> Result<(), Error> {
        let claims: Vec<_> = entries
            .iter()
            .map(|(base, share)| Some((&base.0, base.claim(keys, share).ok()?)))
            .collect();
        let invalid = find_invalid(&claims, |batch| {
            let stated = batch
                .iter()
                .map(|entry| entry.as_ref().map(|(statement, claim)| (*statement, claim)));
            stated.collect::<Option<Vec<_>>>().is_some_and(|stated| Dleq::all_valid_across(&stated))
        });
        if invalid.is_empty() { Ok(()) } else { Err(Error::InvalidInBatch(invalid)) }
    }
}

/// What a share says of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub origin: Origin,
    pub index: Index,
    pub subject: [u8; 8],
}

impl Label {
    pub fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        Ok(Self { origin, index: source.index()?, subject: source.array("subject")? })
    }

    pub fn check<S: ShareScheme>(
        &self,
        keys: &PublicKeySet<S>,
        subject: [u8; 8],
    ) -> Result<(), Error> {
        keys.origin().require(self.origin)?;
        keys.threshold().check(self.index)?;
        if self.subject != subject {
            return Err(Error::WrongSubject(S::SUBJECT));
        }
        Ok(())
    }
}

/// One party's part of a signature, coin or decryption.
///
/// Its point is in the right group, but it is not known to be valid. Even a valid share does not
/// show that its party took part: any `k` BLS shares determine all the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share<S: ShareScheme> {
    pub(crate) label: Label,
    pub(crate) point: Encoded<ShareGroup<S>>,
    pub(crate) proof: <S::Check as Check>::Proof,
}

impl<S: ShareScheme> Share<S> {
    /// The party that it claims to be from.
    pub fn index(&self) -> Index {
        self.label.index
    }

    /// The key set that it claims to belong to.
    pub fn key_set_id(&self) -> KeySetId {
        self.label.origin.id
    }

    /// The compressed point. With the index, that is a BLS share as other software takes it.
    pub fn point_bytes(&self) -> &[u8] {
        self.point.as_bytes()
    }

    /// The base point raised to the party's key share.
    #[doc(hidden)]
    pub fn point(&self) -> &Encoded<ShareGroup<S>> {
        &self.point
    }

    /// Interpolates the first `k` shares, checking only their labels.
    #[doc(hidden)]
    pub fn interpolate_unverified(
        keys: &PublicKeySet<S>,
        base: Option<&Base<S>>,
        shares: &[Self],
    ) -> Result<ShareGroup<S>, Error> {
        let k = keys.threshold().k();
        let shares = shares.get(..k).ok_or(Error::too_few(k, shares.len()))?;
        let point = |share: &Self| {
            share.label.check(keys, base.map_or(shares[0].label.subject, Base::subject))?;
            Ok((share.index(), *share.point.point()))
        };
        let points: Vec<_> = shares.iter().map(point).collect::<Result<_, Error>>()?;
        lagrange::vartime_interpolate_in_exponent(&points, &Field::ZERO)
    }
}

impl<S: ShareScheme> Fields for Share<S> {
    const KIND: Kind = Kind::Share;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.label.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.number("index", self.label.index.get());
        sink.bytes("subject", &self.label.subject);
        sink.bytes("point", self.point.as_bytes());
        S::Check::write_proof(&self.proof, sink);
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let label = Label::read(origin, source)?;
        Ok(Self { label, point: source.point("point")?, proof: S::Check::read_proof(source)? })
    }
}

crate::encodings!(public object [S: ShareScheme] Share<S>);
