//! Signing together with the Zcash Foundation's crates, and for libsecp256k1.

use super::*;

/// Half of the signers are theirs, and both sides aggregate. `$tweak` turns their keys into `$key`.
macro_rules! sign_together {
    ($theirs:ident, $public:expr, $keys:expr, $key:expr, |$it:ident| $tweak:expr) => {{
        use $theirs::{keys::*, round1::*, *};
        let (public, keys, rng) = ($public, $keys, &mut rng());
        let id = |index: quorate_sharing::Index| Identifier::try_from(index.get()).unwrap();
        let key = VerifyingKey::deserialize(public.public_key().as_bytes()).unwrap();
        let image =
            |it: &KeyShare<_>| VerifyingShare::deserialize(it.public_share().as_bytes()).unwrap();
        let (ours, foreign) = ([&keys[0], &keys[3]], [&keys[1], &keys[4]]);
        let packages = foreign.map(|it| {
            let share = SigningShare::deserialize(&it.scalar().expose().encode()).unwrap();
            let $it = KeyPackage::new(id(it.index()), share, image(it), key, 4);
            $tweak
        });

        let our_round = ours.map(|key| Frost::commit(key, rng));
        let their_round =
            packages.each_ref().map(|it| commit(it.signing_share(), &mut Seeded(rng)));
        let mut list: Vec<_> = our_round.iter().map(|(_, commitment)| *commitment).collect();
        for (key, (_, it)) in foreign.iter().zip(&their_round) {
            let [hiding, binding] = [it.hiding(), it.binding()].map(|it| it.serialize().unwrap());
            list.push(Commitment::from_parts(public, key.index(), &hiding, &binding).unwrap());
        }
        let convert = |it: &Commitment<_>| {
            let point = |bytes| NonceCommitment::deserialize(bytes).unwrap();
            (id(it.index()), SigningCommitments::new(point(it.hiding()), point(it.binding())))
        };
        let package = SigningPackage::new(list.iter().map(convert).collect(), b"message");

        let session = Session::under($key, &list, b"message").unwrap();
        let sign = |(key, (nonces, _))| session.sign(key, nonces).unwrap();
        let mut shares: Vec<_> = ours.into_iter().zip(our_round).map(sign).collect();
        for ((key, own), (nonces, _)) in foreign.iter().zip(&packages).zip(&their_round) {
            let share = round2::sign(&package, nonces, own).unwrap().serialize();
            shares.push(session.share_from_parts(key.index(), &share).unwrap());
        }
        assert!(shares.iter().all(|share| session.verify_share(public, share).is_ok()));

        let convert = |it: &SignatureShare<_>| {
            (id(it.index()), round2::SignatureShare::deserialize(&it.scalar_bytes()).unwrap())
        };
        let images = keys.iter().map(|key| (id(key.index()), image(key))).collect();
        let $it = PublicKeyPackage::new(images, key, Some(4));
        let theirs = aggregate(&package, &shares.iter().map(convert).collect(), &$tweak).unwrap();
        let ours = session.combine(public, &shares).unwrap().value;
        assert_eq!(ours.to_bytes()[..], theirs.serialize().unwrap());
        ours
    }};
}

/// Our generator, under the traits of theirs.
struct Seeded<'a>(&'a mut ChaCha8Rng);

impl rand_core06::CryptoRng for Seeded<'_> {}

impl rand_core06::RngCore for Seeded<'_> {
    fn next_u32(&mut self) -> u32 {
        rand_core06::impls::next_u32_via_fill(self)
    }

    fn next_u64(&mut self) -> u64 {
        rand_core06::impls::next_u64_via_fill(self)
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        rand::Rng::fill_bytes(self.0, bytes);
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand_core06::Error> {
        self.fill_bytes(bytes);
        Ok(())
    }
}

#[test]
fn our_signers_and_theirs_sign_together() {
    let (public, keys) = FrostEd25519::deal(4, 5, &mut rng()).unwrap();
    sign_together!(frost_ed25519, &public, &keys, &public.public_key().into(), |it| it);
    let (public, keys) = FrostP256::deal(4, 5, &mut rng()).unwrap();
    sign_together!(frost_p256, &public, &keys, &public.public_key().into(), |it| it);
    let (public, keys) = FrostSecp256k1::deal(4, 5, &mut rng()).unwrap();
    sign_together!(frost_secp256k1, &public, &keys, &public.public_key().into(), |it| it);
}

#[test]
fn taproot_signers_sign_together() {
    let (public, keys) = FrostSecp256k1Tr::deal(4, 5, &mut rng()).unwrap();
    sign_together!(frost_secp256k1_tr, &public, &keys, &public.public_key().into(), |it| it);
    for root in [None, Some(&[7; 32])] {
        let key = FrostSecp256k1Tr::tweak(public.public_key(), root).unwrap();
        sign_together!(frost_secp256k1_tr, &public, &keys, &key, |it| it.tweak(root));
    }
}

#[test]
fn libsecp256k1_verifies_whatever_is_odd() {
    use secp256k1::{Secp256k1, XOnlyPublicKey, schnorr};
    type S = FrostSecp256k1Tr;
    let (context, rng) = (Secp256k1::verification_only(), &mut rng());
    // Each of the key, its tweak and the nonces' sum is odd half of the time.
    for round in 0..48 {
        let ((public, keys), message) = (S::deal(2, 2, rng).unwrap(), vec![1; round]);
        let key = match round % 3 {
            0 => public.public_key().into(),
            tree => S::tweak(public.public_key(), (tree == 2).then_some(&[9; 32])).unwrap(),
        };
        let (nonces, list): (Vec<_>, Vec<_>) = keys.iter().map(|key| S::commit(key, rng)).unzip();
        let session = Session::under(&key, &list, &message).unwrap();
        let sign = |(key, nonces)| session.sign(key, nonces).unwrap();
        let shares: Vec<_> = keys.iter().zip(nonces).map(sign).collect();
        let combined = session.combine_and_audit(&public, &shares).unwrap();
        assert!(combined.rejected.is_empty());

        let verify = |key| {
            let theirs = XOnlyPublicKey::from_byte_array(S::x_only(key)).unwrap();
            let signature = schnorr::Signature::from_byte_array(combined.value.to_bytes());
            let verdict = context.verify_schnorr(&signature, &message, &theirs).is_ok();
            assert_eq!(S::verify(key, &message, &combined.value).is_ok(), verdict);
            verdict
        };
        assert!(verify(key.public_key()));
        assert_eq!(verify(public.public_key()), round % 3 == 0);
    }
}
