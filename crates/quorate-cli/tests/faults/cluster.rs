//! Four nodes as processes: on loopback, or each in a namespace that `evidence/faults.sh` has made.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    net::{TcpListener, UdpSocket},
    num::NonZeroU64,
    path::{Path, PathBuf},
    process::{Child, Command},
    thread::sleep,
    time::{Duration, SystemTime},
};

use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_node::{Committee, Identity, LogClient, LogEntry, LogReader, NodeDir, Order, Settings};

use crate::forger::Forger;

pub const HONEST: [usize; 3] = [1, 2, 3];
pub const LIAR: usize = 4;
/// A second process with the liar's keys.
pub const TWIN: usize = 5;

pub struct Cluster {
    root: tempfile::TempDir,
    pub committee: Committee,
    /// What the namespaces' names start with.
    namespaces: Option<String>,
    addresses: Vec<String>,
    running: BTreeMap<usize, Child>,
    forger: Option<Forger>,
}

fn run(program: &str, arguments: &str) {
    assert!(
        Command::new(program).args(arguments.split(' ')).status().unwrap().success(),
        "{program} {arguments}"
    );
}

fn copy(from: &Path, to: &Path) {
    drop(fs::remove_dir_all(to));
    assert!(Command::new("cp").arg("-R").args([from, to]).status().unwrap().success());
}

impl Cluster {
    /// No process is started yet.
    pub fn form(order: Order, clients: usize, retain: Option<NonZeroU64>) -> (Self, Vec<Identity>) {
        let (root, rng, namespaces) = (
            tempfile::tempdir().unwrap(),
            &mut system_rng(),
            std::env::var("QUORATE_NAMESPACES").ok(),
        );
        let is_free = |address: &String| {
            TcpListener::bind(address).is_ok() && UdpSocket::bind(address).is_ok()
        };
        let addresses: Vec<_> = match namespaces {
            Some(_) => (1..=TWIN).map(|node| format!("10.77.0.{node}:7400")).collect(),
            None => (30_000 + std::process::id() % 200 * 10..32_700)
                .map(|port| format!("127.0.0.1:{port}"))
                .filter(is_free)
                .take(TWIN)
                .collect(),
        };
        let directories: Vec<_> =
            (1..=4).map(|node| NodeDir::new(root.path().join(node.to_string()))).collect();
        let members = directories.iter().zip(&addresses).map(|(directory, address)| {
            let settings = Settings::new(address, address).unwrap().with_retention(retain);
            directory.init(address, &format!("http://{address}"), &settings, rng).unwrap()
        });
        let schedule =
            Schedule::new(SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs(), 3).unwrap();
        let (mut committee, keys) =
            Committee::deal(members.collect(), schedule, order, rng).unwrap();
        let identities: Vec<_> = (0..clients).map(|_| Identity::generate(rng)).collect();
        identities.iter().for_each(|identity| committee.admit(identity.public_key()).unwrap());
        directories
            .iter()
            .zip(&keys)
            .for_each(|(directory, keys)| directory.join(&committee, keys).unwrap());
        (
            Self { root, committee, namespaces, addresses, running: BTreeMap::new(), forger: None },
            identities,
        )
    }

    /// The fourth member runs twice, and tells clients lies under its own signature.
    pub fn with_liar(order: Order, clients: usize) -> (Self, Vec<LogClient>) {
        let (mut cluster, identities) = Self::form(order, clients, None);
        copy(&cluster.directory(LIAR), &cluster.directory(TWIN));
        copy(&cluster.directory(LIAR).join("journal"), &cluster.root.path().join("memories"));
        let elsewhere =
            Settings::new(&cluster.addresses[TWIN - 1], &cluster.addresses[TWIN - 1]).unwrap();
        NodeDir::new(cluster.directory(TWIN)).update(&elsewhere, &cluster.committee).unwrap();
        cluster.forger = Some(cluster.forge(LIAR));
        (1..=TWIN).for_each(|node| cluster.start(node));
        let client = |identity| {
            LogClient::new(cluster.committee.clone(), identity).with_timeout(Duration::from_secs(5))
        };
        let clients = identities.into_iter().map(client).collect();
        (cluster, clients)
    }

    /// Sends the clients of a member to a forger that has its key.
    pub fn forge(&mut self, node: usize) -> Forger {
        let key = quorate_files::disk::load(
            &self.directory(node).join("identity.json"),
            quorate_node::identity_from_document,
        );
        let forger = Forger::start(key.unwrap(), self.committee.chain().hash());
        let index = quorate::prelude::Index::new(node).unwrap();
        self.committee.relocate(index, &self.addresses[node - 1], &forger.url()).unwrap();
        forger
    }

    pub fn directory(&self, node: usize) -> PathBuf {
        self.root.path().join(node.to_string())
    }

    pub fn pid(&self, node: usize) -> u32 {
        self.running[&node].id()
    }

    pub fn has_namespaces(&self) -> bool {
        self.namespaces.is_some()
    }

    pub fn start(&mut self, node: usize) {
        let program = env!("CARGO_BIN_EXE_quorate");
        let mut command = Command::new(if self.has_namespaces() { "ip" } else { program });
        command.args(self.namespaces.iter().flat_map(|prefix| {
            ["netns".into(), "exec".into(), format!("{prefix}{node}"), program.into()]
        }));
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.directory(node).join("node.log"))
            .unwrap();
        command.args(["node", "run", "--supervised", "--dir"]).arg(self.directory(node));
        self.running
            .insert(node, command.stdin(std::process::Stdio::piped()).stderr(log).spawn().unwrap());
    }

    /// With SIGKILL, all before any is waited for.
    pub fn kill(&mut self, nodes: &[usize]) {
        let mut children: Vec<_> =
            nodes.iter().map(|node| (*node, self.running.remove(node).unwrap())).collect();
        for (node, child) in &mut children {
            assert!(
                !HONEST.contains(node) || child.try_wait().unwrap().is_none(),
                "node {node} stopped by itself"
            );
            child.kill().unwrap();
        }
        children.iter_mut().for_each(|(_, child)| drop(child.wait()));
    }

    pub fn pause(&self, node: usize, duration: Duration) {
        let signal = |name| {
            assert!(
                Command::new("sh")
                    .args(["-c", "kill -$0 $1", name, &self.pid(node).to_string()])
                    .status()
                    .unwrap()
                    .success()
            )
        };
        signal("STOP");
        sleep(duration);
        signal("CONT");
    }

    /// Restarts the liar with the journal that it had the last time, so that it votes again.
    pub fn give_the_liar_amnesia(&mut self) {
        self.kill(&[LIAR]);
        let [journal, memories, swap] = [
            self.directory(LIAR).join("journal"),
            self.root.path().join("memories"),
            self.root.path().join("swap"),
        ];
        [(&journal, &swap), (&memories, &journal), (&swap, &memories)]
            .iter()
            .for_each(|(from, to)| fs::rename(from, to).unwrap());
        self.start(LIAR);
    }

    /// Packets between these nodes and the others vanish for a while. Clients reach both sides.
    pub fn partition(&self, side: Vec<usize>, duration: Duration) {
        let prefix = self.namespaces.as_ref().unwrap();
        let cut = || {
            (1..=TWIN)
                .flat_map(|a| (1..=TWIN).map(move |b| (a, b)))
                .filter(|(a, b)| side.contains(a) != side.contains(b))
        };
        cut().for_each(|(a, b)| {
            run(
                "ip",
                &format!(
                    "-n {prefix}{a} neigh replace 10.77.0.{b} lladdr 02:00:00:00:00:ff dev eth0"
                ),
            )
        });
        sleep(duration);
        cut().for_each(|(a, b)| {
            run("ip", &format!("-n {prefix}{a} neigh del 10.77.0.{b} dev eth0"))
        });
    }

    pub fn reader(&self, node: usize) -> LogReader {
        LogReader::new(&format!("http://{}", self.addresses[node - 1])).unwrap()
    }

    /// `None` if it cannot give all of it now.
    pub fn log(&self, node: usize) -> Option<Vec<LogEntry>> {
        let (reader, mut log) = (self.reader(node), Vec::new());
        while let entries @ [_, ..] = &reader.entries(Some(log.len() as u64 + 1)).ok()?[..] {
            log.extend_from_slice(entries);
        }
        Some(log)
    }

    fn said(&self, node: usize) -> String {
        fs::read_to_string(self.directory(node).join("node.log")).unwrap_or_default()
    }

    /// The members that honest nodes have caught misbehaving.
    pub fn blamed(&self) -> BTreeSet<usize> {
        let said = HONEST.map(|node| self.said(node)).concat();
        (1..=4).filter(|member| said.contains(&format!("member {member} misbehaved"))).collect()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.running.values_mut().for_each(|child| drop(child.kill().and_then(|()| child.wait())));
        for node in HONEST.into_iter().filter(|_| std::thread::panicking()) {
            let said = self.said(node);
            let notable = said
                .lines()
                .filter(|line| !line.contains("INFO") && !line.contains("cannot reach"));
            notable.rev().take(10).for_each(|line| eprintln!("node {node}: {line}"));
        }
    }
}
