use quorate_group::bls;
use quorate_sharing::internal::Base;

use super::Bls;

/// A message hashed to the signature group. Hashing once pays when a message is used again.
#[derive(Clone, Copy, Debug)]
pub struct Message<S: Bls>(pub(super) Base<S>);

impl<S: Bls> Message<S> {
    /// Hashes exactly these bytes.
    pub fn new(bytes: impl AsRef<[u8]>) -> Self {
        Self::with_tag(bytes.as_ref(), S::DST)
    }

    pub(super) fn with_tag(bytes: &[u8], dst: &[u8]) -> Self {
        let mut hasher = MessageHasher::new();
        hasher.update(bytes);
        hasher.finish_with_tag(dst)
    }
}

impl<S: Bls, T: AsRef<[u8]> + ?Sized> From<&T> for Message<S> {
    fn from(bytes: &T) -> Self {
        Self::new(bytes)
    }
}

/// Makes a [`Message`] from pieces, so that a file of any size can be signed.
#[derive(Clone, Debug, Default)]
pub struct MessageHasher(bls::MessageHasher);

impl MessageHasher {
    /// An empty message.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends to the message.
    pub fn update(&mut self, piece: &[u8]) {
        self.0.update(piece);
    }

    /// The hash of all the pieces.
    pub fn finish<S: Bls>(self) -> Message<S> {
        self.finish_with_tag(S::DST)
    }

    fn finish_with_tag<S: Bls>(self, dst: &[u8]) -> Message<S> {
        let (point, digest) = self.0.finish(dst);
        Message(Base::new(point, &digest))
    }
}
