//! The service's modules import one way, and its client stays small.

use std::{fs, path::Path, process::Command};

const CRATES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// The module's code, without its tests and comments.
fn source(path: &Path) -> String {
    if let Ok(files) = fs::read_dir(path) {
        let files = files.map(|file| file.unwrap().path().with_extension(""));
        return files.filter(|it| !it.ends_with("tests")).map(|it| source(&it)).collect();
    }
    let text = fs::read_to_string(path.with_extension("rs")).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    code.filter(|line| !line.trim().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// The first word of each path that starts with `root`, in braces or not.
fn imports(code: &str, root: &str) -> Vec<String> {
    let mut words = Vec::new();
    for rest in code.split(root).skip(1) {
        let (mut depth, mut is_first) = (0, true);
        for token in rest.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_') {
            let word = token.trim_end_matches(|c: char| !c.is_alphanumeric());
            if is_first && !word.is_empty() {
                words.push(word.into());
                is_first = false;
            }
            depth += i32::from(token.ends_with('{')) - i32::from(token.ends_with('}'));
            is_first |= depth == 1 && token.ends_with(',');
            if depth <= 0 {
                break;
            }
        }
    }
    words
}

/// Each import of a module that comes later in the list.
fn backward_imports(directory: &str, root: &str, layers: &str) -> Vec<String> {
    let (layers, mut found) = (Vec::from_iter(layers.split(' ')), Vec::new());
    for (place, layer) in layers.iter().enumerate() {
        let code = source(&Path::new(CRATES).join(directory).join(layer));
        assert!(!code.is_empty(), "there is no module {layer}");
        let later =
            imports(&code, root).into_iter().filter(|it| layers[place + 1..].contains(&&**it));
        found.extend(later.map(|other| format!("{layer} imports {other}")));
    }
    found
}

#[test]
fn modules_import_only_those_before_them() {
    let node = "epoch metrics storage links beacon log state membership health http node tools";
    let commands = "beacon client deal decrypt secret dkg group inspect node";
    for (directory, root, layers) in [
        ("quorate-node/src", "crate::", node),
        ("quorate-node/src/membership", "membership::", "rules actions"),
        ("quorate-client/src", "crate::", "committee api core http"),
        ("quorate-cli/src", "crate::", "arguments output input facts commands"),
        ("quorate-cli/src/commands", "super::", commands),
    ] {
        assert_eq!(backward_imports(directory, root, layers), [""; 0]);
        let reversed = Vec::from_iter(layers.rsplit(' ')).join(" ");
        assert_ne!(backward_imports(directory, root, &reversed), [""; 0], "{directory}");
    }
}

#[test]
fn the_clients_core_and_the_membership_rules_do_no_io() {
    let does_io = |module| {
        let code = source(&Path::new(CRATES).join(module));
        let words =
            ["Instant", "SystemTime", "thread", "fs::", "net::", "disk::", "system_rng", "now()"];
        words.iter().any(|word| code.contains(word))
    };
    assert!(!does_io("quorate-client/src/core") && !does_io("quorate-node/src/membership/rules"));
    assert!(does_io("quorate-client/src/http") && does_io("quorate-node/src/membership/actions"));
}

fn depends_on(selection: &str, names: &str) -> Vec<String> {
    let line = format!("tree --offline --edges normal --prefix none --package {selection}");
    let output = Command::new(env!("CARGO")).args(line.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let tree = String::from_utf8(output.stdout).unwrap();
    let is_there = |name: &&str| tree.lines().any(|line| line.starts_with(&format!("{name} v")));
    names.split(' ').filter(is_there).map(Into::into).collect()
}

#[test]
fn the_client_brings_no_quic_server_database_or_runtime() {
    let (service, transport) = ("quinn axum hyper redb tokio", "ureq rustls getrandom tempfile");
    assert_eq!(depends_on("quorate-client", service), [""; 0]);
    assert_eq!(depends_on("quorate-client --no-default-features", transport), [""; 0]);
    assert_eq!(depends_on("quorate-node", service).join(" "), service);
    assert_eq!(depends_on("quorate-cli", "aws-lc-rs ring"), ["ring"]);
}
