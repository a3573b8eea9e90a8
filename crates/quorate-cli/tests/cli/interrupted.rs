//! Nodes of version 1 that were killed in the middle of their work carry on with it.
#![cfg(unix)]

use super::{
    service::{Running, eventually, free_ports, try_get},
    *,
};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/v1-interrupted");
const CLIENT: &str = "--group net/node-1/group.json --client net/client.json";

struct Resumed {
    shell: Shell,
    port: u16,
    _nodes: Vec<Running>,
}

impl Resumed {
    /// Starts the sample's four nodes, on other ports.
    fn new(sample: &str) -> Self {
        let (shell, port) = (Shell::new(), free_ports());
        let mut unpack = Command::new("tar");
        unpack.args(["-xzf", &format!("{SAMPLES}/{sample}/net.tar.gz")]);
        assert!(unpack.current_dir(shell.path("")).status().unwrap().success());
        let start = |node| {
            for name in ["node", "charter", "group"] {
                let path = shell.path(&format!("net/node-{node}/{name}.json"));
                let Ok(json) = fs::read_to_string(&path) else { continue };
                let moved = (0..4).fold(json, |json, i| {
                    json.replace(&format!(":{}\"", 17400 + i), &format!(":{}\"", port + i))
                });
                fs::write(path, moved).unwrap();
            }
            let mut run = shell.command(&format!("node run --dir net/node-{node}"));
            Running(run.stderr(Stdio::null()).spawn().unwrap())
        };
        Self { _nodes: (1..=4).map(start).collect(), shell, port }
    }

    /// Waits until it holds of every node's status.
    #[track_caller]
    fn await_all(&self, holds: impl Fn(&Value) -> bool) {
        for port in self.port..self.port + 4 {
            eventually(|| {
                try_get(port, "/status").is_some_and(|it| holds(&it.body.parse().unwrap()))
            });
        }
    }

    /// Has one more request ordered, and gives the log up to it, which all nodes must have.
    fn go_on(&self) -> Vec<Value> {
        self.shell.write("last", "last");
        let last = self.shell.ok(&format!("log submit {CLIENT} --sealed --in last"));
        self.await_all(|status| {
            let mut members = status["members"].as_array().unwrap().iter();
            status["position"].as_u64() >= last.parse().ok() && members.all(|it| it["faults"] == 0)
        });
        let show =
            |port| self.shell.ok(&format!("log show --url http://127.0.0.1:{port} --limit {last}"));
        let log = show(self.port);
        (self.port + 1..self.port + 4).for_each(|port| assert_eq!(show(port), log));
        log.lines().map(|line| line.parse().unwrap()).collect()
    }
}

#[test]
fn a_founding_in_progress_finishes() {
    for sample in ["founding-cards", "founding-keys"] {
        let nodes = Resumed::new(sample);
        nodes.await_all(|status| status["epoch"] == 0 && status["voting"] == true);
        assert_eq!(nodes.go_on().len(), 1, "{sample}");
    }
}

#[test]
fn journals_in_mid_round_finish_the_round() {
    for order in ["async", "pbft", "hybrid"] {
        let read = |name| fs::read_to_string(format!("{SAMPLES}/{order}/{name}")).unwrap();
        let decided: u64 = read("decided").trim().parse().unwrap();
        let nodes = Resumed::new(order);
        nodes.await_all(|status| status["position"].as_u64() > Some(decided));

        let log = nodes.go_on();
        for line in read("acknowledged").lines() {
            let (position, payload) = line.split_once(' ').unwrap();
            let entry = &log[position.parse::<usize>().unwrap() - 1];
            assert_eq!(
                entry["payload"],
                quorate::group::hex::encode(payload.as_bytes()),
                "{order}"
            );
        }
    }
}
