//! BIP 341's tweak, which signers, the combiner and verifiers must all ask for alike.

use std::any::Any;

use anyhow::{Context, Result, ensure};
use quorate::{
    prelude::*,
    sharing::{SchemeId, internal::exactly},
    sign::frost::OutputKey,
};
use quorate_files::text;

use crate::output::note;

#[derive(clap::Args)]
#[group(id = "tweak", multiple = false)]
pub struct Taproot {
    /// Use the key's Taproot output key, with no scripts (BIP 86)
    #[arg(long)]
    taproot: bool,
    /// Use the key's Taproot output key, with this tree of scripts
    #[arg(long, value_name = "HEX", value_parser = root)]
    taproot_merkle_root: Option<[u8; 32]>,
}

fn root(hex: &str) -> Result<[u8; 32]> {
    Ok(exactly("the root", &text::parse_hex(hex.as_bytes())?)?)
}

impl Taproot {
    fn is_asked_for(&self) -> bool {
        self.taproot || self.taproot_merkle_root.is_some()
    }

    /// For a key that is printed, and so may be paid to.
    pub fn warn_if_untweaked(&self, scheme: SchemeId) {
        if scheme == SchemeId::FrostSecp256k1Tr && !self.is_asked_for() {
            note("warning: this key is not tweaked; for one to pay bitcoin to, add --taproot");
        }
    }

    /// For keys that have no tweak.
    pub fn refuse(&self, scheme: &str) -> Result<()> {
        ensure!(!self.is_asked_for(), "Taproot is for frost-secp256k1-tr, not {scheme}");
        Ok(())
    }

    pub fn output_key<S: Ciphersuite>(&self, key: &PublicKey<S>) -> Result<OutputKey<S>> {
        match (key as &dyn Any).downcast_ref() {
            Some(key) if self.is_asked_for() => {
                let output = FrostSecp256k1Tr::tweak(key, self.taproot_merkle_root.as_ref())?;
                (&output as &dyn Any).downcast_ref().copied().context("the key changed its scheme")
            }
            _ => self.refuse(S::ID.name()).map(|()| key.into()),
        }
    }
}
