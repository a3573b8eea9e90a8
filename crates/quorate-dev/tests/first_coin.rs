//! The README's first command. The tests of `quorate dev` cover the rest.

use std::{net::TcpListener, process::Command};

use quorate_node::Committee;

#[test]
fn it_prints_a_coin_of_the_committee_that_it_made() {
    let directory = tempfile::tempdir().unwrap();
    let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
    let port = (31_000..32_000).step_by(4).find(|&first| (first..first + 4).all(is_free)).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_quorate-dev"))
        .args(["--rounds", "1", "--json", "--http-port", &port.to_string(), "--dir"])
        .arg(directory.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let committee = Committee::load(directory.path().join("group.json")).unwrap();
    let document = quorate_node::Document::parse(&output.stdout).unwrap();
    let beacon = document.beacon().unwrap();
    assert!(beacon.round == 1 && committee.chain().verify(&beacon).is_ok());
}
