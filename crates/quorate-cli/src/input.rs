use std::{
    io,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use anyhow::{Result, anyhow};
use quorate::{
    coin::beacon::Chain,
    prelude::{Object, PublicKeySet, Scheme},
    sharing::{AnyDegree, Kind, SchemeId, internal::Reader},
};
use quorate_files::{
    Document, FileError,
    disk::{self, AtPath},
};
use quorate_node::{Committee, Identity, identity_from_document};
use zeroize::Zeroizing;

use crate::{
    protection,
    stream::{self, Rereadable, Stream},
};

pub static ALLOW_LOW_DEGREE: OnceLock<bool> = OnceLock::new();

/// Exact bytes, from a file or standard input.
#[derive(clap::Args)]
pub struct Input {
    /// The input, taken byte for byte [default: standard input]
    #[arg(long = "in", id = "in", value_name = "FILE")]
    path: Option<PathBuf>,
}

impl Input {
    fn path(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("-"))
    }

    pub fn name(&self) -> &Path {
        if self.path() == "-" { Path::new("standard input") } else { self.path() }
    }

    pub fn open(&self) -> Result<Stream> {
        Stream::open(self.path())
    }

    /// For a message to encrypt.
    pub fn open_filled(&self, allow_empty: bool) -> Result<Stream> {
        let mut stream = self.open()?;
        if !allow_empty && stream.is_blank()? {
            self.doubt_blank()?;
        }
        Ok(stream)
    }

    /// The same for a short secret.
    pub fn read_filled(&self, limit: usize, allow_empty: bool) -> Result<Zeroizing<Vec<u8>>> {
        let bytes = read(self.path(), limit)?;
        if !allow_empty && stream::is_blank(&bytes) {
            self.doubt_blank()?;
        }
        Ok(bytes)
    }

    /// From a pipe, a blank input means that its producer failed.
    fn doubt_blank(&self) -> Result<()> {
        let name = self.name().display();
        anyhow::ensure!(
            self.path().is_file(),
            "{name}: it is empty, or only white space; if that is meant, add --allow-empty"
        );
        crate::output::note(format_args!(
            "warning: {name}: the file is empty, or only white space"
        ));
        Ok(())
    }

    /// [`Self::open_twice`] for one of our binary formats. Anything else is not read to its end.
    pub fn open_object_twice(&self) -> Result<Rereadable> {
        Rereadable::open(self.path(), |start| {
            if Reader::new(start).header().is_ok() { u64::MAX } else { 0 }
        })
    }

    pub fn open_twice(&self) -> Result<Rereadable> {
        Rereadable::open(self.path(), |_| u64::MAX)
    }
}

/// Reads a small file, or standard input for `-`.
pub fn read(path: &Path, limit: usize) -> Result<Zeroizing<Vec<u8>>> {
    quorate_dev::terminal::claim_if_stdin(path)?;
    Ok(if path == "-" {
        disk::read_to_limit(io::stdin(), limit).at(path)
    } else {
        disk::read(path, limit)
    }?)
}

pub fn document(path: &Path) -> Result<Document> {
    Ok(protection::parse(path, &read(path, Document::MAX_BYTES)?)?.0)
}

/// The one or more documents in a file.
pub fn documents(path: &Path) -> Result<impl Iterator<Item = Result<Document, FileError>> + use<>> {
    Ok(Document::parse_all(&read(path, Document::MAX_BYTES)?).at(path)?)
}

pub fn identity(path: &Path) -> Result<Identity> {
    Ok(identity_from_document(&document(path)?).at(path)?)
}

pub fn object<T: Object>(path: &Path) -> Result<T> {
    Ok(document(path)?.object().at(path)?)
}

/// A key share or public key set whose scheme decides what happens next.
pub struct KeyFile<'a> {
    path: &'a Path,
    document: Document,
    pub scheme: SchemeId,
}

impl<'a> KeyFile<'a> {
    pub fn open(path: &'a Path, kind: Kind) -> Result<Self> {
        let document = document(path)?;
        Ok(Self { path, scheme: document.scheme(kind).at(path)?, document })
    }

    pub fn decode<T: Object>(&self) -> Result<T> {
        Ok(self.document.object().at(self.path)?)
    }

    pub fn key_set<S: Scheme>(&self) -> Result<PublicKeySet<S>> {
        Ok(key_set(&self.document).at(self.path)?)
    }

    pub fn cannot<T>(&self, action: &str) -> Result<T> {
        Err(anyhow!("{}: a key of the scheme {} cannot {action}", self.path.display(), self.scheme))
    }
}

pub fn key_set<S: Scheme>(document: &Document) -> Result<PublicKeySet<S>> {
    match document.object() {
        Err(error @ FileError::Object(quorate::Error::LowDegree { .. })) => {
            anyhow::ensure!(
                ALLOW_LOW_DEGREE.get() == Some(&true),
                "{error}. Move to a new key; until then, --allow-low-degree uses this one"
            );
            Ok(document.object::<AnyDegree<S>>()?.0)
        }
        outcome => Ok(outcome?),
    }
}

/// A chain's info, from drand's JSON or a group file.
pub fn chain(path: &Path) -> Result<Chain> {
    let document = document(path)?;
    let chain = match document.format() {
        Some(_) => Committee::from_document(&document).map(|committee| committee.chain().clone()),
        None => document.chain(),
    };
    Ok(chain.at(path)?)
}

pub fn no_keys<T>(scheme: SchemeId) -> Result<T> {
    Err(anyhow::anyhow!("the scheme {scheme} has no keys"))
}
