//! commonware-cryptography, in each of its two ways to number the parties. It has no unchecked
//! decoding.

use commonware_codec::{Copying, DecodeExt, Encode, FixedSize};
use commonware_cryptography::bls12381::{
    dkg::feldman_desmedt::deal_anonymous,
    primitives::{
        group::{Share, SmallScalar},
        ops::{batch, hash_with_namespace, threshold},
        sharing::{Mode, Sharing},
        variant::{MinPk, MinSig, PartialSignature, Variant},
    },
};
use commonware_math::algebra::Space;
use commonware_parallel::Sequential;
use commonware_utils::{N3f1, iter::NonEmpty};
use rand::rngs::StdRng;

use crate::{
    bls::{
        Fixture, KeySet,
        strategies::{self, BatchChecks, Checks, Decoding},
    },
    harness::Route,
    ops::{Case, Group, Op},
    trial::seeded_rng,
};

const NAMESPACE: &[u8] = b"";

pub fn non_zero_counter(case: &Case) -> Vec<Route> {
    routes(case, Mode::NonZeroCounter)
}

pub fn roots_of_unity(case: &Case) -> Vec<Route> {
    routes(case, Mode::RootsOfUnity)
}

fn routes(case: &Case, mode: Mode) -> Vec<Route> {
    match case.group {
        Group::G1 => bls_routes::<MinSig>(case, mode),
        Group::G2 => bls_routes::<MinPk>(case, mode),
        _ => Vec::new(),
    }
}

fn bls_routes<V: Variant>(case: &Case, mode: Mode) -> Vec<Route> {
    let fixture = Fixture::new(Keys::<V>::deal(case, mode), case);
    let mut rng = seeded_rng();
    let built_in = (case.op == Op::Blame).then(|| {
        fixture.blame("built-in bisection", move |keys, message, bytes| {
            keys.bisect(message, bytes, &mut rng)
        })
    });
    let routes = [
        fixture.direct(case.op),
        strategies::plain(&fixture, case.op, Decoding::CHECKED),
        strategies::batched(&fixture, case.op, Decoding::CHECKED),
        built_in,
    ];
    routes.into_iter().flatten().collect()
}

struct Keys<V: Variant> {
    sharing: Sharing<V>,
    public_key: V::Public,
    /// What `Sharing` would cache. Deriving them from the secrets saves a minute of set-up.
    public_shares: Vec<V::Public>,
    secrets: Vec<Share>,
}

impl<V: Variant> Keys<V> {
    fn deal(case: &Case, mode: Mode) -> Self {
        let n = (case.n as u32).try_into().expect("n is not zero");
        let (sharing, secrets) = deal_anonymous::<V, N3f1>(seeded_rng(), mode, n);
        assert_eq!(sharing.required() as usize, case.k, "commonware derives k from n");
        // Decoding leaves a key affine, which spares each pairing an inversion.
        let affine = |key: V::Public| V::Public::decode(key.encode()).expect("a valid key");
        let public_shares = secrets.iter().map(|secret| affine(secret.public::<V>())).collect();
        Self { public_key: affine(*sharing.public()), sharing, public_shares, secrets }
    }

    fn claim(&self, share: &PartialSignature<V>) -> (V::Public, V::Signature) {
        (self.public_shares[usize::from(share.index)], share.value)
    }

    /// The search vouches for all the other shares, so the result needs no check.
    fn bisect(
        &self,
        message: &[u8],
        bytes: &[Vec<u8>],
        rng: &mut StdRng,
    ) -> Option<(V::Signature, usize)> {
        let mut shares = Decoding::<Self>::CHECKED.decode_all(bytes)?;
        let claims = NonEmpty::try_new(shares.iter().map(|share| self.claim(share)))?;
        let invalid =
            batch::verify_same_message::<_, V, _>(rng, NAMESPACE, message, claims, &Sequential);
        let [culprit] = invalid[..] else { return None };
        shares.swap_remove(culprit);
        Some((self.combine(&shares)?, culprit))
    }
}

impl<V: Variant> KeySet for Keys<V> {
    type Share = PartialSignature<V>;
    type Signature = V::Signature;

    const POINT_LEN: usize = V::Signature::SIZE;

    fn share(&self, party: usize, message: &[u8]) -> Self::Share {
        threshold::sign_message(&self.secrets[party], NAMESPACE, message)
    }

    fn encode(share: &Self::Share) -> Vec<u8> {
        share.encode().to_vec()
    }

    fn decode(bytes: &[u8]) -> Option<Self::Share> {
        PartialSignature::decode(Copying(bytes)).ok()
    }

    fn combine(&self, shares: &[Self::Share]) -> Option<V::Signature> {
        threshold::recover(&self.sharing, shares, &Sequential).ok()
    }

    fn verify_share(&self, message: &[u8], share: &Self::Share) -> bool {
        self.share_is_valid(&Self::hash(message), share)
    }

    fn verify(&self, message: &[u8], signature: &V::Signature) -> bool {
        self.signature_is_valid(&Self::hash(message), signature)
    }
}

impl<V: Variant> Checks for Keys<V> {
    type Hashed = V::Signature;

    fn hash(message: &[u8]) -> V::Signature {
        hash_with_namespace::<V>(V::MESSAGE, NAMESPACE, message)
    }

    fn share_is_valid(&self, hashed: &V::Signature, share: &Self::Share) -> bool {
        let (key, point) = self.claim(share);
        V::verify(&key, hashed, &point).is_ok()
    }

    fn signature_is_valid(&self, hashed: &V::Signature, signature: &V::Signature) -> bool {
        V::verify(&self.public_key, hashed, signature).is_ok()
    }
}

impl<V: Variant> BatchChecks for Keys<V> {
    fn all_valid(&self, hashed: &V::Signature, shares: &[Self::Share], rng: &mut StdRng) -> bool {
        let (keys, points): (Vec<_>, Vec<_>) = shares.iter().map(|share| self.claim(share)).unzip();
        let weights: Vec<_> = shares.iter().map(|_| SmallScalar::random(&mut *rng)).collect();
        let key = V::Public::msm(&keys, &weights, &Sequential);
        V::verify(&key, hashed, &V::Signature::msm(&points, &weights, &Sequential)).is_ok()
    }
}
