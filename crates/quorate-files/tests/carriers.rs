//! Our text is found inside whatever carried it, and nothing else is taken for it.

use quorate_coin::DhCoin;
use quorate_files::{Document, FileError, from_json, split_text, to_json};
use quorate_sharing::{KeyShare, Scheme};
use rand::SeedableRng;

fn wrap(text: &str, width: usize, end: &str) -> String {
    let pieces = |line: &str| {
        let pieces = line.as_bytes().chunks(width).map(|it| str::from_utf8(it).unwrap());
        pieces.collect::<Vec<_>>().join(end)
    };
    text.split('\n').map(pieces).collect::<Vec<_>>().join("\n")
}

fn base64(text: &str) -> String {
    let digits = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let bits: Vec<_> =
        text.bytes().flat_map(|byte| (0..8).rev().map(move |at| byte >> at & 1)).collect();
    let value =
        |bits: &[u8]| bits.iter().fold(0, |value, bit| value << 1 | bit) << (6 - bits.len());
    bits.chunks(6).map(|bits| char::from(digits[usize::from(value(bits))])).collect()
}

fn carried(text: &str) -> Vec<String> {
    let quoted =
        |mark: &str| format!("{mark}{}", wrap(text, 60, "\n").replace('\n', &format!("\n{mark}")));
    let part = |kind, encoding, body: String| {
        format!("--b\nContent-Type: text/{kind}\nContent-Transfer-Encoding: {encoding}\n\n{body}\n")
    };
    let html =
        format!("<div dir=\"ltr\">{}</div>", text.replace('"', "&quot;").replace('\n', "<br>"));
    let head = "From: a@example.org\nSubject: \"yours\"\nContent-Type: multipart/mixed; boundary=\"b\"\n\n";
    vec![
        format!("Hello,\n\nhere is {{yours}}: {text}\nBest,\nDad\n"),
        format!("Thanks!\r\n\r\nOn Monday you wrote:\r\n{}", quoted("> > ").replace('\n', "\r\n")),
        format!("{text}\nYou wrote:\n{}", quoted(">")),
        quoted("[10:02] alder: "),
        quoted("<alder> "),
        quoted("[10:02] <alder> "),
        quoted("2026-12-21 10:02:11\talder\t"),
        quoted("12/21/26, 10:02 - Zoë A: "),
        quoted("Zoë: "),
        format!("Try this ```{text}``` and tell me."),
        format!("1. `{}`.\n2. Nothing.", text.trim()),
        html.clone(),
        text.replace('"', "“").replace("  ", "\u{a0}\u{a0}"),
        wrap(&format!("{}\n{text}", "x".repeat(80)), 75, "=\n"),
        format!("{head}{}--b--\n", part("plain", "base64", wrap(&base64(text), 76, "\n"))),
        format!(
            "{head}{}{}--b--\n",
            part("plain", "quoted-printable", wrap(text, 40, "=\n").replace(' ', "=20")),
            part("html", "7bit", html)
        ),
    ]
}

fn keys() -> Vec<KeyShare<DhCoin>> {
    DhCoin::deal(2, 3, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1)).unwrap().1
}

fn json(key: &KeyShare<DhCoin>) -> String {
    String::from_utf8(to_json(key).to_vec()).unwrap()
}

#[test]
fn json_is_found() {
    let key = &keys()[0];
    for text in [json(key), json(key).replace(['\n', ' '], "")].iter().flat_map(|it| carried(it)) {
        assert_eq!(from_json::<KeyShare<DhCoin>>(text.as_bytes()).as_ref(), Ok(key), "{text}");
    }
}

#[test]
fn a_share_ends_where_its_check_says() {
    let share: Vec<u8> = (0..=255).collect();
    let line = String::from_utf8(split_text::encode(&share).to_vec()).unwrap();
    let numbered = format!("1. {line}2. {line}10. {line}add a dab\n");
    for text in carried(&line).into_iter().chain([numbered]) {
        let found = split_text::find_all(text.as_bytes(), |it| it == share).unwrap();
        assert!(found.iter().all(|it| it.as_ref().is_ok_and(|it| **it == share)), "{text}");
    }
}

#[test]
fn one_file_is_never_picked_from_several_or_from_a_broken_one() {
    let [first, second] = [0, 1].map(|party| json(&keys()[party]));
    let parse = |text: String| Document::parse(text.as_bytes()).map(drop);
    assert_eq!(parse(format!("{first}{second}")), Err(FileError::Several("JSON file")));
    for broken in [
        format!("{first}{}", &second[..200]),
        format!("{}\n{second}", &first[..100]),
        format!("{}{second}", &first[100..]),
        first.replace("\"k\": 2,", "\"k\": 2 },"),
        "Dear {name},".into(),
    ] {
        assert!(parse(broken.clone()).is_err(), "{broken}");
    }
    let all = Document::parse_all(format!("[{first}, {second}]").as_bytes()).unwrap();
    assert!(all.map(|it| it.unwrap().object::<KeyShare<DhCoin>>().unwrap()).eq(keys().drain(..2)));
}

#[test]
#[cfg(feature = "key-formats")]
fn pem_is_found() {
    use quorate_files::keys::PrivateKeyFile;
    // RFC 8410, sections 10.1 and 10.3.
    let pem = "-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC\n-----END PRIVATE KEY-----\n";
    let public = "19bf44096984cdfe8541bac167dc3b96c85086aa30b6b6cb0c5c38ad703166e1";
    for text in carried(pem).into_iter().chain([format!("KEY={pem:?}"), pem.replace("-----", "—")])
    {
        let key = PrivateKeyFile::parse(text.as_bytes())
            .unwrap()
            .open::<quorate_sign::frost::FrostEd25519>(b"");
        assert_eq!(key.unwrap().public_key().to_string(), public, "{text}");
    }
}
