//! fastcrypto-tbls.
//!
//! Its one ready-made suite signs in G1 and verifies with two whole pairings. Its trait is open,
//! so the suites here cover both groups, and verify with fastcrypto's cheaper product of pairings.

use std::marker::PhantomData;

use fastcrypto::{
    error::{FastCryptoError, FastCryptoResult},
    groups::{
        FromTrustedByteArray, GroupElement, HashToGroupElement, MultiScalarMul, Pairing,
        bls12381::{G1Element, G2Element, GTElement, Scalar},
    },
    serde_helpers::ToFromByteArray,
};
use fastcrypto_tbls::{
    polynomial::Poly,
    tbls::{PartialSignature, Share, ThresholdBls},
    types::ShareIndex,
};
use rand::{Rng, rngs::StdRng};
use rand08::SeedableRng;

use crate::{
    bls::{
        Fixture, KeySet,
        strategies::{self, BatchChecks, Checks, Decoding},
    },
    harness::Route,
    ops::{Case, Group},
};

pub fn routes(case: &Case) -> Vec<Route> {
    match case.group {
        Group::G1 => bls_routes::<G1Element, 48>(case),
        Group::G2 => bls_routes::<G2Element, 96>(case),
        _ => Vec::new(),
    }
}

fn bls_routes<G: SignatureGroup + Codec<LEN>, const LEN: usize>(case: &Case) -> Vec<Route> {
    let fixture = Fixture::new(Keys::<G, LEN>::deal(case), case);
    let unchecked = || Decoding::<Keys<G, LEN>> {
        name: "unchecked decoding, ",
        decode: |bytes| decode_with(bytes, G::from_trusted_byte_array),
        accepts: |signature| G::from_byte_array(&signature.to_byte_array()).is_ok(),
    };
    let routes = [
        fixture.direct(case.op),
        strategies::plain(&fixture, case.op, Decoding::CHECKED),
        strategies::plain(&fixture, case.op, unchecked()),
        strategies::batched(&fixture, case.op, Decoding::CHECKED),
        strategies::batched(&fixture, case.op, unchecked()),
    ];
    routes.into_iter().flatten().collect()
}

trait Codec<const LEN: usize>: ToFromByteArray<LEN> + FromTrustedByteArray<LEN> {}

impl<G: ToFromByteArray<LEN> + FromTrustedByteArray<LEN>, const LEN: usize> Codec<LEN> for G {}

trait SignatureGroup:
    GroupElement<ScalarType = Scalar> + HashToGroupElement + MultiScalarMul + 'static
{
    type Key: GroupElement<ScalarType = Scalar> + MultiScalarMul;

    /// The key as decoding leaves it, which spares each pairing an inversion.
    fn affine(key: Self::Key) -> Self::Key;

    fn pair(points: [Self; 2], keys: [Self::Key; 2]) -> FastCryptoResult<GTElement>;

    fn signs(self, hashed: &Self, key: &Self::Key) -> bool {
        let product =
            Self::pair([self, *hashed], [Self::Key::generator(), Self::Key::zero() - key]);
        product == Ok(GTElement::zero())
    }
}

impl SignatureGroup for G1Element {
    type Key = G2Element;

    fn affine(key: G2Element) -> G2Element {
        G2Element::from_byte_array(&key.to_byte_array()).expect("a valid key")
    }

    fn pair(points: [Self; 2], keys: [G2Element; 2]) -> FastCryptoResult<GTElement> {
        G1Element::multi_pairing(&points, &keys)
    }
}

impl SignatureGroup for G2Element {
    type Key = G1Element;

    fn affine(key: G1Element) -> G1Element {
        G1Element::from_byte_array(&key.to_byte_array()).expect("a valid key")
    }

    fn pair(points: [Self; 2], keys: [G1Element; 2]) -> FastCryptoResult<GTElement> {
        G1Element::multi_pairing(&keys, &points)
    }
}

struct Suite<G>(PhantomData<G>);

impl<G: SignatureGroup> ThresholdBls for Suite<G> {
    type Private = Scalar;
    type Public = G::Key;
    type Signature = G;

    fn verify(key: &G::Key, message: &[u8], signature: &G) -> FastCryptoResult<()> {
        let valid = signature.signs(&G::hash_to_group_element(message), key);
        valid.then_some(()).ok_or(FastCryptoError::InvalidSignature)
    }
}

struct Keys<G: SignatureGroup, const LEN: usize> {
    k: u16,
    public_key: G::Key,
    /// `partial_verify` would evaluate the public polynomial on every call.
    public_shares: Vec<G::Key>,
    secrets: Vec<Share<Scalar>>,
}

impl<G: SignatureGroup, const LEN: usize> Keys<G, LEN> {
    fn deal(case: &Case) -> Self {
        let k = case.k as u16;
        let polynomial = Poly::<Scalar>::rand(k - 1, &mut rand08::rngs::StdRng::seed_from_u64(1));
        let indices = (1..=case.n as u16).filter_map(ShareIndex::new);
        let secrets: Vec<_> = indices.map(|index| polynomial.eval(index)).collect();
        let public = |secret: &Scalar| G::affine(G::Key::generator() * secret);
        let public_shares = secrets.iter().map(|secret| public(&secret.value)).collect();
        Self { k, public_key: public(polynomial.c0()), public_shares, secrets }
    }

    fn public_share(&self, share: &PartialSignature<G>) -> G::Key {
        self.public_shares[usize::from(share.index.get()) - 1]
    }
}

fn decode_with<G, const LEN: usize>(
    bytes: &[u8],
    decode_point: fn(&[u8; LEN]) -> FastCryptoResult<G>,
) -> Option<PartialSignature<G>> {
    let (index, point) = bytes.split_first_chunk()?;
    let index = ShareIndex::new(u16::from_be_bytes(*index))?;
    Some(PartialSignature { index, value: decode_point(point.try_into().ok()?).ok()? })
}

impl<G: SignatureGroup + Codec<LEN>, const LEN: usize> KeySet for Keys<G, LEN> {
    type Share = PartialSignature<G>;
    type Signature = G;

    const POINT_LEN: usize = LEN;

    fn share(&self, party: usize, message: &[u8]) -> Self::Share {
        Suite::<G>::partial_sign(&self.secrets[party], message)
    }

    fn encode(share: &Self::Share) -> Vec<u8> {
        [&share.index.get().to_be_bytes()[..], &share.value.to_byte_array()].concat()
    }

    fn decode(bytes: &[u8]) -> Option<Self::Share> {
        decode_with(bytes, G::from_byte_array)
    }

    fn combine(&self, shares: &[Self::Share]) -> Option<G> {
        Suite::<G>::aggregate(self.k, shares.iter()).ok()
    }

    fn verify_share(&self, message: &[u8], share: &Self::Share) -> bool {
        Suite::verify(&self.public_share(share), message, &share.value).is_ok()
    }

    fn verify(&self, message: &[u8], signature: &G) -> bool {
        Suite::verify(&self.public_key, message, signature).is_ok()
    }
}

impl<G: SignatureGroup + Codec<LEN>, const LEN: usize> Checks for Keys<G, LEN> {
    type Hashed = G;

    fn hash(message: &[u8]) -> G {
        G::hash_to_group_element(message)
    }

    fn share_is_valid(&self, hashed: &G, share: &Self::Share) -> bool {
        share.value.signs(hashed, &self.public_share(share))
    }

    fn signature_is_valid(&self, hashed: &G, signature: &G) -> bool {
        signature.signs(hashed, &self.public_key)
    }
}

/// `partial_verify_batch` with its 64-bit weights, but over the known public shares: that call
/// would sum all `k` coefficients of the public polynomial however few shares it checks.
impl<G: SignatureGroup + Codec<LEN>, const LEN: usize> BatchChecks for Keys<G, LEN> {
    fn all_valid(&self, hashed: &G, shares: &[Self::Share], rng: &mut StdRng) -> bool {
        let (keys, points): (Vec<_>, Vec<_>) =
            shares.iter().map(|share| (self.public_share(share), share.value)).unzip();
        let weights: Vec<_> = shares.iter().map(|_| u128::from(rng.next_u64()).into()).collect();
        let key = G::Key::multi_scalar_mul(&weights, &keys).expect("one weight per key");
        G::multi_scalar_mul(&weights, &points).is_ok_and(|point| point.signs(hashed, &key))
    }
}
