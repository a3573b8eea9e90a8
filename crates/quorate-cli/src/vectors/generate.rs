//! Chooses the inputs of the published vectors. `QUORATE_WRITE_VECTORS=1 cargo test` rewrites them.

use quorate::{
    group::{Group, Scalar, Transcript},
    prelude::Scheme,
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
        let foreign = self.shares(&foreign, &subject, "other key set").remove(0);

        // In hex digits: the header, the index at 46, the subject tag, and the point at 66.
        let patched = |at: usize, digits: &str| {
            [&good[0][..at], digits, &good[0][at + digits.len()..]].concat()
        };
        let point = |share: &str| share[66..66 + 2 * G::ENCODED_LEN].to_owned();
        let mut off_subgroup = vec![0; G::ENCODED_LEN];
        (off_subgroup[0], off_subgroup[G::ENCODED_LEN - 1]) =
            (0x80, if G::ENCODED_LEN == 48 { 4 } else { 2 });
        let bad = [
            ("another party's point", patched(66, &point(&good[1]))),
            ("the identity", patched(66, &hex::encode(G::identity().encode().as_ref()))),
            ("a non-canonical point", patched(66, &"ff".repeat(G::ENCODED_LEN))),
            ("a point outside the group", patched(66, &hex::encode(&off_subgroup))),
            ("index zero", patched(46, "0000")),
            ("an index past n", patched(46, "0006")),
            ("another subject", other[0].clone()),
            ("another key set", foreign),
            ("a trailing byte", good[0].clone() + "00"),
        ];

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
        for (name, share) in &bad {
            let output = combine(
                &format!("bad share: {name}"),
                &subject,
                &[share, &good[3], &good[4], &good[0]],
            );
            assert_eq!(output, json!({"value": value, "bad": [0]}), "{name}");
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
        prelude::Bls,
        sharing::{ShareScheme, internal::Check},
    };
    let mut suite = Suite { name, cases: Vec::new() };
    let texts = |field: &'static str| {
        move |_: &mut Suite, _: &Value| {
            [json!({field: hex::encode(b"quorate")}), json!({field: ""})]
        }
    };
    match SchemeId::from_name(name) {
        None => suite.draws(),
        Some(SchemeId::Beacon) => suite
            .collected::<BeaconKey, G1>(|_, _| [json!({"round": 1}), json!({"round": 1u64 << 40})]),
        Some(scheme) => {
            with_bls!(scheme, S => suite.collected::<S, <S as Bls>::SignatureGroup>(texts("message")),
            with_coin!(scheme, S => suite.collected::<S, <<S as ShareScheme>::Check as Check>::Group>(texts("name")), panic!("{scheme}")))
        }
    }
    suite
}

#[test]
fn the_published_vectors_are_the_generated_ones() {
    for name in SchemeId::ALL.iter().map(|scheme| scheme.name()).chain(["draws"]) {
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
