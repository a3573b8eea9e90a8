//! Coins on request, and reading without trusting a node.
#![cfg(unix)]

use super::{
    log::{AS_CLIENT, Net},
    service::{eventually, try_get},
    *,
};

const GROUP: &str = "--group net/group.json";

/// Each field but the format's is altered in turn, and one is added.
fn no_altered_copy_verifies(shell: &Shell, name: &str, options: &str) {
    let verify = |name: &str| format!("receipt verify {GROUP} {name} {options}");
    shell.ok(&verify(name));
    for (field, value) in shell.json(name).as_object().unwrap() {
        let altered: Value = match value {
            Value::String(text) => {
                let (rest, last) = text.split_at(text.len().saturating_sub(2));
                format!("{rest}{}", if last == "00" { "01" } else { "00" }).into()
            }
            _ => (value.as_u64().unwrap() + 1).into(),
        };
        shell.edit(name, "altered.json", field, altered);
        shell.refuses(&verify("altered.json"), ": ");
    }
}

#[test]
fn a_coin_is_one_clients_for_good() {
    let net = Net::start("hybrid");
    let (shell, toss) = (&net.shell, format!("coin request {AS_CLIENT} --name"));
    let value = shell.ok(&format!("{toss} game --out coin.json"));
    assert_eq!(shell.ok(&format!("receipt verify {GROUP} coin.json")), value);
    assert!(shell.ok("inspect coin.json").contains(&value));
    assert_ne!(shell.ok(&format!("{toss} Game")), value);
    no_altered_copy_verifies(shell, "coin.json", "");
    shell.edit("coin.json", "more.json", "prize", 1);
    shell.refuses(&format!("receipt verify {GROUP} more.json"), "nothing vouches");
    shell.refuses(&format!("{toss} {}", "x".repeat(1025)), "1 to 1024 bytes");

    let other = shell.ok("client init --out other.json");
    let as_other = format!("coin request {GROUP} --client other.json --name game");
    shell.refuses(&as_other, "not admitted");
    (1..=4).for_each(|node| {
        drop(shell.ok(&format!("group admit --group net/node-{node}/group.json {other}")))
    });
    eventually(|| shell.command(&as_other).output().unwrap().status.success());
    assert_ne!(shell.ok(&as_other), value);

    (1..=4).for_each(|node| net.kill(node));
    let _nodes = [2, 3, 4].map(|node| net.restart(node));
    assert_eq!(shell.ok(&format!("{toss} game")), value);
    let entry = &net.log(2)[0];
    assert_eq!((&entry["kind"], &entry["payload"]), (&"coin".into(), &"67616d65".into()));
    assert_ne!(entry["randomness"], value);
}

#[test]
fn a_reader_needs_only_the_chain_hash() {
    let net = Net::start("pbft");
    let shell = &net.shell;
    shell.write("list", "ash\nelm\noak\n");
    let winner = shell.ok(&format!("draw {AS_CLIENT} --id é/1 --pick 1 --from list"));
    // Together they are past one answer.
    for _ in 0..2 {
        net.submit("--sealed", &[7; 600 << 10]);
    }
    shell.write("request", "yes");
    net.submit("--certificate certificate.json", b"yes");
    net.kill(1);

    // A stranger names a client's request after one of its own, and learns nothing of it.
    let (client, number) = (&net.log(2)[0]["client"], net.log(2)[0]["number"].as_u64().unwrap());
    let client = quorate::group::hex::decode(client.as_str().unwrap()).unwrap();
    let unsigned = |client: &[u8]| [&[0], client, &number.to_be_bytes(), &[0; 12]].concat();
    let url = format!("http://127.0.0.1:{}/log/submit?randomness&shares", net.port + 1);
    let answer = ureq::post(url).send(&[unsigned(&[1; 32]), unsigned(&client)].concat()[..]);
    assert!(matches!(answer, Err(ureq::Error::StatusCode(403))));

    let hash = shell.json("net/group.json")["chain_hash"].as_str().unwrap().to_owned();
    let fetch = format!("group fetch --url http://127.0.0.1:{} --chain-hash", net.port + 1);
    shell.refuses(&format!("{fetch} {}", "00".repeat(32)), "does not serve that chain");
    shell.ok(&format!("{fetch} {hash} --out fetched.json"));
    let lines = shell.ok("log show --group fetched.json");
    let log: Vec<Value> = lines.lines().map(|line| line.parse().unwrap()).collect();
    eventually(|| net.log(2) == log);
    assert_eq!(log.len(), 4);

    shell.ok("log prove --group fetched.json --position 4 --out proof.json");
    assert_eq!(
        shell.ok(&format!("receipt verify {GROUP} proof.json")).parse::<Value>().unwrap(),
        log[3]
    );
    no_altered_copy_verifies(shell, "proof.json", "");
    shell.refuses(&format!("log prove {GROUP} --position 5"), "no position 5");

    no_altered_copy_verifies(shell, "certificate.json", "--request request");
    shell.refuses(
        &format!("receipt verify {GROUP} certificate.json --request list"),
        "another request",
    );
    shell.refuses(
        &format!("receipt verify {GROUP} proof.json --request list"),
        "expected a certificate",
    );

    let look_up = "receipt fetch --group fetched.json --id";
    let outcome: Value = shell.ok(&format!("{look_up} é/1 --json")).parse().unwrap();
    assert_eq!(
        try_get(net.port + 1, "/draws/%C3%A9%2F1").unwrap().body.parse::<Value>().unwrap(),
        outcome
    );
    assert_eq!(outcome["randomness"], log[0]["randomness"]);
    assert_eq!(shell.ok(&format!("{look_up} é/1 --from list --out receipt.json")), winner);
    assert_eq!(shell.ok(&format!("receipt verify {GROUP} receipt.json --from list")), winner);
    shell.refuses(&format!("{look_up} é/1 --from list --out ./list"), "inputs");
    shell.refuses(&format!("{look_up} é/1 --from request"), "request");
    shell.refuses(&format!("{look_up} é/2"), "nothing has been drawn");
}
