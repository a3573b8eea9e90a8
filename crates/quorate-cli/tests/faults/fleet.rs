//! Nodes as processes: on loopback, or each in a namespace that `evidence/faults.sh` has made.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    net::{TcpListener, UdpSocket},
    num::NonZeroU64,
    path::{Path, PathBuf},
    process::{Child, Command},
    sync::atomic::{AtomicU32, Ordering},
    thread::sleep,
    time::{Duration, SystemTime},
};

use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_node::{BeaconClient, LogEntry, LogReader, Member, NodeDir, Settings};
use serde_json::Value;

use crate::{
    cluster::{LIAR, TWIN},
    eventually,
};

pub fn schedule() -> Schedule {
    Schedule::new(SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs(), 3).unwrap()
}

fn run(program: &str, arguments: &str) {
    assert!(
        Command::new(program).args(arguments.split(' ')).status().unwrap().success(),
        "{program} {arguments}"
    );
}

fn free_addresses(count: usize) -> Vec<String> {
    let is_free =
        |address: &String| TcpListener::bind(address).is_ok() && UdpSocket::bind(address).is_ok();
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next = || 20_000 + std::process::id() % 60 * 200 + TAKEN.fetch_add(1, Ordering::Relaxed);
    std::iter::repeat_with(next)
        .map(|port| format!("127.0.0.1:{port}"))
        .filter(is_free)
        .take(count)
        .collect()
}

/// Nodes as processes, by the numbers of their directories.
pub struct Fleet {
    pub root: tempfile::TempDir,
    /// What the namespaces' names start with.
    namespaces: Option<String>,
    pub addresses: Vec<String>,
    running: BTreeMap<usize, Child>,
    /// For the nodes that start from now on.
    pub environment: Vec<(&'static str, String)>,
}

impl Fleet {
    pub fn new(count: usize, namespaces: Option<String>) -> Self {
        let addresses = match namespaces {
            Some(_) => (1..=count).map(|node| format!("10.77.0.{node}:7400")).collect(),
            None => free_addresses(count),
        };
        Self {
            root: tempfile::tempdir().unwrap(),
            namespaces,
            addresses,
            running: BTreeMap::new(),
            environment: Vec::new(),
        }
    }

    pub fn init(&self, node: usize, retain: Option<NonZeroU64>) -> Member {
        let address = &self.addresses[node - 1];
        let settings = Settings::new(address, address).unwrap().with_retention(retain);
        self.node(node).init(address, &self.url(node), &settings, &mut system_rng()).unwrap()
    }

    pub fn node(&self, node: usize) -> NodeDir {
        NodeDir::new(self.directory(node))
    }

    pub fn url(&self, node: usize) -> String {
        format!("http://{}", self.addresses[node - 1])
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
        self.start_program(node, env!("CARGO_BIN_EXE_quorate").as_ref());
    }

    pub fn start_program(&mut self, node: usize, program: &Path) {
        let program = program.to_str().unwrap();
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
        command.envs(self.environment.iter().cloned());
        self.running
            .insert(node, command.stdin(std::process::Stdio::piped()).stderr(log).spawn().unwrap());
    }

    /// With SIGKILL, all before any is waited for.
    pub fn kill(&mut self, nodes: &[usize]) {
        let mut children: Vec<_> =
            nodes.iter().map(|node| (*node, self.running.remove(node).unwrap())).collect();
        for (node, child) in &mut children {
            assert!(
                [LIAR, TWIN].contains(node) || child.try_wait().unwrap().is_none(),
                "node {node} stopped by itself"
            );
            child.kill().unwrap();
        }
        children.iter_mut().for_each(|(_, child)| drop(child.wait()));
    }

    /// As a service manager would.
    pub fn stop(&mut self, node: usize) {
        let mut child = self.running.remove(&node).unwrap();
        drop(child.stdin.take());
        assert!(child.wait().unwrap().success());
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

    /// Gives the exit code, and all that it has printed.
    pub fn program(&self, line: &str) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quorate"));
        let output = command.args(line.split(' ')).current_dir(self.root.path()).output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let (code, said) = self.program(line);
        assert_eq!(code, 0, "{line}: {said}");
        said
    }

    pub fn reader(&self, node: usize) -> LogReader {
        LogReader::new(&self.url(node)).unwrap()
    }

    /// `None` if it cannot give all of it now.
    pub fn log(&self, node: usize) -> Option<Vec<LogEntry>> {
        let (reader, mut log) = (self.reader(node), Vec::new());
        while let entries @ [_, ..] = &reader.entries(Some(log.len() as u64 + 1)).ok()?[..] {
            log.extend_from_slice(entries);
        }
        Some(log)
    }

    /// Whether it lacks none of the entries that it has executed, and has found none damaged.
    pub fn has_the_log(&self, node: usize) -> bool {
        self.get(node, "/metrics").contains("\nquorate_log_gap 0")
            && !self.status(node, "problems").to_string().contains("storage")
    }

    pub fn status(&self, node: usize, field: &str) -> Value {
        let client =
            BeaconClient::new(&self.url(node)).unwrap().with_timeout(Duration::from_secs(5));
        client.status().ok().and_then(|status| status.get(field).cloned()).unwrap_or_default()
    }

    pub fn await_votes(&self, nodes: &[usize], epoch: u32) {
        let votes = |&node: &usize| {
            self.status(node, "epoch") == epoch && self.status(node, "voting") == true
        };
        eventually(&format!("{nodes:?} vote in epoch {epoch}"), || nodes.iter().all(votes));
    }

    /// Once they are equally long, and reach this position.
    pub fn equal_logs(&self, nodes: &[usize], position: u64) -> Vec<Vec<LogEntry>> {
        let mut logs = Vec::new();
        eventually("the logs are equally long", || {
            logs = nodes.iter().filter_map(|&node| self.log(node)).collect();
            logs.len() == nodes.len()
                && logs.iter().all(|log| log.len() == logs[0].len() && log.len() as u64 >= position)
        });
        logs
    }

    pub fn said(&self, node: usize) -> String {
        fs::read_to_string(self.directory(node).join("node.log")).unwrap_or_default()
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        self.running.values_mut().for_each(|child| drop(child.kill().and_then(|()| child.wait())));
        for node in (1..=self.addresses.len()).filter(|_| std::thread::panicking()) {
            let said = self.said(node);
            let notable = said
                .lines()
                .filter(|line| !line.contains("link") && !line.contains("cannot reach"));
            notable.rev().take(10).for_each(|line| eprintln!("node {node}: {line}"));
        }
    }
}
