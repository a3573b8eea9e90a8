//! Oversized and endless input is refused, with 256 MB of address space.
#![cfg(target_os = "linux")]

use super::*;

#[test]
fn input_past_a_limit_is_refused() {
    let shell = Shell::new();
    shell.ok("deal --scheme tdh2 -k 1 -n 1 --out keys");
    let public = fs::read_to_string(shell.path("keys/public.json")).unwrap();
    let key = shell.json("keys/public.json")["public_key"].as_str().unwrap().to_owned();
    shell.write("long", public.replacen(&key, &"ab".repeat(15 << 20), 1));
    shell.write("wide", format!("{{\"a\": [{}0]}}", "[],".repeat(1 << 20)));
    shell.write("deep", format!("{{\"a\": {}", "[".repeat(60_000)));
    shell.edit("keys/public.json", "crowd", "n", 4_000_000_000u64);
    let vector: Value =
        serde_json::from_slice(include_bytes!("../../../../vectors/timelock.json")).unwrap();
    shell.write("info", vector["cases"][1]["input"]["info"].to_string());

    for (line, cause) in [
        ("encrypt --public long", "expected 32 bytes"),
        ("encrypt --public wide", "limit of 70000"),
        ("encrypt --public deep", "recursion limit"),
        ("encrypt --public crowd", "limit of 65535"),
        ("encrypt --public /dev/zero", "limit"),
        ("inspect /dev/zero", "limit"),
        ("deal --scheme coin -k 1 -n 1 --out more --secret-file /dev/zero", "limit"),
        ("deal --scheme coin -k 1 -n 9999999999 --out more", "limit of 65535"),
        ("secret combine /dev/zero", "limit"),
        ("decrypt share --key keys/share-1.json --in /dev/zero", "not a ciphertext"),
        ("decrypt combine --public keys/public.json --in /dev/zero info", "not a ciphertext"),
        ("timelock open --info info --beacon info --in /dev/zero", "not a timelock file"),
        ("beacon verify --info info /dev/zero", "limit"),
        ("group show --group /dev/zero", "limit"),
    ] {
        let script = format!("ulimit -v 262144; exec \"$0\" {line}");
        let mut command = Command::new("sh");
        command
            .args(["-c", &script, env!("CARGO_BIN_EXE_quorate")])
            .current_dir(shell.path(""))
            .stdin(Stdio::null());
        let Output { status, stderr, .. } = command.env_remove("RUST_BACKTRACE").output().unwrap();
        let stderr = String::from_utf8_lossy(&stderr);
        assert!(status.code() == Some(1) && stderr.contains(cause), "{line}: {status}: {stderr}");
    }
}
