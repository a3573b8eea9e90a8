//! Splits a secret of any size so that any `k` of `n` shares give it back.
//!
//! The secret is encrypted under a random key, and the key is Shamir-shared. Each share holds its
//! part of the key, the whole ciphertext, and a Merkle path to the split's id. So a share that was
//! changed in any way is caught on its own, before anything is decrypted. Fewer than `k` shares
//! reveal the secret's length and nothing else.
//!
//! ```
//! use quorate_encrypt::split;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (id, shares) = split::split(b"correct horse", 2, 3, rng)?;
//! assert_eq!(*split::combine(&shares[1..], Some(id))?.value, b"correct horse");
//! # Ok::<(), quorate_sharing::Error>(())
//! ```
//!
//! Anyone can make a well-formed split of a secret of their own. Without the id, the split with
//! the most shares among those given is taken for the true one. Keep the id, which is public, and
//! no number of forged shares can give a wrong secret.

mod merkle;
mod recover;
mod share;

use alloc::vec::Vec;

use quorate_group::{Scalar, Scalar25519, Secret, Transcript, rand_core::CryptoRng};
use quorate_sharing::{Combined, Error, KeySetId, Object, Threshold, shamir};
pub use recover::{Recovery, recover};
pub use share::{IntactShare, Scanner};
use zeroize::Zeroizing;

use self::share::Head;
use crate::body::Sealer;

/// Bytes that are wiped on drop.
type Wiped = Zeroizing<Vec<u8>>;

/// The split's id, and its shares in the order of their indices.
pub fn split<R: CryptoRng + ?Sized>(
    secret: &[u8],
    k: usize,
    n: usize,
    rng: &mut R,
) -> Result<(KeySetId, Vec<Wiped>), Error> {
    let (mut splitter, mut body) = (Splitter::new(k, n, rng)?, Vec::new());
    splitter.update(secret, &mut body);
    let (id, heads) = splitter.finish(&mut body);
    Ok((id, heads.iter().map(|head| [&head[..], &body].concat().into()).collect()))
}

/// The secret, if `k` good shares are among those given. Every other share is named.
pub fn combine(
    shares: &[impl AsRef<[u8]>],
    id: Option<KeySetId>,
) -> Result<Combined<Wiped>, Error> {
    let scanned: Vec<_> =
        shares.iter().map(|share| IntactShare::from_bytes(share.as_ref())).collect();
    let recovered = recover(&scanned, id)?;
    let Recovery { position, decryptor } = recovered.value;
    Ok(Combined::new(decryptor.decrypt_all(shares[position].as_ref())?, recovered.rejected))
}

/// Splits a secret that arrives in pieces. A share is its head followed by the common body.
#[derive(Debug)]
pub struct Splitter {
    threshold: Threshold,
    key_shares: Vec<shamir::SecretShare<Scalar25519>>,
    body: Sealer,
}

impl Splitter {
    /// Starts a split.
    pub fn new<R: CryptoRng + ?Sized>(k: usize, n: usize, rng: &mut R) -> Result<Self, Error> {
        let (threshold, key) = (Threshold::new(k, n)?, Secret::new(Scalar25519::sample(rng)));
        Ok(Self {
            threshold,
            key_shares: shamir::split(&key, threshold, rng),
            body: Sealer::new(body_key(&key)),
        })
    }

    /// Takes the next piece of the secret, and appends to the body.
    pub fn update(&mut self, piece: &[u8], body: &mut Vec<u8>) {
        self.body.update(piece, body);
    }

    /// Ends the body. Returns the split's id, and each share's head in the order of their indices.
    pub fn finish(self, body: &mut Vec<u8>) -> (KeySetId, Vec<Wiped>) {
        let tree = merkle::Tree::new(
            self.key_shares.iter().map(|share| merkle::leaf(share.index(), share.value())),
        );
        let id = share::split_id(self.threshold, &tree.root(), &self.body.finish(body));
        let head = |share: shamir::SecretShare<_>| {
            let (index, value) = (share.index(), share.value().clone());
            Head { id, threshold: self.threshold, index, path: tree.path(index), value }.to_bytes()
        };
        (id, self.key_shares.into_iter().map(head).collect())
    }
}

fn body_key(key: &Secret<Scalar25519>) -> Transcript {
    Transcript::new("split/key").field(Zeroizing::new(key.expose().encode()))
}
