use quorate::group::hex;

use super::*;

const SECRET: &str = "263dbd792f5b1be47ed85f8938c0f29586af0d3ac7b977f21c278fe1462040e3";

#[test]
fn a_split_ethereum_key_signs_as_the_whole_one() {
    let shell = Shell::new();
    let message = vec![0xfe; 200_000];
    shell.write("message", &message);
    shell.write("secret", format!("\u{feff}0x{}\r\n", SECRET.to_uppercase()));
    shell.ok("deal --scheme bls-g2-pop -k 2 -n 3 --out keys --secret-file secret");
    for i in [1, 3] {
        shell.write(
            &format!("s{i}"),
            shell.ok(&format!("sign share --key keys/share-{i}.json --in message")),
        );
    }
    let signature = shell.ok("sign combine --public keys/public.json --in message s3 s1");

    let whole = blst::min_pk::SecretKey::from_bytes(&hex::decode(SECRET).unwrap()).unwrap();
    assert_eq!(
        shell.json("keys/public.json")["public_key"],
        hex::encode(&whole.sk_to_pk().compress())
    );
    assert_eq!(
        signature,
        hex::encode(
            &whole.sign(&message, b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_", &[]).compress()
        )
    );
    shell.ok(&format!(
        "sign verify --public keys/public.json --in message --signature 0x{signature}"
    ));
    shell.refuses(
        &format!("sign verify --public keys/public.json --signature {signature}"),
        "not valid",
    );
    shell.refuses("sign verify --public keys/public.json --signature abcd", "expected 96 bytes");
}

#[test]
fn combine_names_every_bad_file() {
    for (scheme, verb, subject, other) in [
        ("bls-g1", "sign", "--in m", "--in other"),
        ("bls-g2", "sign", "--in m", "--in other"),
        ("coin", "coin", "--name m", "--name other"),
        ("bls-coin", "coin", "--name m", "--name other"),
    ] {
        let shell = Shell::new();
        ["m", "other", "not-json"].iter().for_each(|name| shell.write(name, name));
        ["keys", "strangers"]
            .iter()
            .for_each(|dir| _ = shell.ok(&format!("deal --scheme {scheme} -k 2 -n 4 --out {dir}")));
        (1..=4).for_each(|i| {
            _ = shell.ok(&format!("{verb} share --key keys/share-{i}.json {subject} --out s{i}"))
        });
        shell.ok(&format!("{verb} share --key keys/share-1.json {other} --out stale"));
        shell.ok(&format!("{verb} share --key strangers/share-1.json {subject} --out foreign"));
        shell.edit("s1", "forged", "point", shell.json("s2")["point"].clone());
        shell.edit("s4", "late", "point", shell.json("s2")["point"].clone());
        shell.edit("s1", "zero", "index", 0);
        shell.edit("s1", "fifth", "index", 5);

        let combine = format!("{verb} combine --public keys/public.json {subject}");
        let expected = shell.ok(&format!("{combine} s3 s4"));
        let (value, errors) = shell.exits(0, &format!("{combine} forged stale foreign zero fifth not-json missing keys/share-2.json s1 s1 s2 late"));
        assert_eq!(value, expected);
        let causes = [
            "forged: the share is not valid",
            "stale: it was made for another",
            "foreign: it belongs to another key set",
            "zero: index 0",
            "fifth: index 5 is out of range",
            "not-json: the file is not",
            "missing: No such file",
            "share-2.json: expected a share",
            "s1: index 1 is repeated",
            "late: the share is not valid",
        ];
        assert!(
            causes.iter().all(|cause| errors.contains(cause))
                && errors.lines().count() == causes.len(),
            "{errors}"
        );

        shell.refuses(&format!("{combine} s1 s1 --out result"), "too few shares: 2 are needed");
        shell.refuses(&format!("{combine} s2 forged --out result"), "forged");
        assert!(!shell.path("result").exists());
        let json: Value = shell.ok(&format!("{combine} --json s1 late s2")).parse().unwrap();
        assert_eq!(json["bad"][0]["file"], "late");
    }
}

#[test]
fn dealing_refuses_bad_input_and_overwrites_nothing() {
    let shell = Shell::new();
    shell.write("zero", "00".repeat(32));
    shell.write("large", "ff".repeat(32));
    for (options, cause) in [
        ("-k 0 -n 3", "at least 1"),
        ("-k 4 -n 3", "more than the n = 3"),
        ("-k 1 -n 65536", "limit"),
        ("-k 2 -n 3 --secret-file zero", "zero: the secret key is zero"),
        ("-k 2 -n 3 --secret-file large", "below the group order"),
    ] {
        shell.refuses(&format!("deal --scheme coin --out keys {options}"), cause);
        assert!(!shell.path("keys").exists());
    }
    shell.exits(2, "deal --scheme rsa -k 2 -n 3 --out keys");

    shell.ok("deal --scheme coin -k 2 -n 3 --out keys");
    let key = shell.json("keys/share-1.json");
    shell.refuses("deal --scheme coin -k 2 -n 3 --out keys", "will not be overwritten");
    shell.refuses(
        "coin share --key keys/share-1.json --name a --out keys/share-1.json",
        "will not be overwritten",
    );
    shell.refuses("sign share --key keys/share-1.json", "scheme coin cannot");
    assert_eq!(shell.json("keys/share-1.json"), key);
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&shell.path("keys/share-1.json").metadata().unwrap())
            & 0o777,
        0o600
    );

    let described =
        shell.ok("inspect keys/share-1.json") + &shell.ok("inspect --json keys/share-1.json");
    assert!(
        described.contains("key-share")
            && !described.contains(&key["secret"].as_str().unwrap()[..12])
    );
}

#[test]
fn the_vectors_pass_and_a_changed_one_fails() {
    let (shell, vectors) = (Shell::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/../../vectors"));
    let from_directory = shell.command("vectors check").arg(vectors).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&from_directory.stdout).trim(), shell.ok("vectors check"));

    shell.refuses("vectors check .", "no .json files");
    fs::copy(format!("{vectors}/coin.json"), shell.path("coin.json")).unwrap();
    let mut cases = shell.json("coin.json")["cases"].clone();
    cases[2]["output"] = cases[3]["output"].clone();
    shell.edit("coin.json", "coin.json", "cases", cases);
    let (summary, errors) = shell.exits(1, "vectors check .");
    assert!(summary.ends_with("1 failed") && errors.contains("share 1"), "{errors}");
}

#[test]
#[cfg(unix)]
fn bash_completes_commands() {
    let shell = Shell::new();
    shell.write("completions", shell.ok("completions bash"));
    let script = "source completions; COMP_WORDS=(quorate node app); COMP_CWORD=2; _quorate quorate app node; echo $COMPREPLY";
    let output = Command::new("bash").args(["-c", script]).current_dir(shell.path("")).output();
    assert_eq!(output.unwrap().stdout, b"approve\n");
    assert!(shell.ok("completions fish").contains("timelock"));
}
