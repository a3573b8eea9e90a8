use std::{
    io::Write,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, anyhow};
use quorate::prelude::system_rng;
use quorate_files::disk::{Access, AtPath, Existing, PendingFile};
use quorate_node::{Committee, Identity, IdentityKey, LogClient, identity_to_json};

use crate::{
    arguments, input,
    output::{Report, note},
    protection::Protect,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a client's key, and print its public key for the members to admit
    Init {
        /// Where to write the key; nothing is overwritten
        #[arg(long, value_name = "FILE", default_value = "client.json")]
        out: PathBuf,
        #[command(flatten)]
        protect: Protect,
    },
}

pub fn run(Command::Init { out, protect }: Command, report: Report) -> Result<()> {
    let key = create(&out, &protect)?.to_string();
    note(
        "Keep the file secret. The public key is for `quorate group create --admit` or `group admit`.",
    );
    report.print(&key, &serde_json::json!({"identity": key}))
}

fn create(path: &Path, protect: &Protect) -> Result<IdentityKey> {
    let identity = Identity::generate(&mut system_rng());
    let mut file = PendingFile::create(path, Access::Owner, Existing::Refuse)?;
    file.write_all(&protect.decide(false)?.apply(path, &identity_to_json(&identity))?).at(path)?;
    file.commit()?;
    Ok(identity.public_key())
}

/// A client's public key, given in hex or as the client's file.
pub fn public_key(key_or_file: &str) -> Result<IdentityKey> {
    let path = Path::new(key_or_file);
    match arguments::hex_array(key_or_file) {
        Ok(bytes) => {
            Ok(IdentityKey::from_bytes(&bytes)
                .map_err(|error| anyhow!("{key_or_file}: {error}"))?)
        }
        Err(_) if path.exists() => Ok(input::identity(path)?.public_key()),
        Err(_) => {
            Err(anyhow!("{key_or_file}: it is neither a public key of 64 hex digits nor a file"))
        }
    }
}

/// How a command reaches a committee, and as whom.
#[derive(clap::Args)]
pub struct Connection {
    /// The group file
    #[arg(long, value_name = "FILE")]
    pub group: PathBuf,
    /// An admitted client's key
    #[arg(long, value_name = "FILE")]
    pub client: PathBuf,
    /// For how long to keep trying
    #[arg(long, default_value = "30s", value_parser = arguments::duration)]
    pub timeout: Duration,
}

impl Connection {
    /// Does `work` as the client, and says so if the group file has proved out of date.
    pub fn with<T>(&self, work: impl FnOnce(&LogClient) -> Result<T>) -> Result<T> {
        let committee = Committee::load(&self.group)?;
        let (identity, known) = (input::identity(&self.client)?, committee.epoch());
        let client = LogClient::new(committee, identity).with_timeout(self.timeout);
        let (outcome, epoch) = (work(&client), client.committee().epoch());
        if epoch > known {
            let group = self.group.display();
            note(format_args!(
                "The committee is in epoch {epoch}. To keep up: quorate group update --group {group}"
            ));
        }
        outcome
    }

    /// Names the key's file in an error that is about the key.
    pub fn explain(&self, error: quorate_node::NodeError) -> anyhow::Error {
        match error {
            quorate_node::NodeError::NotAdmitted => anyhow!("{}: {error}", self.client.display()),
            error => error.into(),
        }
    }
}
