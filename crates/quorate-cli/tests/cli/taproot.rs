//! FROST on secp256k1 and P-256.

use super::*;

/// Signs `m` with shares 1 and 2.
fn sign(shell: &Shell, keys: [&str; 2], public: &str, options: &str) -> String {
    for (i, key) in keys.iter().enumerate() {
        shell.ok(&format!("frost commit --key {key} --nonces n{i} --out c{i}"));
    }
    for (i, key) in keys.iter().enumerate() {
        shell
            .ok(&format!("frost sign --key {key} --nonces n{i} --in m {options} c0 c1 --out z{i}"));
    }
    shell.ok(&format!("frost combine --public {public} --in m {options} c0 c1 z0 z1"))
}

#[test]
fn a_signature_verifies_under_the_tweak_that_it_was_made_with() {
    let shell = Shell::new();
    shell.write("m", [5; 32]);
    // BIP 340's first key, whose x is that of 3 times the generator.
    shell.write("secret", format!("{:064x}", 3));
    let x = "f9308a019258c31049344f85f89d5229b531c845836f99b08601f113bce036f9";
    shell.ok(&format!("deal --scheme frost-secp256k1-tr -k 2 -n 3 --out keys --secret-file secret --expect-public-key {x}"));
    let (key, warning) = shell.exits(0, "export --public keys/public.json");
    assert!(key == x && warning.contains("not tweaked"), "{key} {warning}");
    shell
        .exits(2, &format!("export --public keys/public.json --taproot --taproot-merkle-root {x}"));

    let tweaks = ["", "--taproot", &format!("--taproot-merkle-root {}", "ab".repeat(32))];
    for (at, options) in tweaks.iter().enumerate() {
        let keys = ["keys/share-1.json", "keys/share-2.json"];
        let signature = sign(&shell, keys, "keys/public.json", options);
        let verify = format!("sign verify --in m --signature {signature} --public");
        shell.write("key", shell.ok(&format!("export --public keys/public.json {options}")));
        shell.ok(&format!("{verify} key --scheme frost-secp256k1-tr"));
        shell.ok(&format!("{verify} keys/public.json {options}"));
        let other = tweaks[(at + 1) % 3];
        shell.refuses(&format!("{verify} keys/public.json {other}"), "not valid");
        let combine = format!("frost combine --public keys/public.json --in m {other} c0 c1 z0 z1");
        shell.refuses(&combine, "Taproot tweak");
    }
    for scheme in ["frost-secp256k1", "bls-g1"] {
        shell.ok(&format!("deal --scheme {scheme} -k 1 -n 1 --out {scheme}"));
        shell.refuses(&format!("export --public {scheme}/public.json --taproot"), "Taproot is for");
    }
}

#[test]
fn openssls_keys_are_dealt_and_sign() {
    for (curve, scheme) in [("prime256v1", "frost-p256"), ("secp256k1", "frost-secp256k1")] {
        let shell = Shell::new();
        if !shell.has("openssl") {
            return;
        }
        shell.write("m", "message");
        let script = format!(
            "openssl ecparam -name {curve} -genkey -out sec1.pem
             openssl pkey -in sec1.pem -outform DER -out key.der
             openssl pkey -in sec1.pem -pubout -out public.pem"
        );
        shell.script(&script).unwrap();
        for (file, out) in [("sec1.pem", "keys"), ("key.der", "again")] {
            shell.ok(&format!("deal --scheme {scheme} -k 2 -n 2 --out {out} --secret-file {file}"));
            let export = |file| shell.ok(&format!("export --public {file}"));
            assert_eq!(export(&*format!("{out}/public.json")), export("public.pem"));
        }
        let signature =
            sign(&shell, ["keys/share-1.json", "keys/share-2.json"], "keys/public.json", "");
        assert_eq!(signature.len(), 130);
        shell.ok(&format!("sign verify --public public.pem --in m --signature {signature}"));
    }
}

#[test]
fn a_ceremony_makes_a_key_that_signs() {
    let shell = Shell::new();
    shell.write("m", "message");
    ["a", "b"].iter().for_each(|it| _ = shell.ok(&format!("dkg init --dir {it}")));
    shell.ok(
        "dkg plan generate --scheme frost-secp256k1-tr -k 2 --out plan a/card.json b/card.json",
    );
    let id =
        serde_json::from_str::<Value>(&shell.ok("dkg show plan --json")).unwrap()["id"].clone();
    while !shell.path("b/public.json").exists() {
        for party in ["a", "b"] {
            shell.ok(&format!(
                "dkg step --dir {party} --in plan --id {} --out from-{party}",
                id.as_str().unwrap()
            ));
        }
        if !shell.path("b/public.json").exists() {
            shell.ok("dkg collect --into plan from-a from-b");
        }
    }
    let signature =
        sign(&shell, ["a/share-1.json", "b/share-2.json"], "a/public.json", "--taproot");
    shell.ok(&format!(
        "sign verify --public b/public.json --taproot --in m --signature {signature}"
    ));
}
