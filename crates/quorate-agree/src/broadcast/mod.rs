//! One sender's value, for all. The sender's input is the value, and each party outputs it once.
//!
//! | | if the sender is faulty | messages | bytes, for a value of size `m` |
//! |---|---|---|---|
//! | [`Echo`] | some may deliver, all the same value | O(n) | O(n·m + n²) |
//! | [`Vcbc`] | the same, and whoever delivers can prove it | O(n) | O(n·m), with threshold certificates |
//! | [`Bracha`] | all deliver the same value, or none does | O(n²) | O(n²·m) |
//! | [`Coded`] | the same | O(n²) | O(n·m + n² log n) |
//!
//! `instance` names one run of a protocol. Use a name once per committee.
//!
//! ```
//! use quorate_agree::{Index, Keys, Size, broadcast::Bracha};
//! # mod common { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/common/deliver.rs")); }
//! # use common::deliver;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let keys = Keys::deal(Size::of(4)?, rng)?;
//! let sender = Index::new(1)?;
//! let mut parties: Vec<_> = keys.iter().map(|keys| Bracha::new(keys, sender)).collect::<Result<_, _>>()?;
//! // `deliver` is the loop from the crate's first example.
//! assert_eq!(deliver(&mut parties, [(1, "news".into())])?, ["news"; 4]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bracha;
mod coded;
mod echo;
mod vcbc;

pub use bracha::Bracha;
pub use coded::Coded;
#[cfg(test)]
pub(crate) use coded::CodedMessage;
pub use echo::Echo;
use quorate_sharing::Index;
pub use vcbc::{Certified, Vcbc};
pub(crate) use {bracha::BrachaMessage, vcbc::VcbcMessage};

use crate::{
    Error, Keys, MAX_VALUE, Offence, Size,
    error::{Verdict, require, within},
    parts::Digest,
    repaired,
};

/// The start that all broadcasts share: the sender sends once, and each party answers once.
#[derive(Clone, Debug)]
struct Opening {
    size: Size,
    me: Index,
    sender: Index,
    limit: usize,
    has_sent: bool,
    answered: Option<Digest>,
}

impl Opening {
    fn new(keys: &Keys, sender: Index) -> Result<Self, Error> {
        let opening = Self::inside(keys, sender, MAX_VALUE);
        keys.size().contains(sender).then_some(opening).ok_or(Error::NotAMember)
    }

    /// For a broadcast inside another protocol.
    fn inside(keys: &Keys, sender: Index, limit: usize) -> Self {
        Self { size: keys.size(), me: keys.me(), sender, limit, has_sent: false, answered: None }
    }

    fn start(&mut self, value: &[u8]) -> Result<(), Error> {
        if self.me != self.sender {
            return Err(Error::NotTheSender(self.sender));
        } else if self.has_sent {
            return Err(Error::RepeatedInput);
        }
        within(value.len(), self.limit)?;
        self.has_sent = true;
        Ok(())
    }

    fn digest(&self, value: &[u8]) -> Verdict<Digest> {
        require(value.len() <= self.limit, Offence::TooLarge).map(|()| Digest::of_bytes(value))
    }

    /// Whether to answer what `from` sent as the sender.
    fn is_first(&mut self, from: Index, digest: Digest) -> Verdict<bool> {
        require(from == self.sender, Offence::WrongRole)?;
        match self.answered.filter(|_| repaired("echo-once")) {
            Some(first) => require(first == digest, Offence::Equivocation).map(|()| false),
            None => Ok(self.answered.replace(digest) != Some(digest)),
        }
    }
}
