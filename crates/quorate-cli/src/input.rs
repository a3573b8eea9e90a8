use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::{Result, anyhow};
use quorate::{
    coin::beacon::Chain,
    prelude::Object,
    sharing::{Kind, SchemeId, internal::Reader},
};
use quorate_files::{
    Document,
    disk::{self, AtPath},
};
use quorate_node::Committee;
use zeroize::Zeroizing;

use crate::stream::{Rereadable, Stream};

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
    Ok(if path == "-" {
        disk::read_to_limit(io::stdin(), limit).at(path)
    } else {
        disk::read(path, limit)
    }?)
}

pub fn document(path: &Path) -> Result<Document> {
    Ok(Document::parse(&read(path, Document::MAX_BYTES)?).at(path)?)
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

    pub fn cannot<T>(&self, action: &str) -> Result<T> {
        Err(anyhow!("{}: a key of the scheme {} cannot {action}", self.path.display(), self.scheme))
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
