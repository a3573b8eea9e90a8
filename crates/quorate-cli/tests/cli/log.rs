//! Ordered requests and draws, on real node processes.
#![cfg(unix)]

use std::{io::Read, net::TcpStream, thread};

use super::{
    service::{Running, eventually, free_ports, signal, try_get},
    *,
};

pub const AS_CLIENT: &str = "--group net/group.json --client net/client.json";

pub struct Net {
    pub shell: Shell,
    pub port: u16,
    _dev: Running,
}

impl Net {
    pub fn start(order: &str) -> Self {
        let (shell, port) = (Shell::new(), free_ports());
        let mut dev =
            shell.command(&format!("dev --dir net --period 1s --order {order} --http-port {port}"));
        let dev = Running(dev.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        eventually(|| (port..port + 4).all(|port| try_get(port, "/status").is_some()));
        Self { shell, port, _dev: dev }
    }

    pub fn submit(&self, options: &str, payload: &[u8]) -> u64 {
        let name = format!("in-{:?}", thread::current().id());
        self.shell.write(&name, payload);
        self.shell
            .ok(&format!("log submit {AS_CLIENT} --timeout 2m --in {name} {options}"))
            .parse()
            .unwrap()
    }

    pub fn log(&self, node: u16) -> Vec<Value> {
        let output =
            self.shell.ok(&format!("log show --url http://127.0.0.1:{}", self.port + node - 1));
        output.lines().map(|line| line.parse().unwrap()).collect()
    }

    pub fn kill(&self, node: u16) {
        signal(
            "KILL",
            fs::read_to_string(self.shell.path(&format!("net/node-{node}/pid"))).unwrap(),
        );
        eventually(|| std::net::UdpSocket::bind(("127.0.0.1", self.port + node - 1)).is_ok());
    }

    pub fn restart(&self, node: u16) -> Running {
        let mut command = self.shell.command(&format!("node run --dir net/node-{node}"));
        let running = Running(command.stderr(Stdio::null()).spawn().unwrap());
        eventually(|| try_get(self.port + node - 1, "/status").is_some());
        running
    }
}

fn hex(bytes: &[u8]) -> String {
    quorate::group::hex::encode(bytes)
}

fn orders_plain_and_sealed_requests_with_a_node_down(order: &str) {
    let net = Net::start(order);
    let payloads: [&[u8]; 4] = [b"same", b"same", b"", &[0xff; 1 << 20]];
    assert_eq!([net.submit("", payloads[0]), net.submit("", payloads[1])], [1, 2]);
    net.kill(1);
    assert_eq!([net.submit("--sealed", payloads[2]), net.submit("--sealed", payloads[3])], [3, 4]);
    let _first = net.restart(1);
    eventually(|| (1..=4).all(|node| net.log(node).len() == 4));
    let log = net.log(1);
    assert!((2..=4).all(|node| net.log(node) == log));
    assert!(log.iter().zip(payloads).all(|(entry, payload)| entry["payload"] == hex(payload)));
    assert_ne!(log[0]["randomness"], log[1]["randomness"]);
}

#[test]
fn the_asynchronous_orderer_works() {
    orders_plain_and_sealed_requests_with_a_node_down("async");
}

#[test]
fn pbft_works() {
    orders_plain_and_sealed_requests_with_a_node_down("pbft");
}

#[test]
fn the_hybrid_works() {
    orders_plain_and_sealed_requests_with_a_node_down("hybrid");
}

#[test]
fn processes_that_share_a_key_each_get_a_position() {
    let net = Net::start("pbft");
    let mut positions: Vec<_> = thread::scope(|scope| {
        let threads: Vec<_> = (0..16).map(|_| scope.spawn(|| net.submit("", b"same"))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    positions.sort_unstable();
    assert_eq!(positions, Vec::from_iter(1..=16));
}

#[test]
fn a_retry_takes_effect_once_and_a_certificate_verifies_offline() {
    let net = Net::start("pbft");
    let (shell, retry) = (&net.shell, format!("--sealed --retry {:032x}", 5u128 << 64));
    assert_eq!(
        [
            net.submit(&retry, b"once"),
            net.submit(&format!("{retry} --certificate c.json"), b"once")
        ],
        [1, 1]
    );
    assert!(shell.ok("receipt verify --group net/group.json c.json").contains("position  1"));
    shell.edit("c.json", "moved.json", "position", 2);
    shell.refuses("receipt verify --group net/group.json moved.json", "not valid");

    net.kill(3);
    net.kill(4);
    shell.write("late", "late");
    shell.refuses(
        &format!("log submit {AS_CLIENT} --in late --timeout 1s"),
        "try later: nothing was sent",
    );
    shell.refuses(
        &format!("log submit {AS_CLIENT} --in late --timeout 1s --retry {:032x}", 9u128 << 64),
        "add --retry",
    );
    let _third = net.restart(3);
    assert_eq!(net.submit(&format!("--retry {:032x}", 9u128 << 64), b"late"), 2);
    assert_eq!(net.submit("", b"next"), 3);
}

#[test]
fn a_draw_is_made_once_and_its_receipt_verifies() {
    let net = Net::start("async");
    let (shell, entries) =
        (&net.shell, (1..=50).map(|number| format!("entr\u{e9}e {number}")).collect::<Vec<_>>());
    shell.write("clean", entries.join("\n") + "\nentr\u{e9}e 7");
    let saved = format!("\u{feff}{}\r\n\r\n\"entr\u{e9}e 7\"\r\n", entries.join("\r\n"))
        .replace('\u{e9}', "e\u{301}");
    shell.write("saved", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    shell.write("other", entries.join("\n"));

    let draw = |id, pick, list| {
        format!("draw {AS_CLIENT} --id {id} --pick {pick} --from {list} --out {id}-{list}.json")
    };
    let (winners, warnings) = shell.exits(0, &draw("prize", 5, "clean"));
    assert!(
        winners.lines().count() == 5
            && winners.lines().all(|winner| entries.iter().any(|entry| entry == winner))
    );
    assert!(warnings.contains("entr\u{e9}e 7"), "{warnings}");
    assert_eq!(shell.ok(&draw("prize", 5, "saved")), winners);
    assert_ne!(shell.ok(&draw("second", 5, "clean")), winners);
    shell.refuses(&draw("prize", 5, "other"), "different list");
    shell.refuses(&draw("prize", 6, "clean"), "for 5 winners");
    shell.refuses(&draw("third", 52, "clean"), "51");
    assert!(!shell.path("prize-other.json").exists());

    let again = format!("draw {AS_CLIENT} --pick 5 --from clean --out prize-clean.json --id");
    shell.refuses(&format!("{again} fourth"), "another draw's");
    shell.refuses(&draw("fourth", 5, "clean").replace("fourth-clean.json", "./clean"), "inputs");
    shell.refuses("receipt fetch --group net/group.json --id fourth", "nothing has been drawn");
    assert_eq!(shell.ok(&format!("{again} prize")), winners);

    shell.write("table", "name,tickets\nalder,500\nbirch,1\ncedar,2\nalder,9\n");
    let rules = "--weights tickets --distinct --alternates 1";
    let drawn = shell.ok(&format!("{} {rules}", draw("ruled", 2, "table")));
    let mut lines: Vec<_> = drawn.lines().collect();
    assert_eq!(lines.remove(2), "");
    lines.sort_unstable();
    assert_eq!(lines, ["alder", "birch", "cedar"]);
    shell.refuses(&format!("{} --weights tickets", draw("ruled", 2, "table")), "other rules");
    assert_eq!(
        shell.ok(&format!("receipt fetch --group net/group.json --id ruled --from table {rules}")),
        drawn
    );

    (1..=4).for_each(|node| net.kill(node));
    let verify = "receipt verify --group net/group.json";
    assert_eq!(
        shell.ok(&format!("{verify} ruled-table.json --from table --weights tickets")),
        drawn
    );
    shell.refuses(&format!("{verify} ruled-table.json --from table"), "--weights 2 --skip-header");
    for (field, value) in
        [("distinct", Value::from(false)), ("tickets", 3.into()), ("version", 1.into())]
    {
        shell.edit("ruled-table.json", "forged.json", field, value);
        shell.exits(1, &format!("{verify} forged.json"));
    }
    assert_eq!(shell.ok(&format!("{verify} prize-clean.json --from saved")), winners);
    shell.exits(1, &format!("{verify} prize-clean.json --from other"));
    let mut forged = shell.json("prize-clean.json")["winners"].clone();
    forged.as_array_mut().unwrap().swap(0, 1);
    shell.edit("prize-clean.json", "forged.json", "winners", forged);
    shell.exits(1, &format!("{verify} forged.json"));
}

#[test]
fn strangers_and_bad_calls_are_turned_away_while_the_beacon_keeps_time() {
    let net = Net::start("async");
    let shell = &net.shell;
    let call = |length: usize, body: &[u8]| {
        let mut stream = TcpStream::connect(("127.0.0.1", net.port)).unwrap();
        let head =
            format!("POST /log/submit HTTP/1.1\r\nHost: node\r\nContent-Length: {length}\r\n\r\n");
        std::io::Write::write_all(&mut stream, &[head.as_bytes(), body].concat()).unwrap();
        stream
    };
    let status = |mut stream: TcpStream| {
        let mut line = [0; 12];
        stream.read_exact(&mut line).unwrap();
        String::from_utf8_lossy(&line[9..]).into_owned()
    };
    let slow: Vec<_> = (0..100).map(|_| call(1 << 20, b"slow")).collect();
    let admitted =
        quorate::group::hex::decode(shell.json("net/client.json")["identity"].as_str().unwrap());
    let forged = [&[2][..], &admitted.unwrap(), &[0; 8], &[0xff; 8], &[0; 4 + 64]].concat();
    let calls = [call(2 << 20, b""), call(4, b"junk"), call(forged.len(), &forged)];
    assert_eq!(calls.map(status), ["413", "400", "403"]);

    let key = shell.ok("client init --out stranger.json");
    shell.write("in", "hello");
    let as_stranger = "log submit --group net/group.json --client stranger.json --in in";
    shell.refuses(as_stranger, "stranger.json: this client is not admitted");
    shell.write("large", vec![0; (1 << 20) + 1]);
    shell.refuses(&format!("log submit {AS_CLIENT} --in large"), "1048576");
    assert_eq!(net.submit("", b"admitted"), 1);
    assert!(slow.into_iter().all(|stream| status(stream) == "408"));
    eventually(|| try_get(net.port, "/health").unwrap().status == 200);

    let nodes = [1, 2, 3, 4].map(|node| {
        net.kill(node);
        shell.ok(&format!("group admit --group net/node-{node}/group.json {key}"));
        net.restart(node)
    });
    assert_eq!(shell.ok(as_stranger), "2");

    // Half of the members refuse a client, and still vote for what the others take from it.
    let _nodes = nodes
        .into_iter()
        .zip(1..)
        .map(|(running, node)| {
            if node > 2 {
                return running;
            }
            drop(running);
            shell.ok(&format!("group revoke --group net/node-{node}/group.json {key}"));
            net.restart(node)
        })
        .collect::<Vec<_>>();
    assert_eq!(shell.ok(as_stranger), "3");
}

#[test]
fn damage_stops_a_node_and_one_that_lost_its_disk_only_reads() {
    let net = Net::start("pbft");
    let shell = &net.shell;
    net.submit("", b"before");
    shell.refuses("node run --dir net/node-4", "another process");
    eventually(|| net.log(4).len() == 1);
    net.kill(4);
    let path = shell.path("net/node-4/journal/epoch-0/votes/000000000001");
    let mut journal = fs::read(&path).unwrap();
    fs::write(&path, [&journal[..], b"a torn write"].concat()).unwrap();
    let torn = net.restart(4);
    eventually(|| net.log(4).len() == 1);
    drop(torn);
    journal[150] ^= 1;
    fs::write(&path, journal).unwrap();
    shell.refuses("node run --dir net/node-4", "the journal is damaged");

    fs::remove_dir_all(shell.path("net/node-4/journal")).unwrap();
    ["log.redb", "store.redb"]
        .iter()
        .for_each(|name| fs::remove_file(shell.path(&format!("net/node-4/{name}"))).unwrap());
    let _reader = net.restart(4);
    net.submit("--sealed", b"after");
    eventually(|| net.log(4).len() == 2);
    assert_eq!(net.log(4), net.log(2));
    assert_eq!(
        try_get(net.port + 3, "/status").unwrap().body.parse::<Value>().unwrap()["voting"],
        false
    );
    net.kill(3);
    shell.write("in", "it would take the fourth node's vote");
    shell.refuses(
        &format!("log submit {AS_CLIENT} --in in --timeout 2s --retry {:032x}", 900u128 << 64),
        "try later",
    );
    assert_eq!(net.log(1).len(), 2);
}

#[test]
fn a_node_that_cannot_write_stops_and_says_why() {
    let net = Net::start("pbft");
    net.kill(4);
    // A limit on the size of files stands in for a full disk.
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "trap '' XFSZ; ulimit -f 8000; exec $0 node run --dir net/node-4 2>said",
        env!("CARGO_BIN_EXE_quorate"),
    ]);
    let mut cramped = Running(command.current_dir(net.shell.path("")).spawn().unwrap());
    let mut count = 0;
    eventually(|| {
        count = net.submit("", &[count as u8; 1 << 20]);
        cramped.0.try_wait().unwrap().is_some()
    });
    let said = fs::read_to_string(net.shell.path("said")).unwrap();
    assert_eq!(cramped.0.wait().unwrap().code(), Some(1), "{said}");
    assert!(said.contains("error: net/node-4/") && said.contains("File too large"), "{said}");
    let _roomy = net.restart(4);
    eventually(|| net.log(4).len() as u64 == count);
}
