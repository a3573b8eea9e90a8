//! A committee formed by hand, as on separate hosts.
#![cfg(unix)]

use super::{
    service::{Running, eventually, free_ports, try_get},
    *,
};

#[test]
fn operators_form_a_committee() {
    let (shell, port) = (Shell::new(), free_ports());
    for (node, port) in (1..=4).zip(port..) {
        shell.ok(&format!("node init --dir n{node} --address localhost:{port} --listen 127.0.0.1:{port} --http 127.0.0.1:{port}"));
    }
    shell.refuses("node init --dir n1", "will not be overwritten; to change this node's addresses");
    shell.refuses("node init --dir n5 --address <b>:1", "host:port");
    shell.refuses("node run --dir n1", "`quorate node join`");
    shell.refuses("group create --out dealt n1/member.json n1/member.json", "repeats");
    shell.refuses("group create --out dealt n1/identity.json", "expected a member file");
    shell.ok("group create --period 1s --out dealt n1/member.json n2/member.json n3/member.json n4/member.json");

    let join = |node: u16, share: u16| {
        format!("node join --dir n{node} --group dealt/group.json --key dealt/share-{share}.json")
    };
    shell.refuses(&join(1, 2), "this node is member 1");
    shell.refuses("node join --dir n1 --group dealt/group.json", "--key");
    shell.ok("node init --dir n5");
    shell.refuses(&join(5, 1), "not in the group file");
    shell.edit("dealt/group.json", "slower.json", "period", 9);
    shell.refuses("group show --group slower.json", "chain_hash");

    let start = |node| {
        shell.ok(&join(node, node));
        Running(
            shell
                .command(&format!("node run --log-level trace --dir n{node}"))
                .stderr(fs::File::create(shell.path(&format!("log{node}"))).unwrap())
                .spawn()
                .unwrap(),
        )
    };
    let _nodes = [1, 2, 4].map(start);
    eventually(|| try_get(port, "/public/2").is_some_and(|response| response.status == 200));
    let hash = shell.json("dealt/group.json")["chain_hash"].as_str().unwrap().to_owned();
    shell.ok(&format!("beacon get --url http://127.0.0.1:{port} --chain-hash {hash}"));
    assert!(shell.ok("node status --dir n1").contains("3 down"));
    shell.exits(1, "node status --dir n3");

    let mut said = fs::read_to_string(shell.path("log1")).unwrap();
    assert!(said.contains("stored round"));
    for file in ["identity", "member", "node", "group", "keys"] {
        said += &shell.ok(&format!("inspect n1/{file}.json"));
    }
    said.extend(["/", "/status", "/metrics"].map(|path| try_get(port, path).unwrap().body));
    for file in ["identity", "keys"] {
        let secret =
            shell.json(&format!("n1/{file}.json"))["secret"].as_str().unwrap()[..12].to_owned();
        let listed = format!("{:?}", quorate::group::hex::decode(&secret).unwrap());
        assert!(!said.contains(&secret) && !said.contains(listed.trim_matches(['[', ']'])));
    }
}
