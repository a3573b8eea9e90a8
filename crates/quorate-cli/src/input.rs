use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use anyhow::{Result, anyhow};
use quorate::{
    coin::beacon::Chain,
    prelude::Object,
    sharing::{Kind, SchemeId},
};
use quorate_files::{
    Document,
    disk::{self, AtPath},
};
use quorate_node::Committee;

/// Exact bytes, from a file or standard input.
#[derive(clap::Args)]
pub struct Input {
    /// The input, taken byte for byte [default: standard input]
    #[arg(long = "in", id = "in", value_name = "FILE")]
    path: Option<PathBuf>,
}

impl Input {
    fn file(&self) -> Option<&Path> {
        self.path.as_deref().filter(|&path| path != "-")
    }

    pub fn name(&self) -> &Path {
        self.file().unwrap_or(Path::new("standard input"))
    }

    pub fn open(&self) -> Result<Box<dyn Read>> {
        Ok(match self.file() {
            Some(path) => Box::new(File::open(path).at(path)?),
            None => Box::new(io::stdin().lock()),
        })
    }

    /// Hands over the input a piece at a time.
    pub fn stream(&self, mut consume: impl FnMut(&[u8])) -> Result<()> {
        let (mut reader, mut buffer) = (self.open()?, vec![0; 64 << 10]);
        loop {
            match reader.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) => return Ok(()),
                outcome => consume(&buffer[..outcome.at(self.name())?]),
            }
        }
    }
}

/// Parses a JSON file, or standard input for `-`.
pub fn document(path: &Path) -> Result<Document> {
    let bytes = if path == "-" {
        disk::read_to_limit(io::stdin().lock(), Document::MAX_BYTES).at(path)?
    } else {
        disk::read(path, Document::MAX_BYTES)?
    };
    Ok(Document::parse(&bytes).at(path)?)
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
