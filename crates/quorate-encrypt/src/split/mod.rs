//! Splits a secret of any size so that any `k` of `n` shares give it back.
//!
//! The secret is encrypted under a random key, and the key is Shamir-shared. Each share holds its
//! part of the key, the whole ciphertext, and a Merkle path to the split's id. So a share that was
//! changed in any way is caught on its own, before anything is decrypted. Fewer than `k` shares
//! reveal nothing but the secret's [padded](Options::pad) length.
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
//! Anyone can make a well-formed split of a secret of their own. Without the id, shares that could
//! open to more than one secret are refused, but a forged split can still outnumber too few true
//! shares. Keep the id, which is public, and no number of forged
//! shares can stop or mislead recovery.

mod format;
mod id;
mod merkle;
mod recover;
mod share;

use alloc::vec::Vec;

pub use format::Format;
pub use id::SplitId;
use quorate_group::{Scalar, Scalar25519, Secret, rand_core::CryptoRng};
use quorate_sharing::{Combined, Error, KeySetId, Threshold, shamir};
pub use recover::{Recovery, recover, recover_split};
pub use share::{IntactShare, Scanner};
use zeroize::Zeroizing;

use self::{
    format::{Key, Seal},
    share::{Common, Head},
};
use crate::body::Sealer;

/// Bytes that are wiped on drop.
type Wiped = Zeroizing<Vec<u8>>;

/// How a secret is split.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How the shares are written.
    pub format: Format,
    /// The secret is padded to a multiple of so many bytes, from 1 to 16 MiB. The default is 32.
    pub pad: Option<usize>,
}

impl Options {
    fn block(&self) -> Result<u64, Error> {
        let refuse = |problem| Err(Error::Malformed { field: "pad", problem });
        match (self.format, self.pad) {
            (Format::V1, None | Some(1)) => Ok(1),
            (Format::V1, _) => refuse("format 1 has no padding"),
            (Format::V2, None) => Ok(32),
            (Format::V2, Some(block @ 1..=0x100_0000)) => Ok(block as u64),
            (Format::V2, _) => refuse("it must be from 1 byte to 16 MiB"),
        }
    }
}

/// The split's [short](SplitId::short) id, and its shares in the order of their indices.
pub fn split<R: CryptoRng + ?Sized>(
    secret: &[u8],
    k: usize,
    n: usize,
    rng: &mut R,
) -> Result<(KeySetId, Vec<Wiped>), Error> {
    split_with(secret, k, n, &Options::default(), rng).map(|(id, shares)| (id.short(), shares))
}

/// [`split`] with options, giving the whole id.
pub fn split_with<R: CryptoRng + ?Sized>(
    secret: &[u8],
    k: usize,
    n: usize,
    options: &Options,
    rng: &mut R,
) -> Result<(SplitId, Vec<Wiped>), Error> {
    let (mut splitter, mut body) = (Splitter::with_options(k, n, options, rng)?, Vec::new());
    splitter.update(secret, &mut body);
    let (id, heads) = splitter.finish_with_whole_id(&mut body);
    Ok((id, heads.iter().map(|head| [&head[..], &body].concat().into()).collect()))
}

/// The secret, if `k` good shares are among those given. Every other share is named.
pub fn combine(
    shares: &[impl AsRef<[u8]>],
    id: Option<KeySetId>,
) -> Result<Combined<Wiped>, Error> {
    open(shares, recover(&scan(shares), id)?)
}

/// [`combine`], for this split alone.
pub fn combine_split(shares: &[impl AsRef<[u8]>], id: SplitId) -> Result<Combined<Wiped>, Error> {
    open(shares, recover_split(&scan(shares), id)?)
}

fn scan(shares: &[impl AsRef<[u8]>]) -> Vec<Result<IntactShare, Error>> {
    shares.iter().map(|share| IntactShare::from_bytes(share.as_ref())).collect()
}

fn open(
    shares: &[impl AsRef<[u8]>],
    recovered: Combined<Recovery>,
) -> Result<Combined<Wiped>, Error> {
    let Recovery { position, decryptor, .. } = recovered.value;
    Ok(Combined::new(decryptor.decrypt_all(shares[position].as_ref())?, recovered.rejected))
}

/// Splits a secret that arrives in pieces. A share is its head followed by the common body.
#[derive(Debug)]
pub struct Splitter {
    format: Format,
    threshold: Threshold,
    key: Key,
    key_shares: Vec<shamir::SecretShare<Scalar25519>>,
    body: Sealer,
    length: u64,
    block: u64,
}

impl Splitter {
    /// Starts a split.
    pub fn new<R: CryptoRng + ?Sized>(k: usize, n: usize, rng: &mut R) -> Result<Self, Error> {
        Self::with_options(k, n, &Options::default(), rng)
    }

    /// [`Self::new`] with options.
    pub fn with_options<R: CryptoRng + ?Sized>(
        k: usize,
        n: usize,
        options: &Options,
        rng: &mut R,
    ) -> Result<Self, Error> {
        let (threshold, block) = (Threshold::new(k, n)?, options.block()?);
        let key = Secret::new(Scalar25519::sample(rng));
        Ok(Self {
            format: options.format,
            threshold,
            key_shares: shamir::split(&key, threshold, rng),
            body: Sealer::new(options.format.keyed("key", &key)),
            key,
            length: 0,
            block,
        })
    }

    /// Takes the next piece of the secret, and appends to the body.
    pub fn update(&mut self, piece: &[u8], body: &mut Vec<u8>) {
        self.length += piece.len() as u64;
        self.body.update(piece, body);
    }

    /// Ends the body. Returns the split's [short](SplitId::short) id, and each share's head in the
    /// order of their indices.
    pub fn finish(self, body: &mut Vec<u8>) -> (KeySetId, Vec<Wiped>) {
        let (id, heads) = self.finish_with_whole_id(body);
        (id.short(), heads)
    }

    /// [`Self::finish`], giving the whole id.
    pub fn finish_with_whole_id(mut self, body: &mut Vec<u8>) -> (SplitId, Vec<Wiped>) {
        let (format, is_sealed) = (self.format, self.format != Format::V1);
        // An empty secret looks like any other short one.
        let padded = self.length.max(is_sealed.into()).next_multiple_of(self.block);
        self.body.update(&alloc::vec![0; (padded - self.length) as usize], body);

        let seal = is_sealed.then(|| Seal::new(&self.key, self.length));
        let common = Common { format, threshold: self.threshold, seal };
        let leaves = self.key_shares.iter().map(|it| merkle::leaf(format, it.index(), it.value()));
        let tree = merkle::Tree::new(format, leaves);
        let id = common.id(tree.root(), &self.body.finish(body));
        let head = |share: shamir::SecretShare<_>| {
            let (index, value) = (share.index(), share.value().clone());
            Head { common, index, path: tree.path(index), value }.to_bytes(&id)
        };
        (id, self.key_shares.into_iter().map(head).collect())
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// A dealer's shares 1 and 2 give the key, and with share 3 either gives another.
    fn dishonest(format: Format) -> Vec<Wiped> {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let options = Options { format, pad: None };
        let [mut splitter, other] =
            [(); 2].map(|()| Splitter::with_options(2, 3, &options, rng).unwrap());
        splitter.key_shares[2] = other.key_shares[2].clone();
        let mut body = Vec::new();
        splitter.update(b"secret", &mut body);
        let (_, heads) = splitter.finish(&mut body);
        heads.iter().map(|head| [&head[..], &body].concat().into()).collect()
    }

    #[test]
    fn a_dealer_cannot_give_one_id_two_keys() {
        for format in [Format::V1, Format::V2] {
            let shares = dishonest(format);
            assert_eq!(*combine(&shares[..2], None).unwrap().value, b"secret");
            assert_eq!(combine(&shares, None), Err(Error::InconsistentShares));
        }
        // No body is tried under the second key, whatever the dealer has fitted to it.
        let second_key = |format| recover(&scan(&dishonest(format)[1..]), None).err();
        assert_eq!(second_key(Format::V1), None);
        assert_eq!(second_key(Format::V2), Some(Error::InconsistentShares));
    }

    #[test]
    fn a_length_beyond_the_body_is_refused() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut splitter, mut body) = (Splitter::new(1, 1, rng).unwrap(), Vec::new());
        splitter.length = 64;
        let (_, heads) = splitter.finish(&mut body);
        assert_eq!(combine(&[[&heads[0][..], &body].concat()], None), Err(Error::DecryptionFailed));
    }
}
