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

#[allow(missing_docs, reason = "only the program and the npm package use it")]
mod briefing;
mod ceremony;
mod turn;

#[doc(hidden)]
pub use briefing::{Briefing, Consent, Objection};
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
    if card.is_signed() {
        writer.value("name", card.name());
        writer.value("fingerprint", card.fingerprint());
    }
    writer.bytes("card", &card.to_bytes());
    if card.is_signed() {
        writer.bytes("signed", &card.to_signed_bytes());
    }
    writer.finish()
}

/// A ceremony key's file, which is secret.
pub fn key_to_json(key: &CeremonyKey) -> Zeroizing<Vec<u8>> {
    let mut writer = JsonWriter::new("ceremony-key");
    if key.card().is_signed() {
        writer.value("name", key.card().name());
    }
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
        let bare = Card::from_bytes(&self.hex_array::<64>("card")?)?;
        let is_signed = ["signed", "name", "fingerprint"].iter().any(|it| self.get(it).is_some());
        if !is_signed {
            return Ok(bare);
        }
        // People read the other fields, so those must say what is signed.
        let card = Card::from_bytes(&self.hex("signed")?)?;
        let differences = [
            ("card", card != bare || !card.is_signed()),
            ("name", self.value::<String>("name")? != card.name()),
            (
                "fingerprint",
                !self.value::<String>("fingerprint")?.eq_ignore_ascii_case(&card.fingerprint()),
            ),
        ];
        match differences.into_iter().find(|(_, differs)| *differs) {
            Some((field, _)) => {
                Err(FileError::field(field, "it is not what the card's owner signed"))
            }
            None => Ok(card),
        }
    }

    /// Reads what [`key_to_json`] wrote. A key from a file of version 1 has a bare card, as it had then.
    pub fn ceremony_key(&self) -> Result<CeremonyKey, FileError> {
        self.require_format("ceremony-key")?;
        let secret = self.secret()?;
        let seed = secret.as_slice().try_into();
        let seed = seed.map_err(|_| FileError::field("secret", "expected 32 bytes"))?;
        let mut key = CeremonyKey::with_bare_card(seed);
        if self.get("name").is_some() {
            key = key.named(&self.value::<String>("name")?)?;
        }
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
