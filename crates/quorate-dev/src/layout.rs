use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use quorate_files::disk::{self, Access, AtPath, Existing};
use quorate_node::{
    Charter, Committee, Identity, IdentityKey, Member, NodeDir, Order, Proposal, Schedule,
    Settings, save_identity, system_rng,
};
use tempfile::TempDir;

use crate::{committee::Args, time};

const GROUP: &str = "group.json";
const CHARTER: &str = "charter.json";
const DEFAULT_NODES: usize = 4;
const DEFAULT_PERIOD: u32 = 3;
const DEFAULT_PORT: u16 = 7400;

/// A local committee's directories, held against a second `quorate dev`.
pub(crate) struct Layout {
    pub root: PathBuf,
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

        let resumed = root.join(GROUP).exists();
        if resumed {
            write(&root, GROUP, &resume(&root, args)?.to_json())?;
        } else if !root.join(CHARTER).exists() {
            let settings = settings(args.http_port.unwrap_or(DEFAULT_PORT), n)?;
            let (period, order) =
                (args.period.unwrap_or(DEFAULT_PERIOD), args.order.unwrap_or_default());
            ensure!(
                !args.dkg || n <= Proposal::MAX_MEMBERS,
                "--dkg takes at most {} nodes",
                Proposal::MAX_MEMBERS
            );
            let identity = Identity::generate(&mut system_rng());
            save_identity(&identity, root.join("client.json"))?;
            let client = identity.public_key();
            // Written last: its presence says that the nodes' directories are complete.
            match args.dkg {
                true => write(
                    &root,
                    CHARTER,
                    &found(&root, &settings, period, order, client)?.to_json(),
                )?,
                false => write(
                    &root,
                    GROUP,
                    &create(&root, &settings, period, order, &[client])?.to_json(),
                )?,
            }
        }
        Ok(Self { nodes: existing_nodes(&root), root, resumed, _lock, _temporary })
    }

    /// `None` while the nodes are generating the keys.
    pub fn committee(&self) -> Result<Option<Committee>> {
        let generated = || self.nodes.iter().find_map(|node| node.committee().ok());
        if self.root.join(GROUP).exists() {
            return Ok(Some(Committee::load(self.root.join(GROUP))?));
        }
        generated()
            .map(|committee| write(&self.root, GROUP, &committee.to_json()).map(|()| committee))
            .transpose()
    }
}

fn write(root: &Path, name: &str, json: &[u8]) -> Result<()> {
    Ok(disk::write(&root.join(name), json, Access::Public, Existing::Replace)?)
}

/// With those that have been added since.
fn existing_nodes(root: &Path) -> Vec<NodeDir> {
    let all = node_directories(root, 2 * Committee::MAX_MEMBERS).into_iter();
    all.filter(|node| node.path().exists()).collect()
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

fn init(root: &Path, settings: &[Settings]) -> Result<(Vec<NodeDir>, Vec<Member>)> {
    let init = |(node, settings): (NodeDir, &Settings)| {
        let member = node.init(settings.listen(), &url(settings), settings, &mut system_rng())?;
        Ok((node, member))
    };
    node_directories(root, settings.len()).into_iter().zip(settings).map(init).collect()
}

fn found(
    root: &Path,
    settings: &[Settings],
    period: u32,
    order: Order,
    client: IdentityKey,
) -> Result<Charter> {
    let (nodes, members) = init(root, settings)?;
    let mut charter = Charter::new(members, Schedule::new(time::now() + 2, period)?, order)?;
    charter.admit(client)?;
    nodes.iter().try_for_each(|node| node.found(&charter))?;
    Ok(charter)
}

pub fn create(
    root: &Path,
    settings: &[Settings],
    period: u32,
    order: Order,
    clients: &[IdentityKey],
) -> Result<Committee> {
    let ((nodes, members), rng) = (init(root, settings)?, &mut system_rng());
    let (mut committee, keys) =
        Committee::deal(members, Schedule::new(time::now() + 1, period)?, order, rng)?;
    clients.iter().try_for_each(|client| committee.admit(*client))?;
    nodes.iter().zip(&keys).try_for_each(|(node, keys)| node.join(&committee, keys))?;
    Ok(committee)
}

/// The clients in the group file here go to every node. The members are those of the latest epoch.
fn resume(root: &Path, args: &Args) -> Result<Committee> {
    let (edited, nodes) = (Committee::load(root.join(GROUP))?, existing_nodes(root));
    let mut committee = edited.clone();
    // One that missed the end of the founding has no group file yet.
    let has_joined = |node: &NodeDir| node.path().join(GROUP).exists();
    for node in nodes.iter().filter(|node| has_joined(node)) {
        node.update(&node.settings()?, &edited)?;
        committee = std::cmp::max_by_key(node.committee()?, committee, Committee::epoch);
    }
    let (n, period, order) =
        (committee.size().n(), committee.chain().schedule().period(), committee.order());
    ensure!(
        args.nodes.is_none_or(|nodes| nodes == n)
            && args.period.is_none_or(|asked| asked == period)
            && args.order.is_none_or(|asked| asked == order),
        "{}: this committee has {n} nodes, a period of {period}s and the order {order}, which these options cannot change; use another --dir",
        root.display()
    );
    let Some(port) = args.http_port else { return Ok(committee) };
    let moved = settings(port, nodes.len())?;
    for (node, settings) in nodes.iter().zip(&moved) {
        let own = *node.member()?.identity();
        let seat = committee
            .size()
            .parties()
            .zip(committee.members())
            .find(|(_, it)| *it.identity() == own);
        if let Some((index, _)) = seat {
            committee.relocate(index, settings.listen(), &url(settings))?;
        }
    }
    for (node, settings) in nodes.iter().zip(moved).filter(|(node, _)| has_joined(node)) {
        node.update(&settings.with_retention(node.settings()?.retention()), &committee)?;
    }
    Ok(committee)
}
