//! One node, as a process.

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate_node::{Node, NodeDir};
use tokio::sync::oneshot;

use crate::{passphrase, signals};

#[derive(clap::Args)]
pub struct Args {
    /// The node's directory
    #[arg(long)]
    dir: PathBuf,
    /// The least severe messages to log: error, warn, info or debug
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: tracing::Level,
    /// Also stop when standard input closes, so that the node cannot outlive its parent
    #[arg(long, hide = true)]
    supervised: bool,
}

/// The node's directory, with access to its keys.
pub fn unlock(dir: &Path) -> Result<NodeDir> {
    let directory = NodeDir::new(dir);
    if !directory.is_protected() {
        return Ok(directory);
    }
    passphrase::open(dir, |passphrase| Ok(directory.unlock(passphrase)?))
}

pub fn run(Args { dir, log_level, supervised }: Args) -> Result<()> {
    let directory = unlock(&dir)?;
    passphrase::forget();
    crate::owner::become_owner(&dir)?;
    tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_max_level(log_level)
        .with_target(false)
        .init();
    tokio::runtime::Runtime::new()?.block_on(serve(&directory, supervised))
}

async fn serve(directory: &NodeDir, supervised: bool) -> Result<()> {
    let termination = signals::termination()?;
    let (orphan, orphaned) = oneshot::channel();
    if supervised {
        std::thread::spawn(move || orphan.send(io::copy(&mut io::stdin(), &mut io::sink())));
    }
    let shutdown = async {
        tokio::select! {
            () = termination => {}
            _ = orphaned, if supervised => {}
        }
    };
    Ok(Node::open(directory, ())?.run(shutdown).await?)
}
