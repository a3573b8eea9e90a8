//! blsttc. It signs in G2 only, and has neither a batch check nor unchecked decoding.

use blsttc::{
    Ciphertext, DecryptionShare, G2Affine, PublicKey, PublicKeySet, PublicKeyShare, SIG_SIZE,
    SecretKeySet, SecretKeyShare, Signature, SignatureShare, hash_g2,
};
use rand08::{SeedableRng, rngs::StdRng};

use crate::{
    bls::{
        Fixture, KeySet,
        strategies::{self, Checks, Decoding},
    },
    decryption::{self, Decryption, PLAINTEXT},
    harness::Route,
    ops::{Case, Group},
};

pub fn routes(case: &Case) -> Vec<Route> {
    if case.group == Group::Ristretto255 {
        let keys = Keys::deal(case);
        return decryption::routes(
            case,
            Sealed { ciphertext: keys.public_key.encrypt(PLAINTEXT), keys },
        );
    }
    if case.group != Group::G2 {
        return Vec::new();
    }
    let fixture = Fixture::new(Keys::deal(case), case);
    let routes = [fixture.direct(case.op), strategies::plain(&fixture, case.op, Decoding::CHECKED)];
    routes.into_iter().flatten().collect()
}

struct Keys {
    set: PublicKeySet,
    public_key: PublicKey,
    public_shares: Vec<PublicKeyShare>,
    secrets: Vec<SecretKeyShare>,
}

impl Keys {
    fn deal(case: &Case) -> Self {
        let dealer = SecretKeySet::random(case.k - 1, &mut StdRng::seed_from_u64(1));
        let secrets: Vec<_> = (0..case.n).map(|party| dealer.secret_key_share(party)).collect();
        let public_shares = secrets.iter().map(SecretKeyShare::public_key_share).collect();
        let set = dealer.public_keys();
        Self { public_key: set.public_key(), set, public_shares, secrets }
    }
}

impl KeySet for Keys {
    type Share = (u16, SignatureShare);
    type Signature = Signature;

    const POINT_LEN: usize = SIG_SIZE;

    fn share(&self, party: usize, message: &[u8]) -> Self::Share {
        (party as u16, self.secrets[party].sign(message))
    }

    fn encode((party, share): &Self::Share) -> Vec<u8> {
        [&party.to_be_bytes()[..], &share.to_bytes()].concat()
    }

    fn decode(bytes: &[u8]) -> Option<Self::Share> {
        let (party, point) = bytes.split_first_chunk()?;
        Some((u16::from_be_bytes(*party), SignatureShare::from_bytes(point.try_into().ok()?).ok()?))
    }

    fn combine(&self, shares: &[Self::Share]) -> Option<Signature> {
        let shares = shares.iter().map(|(party, share)| (usize::from(*party), share));
        self.set.combine_signatures(shares).ok()
    }

    fn verify_share(&self, message: &[u8], share: &Self::Share) -> bool {
        self.share_is_valid(&Self::hash(message), share)
    }

    fn verify(&self, message: &[u8], signature: &Signature) -> bool {
        self.signature_is_valid(&Self::hash(message), signature)
    }
}

impl Checks for Keys {
    type Hashed = G2Affine;

    fn hash(message: &[u8]) -> G2Affine {
        hash_g2(message)
    }

    fn share_is_valid(&self, hashed: &G2Affine, (party, share): &Self::Share) -> bool {
        self.public_shares[usize::from(*party)].verify_g2(share, *hashed)
    }

    fn signature_is_valid(&self, hashed: &G2Affine, signature: &Signature) -> bool {
        self.public_key.verify_g2(signature, *hashed)
    }
}

struct Sealed {
    keys: Keys,
    ciphertext: Ciphertext,
}

impl Decryption for Sealed {
    type Share = (usize, DecryptionShare);

    fn share(&self, party: usize) -> Self::Share {
        (party, self.keys.secrets[party].decrypt_share_no_verify(&self.ciphertext))
    }

    fn decrypt_unchecked(&self, shares: &[Self::Share]) -> Option<Vec<u8>> {
        self.keys
            .set
            .decrypt(shares.iter().map(|(party, share)| (*party, share)), &self.ciphertext)
            .ok()
    }

    fn encode((party, share): &Self::Share) -> Option<Vec<u8>> {
        Some([&(*party as u16).to_be_bytes()[..], &share.to_bytes()].concat())
    }

    /// Nothing shows whether a plaintext is right, so every share must be checked.
    fn decrypt_untrusted(&self, shares: &[Vec<u8>]) -> Option<Vec<u8>> {
        let check = |bytes: &Vec<u8>| {
            let (party, point) = bytes.split_first_chunk()?;
            let (party, share) = (
                usize::from(u16::from_be_bytes(*party)),
                DecryptionShare::from_bytes(point.try_into().ok()?).ok()?,
            );
            self.keys.public_shares[party]
                .verify_decryption_share(&share, &self.ciphertext)
                .then_some((party, share))
        };
        self.decrypt_unchecked(&shares.iter().map(check).collect::<Option<Vec<_>>>()?)
    }
}
