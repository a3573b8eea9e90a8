//! Keys and signatures go in and out in other software's forms.
#![cfg(unix)]

use quorate::{group::hex, prelude::*, sharing::feldman::Polynomial};

use super::*;

const ETHEREUM: &str = "b2427c60";

impl Shell {
    /// The public key, and the warnings.
    fn import(&self, scheme: &str, options: &str) -> (String, String) {
        drop(fs::remove_dir_all(self.path("keys")));
        let (_, notes) = self.exits(
            0,
            &format!("deal -k 2 -n 2 --out keys --scheme {scheme} --secret-file {options}"),
        );
        (self.ok("export --public keys/public.json"), notes)
    }

    fn refuses_import(&self, scheme: &str, options: &str, cause: &str) {
        self.refuses(
            &format!("deal -k 2 -n 2 --out no --scheme {scheme} --secret-file {options}"),
            cause,
        );
        assert!(!self.path("no").exists());
    }

    fn frost(&self, options: &str, output: &str) {
        self.script(&format!(
            "for i in 1 2; do quorate frost commit --key keys/share-$i.json --nonces n$i --out c$i; done
            for i in 1 2; do quorate frost sign --key keys/share-$i.json --nonces n$i {options} c1 c2 --out z$i; done
            quorate frost combine --public keys/public.json {options} c1 c2 z1 z2 {output}"
        )).unwrap();
    }
}

#[test]
fn bare_hex_is_never_silently_another_key() {
    let shell = Shell::with_cases();
    let (_, warning) = shell.import("frost-ed25519", "ed25519-seed.hex");
    assert!(
        warning.contains("scalar, not as a seed") && warning.contains("seed gives 484bc640"),
        "{warning}"
    );
    let (key, warning) = shell.import("frost-ed25519", "ed25519-seed.hex --secret-is seed");
    assert!(key.starts_with("484bc640") && warning.is_empty());
    shell.refuses_import(
        "frost-ed25519",
        &format!("ed25519-seed.hex --expect-public-key {key}"),
        "it is a seed",
    );
    shell.write("sodium", [shell.read("ed25519-seed.hex"), key.clone().into()].concat());
    assert_eq!(shell.import("frost-ed25519", "sodium").0, key);
    assert!(shell.import("frost-ed25519", "ed25519-clamped.hex").0.starts_with("409d0cbb"));
    shell.write("large", "ff".repeat(32));
    shell.refuses_import("frost-ed25519", "large", "--secret-is seed gives");

    let (key, _) = shell.import("bls-g2-pop", "bls-little-endian.hex --secret-is little-endian");
    assert!(key.starts_with(ETHEREUM));
    shell.refuses_import(
        "bls-g2-pop",
        &format!("bls-little-endian.hex --expect-public-key 0x{key}"),
        "byte order",
    );
    shell.refuses_import("bls-g2-pop", &format!("ed25519-seed.hex --expect-public-key {key}"), "");
    shell.refuses_import("bls-g2-pop", "bls-63-digits.hex", "64 digits");
}

#[test]
fn a_keystore_opens_with_its_password() {
    let shell = Shell::with_cases();
    shell.write("password", "\u{feff}test-only\r\n");
    shell.write("wrong", "test-only \n");
    let with = |password| format!("eip2335-keystore.json --password-file {password}");
    assert!(shell.import("bls-g2-pop", &with("password")).0.starts_with(ETHEREUM));
    shell.ok("sign share --key keys/share-1.json --in password");
    shell.refuses_import("bls-g2-pop", &with("wrong"), "the password is wrong");
    shell.refuses_import("bls-g1", &with("password"), "for bls-g2-pop");
    shell.refuses_import("bls-g2-pop", "eip2335-keystore.json", "--passphrase-file");
    let mut crypto = shell.json("eip2335-keystore.json")["crypto"].clone();
    let mut refuses = |function: &str, mut parameters: Value| {
        (parameters["dklen"], parameters["prf"]) = (32.into(), "hmac-sha256".into());
        crypto["kdf"] = serde_json::json!({"function": function, "params": parameters});
        shell.edit("eip2335-keystore.json", "eip2335-keystore.json", "crypto", crypto.clone());
        shell.refuses_import("bls-g2-pop", &with("password"), "past the limit");
    };
    refuses("pbkdf2", serde_json::json!({"c": u32::MAX, "salt": "00"}));
    for (n, r, p, salt) in
        [(1 << 21, 8, 1, 1), (2, 1 << 22, 1, 1), (2, 1, 1 << 23, 1), (2, 1, 1, 2000)]
    {
        refuses("scrypt", serde_json::json!({"n": n, "r": r, "p": p, "salt": "00".repeat(salt)}));
    }
}

#[test]
fn openssl_keys_come_in_and_it_verifies_what_goes_out() {
    let shell = Shell::with_cases();
    let verify = "sign verify --in message.txt --public";
    shell.ok(&format!(
        "{verify} bare-public-key.hex --scheme frost-ed25519 --signature-file signature.hex"
    ));
    shell.refuses(
        &format!("{verify} bare-public-key.hex --signature-file signature.hex"),
        "--scheme",
    );
    // LibreSSL goes by the same name, and has no Ed25519.
    if shell.script("openssl genpkey -algorithm ed25519 -out key.pem").is_err() {
        return assert!(std::env::var_os("CI").is_none());
    }
    shell.script(
        "echo secret > password; openssl pkey -in key.pem -outform DER -out key.der
        openssl pkcs8 -topk8 -in key.pem -passout file:password -out locked.pem
        openssl pkcs8 -topk8 -scrypt -in key.pem -passout file:password -outform DER -out locked.der
        openssl pkey -in key.pem -pubout -out public.pem; openssl pkey -in key.pem -pubout -outform DER -out public.der
        openssl ecparam -genkey -name secp384r1 -out sec1.pem; openssl genpkey -algorithm x25519 -out x.pem
        openssl pkeyutl -sign -inkey key.pem -rawin -in message.txt -out theirs",
    ).unwrap();
    for file in ["key.pem", "key.der", "locked.pem", "locked.der"] {
        shell.import("frost-ed25519", &format!("{file} --password-file password"));
        shell.ok("export --public keys/public.json --format pem --out ours.pem");
        assert_eq!(shell.read("ours.pem"), shell.read("public.pem"), "{file}");
    }
    for (file, cause) in [
        ("sec1.pem", "no scheme here"),
        ("x.pem", "X25519"),
        ("public.pem", "no private key"),
        ("public.der", "public key"),
    ] {
        shell.refuses_import("frost-ed25519", file, cause);
    }
    shell.refuses_import("frost-ristretto255", "key.pem", "for frost-ed25519");
    shell.refuses_import(
        "frost-ed25519",
        "locked.pem --password-file message.txt",
        "password is wrong",
    );
    for key in ["public.pem", "public.der"] {
        shell.ok(&format!("{verify} {key} --signature-file theirs"));
    }
    shell.refuses(&format!("{verify} key.pem --signature-file theirs"), "PRIVATE KEY");

    shell.frost("--in message.txt", "--raw --out signature");
    let check = |message| {
        shell.script(&format!(
            "openssl pkeyutl -verify -pubin -inkey ours.pem -rawin -sigfile signature -in {message}"
        ))
    };
    assert!(check("message.txt").is_ok() && check("password").is_err());
}

#[test]
fn ssh_keygen_verifies_a_threshold_signature() {
    let shell = Shell::with_cases();
    if !shell.has("ssh-keygen") {
        return;
    }
    shell.script(
        "echo secret > password; ssh-keygen -q -t ed25519 -N '' -C 'a comment' -f id
        cp id locked; ssh-keygen -q -p -a 2 -N secret -f locked; ssh-keygen -q -Y sign -n git -f id message.txt",
    ).unwrap();
    for file in ["id", "locked --password-file password"] {
        shell.import("frost-ed25519", file);
        let line = shell.ok("export --public keys/public.json --format openssh");
        assert_eq!(format!("{line} a comment\n").as_bytes(), shell.read("id.pub"));
        shell.write("allowed", format!("team {line}\n"));
    }
    shell.frost("--in message.txt --ssh-namespace file", "--out ours.sig");
    let check = |namespace, message| {
        shell.script(&format!(
            "ssh-keygen -Y verify -f allowed -I team -n {namespace} -s ours.sig < {message}"
        ))
    };
    assert!(check("file", "message.txt").unwrap().starts_with("Good"));
    assert!(check("git", "message.txt").is_err() && check("file", "password").is_err());

    let verify = "sign verify --public id.pub --signature-file message.txt.sig --ssh-namespace";
    shell.ok(&format!("{verify} git --in message.txt"));
    shell.refuses(&format!("{verify} git --in password"), "not valid");
    shell.refuses(&format!("{verify} file --in message.txt"), "namespace is \"git\"");
}

/// The other software is blst, with the polynomial 5 + 7x.
#[test]
fn shares_dealt_elsewhere_are_adopted_and_bare_partials_combine() {
    let shell = Shell::new();
    let secret = |value: u8| [&[0; 31][..], &[value]].concat();
    let key = |value| blst::min_pk::SecretKey::from_bytes(&secret(value)).unwrap();
    let public = |value| hex::encode(&key(value).sk_to_pk().compress());
    let sign = |value| key(value).sign(b"m", BlsG2Pop::DST, &[]).compress();
    shell.write("m", "m");
    shell.write("commitments", format!("Coefficients = [\"{}\", \"{}\"]", public(5), public(7)));
    shell.write("in-order", [12, 19, 26].map(public).join("\n"));
    shell.write("numbered", format!("3: 0x{}\n1: 0x{}", public(26), public(12)));
    shell.write("share", hex::encode(&secret(19)));
    let adopt =
        format!("adopt --scheme bls-g2-pop --expect-public-key {} --secret-file share", public(5));
    for (dir, source) in [
        ("a", "-n 3 --commitments commitments"),
        ("b", "-k 2 --public-shares in-order"),
        ("c", "-k 2 --public-shares numbered"),
    ] {
        shell.ok(&format!("{adopt} {source} --out {dir}"));
        assert_eq!(shell.read(&format!("{dir}/share-2.json")), shell.read("a/share-2.json"));
    }
    shell.write("shifted", [19, 26].map(public).join("\n"));
    shell
        .refuses(&format!("{adopt} -k 2 --public-shares shifted --out no"), "not the one expected");
    shell.refuses(&format!("{adopt} -k 3 --public-shares in-order --out no"), "degree is too low");

    shell.ok("sign share --key a/share-2.json --in m --out ours");
    let (first, third) = (hex::encode(&sign(12)), hex::encode(&sign(26)));
    shell.write("line", format!("1 {first}\n"));
    shell.write("json", format!(r#"{{"signature": "0x{third}", "index": 3}}"#));
    shell.write("drand", format!("0002{third}"));
    shell.write("binary", [&[0, 0][..], &sign(12)].concat());
    shell.write("both", format!("1:{first}\n3:{third}\n"));
    shell.write("forged", format!("1 {third}"));
    let combine = "sign combine --public a/public.json --in m";
    for files in ["line json", "drand ours", "binary ours", "both", "forged drand line"] {
        assert_eq!(shell.ok(&format!("{combine} {files}")), hex::encode(&sign(5)), "{files}");
    }
    shell.refuses(&format!("{combine} forged ours"), "forged: the share is not valid for index 1");
    let bare = |form| shell.ok(&format!("sign share --key a/share-2.json --in m --bare {form}"));
    assert_eq!(
        [bare("indexed"), bare("drand")],
        ["2 ", "0001"].map(|it| it.to_owned() + &hex::encode(&sign(19)))
    );
}

#[test]
fn a_key_set_of_low_degree_is_used_only_on_purpose() {
    let shell = Shell::new();
    let commitment =
        Polynomial::from_coefficients(vec![5.into(), 0.into(), 0.into()]).unwrap().commit();
    let weak = PublicKeySet::<BlsG1>::from_commitment_in_epoch(&commitment, 5, 0).unwrap();
    shell.write("weak", quorate_files::to_json(&weak));
    for line in ["inspect weak", "export --public weak"] {
        shell.refuses(line, "fewer give its key");
        shell.ok(&format!("{line} --allow-low-degree"));
    }
}
