//! What people really type and paste, and the steps that cannot be undone.
#![cfg(unix)]

use super::*;

const SEAL: &str = "timelock seal --info group.json";
const OPEN: &str = "timelock open --info group.json --beacon round-1.json";

#[test]
fn a_time_or_a_secret_that_cannot_be_meant_is_refused() {
    let shell = Shell::with_cases();
    for time in ["20300131", "2030", "2001-01-01T00:00:00Z"] {
        shell.refuses(
            &format!("{SEAL} --at {time} --in message.txt --out sealed"),
            "before the chain began",
        );
    }
    for time in ["1896048000000", "20300131120000"] {
        shell.exits(2, &format!("{SEAL} --at {time} --in message.txt --out sealed"));
    }
    shell.ok("deal --scheme tdh2 -k 1 -n 1 --out keys");
    for line in [
        "false | quorate secret split -k 2 -n 3",
        "echo $UNSET | quorate secret split -k 2 -n 3",
        "echo ' ' | quorate encrypt --public keys/public.json",
        "false | quorate encrypt --public keys/public.json",
        &format!("false | quorate {SEAL} --after 1day"),
    ] {
        assert!(
            shell.script(&format!("{line} --out sealed")).unwrap_err().contains("is empty"),
            "{line}"
        );
        assert!(!shell.path("sealed").exists());
        shell.script(&format!("{line} --out meant --allow-empty; rm -r meant")).unwrap();
    }
}

#[test]
fn a_split_shows_its_length_to_its_owner_alone() {
    let shell = Shell::new();
    for (name, secret) in [("short", "pin"), ("long", &"x".repeat(200))] {
        shell.write(name, secret);
        let facts =
            shell.ok(&format!("secret split --json -k 2 -n 2 --pad 256 --in {name} --out {name}s"));
        assert_eq!(facts.parse::<Value>().unwrap()["bytes"], secret.len());
        assert_eq!(
            shell.ok(&format!("secret combine {name}s/share-1.txt {name}s/share-2.txt")),
            secret
        );
    }
    assert_eq!(shell.read("shorts/share-1.txt").len(), shell.read("longs/share-1.txt").len());
    shell.ok("secret split -k 1 -n 1 --format-1 --in short --out old");
    assert!(shell.read("old/share-1.txt").starts_with(b"quorate-secret:01090c"));
}

#[test]
fn a_list_is_understood_before_its_id_is_spent() {
    let shell = Shell::with_cases();
    let dry = |options: &str| format!("draw --dry-run --json --pick 2 --from {options}");
    shell.refuses(&dry("weights.csv"), "this looks like a table");
    shell.refuses(&dry("form.csv --column 2"), "\"Name\" looks like a heading");
    shell.refuses(&dry("weights.csv --column 1 --weights 2"), "--skip-header");
    shell.refuses(&dry("weights.csv --weights prizes"), "0 columns are headed");
    shell.refuses(&dry("tickets.txt --distinct --alternates 1"), "cannot pick 3");
    let named = shell.ok(&dry("weights.csv --column Name --weights tickets"));
    assert_eq!(named, shell.ok(&dry("weights.csv --weights 2 --skip-header")));
    assert_eq!(named.parse::<Value>().unwrap()["tickets"], 8);
    shell.ok(&dry("weights.csv --as-is"));

    let warnings = |options| shell.exits(0, &dry(options)).1;
    assert!(warnings("tickets.txt").contains("can win twice"));
    assert!(!warnings("tickets.txt --distinct").contains("can win twice"));
    assert!(
        ["lines 1, 2 look", "lines 3, 4 look", "lines 5, 6, 7 look"]
            .iter()
            .all(|it| warnings("near.txt").contains(it))
    );
    let verify = "receipt verify --group group.json form-receipt.json --from form.csv";
    for options in ["", "--column 2", "--column 1 --skip-header"] {
        shell.refuses(&format!("{verify} {options}"), "it matches with --column 2 --skip-header");
    }
}

#[test]
fn no_output_replaces_an_input_by_any_spelling() {
    let shell = Shell::with_cases();
    shell.script(
        "quorate deal --scheme bls-g1 -k 1 -n 1 --out keys; quorate deal --scheme frost-ed25519 -k 1 -n 1 --out ed
        cp tickets.txt m; ln m hard; ln -s m soft; ln -s . here",
    ).unwrap();
    let absolute = shell.path("m");
    for out in [
        "m",
        "./keys/../m",
        "hard",
        "soft",
        "here/m",
        "/proc/self/cwd/m",
        absolute.to_str().unwrap(),
    ] {
        for line in
            ["sign share --key keys/share-1.json --in m", "draw --dry-run --pick 1 --from m"]
        {
            shell.exits(1, &format!("{line} --out {out}"));
        }
    }
    for line in ["--out m < m", "--in m >> m"] {
        let errors = shell
            .script(&format!("quorate sign share --key keys/share-1.json {line}"))
            .unwrap_err();
        assert!(errors.contains("inputs"), "{errors}");
    }
    assert_eq!(shell.read("m"), shell.read("tickets.txt"));
    shell.refuses("frost commit --key ed/share-1.json --nonces n --out ./n", "inputs");
    shell.refuses(&format!("{OPEN} --in armor-signoff.age --out round-1.json"), "inputs");
    shell.refuses(
        "draw --dry-run --pick 1 --from m --id new --out form-receipt.json",
        "another draw's",
    );
    shell.refuses("export --public keys/public.json --out eip2335-keystore.json", "private key");
    shell.script("(printf 'Content-Transfer-Encoding: base64\\n\\n'; cat armor-signoff.age armor-signoff.age keys/share-1.json | base64) > mail").unwrap();
    shell.refuses("export --public keys/public.json --out mail", "will not be overwritten");
    shell.ok("draw --dry-run --pick 1 --from m --id t5 --out form-receipt.json");
    shell.ok("export --public keys/public.json --out form-receipt.json --overwrite");

    shell.ok(&format!("{SEAL} --round 1 --in m --out m"));
    shell.ok(&format!("{OPEN} --in m --out ./m"));
    assert_eq!(shell.read("m"), shell.read("tickets.txt"));
}

#[test]
fn our_text_is_found_in_what_carried_it() {
    let shell = Shell::with_cases();
    shell.script("(printf 'Content-Transfer-Encoding: base64\\n\\n'; base64 < armor-greeting.age) > mail").unwrap();
    for file in ["armor-greeting.age", "armor-signoff.age", "mail"] {
        assert_eq!(shell.ok(&format!("{OPEN} --in {file}")), "hello");
        assert!(shell.ok(&format!("inspect --json {file}")).contains("\"round\":1"));
    }
    for files in ["two-shares.txt", "labelled-share.txt other-share.txt"] {
        let (secret, notes) = shell.exits(0, &format!("secret combine {files}"));
        assert!(
            secret == "correct horse" && notes.contains("5b6564f4923aae0dc98fc9e564ebf1c5, 2 of 3"),
            "{notes}"
        );
    }
    assert_eq!(shell.ok("inspect --json two-shares.txt").lines().count(), 2);
    assert_eq!(shell.ok("beacon verify --info group.json rounds.jsonl").lines().count(), 2);
    shell.write("cut", [&shell.read("rounds.jsonl")[..], b"{\"round\":3,\"sig"].concat());
    assert!(shell.exits(1, "beacon verify --info group.json cut").1.contains("1 of 3"));
    shell.write("forwarded", [b"See below.\n", &shell.read("form-receipt.json")[..]].concat());
    assert!(
        shell.exits(0, "receipt verify --group group.json forwarded").1.contains("not verified")
    );

    shell.script(
        "quorate deal --scheme coin -k 2 -n 3 --out keys
        for i in 1 2; do echo \"Party $i says:\"; quorate coin share --key keys/share-$i.json --name a; done > chat
        quorate coin combine --public keys/public.json --name a chat",
    ).unwrap();
}

#[test]
fn a_binary_file_that_a_shell_re_encoded_is_recognized() {
    let shell = Shell::with_cases();
    shell.write("m", [7; 5000]);
    shell.script(&format!(
        "quorate deal --scheme tdh2 -k 1 -n 1 --out keys; quorate encrypt --public keys/public.json --in m --out ct
        quorate secret split -k 1 -n 1 --in m --out s; quorate {SEAL} --round 1 --in m --out sealed"
    )).unwrap();
    let latin = |bytes: &[u8]| bytes.iter().map(|&byte| char::from(byte)).collect::<String>();
    for (file, command) in [
        ("ct", "decrypt share --key keys/share-1.json --in"),
        ("s/share-1.bin", "secret combine"),
        ("sealed", &format!("{OPEN} --out opened --in")),
    ] {
        let bytes = shell.read(file);
        let wide = format!("\u{feff}{}\r\n", latin(&bytes))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let lines: Vec<_> = bytes.split(|&byte| byte == b'\n').collect();
        for damaged in [
            wide,
            latin(&bytes).into(),
            String::from_utf8_lossy(&bytes).as_bytes().into(),
            lines.join(&b"\r\n"[..]),
        ] {
            shell.write("damaged", damaged);
            shell.refuses(&format!("{command} damaged"), "re-encoded");
        }
        shell.write("cut", &bytes[..4000]);
        assert!(!shell.exits(1, &format!("{command} cut")).1.contains("re-encoded"));
    }
}
