use core::fmt;

use quorate_sharing::internal::exactly;

use crate::Draws;

/// The value of a coin or a beacon round: 32 uniform bytes. It is public, so never a key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Coin([u8; 32]);

impl Coin {
    /// Takes a value that was obtained elsewhere.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The 32 bytes.
    pub fn to_bytes(&self) -> [u8; 32] {
        self.0
    }

    /// Heads or tails: the lowest bit of the first byte.
    pub fn bit(&self) -> bool {
        self.0[0] & 1 == 1
    }

    /// A stream of draws. Different labels give independent streams.
    ///
    /// Fix the label, and what is drawn from, before anyone can know the coin. Whoever chooses
    /// them afterwards chooses the outcome.
    pub fn draws(&self, label: impl AsRef<[u8]>) -> Draws {
        Draws::new(self, label.as_ref())
    }
}

quorate_sharing::encodings!(public [] Coin, |it| it.0, |bytes| exactly("coin", bytes).map(Self));

impl fmt::Debug for Coin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Coin({self})")
    }
}
