use quorate::group::hex;

use super::*;

fn commit(shell: &Shell, signers: &[u8]) {
    for i in signers {
        shell.write(
            &format!("c{i}"),
            shell.ok(&format!("frost commit --key keys/share-{i}.json --nonces n{i}")),
        );
    }
}

fn sign(signer: u8, commitments: &str) -> String {
    format!(
        "frost sign --key keys/share-{signer}.json --nonces n{signer} --in m {commitments} --out z{signer}"
    )
}

#[test]
fn openssl_verifies_and_cheaters_are_named() {
    let shell = Shell::new();
    shell.write("m", vec![9; 300_000]);
    shell.ok("deal --scheme frost-ed25519 -k 2 -n 4 --out keys");
    commit(&shell, &[1, 2, 3]);
    [1, 3].iter().for_each(|&signer| _ = shell.ok(&sign(signer, "c3 c1")));
    let combine = "frost combine --public keys/public.json --in m";
    let signature = shell.ok(&format!("{combine} z3 c1 z1 c3"));
    shell.ok(&format!("sign verify --public keys/public.json --in m --signature {signature}"));
    shell.refuses(
        &format!("sign verify --public keys/public.json --signature {signature}"),
        "not valid",
    );

    let key = shell.json("keys/public.json")["public_key"].as_str().unwrap().to_owned();
    shell.write("key.der", hex::decode(format!("302a300506032b6570032100{key}")).unwrap());
    shell.write("signature", hex::decode(&signature).unwrap());
    let openssl = |message: &str| {
        let line = format!(
            "pkeyutl -verify -pubin -keyform DER -inkey key.der -rawin -sigfile signature -in {message}"
        );
        Command::new("openssl")
            .args(line.split(' '))
            .current_dir(shell.path(""))
            .output()
            .map(|output| output.status.success())
    };
    // Only CI insists on an OpenSSL that knows Ed25519.
    if std::env::var_os("CI").is_some() || openssl("m").is_ok_and(|valid| valid) {
        assert!(openssl("m").unwrap() && !openssl("c1").unwrap());
    }

    shell.edit("z3", "cheat", "z", shell.json("z1")["z"].clone());
    shell
        .refuses(&format!("{combine} c1 c3 z1 cheat"), "cheat: the share is not valid for index 3");
    shell.edit("cheat", "sly", "commitments", vec!["1:00"]);
    shell.refuses(&format!("{combine} c1 c3 z1 sly"), "sly: the share is not valid for index 3");
    shell.refuses(&format!("{combine} c1 c3 z1"), "signer 3 has given no share");
    shell.refuses("frost combine --public keys/public.json --in c1 c1 c3 z1 z3", "another message");
    assert!(!shell.exits(1, &format!("{combine} c1 c2 c3 z1")).1.contains("z1"));
    shell.edit("z3", "bogus", "index", 2);
    assert_eq!(shell.ok(&format!("{combine} c1 c2 c3 bogus z1 z3")), signature);
    shell.ok("frost commit --key keys/share-1.json --nonces spare --out unused");
    let (again, errors) = shell.exits(0, &format!("{combine} unused cheat c1 c2 c3 z1 z3 m"));
    assert!(again == signature && errors.lines().count() == 4, "{errors}");
    assert!(
        ["unused:", "cheat:", "c2:", "m:"]
            .iter()
            .all(|file| errors.contains(&format!("bad share: {file}"))),
        "{errors}"
    );
}

#[test]
fn two_commitments_from_one_cheater_get_nobody_else_named() {
    let shell = Shell::new();
    shell.write("m", "message");
    shell.ok("deal --scheme frost-ed25519 -k 3 -n 3 --out keys");
    commit(&shell, &[1, 2, 3]);
    shell.ok("frost commit --key keys/share-3.json --nonces spare --out twin");
    [sign(1, "c1 c2 c3"), sign(2, "c1 c2 twin"), sign(3, "c1 c2 c3")]
        .iter()
        .for_each(|it| _ = shell.ok(it));
    for commitments in ["c3", "twin", "c3 twin"] {
        let line =
            format!("frost combine --public keys/public.json --in m c1 c2 {commitments} z1 z2 z3");
        let (_, errors) = shell.exits(1, &line);
        assert!(errors.contains("differ at index 3.") && errors.lines().count() == 1, "{errors}");
    }
}

#[test]
fn errors_that_cancel_are_named() {
    use quorate::group::{Scalar, Scalar25519};
    let shell = Shell::new();
    shell.write("m", "message");
    shell.ok("deal --scheme frost-ed25519 -k 2 -n 2 --out keys");
    commit(&shell, &[1, 2]);
    shell.write("both", [shell.read("c1"), shell.read("c2")].concat());
    for (signer, error) in [(1, Scalar25519::from(1)), (2, -Scalar25519::from(1))] {
        let (_, name) = (shell.ok(&sign(signer, "both")), format!("z{signer}"));
        let z =
            Scalar25519::decode(&hex::decode(shell.json(&name)["z"].as_str().unwrap()).unwrap());
        shell.edit(&name, &name, "z", hex::encode(&(z.unwrap() + error).encode()));
    }
    let (_, errors) = shell.exits(0, "frost combine --public keys/public.json --in m both z1 z2");
    assert!(errors.contains("bad share: z1") && errors.contains("bad share: z2"), "{errors}");
}

#[test]
fn nonces_sign_once() {
    let shell = Shell::new();
    shell.write("m", "message");
    shell.ok("deal --scheme frost-ristretto255 -k 2 -n 3 --out keys");
    commit(&shell, &[1, 2, 3]);
    shell.refuses("frost commit --key keys/share-1.json --nonces n1", "will not be overwritten");
    assert!(!shell.ok("inspect n1").contains(&shell.json("n1")["secret"].as_str().unwrap()[..12]));

    // Mistakes cost nothing.
    shell.refuses(&sign(1, "c1"), "too few signers");
    shell.refuses(&sign(1, "c1 c2 c2"), "c2: index 2 is repeated");
    shell.refuses(&sign(1, "c2 c3"), "none from signer 1");
    shell.refuses(
        "frost sign --key keys/share-2.json --nonces n1 --in m c1 c2",
        "another key share",
    );

    fs::copy(shell.path("n1"), shell.path("backup")).unwrap();
    fs::copy(shell.path("n1"), shell.path("second-backup")).unwrap();
    fs::hard_link(shell.path("n1"), shell.path("link")).unwrap();
    shell.ok(&sign(1, "c1 c2"));
    assert!(!shell.path("n1").exists());
    shell.refuses(&sign(1, "c1 c3"), "nonces sign only once");
    for copy in ["link", "backup"] {
        shell.refuses(
            &format!("frost sign --key keys/share-1.json --nonces {copy} --in m c1 c3"),
            "have been used",
        );
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("keys/share-1.json", shell.path("alias")).unwrap();
        let sign = "frost sign --key alias --nonces second-backup --in m c1 c3";
        shell.refuses(&format!("{sign} --ledger no/such/place"), "cannot record");
        shell.refuses(sign, "have been used");
    }
}
