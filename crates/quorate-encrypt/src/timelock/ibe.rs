//! Boneh and Franklin's FullIdent as tlock uses it. A round is an identity, and the round's
//! signature is that identity's private key.

use alloc::vec::Vec;
use std::sync::LazyLock;

use quorate_coin::beacon::Chain;
use quorate_group::{
    Group, Scalar,
    bls::{BlsScalar, G1, G2, Gt, PairingGroup},
    declassify,
    group::Group as _,
    hex,
};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::age::Block;

/// Whether e(g₁, g₂) is the value that every other tlock computes. Verification would not notice a
/// pairing that is some power of it.
pub(super) fn is_pairing_standard() -> bool {
    const DIGEST: &str = "300e47c99502f3af33ad2080847d528cabd90365a90ab98bc174565c27928591";
    static VERDICT: LazyLock<bool> = LazyLock::new(|| {
        let value = G1::vartime_pairing(&G1::generator(), &G2::generator());
        hex::encode(&Sha256::digest(value.to_bytes())) == DIGEST
    });
    *VERDICT
}

fn hash(parts: &[&[u8]]) -> Zeroizing<[u8; 32]> {
    let mut hash = Sha256::new();
    parts.iter().for_each(|part| hash.update(part));
    Zeroizing::new(hash.finalize().into())
}

fn mask(block: &Block, tag: &[u8], input: &[u8]) -> Zeroizing<Block> {
    let pad = hash(&[tag, input]);
    Zeroizing::new(core::array::from_fn(|i| block[i] ^ pad[i]))
}

fn mask_by_pairing(block: &Block, value: &Gt) -> Zeroizing<Block> {
    mask(block, b"IBE-H2", &Zeroizing::new(value.to_bytes())[..])
}

/// H3. Nine candidates in ten are below the order, and those that are not say nothing of the result.
fn derive_scalar(sigma: &Block, message: &Block) -> Zeroizing<BlsScalar> {
    let seed = hash(&[b"IBE-H3", sigma, message]);
    let candidate = |counter: u16| {
        let mut bytes = hash(&[&counter.to_le_bytes(), &*seed]);
        bytes[0] >>= 1;
        BlsScalar::decode(&*bytes).ok()
    };
    Zeroizing::new(
        (1..=u16::MAX).find_map(candidate).expect("65,535 hashes do not all exceed the order"),
    )
}

/// U ‖ V ‖ W. `None` if the chain's signatures are not in `G`.
pub(super) fn encrypt<G: PairingGroup>(
    chain: &Chain,
    round: u64,
    message: &Block,
    sigma: &Block,
) -> Option<Vec<u8>> {
    let (identity, key) = chain.round_identity::<G>(round)?;
    let r = derive_scalar(sigma, message);
    let shared = Zeroizing::new(G::vartime_pairing(&identity, &key).pow(&r));
    // Public: these three are the ciphertext.
    let u = G::Dual::mul_by_generator(&r).publish().encode();
    let (v, w) = (
        declassify(*mask_by_pairing(sigma, &shared)),
        declassify(*mask(message, b"IBE-H4", sigma)),
    );
    Some([u.as_ref(), &v, &w].concat())
}

/// Once the signature is out, anyone can do this, so it hides nothing from timing.
pub(super) fn vartime_decrypt<G: PairingGroup>(
    signature: &[u8],
    ciphertext: &[u8],
) -> Option<Zeroizing<Block>> {
    let (rest, w) = ciphertext.split_last_chunk()?;
    let (u, v) = rest.split_last_chunk()?;
    let u = G::Dual::decode(u).ok()?;
    let sigma = mask_by_pairing(v, &G::vartime_pairing(&G::decode(signature).ok()?, &u));
    let message = mask(w, b"IBE-H4", &*sigma);
    bool::from(G::Dual::mul_by_generator(&derive_scalar(&sigma, &message)).ct_eq(&u))
        .then_some(message)
}
