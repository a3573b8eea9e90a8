//! What careless operators and their machines do to a node.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    os::unix::fs::{FileExt, MetadataExt, PermissionsExt},
    process::Command,
};

use quorate_node::Identity;
use rand_chacha::ChaCha8Rng;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::{fleet::Fleet, *};

/// Moves the wall clock of the process that loads it.
const SHIFTED_CLOCK: &str = r#"
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    int outcome = syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME) time->tv_sec += atol(getenv("CLOCK_SHIFT"));
    return outcome;
}
"#;

impl Fleet {
    /// One at random, and says how often the node was killed for it.
    pub fn make_a_mistake(&mut self, node: usize, rng: &mut ChaCha8Rng) -> usize {
        let store = ["store.redb", "log.redb"][rng.random_range(0..2)];
        match rng.random_range(0..5) {
            // The same few clients, so that some votes go through.
            0 => {
                let key = Identity::from_seed(&[rng.random_range(1..3); 32]).public_key();
                let is_listed = self.node(node).committee().unwrap().clients().contains(&key);
                self.ok(&format!(
                    "group {} --group {node}/group.json {key}",
                    if is_listed { "revoke" } else { "admit" }
                ));
                0
            }
            1 => {
                let _crowd = self.crowd(node);
                eventually("it answers beside the crowd", || self.status(node, "role") == "member");
                0
            }
            2 => {
                self.kill(&[node]);
                self.start_with_clock(node, -600);
                sleep(Duration::from_millis(rng.random_range(0..2000)));
                self.kill(&[node]);
                self.start(node);
                2
            }
            kind => {
                // The others must have all that it loses.
                let others = HONEST.into_iter().filter(|&other| other != node);
                others.for_each(|other| eventually("it has the log", || self.has_the_log(other)));
                self.kill(&[node]);
                match kind {
                    3 => self.truncate(node, store),
                    _ => drop(self.flip(
                        node,
                        "log.redb",
                        format!("/{}/", rng.random_range(0..9)).as_bytes(),
                    )),
                }
                self.start(node);
                1
            }
        }
    }

    /// From then on, each command of the test is one that root runs on that user's node.
    /// Without root, or off Linux, it does nothing and says so.
    pub fn give_to_a_service_user(&self, nodes: &[usize]) -> bool {
        if self.root.path().metadata().unwrap().uid() != 0 || !cfg!(target_os = "linux") {
            return false;
        }
        fs::set_permissions(self.root.path(), fs::Permissions::from_mode(0o755)).unwrap();
        for node in nodes {
            self.shell(&format!("touch {node}/node.log; chown -R 65534:65534 {node}"));
        }
        true
    }

    /// The files in these nodes' directories that belong to another user than the directory.
    pub fn foreign_files(&self, nodes: &[usize]) -> String {
        let find = |node: &usize| {
            let owner = self.directory(*node).metadata().unwrap().uid();
            // A running node may delete a file under it.
            self.shell(&format!("find {node} ! -user {owner} || true"))
        };
        nodes.iter().map(find).collect()
    }

    pub fn shell(&self, line: &str) -> String {
        let output =
            Command::new("sh").args(["-ec", line]).current_dir(self.root.path()).output().unwrap();
        assert!(output.status.success(), "{line}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// It has that effect on Linux only.
    pub fn start_with_clock(&mut self, node: usize, seconds_ahead: i32) {
        let [source, library] = ["clock.c", "clock.so"].map(|name| self.root.path().join(name));
        if !library.exists() {
            fs::write(&source, SHIFTED_CLOCK).unwrap();
            let mut compiler = Command::new("cc");
            assert!(
                compiler
                    .args(["-shared", "-fPIC", "-o"])
                    .args([&library, &source])
                    .status()
                    .unwrap()
                    .success()
            );
        }
        self.environment = vec![
            ("LD_PRELOAD", library.display().to_string()),
            ("CLOCK_SHIFT", seconds_ahead.to_string()),
        ];
        self.start(node);
        self.environment.clear();
    }

    /// Flips a bit wherever the file has these bytes, and says in how many places.
    pub fn flip(&self, node: usize, name: &str, bytes: &[u8]) -> usize {
        let path = self.directory(node).join(name);
        let (file, stored) =
            (fs::File::options().write(true).open(&path).unwrap(), fs::read(&path).unwrap());
        let places = (0..)
            .zip(stored.windows(bytes.len()))
            .filter(|(_, it)| it[0] == bytes[0] && *it == bytes);
        places.map(|(at, _)| file.write_all_at(&[bytes[0] ^ 1], at).unwrap()).count()
    }

    pub fn truncate(&self, node: usize, name: &str) {
        let file = fs::File::options().write(true).open(self.directory(node).join(name)).unwrap();
        file.set_len(file.metadata().unwrap().len() / 2).unwrap();
    }

    pub fn lose_journal(&self, node: usize) {
        fs::remove_dir_all(self.directory(node).join("journal")).unwrap();
    }

    /// The status and all of the answer, on a connection that stays open if it is asked to.
    pub fn ask(&self, node: usize, path: &str, connection: &str) -> Option<(TcpStream, String)> {
        let (mut stream, mut answer) =
            (TcpStream::connect(&self.addresses[node - 1]).ok()?, vec![0; 64 << 10]);
        stream.set_read_timeout(Some(Duration::from_secs(8))).ok()?;
        stream
            .write_all(
                format!("GET {path} HTTP/1.1\r\nHost: node\r\nConnection: {connection}\r\n\r\n")
                    .as_bytes(),
            )
            .ok()?;
        let length = if connection == "close" {
            answer.clear();
            stream.read_to_end(&mut answer)
        } else {
            stream.read(&mut answer)
        };
        Some((stream, String::from_utf8_lossy(&answer[..length.ok()?]).into()))
    }

    pub fn get(&self, node: usize, path: &str) -> String {
        self.ask(node, path, "close").map_or(String::new(), |(_, answer)| answer)
    }

    /// More readers than a node has room for, who have each read a round and then stay.
    pub fn crowd(&self, node: usize) -> Vec<TcpStream> {
        let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
        setrlimit(Resource::Nofile, Rlimit { current: maximum.or(Some(8192)), maximum }).unwrap();
        (0..940).filter_map(|_| Some(self.ask(node, "/public/latest", "keep-alive")?.0)).collect()
    }

    /// Proposes it with the group file of the first approver, and gives all that was printed.
    pub fn carry_out(&self, options: &str, approvers: &[usize]) -> String {
        drop(fs::remove_file(self.root.path().join("proposal")));
        let said = self.ok(&format!(
            "group propose --group {}/group.json {options}--out proposal",
            approvers.first().unwrap_or(&1)
        ));
        approvers
            .iter()
            .for_each(|node| drop(self.ok(&format!("node approve --dir {node} proposal"))));
        said
    }

    /// Waits for the problem, and checks that it shows in every place.
    #[track_caller]
    pub fn await_problem(&self, node: usize, kind: &str, words: &str) {
        eventually(words, || self.status(node, "problems").to_string().contains(words));
        let (code, said) = self.program(&format!("node status --dir {node}"));
        assert!(code == 1 && said.contains(words) && said.contains("\n remedy: "), "{said}");
        assert!(self.get(node, "/").contains(words) && self.status(node, "healthy") == false);
        let metrics = self.get(node, "/metrics");
        assert!(metrics.contains(&format!("quorate_problem{{kind=\"{kind}\"}} 1")), "{metrics}");
    }

    #[track_caller]
    pub fn await_health(&self, nodes: &[usize]) {
        eventually("the nodes are healthy", || {
            nodes.iter().all(|&node| self.status(node, "healthy") == true)
        });
    }
}
