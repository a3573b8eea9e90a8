//! Real node processes under `quorate dev`.
#![cfg(unix)]

use std::{
    io::{BufRead, BufReader},
    net::{TcpListener, UdpSocket},
    process::Child,
    sync::{
        atomic::{AtomicU16, Ordering},
        mpsc,
    },
    thread::{self, sleep},
    time::{Duration, Instant},
};

use super::*;

const PATIENCE: Duration = Duration::from_secs(30);

/// The first of four ports that are free for TCP and UDP, below the range that systems hand out.
pub fn free_ports() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let is_free = |port| {
        TcpListener::bind(("127.0.0.1", port)).is_ok()
            && UdpSocket::bind(("127.0.0.1", port)).is_ok()
    };
    let candidate =
        |_| 20_000 + (std::process::id() % 100) as u16 * 100 + NEXT.fetch_add(4, Ordering::Relaxed);
    (0..100).map(candidate).find(|&first| (first..first + 4).all(is_free)).unwrap()
}

/// A process that does not outlive its test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}

#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "timed out");
        sleep(Duration::from_millis(50));
    }
}

pub struct Response {
    pub status: u16,
    pub cache: String,
    pub body: String,
}

impl Response {
    fn json(&self) -> Value {
        self.body.parse().unwrap()
    }

    fn max_age(&self) -> u64 {
        self.cache.rsplit_once("max-age=").unwrap().1.parse().unwrap()
    }
}

pub fn try_get(port: u16, path: &str) -> Option<Response> {
    let config = ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .timeout_global(Some(PATIENCE));
    let mut response =
        config.build().new_agent().get(format!("http://127.0.0.1:{port}{path}")).call().ok()?;
    assert_eq!(response.headers()["access-control-allow-origin"], "*");
    let cache = response.headers()["cache-control"].to_str().unwrap().into();
    Some(Response {
        status: response.status().as_u16(),
        cache,
        body: response.body_mut().read_to_string().ok()?,
    })
}

fn get(port: u16, path: &str) -> Response {
    try_get(port, path).unwrap()
}

pub fn signal(name: &str, pid: impl ToString) {
    assert!(
        Command::new("sh")
            .args(["-c", "kill -$0 $1", name, pid.to_string().trim()])
            .status()
            .unwrap()
            .success()
    );
}

/// `quorate dev`, and the rounds that it prints.
fn dev(shell: &Shell, port: u16, period: u32) -> (Running, mpsc::Receiver<Value>) {
    let line = format!("dev --json --dir net --period {period}s --http-port {port}");
    let mut child =
        shell.command(&line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (lines, (sender, coins)) =
        (BufReader::new(child.stdout.take().unwrap()).lines(), mpsc::channel());
    thread::spawn(move || {
        lines.map_while(Result::ok).try_for_each(|line| sender.send(line.parse().unwrap()).ok())
    });
    (Running(child), coins)
}

#[test]
fn coins_survive_one_death_stop_at_two_and_fill_the_gap_on_restart() {
    let (shell, port) = (Shell::new(), free_ports());
    let (mut dev, coins) = dev(&shell, port, 1);
    let next = || coins.recv_timeout(PATIENCE).unwrap();
    let kill = |node: u16| {
        signal("KILL", fs::read_to_string(shell.path(&format!("net/node-{node}/pid"))).unwrap())
    };
    let mut printed = vec![next()];
    kill(1);
    printed.extend([next(), next(), next()]);

    kill(2);
    eventually(|| get(port + 2, "/health").status == 503);
    let stalled = get(port + 2, "/health").json()["current"].as_u64().unwrap();
    let missing = get(port + 2, &format!("/public/{}", stalled + 1));
    assert!(missing.status == 404 && missing.cache.contains("no-cache"));
    let latest = get(port + 2, "/public/latest");
    assert_eq!((latest.json()["round"].as_u64(), latest.max_age()), (Some(stalled), 0));
    shell.exits(1, "node status --dir net/node-3");

    let restarted =
        Running(shell.command("node run --dir net/node-1").stderr(Stdio::null()).spawn().unwrap());
    while printed.len() < stalled as usize + 5 {
        printed.push(next());
    }
    shell.refuses("node run --dir net/node-1", "another process");
    shell.refuses("dev --dir net", "another `quorate dev`");

    // Any three key shares give every round's value, whoever made it and however late.
    let group = shell.json("net/group.json");
    let public = quorate_files::from_json(group["beacon_keys"].to_string().as_bytes()).unwrap();
    let key = |node| {
        use quorate::{
            group::{Scalar, Secret, hex},
            prelude::{Index, KeyShare},
        };
        let secrets = shell.json(&format!("net/node-{node}/keys.json"))["secret"].take();
        let scalar =
            Scalar::decode(&hex::decode(&secrets.as_str().unwrap()[..64]).unwrap()).unwrap();
        KeyShare::new(&public, Index::new(node).unwrap(), Secret::new(scalar)).unwrap()
    };
    let keys = [2, 3, 4].map(key);
    for (round, beacon) in (1..).zip(&printed) {
        use quorate::coin::beacon::BeaconKey;
        let shares = keys.each_ref().map(|key| BeaconKey::share(key, round));
        let signature = BeaconKey::collector(&public, round).combine(&shares).unwrap().value;
        assert_eq!(beacon["signature"], quorate::group::hex::encode(&signature));
        [0, 2, 3].iter().for_each(|node| {
            assert_eq!(&get(port + node, &format!("/public/{round}")).json(), beacon)
        });
    }

    drop(restarted);
    signal("TERM", dev.0.id());
    assert!(dev.0.wait().unwrap().success());
    assert!((port..port + 4).all(|port| try_get(port, "/info").is_none()));

    shell.refuses("dev --dir net --nodes 7", "cannot change");
    let resumed: Value = shell
        .ok(&format!("dev --json --dir net --rounds 1 --http-port {}", free_ports()))
        .parse()
        .unwrap();
    assert!(resumed["round"].as_u64().unwrap() > printed.len() as u64);
    shell.write("resumed", resumed.to_string());
    assert_eq!(resumed["randomness"], shell.ok("beacon verify --info net/group.json resumed"));
}

#[test]
fn drands_routes_answer_with_the_right_status_and_caching() {
    let (shell, port) = (Shell::new(), free_ports());
    let (dev, coins) = dev(&shell, port, 2);
    let first = coins.recv_timeout(PATIENCE).unwrap();
    let (info, wrong_hash) = (get(port, "/info").json(), "ab".repeat(32));
    let hash = info["hash"].as_str().unwrap();
    assert_eq!(info["schemeID"], "bls-unchained-g1-rfc9380");
    assert!(first.get("previous_signature").is_none());

    let v2 = format!("/v2/chains/{hash}");
    for (path, status, cache) in [
        ("/chains", 200, "max-age=300"),
        ("/v2/chains", 200, "max-age=300"),
        ("/v2/beacons", 200, "max-age=300"),
        (&format!("/{hash}/info?123"), 200, "immutable"),
        (&format!("/{hash}/public/1"), 200, "immutable"),
        (&format!("{v2}/rounds/1"), 200, "immutable"),
        (&format!("{v2}/health"), 200, "no-cache"),
        ("/v2/beacons/default/rounds/latest", 200, "must-revalidate"),
        ("/v2/beacons/default/rounds/next", 200, "no-cache"),
        ("/public/0", 200, "must-revalidate"),
        ("/public/1000", 404, "must-revalidate"),
        (&format!("{v2}/rounds/1000"), 425, "must-revalidate"),
        ("/public/18446744073709551615", 404, "must-revalidate"),
        ("/public/18446744073709551616", 400, "no-cache"),
        ("/public/+1", 400, "no-cache"),
        ("/public/%ff", 400, "no-cache"),
        ("/zz/info", 400, "no-cache"),
        (&format!("/{wrong_hash}/public/1"), 404, "no-cache"),
        ("/v2/beacons/other/info", 404, "no-cache"),
        ("/no/such/route/here", 404, "no-cache"),
        ("/", 200, "no-cache"),
    ] {
        let response = get(port, path);
        assert!(
            response.status == status && response.cache.contains(cache),
            "{path}: {} {}",
            response.status,
            response.cache
        );
    }
    assert_eq!(get(port, "/v2/chains").json()[0], hash);
    assert_eq!(get(port, "/v2/beacons/default/info").json()["chain_hash"], hash);
    assert_eq!(
        get(port, &format!("{v2}/rounds/1")).json(),
        serde_json::json!({"round": 1, "signature": first["signature"]})
    );
    assert!(get(port, "/public/latest").max_age() <= 2);
    assert!(get(port, "/metrics").body.contains("quorate_member_connected{member=\"2\"} 1"));

    // A refusal expires by the time that its round is due, and the next round is held until then.
    let now = || std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let due = |round: u64| (info["genesis_time"].as_u64().unwrap() + 2 * (round - 1)) as f64;
    assert!(now() + get(port, "/public/1000").max_age() as f64 <= due(1000));
    let next = get(port, "/health").json()["expected"].as_u64().unwrap() + 1;
    assert_eq!(get(port, &format!("/public/{next}")).json()["round"], next);
    assert!(now() >= due(next));

    let url = format!("--url http://127.0.0.1:{port}");
    assert_eq!(
        first["randomness"],
        shell.ok(&format!("beacon get {url} --chain-hash {hash} --round 1"))
    );
    shell.refuses(&format!("beacon get {url} --chain-hash {wrong_hash}"), "another chain");
    shell.refuses(&format!("beacon get {url} --round 1000"), "not due yet");
    shell.ok(&format!("beacon info {url} --out info"));
    shell.ok(&format!("beacon get {url}/{hash} --json --round 1 --out round"));
    shell.edit("round", "moved", "round", 2);
    shell.edit("round", "rigged", "randomness", "00".repeat(32));
    shell.edit("info", "faster", "period", 1);
    assert_eq!(first["randomness"], shell.ok("beacon verify --info info round"));
    shell.refuses(
        "beacon verify --info info moved",
        "moved: the signature is not valid for round 2",
    );
    shell.refuses("beacon verify --info info rigged", "rigged: randomness");
    shell.refuses("beacon verify --info faster round", "faster: hash");
    shell.refuses(&format!("dev --http-port {port}"), "did not start: cannot listen");

    // Killed outright, it still takes its nodes along.
    drop(dev);
    eventually(|| (port..port + 4).all(|port| try_get(port, "/info").is_none()));
}
