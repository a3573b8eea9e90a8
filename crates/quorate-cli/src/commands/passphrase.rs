use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use quorate_dev::{node::unlock, owner::become_owner, passphrase};
use quorate_files::{
    Document, FileError,
    disk::{self, AtPath},
};

use crate::{
    output::note,
    protection::{self, NewPassphrase},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Put a key under a passphrase, or under another one, in place
    Set {
        #[command(flatten)]
        new: NewPassphrase,
        /// A key share, a client's key, a ceremony key, or a stopped node's directory
        path: PathBuf,
    },
    /// Store a key in the clear again, in place
    Remove {
        /// A key share, a client's key, a ceremony key, or a stopped node's directory
        path: PathBuf,
    },
}

pub fn run(command: Command) -> Result<()> {
    let (path, new) = match &command {
        Command::Set { new, path } => (path, Some(new)),
        Command::Remove { path } => (path, None),
    };
    let choose = |was_protected: bool| {
        let choose = |new: &NewPassphrase| {
            new.shared(!was_protected)?.map_or_else(|| passphrase::choose(path), Ok)
        };
        new.map(choose).transpose()
    };
    if path.is_dir() {
        ensure!(is_node(path), "{}: the directory is no node's; name a key's file", path.display());
        let directory = unlock(path)?;
        let passphrase = choose(directory.is_protected())?;
        become_owner(path)?;
        directory.set_passphrase(passphrase.as_deref().map(Vec::as_slice))?;
    } else {
        let (secret, was_protected) = read_key(path)?;
        disk::replace_secret(path, &protection::wrap(&secret, choose(was_protected)?.as_ref())?)?;
    }
    note(match new {
        Some(_) => "Nothing can replace a lost passphrase. Backups stay as they were.",
        None => "The key is in the clear.",
    });
    Ok(())
}

fn is_node(directory: &Path) -> bool {
    directory.join("node.json").exists() && directory.join("identity.json").exists()
}

fn read_key(path: &Path) -> Result<(zeroize::Zeroizing<Vec<u8>>, bool)> {
    let real = path.canonicalize().at(path)?;
    if let Some(node) = real.parent().filter(|it| is_node(it))
        && ["identity.json", "keys.json", "storage-key.age"].iter().any(|it| real.ends_with(it))
    {
        bail!(
            "{}: a node's keys go together, so name its directory, {}",
            path.display(),
            node.display()
        );
    }
    let file = disk::read(path, Document::MAX_BYTES)?;
    let was_protected = matches!(Document::parse(&file), Err(FileError::Encrypted));
    let secret = if was_protected { protection::open(path, &file)? } else { file };
    let document = Document::parse(&secret).at(path)?;
    if !matches!(document.format(), Some("key-share" | "identity" | "member-keys" | "ceremony-key"))
    {
        Err(document.wrong_format("key-share, identity, member-keys or ceremony-key")).at(path)?;
    }
    Ok((secret, was_protected))
}
