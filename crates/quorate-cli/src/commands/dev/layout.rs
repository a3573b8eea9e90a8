use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_files::disk::{self, Access, AtPath, Existing};
use quorate_node::{Committee, IdentityKey, NodeDir, Order, Settings};
use tempfile::TempDir;

use super::Args;
use crate::{arguments, commands::client};

const DEFAULT_NODES: usize = 4;
const DEFAULT_PERIOD: u32 = 3;
const DEFAULT_PORT: u16 = 7400;

/// A local committee's directories, held against a second `quorate dev`.
pub struct Layout {
    pub root: PathBuf,
    pub committee: Committee,
    pub nodes: Vec<NodeDir>,
    pub resumed: bool,
    _lock: File,
    _temporary: Option<TempDir>,
}

impl Layout {
    pub fn prepare(args: &Args) -> Result<Self> {
        let n = args.nodes.unwrap_or(DEFAULT_NODES);
        ensure!(
            (1..=Committee::MAX_MEMBERS).contains(&n),
            "a committee has 1 to {} nodes, not {n}",
            Committee::MAX_MEMBERS
        );
        let (root, _temporary) = match &args.dir {
            Some(dir) => (dir.clone(), None),
            None => {
                TempDir::with_prefix("quorate-dev-").map(|dir| (dir.path().into(), Some(dir)))?
            }
        };
        fs::create_dir_all(&root).at(&root)?;
        let _lock = File::create(root.join("dev.lock")).at(&root)?;
        _lock
            .try_lock()
            .map_err(|_| "another `quorate dev` is running in this directory")
            .at(&root)?;

        let group_file = root.join("group.json");
        let resumed = group_file.exists();
        let committee = if resumed {
            resume(&root, &group_file, args)?
        } else {
            let settings = settings(args.http_port.unwrap_or(DEFAULT_PORT), n)?;
            let (period, order) =
                (args.period.unwrap_or(DEFAULT_PERIOD), args.order.unwrap_or_default());
            create(&root, &settings, period, order, &[client::create(&root.join("client.json"))?])?
        };
        // Written last: its presence says that the nodes' directories are complete.
        disk::write(&group_file, &committee.to_json(), Access::Public, Existing::Replace)?;
        let nodes = node_directories(&root, committee.members().len());
        Ok(Self { root, committee, nodes, resumed, _lock, _temporary })
    }
}

pub fn node_directories(root: &Path, n: usize) -> Vec<NodeDir> {
    (1..=n).map(|i| NodeDir::new(root.join(format!("node-{i}")))).collect()
}

pub fn settings(first_port: u16, n: usize) -> Result<Vec<Settings>> {
    ensure!(usize::from(first_port) + n <= 1 << 16, "{n} ports from {first_port} run past 65535");
    let addresses = (first_port..=u16::MAX).take(n).map(|port| format!("127.0.0.1:{port}"));
    Ok(addresses.map(|address| Settings::new(&address, &address)).collect::<Result<_, _>>()?)
}

fn url(settings: &Settings) -> String {
    format!("http://{}", settings.http())
}

pub fn create(
    root: &Path,
    settings: &[Settings],
    period: u32,
    order: Order,
    clients: &[IdentityKey],
) -> Result<Committee> {
    let (nodes, rng) = (node_directories(root, settings.len()), &mut system_rng());
    let members = nodes
        .iter()
        .zip(settings)
        .map(|(node, settings)| node.init(settings.listen(), &url(settings), settings, rng));
    let members = members.collect::<Result<_, _>>()?;
    let (mut committee, keys) =
        Committee::deal(members, Schedule::new(arguments::now() + 1, period)?, order, rng)?;
    clients.iter().try_for_each(|client| committee.admit(*client))?;
    nodes.iter().zip(&keys).try_for_each(|(node, keys)| node.join(&committee, keys))?;
    Ok(committee)
}

/// The group file here is the one that counts: its clients and addresses go to every node.
fn resume(root: &Path, group_file: &Path, args: &Args) -> Result<Committee> {
    let mut committee = disk::load(group_file, Committee::from_document)?;
    let (n, period, order) =
        (committee.size().n(), committee.chain().schedule().period(), committee.order());
    ensure!(
        args.nodes.is_none_or(|nodes| nodes == n)
            && args.period.is_none_or(|asked| asked == period)
            && args.order.is_none_or(|asked| asked == order),
        "{}: this committee has {n} nodes, a period of {period}s and the order {order}, which cannot change; use another --dir",
        root.display()
    );
    let moved = args.http_port.map(|port| settings(port, n)).transpose()?;
    for (index, settings) in committee.size().parties().zip(moved.iter().flatten()) {
        committee.relocate(index, settings.listen(), &url(settings))?;
    }
    for (position, node) in node_directories(root, n).iter().enumerate() {
        let own = node.settings()?;
        let settings =
            moved.as_ref().map(|moved| moved[position].clone().with_retention(own.retention()));
        node.update(&settings.unwrap_or(own), &committee)?;
    }
    Ok(committee)
}
