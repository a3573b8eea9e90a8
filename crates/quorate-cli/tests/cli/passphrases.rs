//! Keys under a passphrase.
#![cfg(unix)]

use super::{
    log::{AS_CLIENT, Net},
    service::{Running, eventually, try_get},
    *,
};

fn is_protected(shell: &Shell, name: &str) -> bool {
    shell.read(name).starts_with(b"-----BEGIN AGE ENCRYPTED FILE-----")
}

#[test]
fn a_share_opens_from_a_file_a_credential_or_a_prompt() {
    let shell = Shell::new();
    shell.script(
        "echo first > old; echo 'second one' > new; mkdir credentials; printf first > credentials/quorate-passphrase
        quorate deal --scheme coin -k 1 -n 1 --out keys --passphrase-file old",
    ).unwrap();
    let (toss, key) = ("coin share --key keys/share-1.json --name a", "keys/share-1.json");
    assert!(is_protected(&shell, key) && shell.ok(&format!("inspect {key}")).contains("protected"));
    shell.refuses(toss, "--passphrase-file");
    let twice = shell.script("quorate deal --scheme coin -k 1 -n 1 --out no --protect --secret-file - --passphrase-file - < /dev/stdin <<E\n0100000000000000000000000000000000000000000000000000000000000000\nE");
    assert!(twice.unwrap_err().contains("both standard input"));
    shell.refuses(&format!("{toss} --passphrase-file new"), "the passphrase is wrong");
    shell.refuses(
        &format!("export --public keys/public.json --out {key} --overwrite"),
        "will not be overwritten",
    );
    let share =
        shell.script(&format!("export CREDENTIALS_DIRECTORY=credentials; quorate {toss}")).unwrap();

    shell.ok(&format!("passphrase set {key} --passphrase-file old --new-passphrase-file new"));
    if cfg!(target_os = "linux") && shell.has("script") {
        let line = format!("'{}' {toss} --out typed", env!("CARGO_BIN_EXE_quorate"));
        shell.script(&format!("(echo slip; cat new) | script -qec \"{line}\" /dev/null")).unwrap();
        assert_eq!(shell.read("typed").trim_ascii(), share.as_bytes());
    }
    shell
        .script(&format!("export QUORATE_PASSPHRASE_FILE=new; quorate passphrase remove {key}"))
        .unwrap();
    assert_eq!(shell.ok(toss), share);
    shell.refuses("passphrase set keys/public.json --passphrase-file new", "expected a key-share");
}

#[test]
fn a_ceremony_keys_passphrase_becomes_the_shares() {
    let shell = Shell::new();
    shell.script(
        "echo secret > pass; quorate dkg init --dir me --passphrase-file pass
        id=$(quorate dkg plan generate --scheme coin -k 1 --out log me/card.json >/dev/null; sed -n 's/.*\"id\": \"\\(.*\\)\".*/\\1/p' log)
        step() { quorate dkg step --dir me --in log --id $id --out message --passphrase-file pass; }
        for round in 1 2; do step; quorate dkg collect --into log message; done; step",
    ).unwrap();
    assert!(
        is_protected(&shell, "me/share-1.json") && !shell.path("me/ceremony-key.json").exists()
    );
}

#[test]
fn a_protected_node_goes_through_a_refresh() {
    let net = Net::start("async");
    let (shell, pass) = (&net.shell, "--passphrase-file pass");
    shell.write("pass", "secret\n");
    shell.refuses(&format!("passphrase set net/node-1 {pass}"), "another process");
    shell.refuses(&format!("passphrase set net/node-1/keys.json {pass}"), "name its directory");
    net.kill(1);
    shell.ok(&format!("passphrase set net/node-1 {pass}"));
    shell.refuses("node run --dir net/node-1", "--passphrase-file");
    let mut run = shell.command(&format!("node run --dir net/node-1 {pass}"));
    let node = Running(run.stderr(Stdio::null()).spawn().unwrap());

    let before = shell.read("net/node-1/keys.json");
    shell.ok("group propose --group net/group.json --out proposal");
    for node in 1..=4 {
        shell.ok(&format!("node approve --dir net/node-{node} proposal {pass}"));
    }
    eventually(|| {
        try_get(net.port, "/status").is_some_and(|it| {
            it.body.parse::<Value>().is_ok_and(|it| it["epoch"] == 1 && it["voting"] == true)
        })
    });
    net.kill(2);
    shell.ok(&format!("passphrase set net/client.json {pass}"));
    shell.ok(&format!("log submit {AS_CLIENT} --in pass {pass}"));
    assert_ne!(shell.read("net/node-1/keys.json"), before);
    drop(node);

    let files = || {
        shell
            .script("find net/node-1 -name '*.key' -o -name keys.json -o -name identity.json")
            .unwrap()
    };
    assert!(
        files().lines().count() >= 3 && files().lines().all(|name| is_protected(shell, name)),
        "{}",
        files()
    );
    shell.write(
        "net/node-1/identity.json",
        ["\u{feff}\n".into(), shell.read("net/node-1/identity.json")].concat(),
    );
    shell.script("mkdir restoring; cp net/node-1/storage-key.age restoring").unwrap();
    shell.refuses("node init --dir restoring", "--passphrase-file");
    shell.ok(&format!("passphrase remove net/node-1 {pass}"));
    assert!(!files().lines().any(|name| is_protected(shell, name)));
    drop(net.restart(1));

    shell.ok(&format!("node init --dir new {pass}"));
    assert!(
        is_protected(shell, "new/identity.json")
            && is_protected(shell, "new/journal/founding/standing.key")
    );
    shell.refuses(&format!("inspect new/identity.json {pass}"), "storage-key.age");
    shell.write("new/identity.json", shell.read("net/node-1/identity.json"));
    assert!(shell.exits(1, &format!("node doctor --dir new {pass}")).0.contains("in the clear"));
}
