//! Files as people save them, and the errors for those that are broken.

use quorate_coin::DhCoin;
use quorate_files::{Document, FileError, disk::*, from_json, text, to_json};
use quorate_group::{Scalar, hex};
use quorate_sharing::{KeyShare, Scheme};
use rand::SeedableRng;

fn key() -> (KeyShare<DhCoin>, String) {
    let key =
        DhCoin::deal(2, 3, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1)).unwrap().1.remove(0);
    let json = String::from_utf8(to_json(&key).to_vec()).unwrap();
    (key, json)
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let forms = |text: String| {
        [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            text.into_bytes(),
        ]
    };
    [text.into(), format!("\u{feff}{text}")].into_iter().flat_map(forms).collect()
}

#[test]
fn a_key_reads_alike_however_it_was_saved() {
    let (key, json) = key();
    let [secret, public] =
        [&key.scalar().expose().encode(), key.public_key().as_bytes()].map(hex::encode);
    let respell = |spell: fn(&str) -> String| {
        json.replace(&secret, &spell(&secret)).replace(&public, &spell(&public))
    };
    for text in [
        json.clone(),
        json.replace('\n', "\r\n"),
        json.replace('\n', "\r"),
        json.replace([' ', '\n'], ""),
        format!("\n\n \t{json}\n\n\u{1a}"),
        json.replace('{', "{\"note\": \"clé secrète 🔑\","),
        json.replace('{', r#"{"sacret": "no", "a": {"secret": "no"}, "b": "\"secret\": \"no\\","#),
        format!("```json\r\n{json}```\r\n"),
        format!(
            "// mine\n# \"secret\": \"00\"\n{}",
            json.replace("\n}", " /* } */, // \"\n}").replace("\"secret\":", "\"secret\" /**/ :")
        ),
        json.replace("\"k\": 2", "\"k\": 2.0")
            .replace("\"n\": 3", "\"n\": \"3\"")
            .replace("\"coin\"", "\" COIN \""),
        format!("// mine\n{json}").replace('\n', "\r"),
        respell(str::to_uppercase),
        respell(|hex| format!("0x{hex}")),
        respell(|hex| format!(" 0X{} ", hex.to_uppercase())),
    ] {
        for bytes in encodings(&text) {
            assert_eq!(from_json(&bytes).as_ref(), Ok(&key), "{text}");
        }
    }
}

#[test]
fn hex_files_read_alike_however_they_were_saved() {
    for text in ["00ab", "0x00AB\r\n", "\n 00 ab\n\n", "00\nab\u{a0}", "```\n00ab\n```"] {
        for bytes in encodings(text) {
            assert_eq!(*text::parse_hex_file(&bytes).unwrap(), [0, 0xab], "{text}");
        }
    }
    for text in ["", " \n", "0x", "abc", "1xab", "0x0xab", "ab,cd"] {
        assert!(text::parse_hex_file(text.as_bytes()).is_err(), "{text}");
    }
}

#[test]
fn errors_name_the_cause_and_never_the_secret() {
    let (key, json) = key();
    let secret = hex::encode(&key.scalar().expose().encode());
    for (text, cause) in [
        (String::new(), "empty"),
        (secret.clone(), "not a JSON object"),
        (json[..json.len() - 20].into(), "not valid JSON"),
        (json.replace('{', r#"{"a": [{"b": 1, "b": 2}],"#), "\"b\" is repeated"),
        (json.replace("\"k\": 2", "\"k\": 2.5"), "k: invalid type"),
        (json.clone() + &json.replace(&secret, "00"), "more than one"),
        (json.replace("\"k\"", "\"n\""), "\"n\" is repeated"),
        (json.replace("\"k\"", "\"x\""), "k: the field is missing"),
        (json.replace("\"version\": 1", "\"version\": 2"), "version 2"),
        (json.replace("\"index\": 1", "\"index\": 0"), "index 0"),
        (json.replace("\"index\": 1", "\"index\": 65537"), "index 65537 is out of range"),
        (json.replace("\"index\": 1", "\"index\": -1"), "index: "),
        (json.replace("key-share", "share"), "expected a key-share"),
        (json.replace("\"coin\"", "\"bls-g1\""), "scheme bls-g1, not coin"),
        (json.replace(&secret, &format!("{secret}zz")), "secret: not hex"),
        (json.replace(&secret, &secret[2..]), "secret: expected 32 bytes"),
        (json.replace(&format!("\"{secret}\""), &secret), "not valid JSON"),
        (format!("{{\"a\": [{}0]}}", "0,".repeat(70_000)), "limit"),
    ] {
        let message = from_json::<KeyShare<DhCoin>>(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause) && !message.contains(&secret[4..12]), "{message}");
    }
    assert_eq!(Document::parse(b"{\"a\": \"\xe9\"}").unwrap_err(), FileError::NotText);
    assert!(!format!("{:?}", Document::parse(json.as_bytes())).contains(&secret[4..12]));
}

#[test]
fn reads_stop_at_the_limit() {
    for limit in [0, 1, 4095, 4096, 4097, 20_000] {
        assert_eq!(read_to_limit(&vec![1; limit][..], limit).unwrap().len(), limit);
        assert!(read_to_limit(&vec![1; limit + 1][..], limit).is_err());
        assert!(read_to_limit(std::io::repeat(1), limit).is_err());
    }
}

#[test]
fn files_appear_together_or_not_at_all() {
    let root = tempfile::tempdir().unwrap();
    write(&root.path().join("b"), b"old", Access::Public, Existing::Refuse).unwrap();
    let mut files = PendingFiles::create(root.path()).unwrap();
    files.add("a", b"new", Access::Owner).unwrap();
    assert!(files.add("b", b"new", Access::Owner).is_err());
    drop(files);
    assert_eq!(root.path().read_dir().unwrap().count(), 1);
    assert_eq!(*read(&root.path().join("b"), 10).unwrap(), b"old");
}
