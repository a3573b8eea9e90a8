//! What a user of the libraries is spared.

use std::process::Command;

fn dependencies(features: &str) -> Vec<String> {
    let output = Command::new(env!("CARGO"))
        .args([
            "tree",
            "--offline",
            "-p",
            "quorate",
            "--no-default-features",
            "--features",
            features,
        ])
        .args(["--edges", "normal,no-proc-macro", "--prefix", "none", "--format", "{p} [{f}]"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(Into::into).collect()
}

fn has(dependencies: &[String], name: &str) -> bool {
    dependencies.iter().any(|line| line.split(' ').next() == Some(name))
}

#[test]
fn without_bls_nothing_needs_std_or_c() {
    let needs_std = |line: &String| line.split(['[', ',', ']']).any(|feature| feature == "std");
    let lean = dependencies("coin,dkg,encrypt,serde,sign,signature");
    assert!(has(&lean, "curve25519-dalek") && !has(&lean, "blst") && !has(&lean, "getrandom"));
    assert_eq!(lean.iter().find(|line| needs_std(line)), None);
    assert!(dependencies("files").iter().any(needs_std));
}

#[test]
fn the_libraries_bring_no_runtime_or_parser() {
    let libraries = dependencies("bls,coin,dkg,encrypt,sign");
    for unwanted in ["tokio", "rayon", "serde", "serde_json", "getrandom", "tracing"] {
        assert!(!has(&libraries, unwanted), "{unwanted}");
    }
    assert!(has(&dependencies("files"), "serde_json"));
}
