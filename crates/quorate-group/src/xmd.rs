use alloc::{borrow::Cow, vec};

use sha2::digest::{Digest, Output, common::BlockSizeUser};

/// `expand_message_xmd` of RFC 9380, taking its message in pieces so that files can stream.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Xmd<H>(H);

impl<H: Digest + BlockSizeUser> Default for Xmd<H> {
    fn default() -> Self {
        Self::new()
    }
}

impl<H: Digest + BlockSizeUser> Xmd<H> {
    pub fn new() -> Self {
        Self(H::new_with_prefix(vec![0; H::block_size()]))
    }

    /// The hash so far, for a caller that feeds it alike with others.
    pub fn into_hash(self) -> H {
        self.0
    }

    /// Goes on from [`Self::into_hash`].
    pub fn resume(hash: H) -> Self {
        Self(hash)
    }

    pub fn update(&mut self, piece: &[u8]) {
        self.0.update(piece);
    }

    pub fn expand<const N: usize>(self, dst: &[u8]) -> [u8; N] {
        const { assert!(N <= 255 * 32, "RFC 9380 allows 255 blocks") };
        let dst = short_dst::<H>(dst);
        let finish = |hash: H, counter: u8| {
            hash.chain_update([counter]).chain_update(&dst).chain_update([dst.len() as u8])
        };
        let first = finish(self.0.chain_update((N as u16).to_be_bytes()), 0).finalize();

        let mut output = [0; N];
        let mut block = Output::<H>::default();
        for (piece, counter) in output.chunks_mut(first.len()).zip(1..=u8::MAX) {
            block.iter_mut().zip(&first).for_each(|(byte, first)| *byte ^= first);
            block = finish(H::new_with_prefix(&block), counter).finalize();
            piece.copy_from_slice(&block[..piece.len()]);
        }
        output
    }
}

/// The tag itself, or its hash if it is over 255 bytes (section 5.3.3).
pub(crate) fn short_dst<H: Digest>(dst: &[u8]) -> Cow<'_, [u8]> {
    assert!(!dst.is_empty(), "a domain separation tag must not be empty");
    if dst.len() <= 255 {
        return dst.into();
    }
    H::new_with_prefix(b"H2C-OVERSIZE-DST-").chain_update(dst).finalize().to_vec().into()
}
