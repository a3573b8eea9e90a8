//! The files of a key ceremony: cards, ceremony keys, messages, and the ceremony itself.
//!
//! ```
//! use quorate_coin::DhCoin;
//! use quorate_dkg::{Ceremony, CeremonyKey, Plan};
//! use quorate_files::{Document, dkg};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let card = dkg::card_to_json(&CeremonyKey::generate(rng).card());
//! let plan = Plan::<DhCoin>::generate("", 1, &[Document::parse(&card)?.card()?])?;
//! let json = dkg::CeremonyFile::new(&Ceremony::new(plan.clone()))?.to_json();
//! let file = dkg::CeremonyFile::from_document(&Document::parse(&json)?)?;
//! assert_eq!(file.decode::<DhCoin>()?.plan(), &plan);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ceremony;
mod turn;

pub use ceremony::CeremonyFile;
use quorate_dkg::{Card, CeremonyKey};
use quorate_sharing::internal::Sink;
#[doc(hidden)]
pub use turn::{Turn, held_index, purpose_name};
use zeroize::Zeroizing;

use crate::{Document, FileError, JsonWriter};

/// A card's file.
pub fn card_to_json(card: &Card) -> Vec<u8> {
    let mut writer = JsonWriter::new("ceremony-card");
    writer.bytes("card", &card.to_bytes());
    writer.finish()
}

/// A ceremony key's file, which is secret.
pub fn key_to_json(key: &CeremonyKey) -> Zeroizing<Vec<u8>> {
    let mut writer = JsonWriter::new("ceremony-key");
    writer.bytes("card", &key.card().to_bytes());
    writer.secret(key.expose_seed());
    writer.finish().into()
}

/// A message's file.
pub fn message_to_json(message: &[u8]) -> Vec<u8> {
    let mut writer = JsonWriter::new("ceremony-message");
    writer.bytes("message", message);
    writer.finish()
}

impl Document {
    /// Reads what [`card_to_json`] wrote.
    pub fn card(&self) -> Result<Card, FileError> {
        self.require_format("ceremony-card")?;
        Ok(Card::from_bytes(&self.hex("card")?)?)
    }

    /// Reads what [`key_to_json`] wrote.
    pub fn ceremony_key(&self) -> Result<CeremonyKey, FileError> {
        self.require_format("ceremony-key")?;
        let secret = self.secret()?;
        let seed = secret.as_slice().try_into();
        let key = CeremonyKey::from_seed(
            seed.map_err(|_| FileError::field("secret", "expected 32 bytes"))?,
        );
        if key.card().to_bytes() != self.hex_array("card")? {
            return Err(FileError::field("secret", "it does not belong to the file's card"));
        }
        Ok(key)
    }

    /// Reads what [`message_to_json`] wrote. Only its ceremony can tell whether it is valid.
    pub fn ceremony_message(&self) -> Result<Vec<u8>, FileError> {
        self.require_format("ceremony-message")?;
        self.hex("message")
    }
}
