//! Encrypting, splitting and timelocking files.

use std::io::{self, Write};

use super::*;

impl Shell {
    fn alter(&self, from: &str, to: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(from);
        change(&mut bytes);
        self.write(to, bytes);
    }

    /// Runs with a pipe for standard input.
    fn pipe(&self, line: &str, input: Vec<u8>) -> Vec<u8> {
        let mut child = self
            .command(line)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::spawn(move || stdin.write_all(&input));
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "quorate {line}");
        output.stdout
    }
}

#[test]
fn encrypted_files_open_whole_or_not_at_all() {
    for scheme in ["tdh2", "elgamal"] {
        let (shell, message) = (Shell::new(), vec![0x5a; 3 << 20]);
        ["keys", "strangers"]
            .iter()
            .for_each(|dir| _ = shell.ok(&format!("deal --scheme {scheme} -k 2 -n 3 --out {dir}")));
        shell.write(
            "ct",
            shell.pipe("encrypt --public keys/public.json --label bid", message.clone()),
        );
        (1..=3).for_each(|i| {
            _ = shell.ok(&format!("decrypt share --key keys/share-{i}.json --in ct --out d{i}"))
        });
        assert_eq!(
            shell.pipe("decrypt combine --public keys/public.json d3 d1", shell.read("ct")),
            message
        );
        assert!(shell.ok("inspect ct").contains("bid"));

        shell.edit("d1", "forged", "point", shell.json("d2")["point"].clone());
        let combine = "decrypt combine --public keys/public.json --out plain --in";
        shell.refuses(&format!("{combine} ct forged d2"), "forged: the share is not valid");
        shell.refuses("decrypt share --key strangers/share-1.json --in ct", "another public key");
        shell.refuses(
            "decrypt share --key keys/share-1.json --in ct --label ask",
            if scheme == "tdh2" { "the label is \"bid\"" } else { "would check nothing" },
        );
        shell.refuses(
            "decrypt share --key keys/share-1.json --in d1",
            "d1: this is not a ciphertext",
        );
        shell.alter("ct", "cut", |bytes| bytes.truncate(2 << 20));
        shell.alter("ct", "flipped", |bytes| bytes[2 << 20] ^= 1);
        for bad in ["cut", "flipped"] {
            shell.exits(1, &format!("{combine} {bad} d1 d2"));
            let share =
                |i| format!("decrypt share --key keys/share-{i}.json --in {bad} --out e{i}");
            if scheme == "tdh2" {
                shell.refuses(&share(1), "the ciphertext is not valid");
            } else {
                [1, 2].into_iter().for_each(|i| _ = shell.ok(&share(i)));
                shell.refuses(&format!("{combine} {bad} e1 e2"), "truncated, altered");
            }
        }
        assert!(!shell.path("plain").exists());
        assert!(shell.exits(0, &format!("{combine} ct forged d2 d3")).1.contains("forged"));
        assert_eq!(shell.read("plain"), message);
    }
}

#[test]
fn short_secrets_have_short_shares_and_bad_ones_are_named() {
    let shell = Shell::new();
    shell.write("secret", [0xfe; 32]);
    let id = shell
        .ok("secret split --json -k 3 -n 5 --in secret --out s")
        .parse::<Value>()
        .unwrap()["id"]
        .clone();
    shell.ok("secret split -k 1 -n 2 --in secret --out other");
    let text = String::from_utf8(shell.read("s/share-1.txt")).unwrap();
    assert!(text.len() < 500 && text.trim().chars().all(|c| c.is_ascii_graphic()), "{text}");
    let retyped: Vec<String> = text
        .to_uppercase()
        .as_bytes()
        .chunks(60)
        .map(|line| String::from_utf8_lossy(line).into())
        .collect();
    shell.write(
        "retyped",
        format!("\u{feff}\r\n{}", retyped.join("\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    shell.alter("s/share-2.txt", "typo", |text| {
        text[200] = if text[200] == b'0' { b'1' } else { b'0' }
    });
    shell.alter("s/share-2.txt", "letter", |text| text[200] = b'o');

    let all = "--out out typo letter secret other/share-1.txt retyped s/share-4.txt s/share-5.txt";
    shell.refuses(&format!("secret combine {all}"), "more than one split");
    let (_, errors) =
        shell.exits(0, &format!("secret combine --id {} {all}", id.as_str().unwrap()));
    let causes = [
        "typo: the share is damaged",
        "letter: the share is mistyped",
        "secret: this is not a share",
        "other/share-1.txt: it is forged, or",
        "3 of 5: 32 bytes",
    ];
    assert!(
        causes.iter().all(|cause| errors.contains(cause)) && errors.lines().count() == 5,
        "{errors}"
    );
    assert_eq!(shell.read("out"), [0xfe; 32]);

    shell.refuses(
        "secret combine typo s/share-4.txt s/share-5.txt other/share-1.txt",
        "too few shares: 3 are needed",
    );
    shell.refuses("secret combine s/share-4.txt other/share-1.txt", "--id");
    shell.refuses(
        &format!("secret combine --id {} other/share-1.txt", id.as_str().unwrap()),
        "another split",
    );
    shell
        .refuses("secret combine --out s/share-1.txt other/share-1.txt", "will not be overwritten");
    shell.refuses("secret split -k 2 -n 2 --in secret --out s", "will not be overwritten");
    assert!(shell.ok("inspect retyped").contains(id.as_str().unwrap()));
}

#[test]
fn timelock_says_when_it_will_open() {
    let shell = Shell::new();
    let vector: Value =
        serde_json::from_slice(include_bytes!("../../../../vectors/timelock.json")).unwrap();
    let [right, wrong] = [1, 2].map(|case| &vector["cases"][case]["input"]);
    [("info", &right["info"]), ("right", &right["beacon"]), ("wrong", &wrong["beacon"])]
        .iter()
        .for_each(|(name, json)| shell.write(name, json.to_string()));
    shell.write("note", "a note");

    // Round 1000 is due 2,997 s after genesis.
    for when in ["--round 1000 --armor", "--at 1700002995", "--at 2023-11-14T23:03:17Z"] {
        assert!(
            shell
                .exits(0, &format!("timelock seal --info info {when} --in note --out sealed"))
                .1
                .contains("already")
        );
        assert_eq!(shell.ok("timelock open --info info --beacon right --in sealed"), "a note");
    }
    assert!(shell.ok("inspect sealed").contains("1000"));
    shell.refuses(
        "timelock open --info info --beacon wrong --in sealed",
        "opens with round 1000, at 2023-11-14T23:03:17Z",
    );
    shell.alter("sealed", "cut", |bytes| _ = bytes.pop());
    shell.refuses(
        "timelock open --info info --beacon right --in cut --out opened",
        "cut: the file is truncated",
    );
    shell.refuses(
        "timelock open --info info --beacon right --in note --out opened",
        "not a timelock file",
    );
    assert!(!shell.path("opened").exists());

    shell.ok("timelock seal --info info --after 2days --in note --out later");
    shell.refuses(
        "timelock open --info info --url http://127.0.0.1:1 --in later",
        "too early: it opens with round",
    );
    shell.exits(2, "timelock seal --info info --round 1 --after 1s");
}

/// Each command may have 48 MB of data, and the file is larger. `QUORATE_STREAM_MB` sets its size.
#[cfg(target_os = "linux")]
#[test]
fn files_larger_than_memory_stream() {
    let megabytes: u64 =
        std::env::var("QUORATE_STREAM_MB").map_or(64, |size| size.parse().unwrap());
    let shell = Shell::new();
    io::copy(
        &mut io::Read::take(io::repeat(1), megabytes << 20),
        &mut fs::File::create(shell.path("large")).unwrap(),
    )
    .unwrap();
    let vector: Value =
        serde_json::from_slice(include_bytes!("../../../../vectors/timelock.json")).unwrap();
    ["info", "beacon"]
        .iter()
        .for_each(|name| shell.write(name, vector["cases"][1]["input"][name].to_string()));
    let script = "ulimit -d 48000
        $0 deal --scheme tdh2 -k 1 -n 1 --out keys
        $0 encrypt --public keys/public.json --in large --out ct
        $0 decrypt share --key keys/share-1.json --in ct --out d1
        cat ct | $0 decrypt combine --public keys/public.json d1 | cmp - large
        rm ct
        $0 secret split -k 2 -n 2 --in large --out s
        $0 secret combine s/share-2.bin s/share-1.bin | cmp - large
        $0 timelock seal --info info --round 1000 --in large | $0 timelock open --info info --beacon beacon | cmp - large";
    let output = Command::new("sh")
        .args(["-ec", script, env!("CARGO_BIN_EXE_quorate")])
        .current_dir(shell.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
