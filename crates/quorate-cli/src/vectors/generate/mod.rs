//! Chooses the inputs of the published vectors. `QUORATE_WRITE_VECTORS=1 cargo test` rewrites them.

mod ceremonies;
mod forgeries;

use quorate::{
    group::{Group, Scalar, Transcript},
    prelude::*,
};
use quorate_files::JsonWriter;

use super::*;

struct Suite {
    name: &'static str,
    cases: Vec<Value>,
}

impl Suite {
    /// Adds a case, and returns its output.
    fn case(&mut self, name: &str, op: &str, parts: &[&Value]) -> Value {
        let input: Value =
            parts.iter().flat_map(|part| part.as_object().unwrap().clone()).collect();
        let output = compute(self.name, op, &input).unwrap();
        self.cases.push(json!({"name": name, "op": op, "input": input, "output": output}));
        output
    }

    fn deal<S: Scheme>(&mut self, k: u8, n: u8) -> Value {
        type ScalarOf<S> = <<S as Scheme>::KeyGroup as quorate::group::group::Group>::Scalar;
        let coefficient = |i| {
            Transcript::new("vectors").field(self.name).field([k, n, i]).scalar::<ScalarOf<S>>()
        };
        let coefficients: Vec<_> = (0..k).map(|i| hex::encode(&coefficient(i).encode())).collect();
        self.case(
            &format!("deal {k} of {n}"),
            "deal",
            &[&json!({"coefficients": coefficients, "n": n})],
        )
    }

    fn shares(&mut self, dealt: &Value, subject: &Value, label: &str) -> Vec<String> {
        let keys = dealt["key_shares"].as_array().unwrap().iter().zip(1..);
        let share = |(key, index)| {
            self.case(
                &format!("share {index}, {label}"),
                "share",
                &[subject, &json!({"key_share": key})],
            )
        };
        keys.map(share).map(|output| output["share"].as_str().unwrap().into()).collect()
    }

    /// `subjects` are two different things to make shares for, and `G` is the shares' group.
    fn collected<S: Scheme, G: Group>(
        &mut self,
        subjects: impl FnOnce(&mut Self, &Value) -> [Value; 2],
    ) {
        let (dealt, foreign) = (self.deal::<S>(3, 5), self.deal::<S>(1, 1));
        let [subject, other_subject] = subjects(self, &dealt);
        let good = self.shares(&dealt, &subject, "first subject");
        let other = self.shares(&dealt, &other_subject, "second subject");
        let foreign =
            [&good[0][..6], &foreign["public_key_set"].as_str().unwrap()[6..38], &good[0][38..]]
                .concat();

        // In hex digits: the header, the index at 46, the subject tag, and the point at 66.
        let patched = |at: usize, digits: &str| {
            [&good[0][..at], digits, &good[0][at + digits.len()..]].concat()
        };
        let point = |share: &str| share[66..66 + 2 * G::ENCODED_LEN].to_owned();
        let mut off_subgroup = vec![0; G::ENCODED_LEN];
        (off_subgroup[0], off_subgroup[G::ENCODED_LEN - 1]) =
            (0x80, if G::ENCODED_LEN == 48 { 4 } else { 2 });
        let mut bad = vec![
            ("another party's point", patched(66, &point(&good[1]))),
            ("the identity", patched(66, &hex::encode(G::identity().encode().as_ref()))),
            ("a non-canonical point", patched(66, &"ff".repeat(G::ENCODED_LEN))),
            ("a point outside the group", patched(66, &hex::encode(&off_subgroup))),
            ("index zero", patched(46, "0000")),
            ("an index past n", patched(46, "0006")),
            ("another subject", other[0].clone()),
            ("another key set", foreign),
            ("a trailing byte", good[0].clone() + "00"),
            ("another version", patched(0, "02")),
            ("another kind", patched(2, "02")),
            ("another scheme", patched(4, "0c")),
            ("another epoch", patched(44, "01")),
            ("only another subject tag", patched(50, "0000000000000000")),
        ];

        if S::ID == SchemeId::DhCoin {
            bad.extend(forgeries::coin_shares(&dealt["key_shares"][0], b"quorate"));
        }

        let keys = json!({"public_key_set": dealt["public_key_set"]});
        let mut combine = |name: &str, subject: &Value, shares: &[&String]| {
            self.case(name, "combine", &[&keys, subject, &json!({"shares": shares})])
        };
        let value =
            combine("shares 1, 2, 3", &subject, &[&good[0], &good[1], &good[2]])["value"].clone();
        assert!(value.is_string());
        assert_eq!(
            combine("shares 5, 2, 4", &subject, &[&good[4], &good[1], &good[3]])["value"],
            value
        );
        assert_ne!(
            combine("second subject", &other_subject, &[&other[0], &other[2], &other[4]])["value"],
            value
        );
        assert_eq!(
            combine("too few", &subject, &[&good[0], &good[1]]),
            json!({"value": null, "bad": []})
        );
        assert_eq!(
            combine("a repeat", &subject, &[&good[0], &good[1], &good[0]]),
            json!({"value": null, "bad": [2]})
        );
        let late = combine(
            "a bad share that comes last",
            &subject,
            &[&good[1], &good[2], &good[3], &bad[0].1],
        );
        assert_eq!(late, json!({"value": value, "bad": [3]}));
        for (name, share) in &bad {
            let output = combine(
                &format!("bad share: {name}"),
                &subject,
                &[share, &good[3], &good[4], &good[0]],
            );
            assert_eq!(output, json!({"value": value, "bad": [0]}), "{name}");
        }
    }

    fn randomness(&self, bytes: usize) -> Value {
        let mut randomness = vec![0; bytes];
        Transcript::new("vectors")
            .field(self.name)
            .field([self.cases.len() as u8])
            .squeeze()
            .fill(&mut randomness);
        json!({"randomness": hex::encode(&randomness)})
    }

    fn ciphertexts<S: Encryption>(&mut self, dealt: &Value) -> [Value; 2] {
        let key = json!({"public_key": dealt["public_key"]});
        let mut encrypt = |name: &str, label: &[u8], message: &[u8]| {
            let text = json!({"label": hex::encode(label), "message": hex::encode(message)});
            self.case(
                name,
                "encrypt",
                &[&key, &text, &self.randomness(if S::HAS_PROOF { 128 } else { 64 })],
            )
        };
        let subjects = [encrypt("a label", b"bid 7", b"quorate"), encrypt("nothing", b"", b"")];
        // One on each side of a chunk's end. They are large, so each scheme has one.
        encrypt("a long message", b"", &vec![7; (64 << 10) + usize::from(S::HAS_PROOF)]);

        let bytes = hex::decode(subjects[0]["ciphertext"].as_str().unwrap()).unwrap();
        let changed = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
        let label_at = bytes.windows(5).position(|window| window == b"bid 7").unwrap();
        for (name, bytes, valid) in [
            ("unchanged", bytes.clone(), true),
            ("another key", changed(3), false),
            ("another label", changed(label_at), !S::HAS_PROOF),
            ("another body", changed(label_at + 5), !S::HAS_PROOF),
            ("another end", changed(bytes.len() - 9), !S::HAS_PROOF),
            ("no body", bytes[..label_at + 5].to_vec(), false),
            ("another epoch", changed(22), false),
            ("the identity as u", [&bytes[..23], &[0; 32], &bytes[55..]].concat(), false),
        ]
        .into_iter()
        .chain(
            forgeries::ciphertexts(&dealt["public_key"], &bytes)
                .into_iter()
                .filter(|_| S::HAS_PROOF),
        ) {
            assert_eq!(
                self.case(name, "verify", &[&key, &json!({"ciphertext": hex::encode(&bytes)})])["valid"],
                valid
            );
        }
        if !S::HAS_PROOF {
            let keys = json!({"public_key_set": dealt["public_key_set"], "key_shares": dealt["key_shares"].as_array().unwrap()[1..4]});
            let output = self.case(
                "tally",
                "tally",
                &[&keys, &json!({"numbers": [1, 0, 1, 40]}), &self.randomness(5 * 64)],
            );
            assert_eq!(output["total"], 42);
        }
        subjects
    }

    fn blinds(&mut self, dealt: &Value) -> [Value; 2] {
        ["quorate", ""].map(|text| {
            let input = json!({"input": hex::encode(text.as_bytes())});
            let keys = json!({"public_key_set": dealt["public_key_set"]});
            let name = format!("blind {} bytes", text.len());
            let output = self.case(&name, "blind", &[&keys, &input, &self.randomness(64)]);
            json!({"input": input["input"], "blind": output["blind"]})
        })
    }

    fn frost<S: Ciphersuite>(&mut self) {
        let dealt = self.deal::<S>(3, 5);
        for (signers, message) in [(&[4, 0, 2][..], &b"quorate"[..]), (&[0, 1, 2, 3, 4], b"")] {
            let (name, message) =
                (format!("{} signers", signers.len()), json!({"message": hex::encode(message)}));
            let keys = json!({"key_shares": signers.iter().map(|&i| &dealt["key_shares"][i]).collect::<Vec<_>>()});
            let mut signed =
                self.case(&name, "sign", &[&keys, &message, &self.randomness(64 * signers.len())]);
            let public = json!({"public_key_set": dealt["public_key_set"]});
            assert!(
                self.case(
                    &format!("{name}, aggregated"),
                    "aggregate",
                    &[&public, &message, &signed]
                )["value"]
                    .is_string()
            );
            let [first, second] = [0, 1].map(|i| signed["shares"][i].as_str().unwrap().to_owned());
            signed["shares"][1] = [&second[..66], &first[66..]].concat().into();
            let output = self.case(
                &format!("{name}, one cheating"),
                "aggregate",
                &[&public, &message, &signed],
            );
            assert_eq!(output, json!({"value": null, "bad": [1]}));
        }
    }

    fn split(&mut self) {
        let mut split = |name: &str, k: usize, n: usize| {
            let input = json!({"message": hex::encode(name.as_bytes()), "k": k, "n": n});
            self.case(name, "split", &[&input, &self.randomness(16 + 64 * k)])["shares"].clone()
        };
        let (good, foreign) = (split("three of five", 3, 5), split("one of one", 1, 1));
        let share = good[0].as_str().unwrap();
        let mistyped = Value::from([&share[..share.len() - 2], "00"].concat());
        for (name, shares, opens, bad) in [
            ("three shares", vec![&good[4], &good[0], &good[2]], true, json!([])),
            ("too few", vec![&good[0], &good[1], &good[1]], false, json!([2])),
            ("a mistyped share", vec![&mistyped, &good[1], &good[2], &good[3]], true, json!([0])),
            ("a complete foreign split", vec![&good[1], &foreign[0], &good[2]], false, json!([1])),
        ] {
            let output = self.case(name, "combine", &[&json!({"shares": shares})]);
            assert_eq!((output["value"].is_string(), &output["bad"]), (opens, &bad));
        }

        let input = json!({"message": hex::encode(b"padded"), "k": 2, "n": 3, "pad": 32});
        let padded = self.case("format 2", "split", &[&input, &self.randomness(16 + 64 * 2)]);
        let shares = padded["shares"].as_array().unwrap();
        let mut combine =
            |name, shares: Vec<&Value>| self.case(name, "combine", &[&json!({"shares": shares})]);
        assert_eq!(
            combine("format 2: all shares", shares.iter().collect())["value"],
            input["message"]
        );
        let rivals = vec![&shares[0], &shares[1], &good[0], &good[1], &good[2]];
        assert!(combine("two splits that could open", rivals)["value"].is_null());
    }

    fn timelock(&mut self) {
        use quorate::{coin::beacon::*, sharing::feldman::Polynomial};
        use quorate_files::drand::{Api, beacon_to_json, chain_to_json};
        let (public, keys) =
            BeaconKey::deal_polynomial(&Polynomial::from_coefficients(vec![7.into()]).unwrap(), 1)
                .unwrap();
        let schedule = Schedule::new(1_700_000_000, 3).unwrap();
        let chain = Chain::new(
            ChainScheme::UnchainedG1,
            public.public_key().as_bytes(),
            schedule,
            &[0; 32],
            "",
        )
        .unwrap();
        let info = json!({"info": chain_to_json(&chain, Api::V1).parse::<Value>().unwrap()});
        self.case(
            "wrap",
            "wrap",
            &[&info, &json!({"round": 1000, "file_key": "ab".repeat(16)}), &self.randomness(16)],
        );

        // The published file is kept: the age crate wrote it, with a stanza that must be skipped.
        let published = BUILT_IN.iter().find_map(|(name, json)| {
            serde_json::from_slice::<Value>(json).ok().filter(|_| *name == "timelock.json")
        });
        let file = &published.unwrap()["cases"][1]["input"]["file"];
        for (name, round, value) in [
            ("its round", 1000, json!(hex::encode(b"quorate"))),
            ("the round before", 999, json!(null)),
        ] {
            let signature = BeaconKey::collector(&public, round)
                .combine(&[BeaconKey::share(&keys[0], round)])
                .unwrap()
                .value;
            let beacon: Value =
                beacon_to_json(&Beacon::new(round, signature.into()), Api::V1).parse().unwrap();
            assert_eq!(
                self.case(name, "open", &[&info, &json!({"file": file, "beacon": beacon})])["value"],
                value
            );
        }
    }

    fn draws(&mut self) {
        let range = |low: u64, high: u64| json!({"draw": "range", "low": low.to_string(), "high": high.to_string()});
        let counted = |draw: &str, count: u64| json!({"draw": draw, "count": count});
        let sample = |count: u64, of: u64| json!({"draw": "sample", "count": count, "population": of.to_string()});
        let cases = [
            ("bits", vec![json!({"draw": "bit"}); 12]),
            (
                "bytes across a block boundary",
                vec![counted("bytes", 0), counted("bytes", 130), counted("bytes", 10)],
            ),
            (
                "ranges",
                vec![
                    range(1, 6),
                    range(7, 7),
                    range(0, 1),
                    range(0, u64::MAX),
                    range(u64::MAX - 2, u64::MAX),
                ],
            ),
            ("a range that redraws half of the time", vec![range(0, 1 << 63); 12]),
            (
                "shuffles",
                vec![
                    counted("shuffle", 0),
                    counted("shuffle", 1),
                    counted("shuffle", 52),
                    json!({"draw": "bit"}),
                ],
            ),
            ("samples", vec![sample(0, 0), sample(6, 49), sample(10, 10), sample(3, u64::MAX)]),
        ];
        for (position, (name, steps)) in cases.into_iter().enumerate() {
            let coin = hex::encode(&Transcript::new("vectors").field(name).digest::<32>());
            let label = hex::encode(&b"label"[..position]);
            self.case(name, "draw", &[&json!({"coin": coin, "label": label, "steps": steps})]);
        }
    }
}

fn suite(name: &'static str) -> Suite {
    use quorate::{
        coin::beacon::BeaconKey,
        group::bls::G1,
        sharing::{ShareScheme, internal::Check},
    };
    let mut suite = Suite { name, cases: Vec::new() };
    let texts = |field: &'static str| {
        move |_: &mut Suite, _: &Value| {
            [json!({field: hex::encode(b"quorate")}), json!({field: ""})]
        }
    };
    match SchemeId::from_name(name) {
        None if name == "draws" => suite.draws(),
        None if name == "ceremonies" => suite.ceremonies(),
        None => suite.timelock(),
        Some(SchemeId::Split) => suite.split(),
        Some(SchemeId::Beacon) => suite
            .collected::<BeaconKey, G1>(|_, _| [json!({"round": 1}), json!({"round": 1u64 << 40})]),
        Some(SchemeId::Oprf) => {
            suite.collected::<Oprf, quorate::group::Ristretto255>(Suite::blinds)
        }
        Some(scheme) => {
            with_bls!(scheme, S => suite.collected::<S, <S as Bls>::SignatureGroup>(texts("message")),
            with_coin!(scheme, S => suite.collected::<S, <<S as ShareScheme>::Check as Check>::Group>(texts("name")), 
                with_encryption!(scheme, S => suite.collected::<S, quorate::group::Ristretto255>(Suite::ciphertexts::<S>),
                    with_frost!(scheme, S => suite.frost::<S>(), panic!("{scheme}")))))
        }
    }
    suite
}

#[test]
fn the_published_vectors_are_the_generated_ones() {
    for name in
        SchemeId::ALL.iter().map(|scheme| scheme.name()).chain(["ceremonies", "draws", "timelock"])
    {
        let mut writer = JsonWriter::new("vectors");
        writer.value("suite", name);
        writer.value("cases", suite(name).cases);
        let (file, generated) = (format!("{name}.json"), writer.finish());
        if std::env::var_os("QUORATE_WRITE_VECTORS").is_some() {
            fs::write(format!("{}/../../vectors/{file}", env!("CARGO_MANIFEST_DIR")), generated)
                .unwrap();
        } else {
            assert!(BUILT_IN.contains(&(&file, &generated)), "{file} differs or is not built in");
        }
    }
}
