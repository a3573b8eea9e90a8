//! A public key, for the commands that need no more of a key set.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use quorate::{
    prelude::*,
    sharing::{Kind, SchemeId},
};
use quorate_files::{Document, FileError, disk::AtPath, keys::PublicKeyFile};

use crate::{commands::deal, input};

#[derive(clap::Args)]
pub struct Public {
    /// A key set's public.json, or a public key in hex, PEM, DER or OpenSSH's form
    #[arg(long, value_name = "FILE")]
    public: PathBuf,
    /// What the key is for, if it is in hex
    #[arg(long, value_parser = deal::schemes())]
    scheme: Option<SchemeId>,
}

pub enum Contents {
    Json(Document),
    Bare(PublicKeyFile),
}

pub struct OpenPublic<'a> {
    path: &'a Path,
    contents: Contents,
    pub scheme: SchemeId,
}

impl Public {
    pub fn path(&self) -> &Path {
        &self.public
    }

    pub fn read(&self) -> Result<Contents> {
        let bytes = input::read(&self.public, Document::MAX_BYTES)?;
        Ok(match Document::parse(&bytes) {
            Err(FileError::NotAnObject | FileError::NotText) => {
                PublicKeyFile::parse(&bytes).map(Contents::Bare)
            }
            outcome => outcome.map(Contents::Json),
        }
        .at(&self.public)?)
    }

    pub fn open(&self) -> Result<OpenPublic<'_>> {
        self.understand(self.read()?)
    }

    pub fn understand(&self, contents: Contents) -> Result<OpenPublic<'_>> {
        let path = self.public.as_path();
        let named = match &contents {
            Contents::Json(document) => Some(document.scheme(Kind::PublicKeySet).at(path)?),
            Contents::Bare(key) => self.scheme.or(key.scheme()),
        };
        let scheme =
            named.ok_or("the key does not say what it is for, so add --scheme").at(path)?;
        ensure!(
            self.scheme.is_none_or(|it| it == scheme),
            "{}: its scheme is {scheme}",
            path.display()
        );
        Ok(OpenPublic { path, contents, scheme })
    }
}

impl OpenPublic<'_> {
    pub fn key<S: Scheme>(&self) -> Result<PublicKey<S>> {
        Ok(match &self.contents {
            Contents::Json(document) => *input::key_set::<S>(document).at(self.path)?.public_key(),
            Contents::Bare(key) => key.key().at(self.path)?,
        })
    }

    pub fn cannot<T>(&self, action: &str) -> Result<T> {
        Err(anyhow!("{}: a key of the scheme {} cannot {action}", self.path.display(), self.scheme))
    }
}
