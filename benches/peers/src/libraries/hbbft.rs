//! hbbft's threshold encryption, which is the crate threshold_crypto.

use threshold_crypto::{Ciphertext, DecryptionShare, PublicKeySet, SecretKeySet};

use crate::{
    decryption::{self, Decryption, PLAINTEXT},
    harness::Route,
    ops::{Case, Op},
};

pub fn routes(case: &Case) -> Vec<Route> {
    if case.op != Op::DecryptCombine {
        return Vec::new();
    }
    let dealer = SecretKeySet::random(
        case.k - 1,
        &mut <rand06::rngs::StdRng as rand06::SeedableRng>::seed_from_u64(1),
    );
    let public = dealer.public_keys();
    decryption::routes(
        case,
        Sealed { ciphertext: public.public_key().encrypt(PLAINTEXT), public, dealer },
    )
}

struct Sealed {
    dealer: SecretKeySet,
    public: PublicKeySet,
    ciphertext: Ciphertext,
}

impl Decryption for Sealed {
    type Share = (usize, DecryptionShare);

    fn share(&self, party: usize) -> Self::Share {
        (party, self.dealer.secret_key_share(party).decrypt_share_no_verify(&self.ciphertext))
    }

    fn decrypt_unchecked(&self, shares: &[Self::Share]) -> Option<Vec<u8>> {
        self.public
            .decrypt(shares.iter().map(|(party, share)| (*party, share)), &self.ciphertext)
            .ok()
    }

    fn encode(_: &Self::Share) -> Option<Vec<u8>> {
        None
    }

    fn decrypt_untrusted(&self, _: &[Vec<u8>]) -> Option<Vec<u8>> {
        None
    }
}
