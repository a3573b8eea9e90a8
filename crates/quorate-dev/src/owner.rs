//! Files that root made would stop a node that runs as another user. So root acts as the node's owner.

use std::path::Path;

use anyhow::Result;

/// If this is root and the node in `directory` is another user's, becomes that user for good. For
/// before any other thread starts, and after reading what only root may.
#[cfg(unix)]
pub fn become_owner(directory: &Path) -> Result<()> {
    use std::os::unix::fs::MetadataExt;

    let Ok(node) = directory.join("identity.json").metadata().or_else(|_| directory.metadata())
    else {
        return Ok(());
    };
    let (user, group) = (node.uid(), node.gid());
    if !rustix::process::geteuid().is_root() || user == 0 {
        return Ok(());
    }
    switch(user, group).map_err(|error| {
        anyhow::anyhow!(
            "{}: it belongs to user {user}, so run this as that user ({error})",
            directory.display()
        )
    })
}

#[cfg(target_os = "linux")]
fn switch(user: u32, group: u32) -> std::io::Result<()> {
    use rustix::thread::{Gid, Uid, set_thread_gid, set_thread_groups, set_thread_uid};

    set_thread_groups(&[])?;
    set_thread_gid(Gid::from_raw(group))?;
    Ok(set_thread_uid(Uid::from_raw(user))?)
}

#[cfg(all(unix, not(target_os = "linux")))]
fn switch(_: u32, _: u32) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}

#[cfg(not(unix))]
pub fn become_owner(_: &Path) -> Result<()> {
    Ok(())
}
