use quorate::{
    coin::beacon::Beacon,
    group::{
        bls::{G1, G2, PairingGroup},
        group::Group,
    },
};
use quorate_encrypt::timelock::{self, TimelockError};
use quorate_files::Document;
use sha2::{Digest, Sha256};

use super::*;

#[test]
#[ignore = "needs outside vectors"]
fn tlock_files() {
    let vectors = load("tlock/vectors.json");
    assert_eq!(
        G1::vartime_pairing(&G1::generator(), &G2::generator()).to_bytes()[..],
        bytes(&vectors["generator_pairing"]["gt"])
    );
    for case in cases(&vectors["cases"]) {
        let info = load(&format!("drand/{}.json", text(&case["chain"])))["info"].to_string();
        let chain = Document::parse(info.as_bytes()).unwrap().chain().unwrap();
        let (file, round) = (
            std::fs::read(path(&format!("tlock/{}", text(&case["file"])))).unwrap(),
            case["round"].as_u64().unwrap(),
        );
        let mut message = Vec::new();
        let opened = timelock::open::<TimelockError>(&chain, &file[..], &mut message, |_| {
            Ok(Beacon::new(round, bytes(&case["signature"])))
        });
        assert_eq!(opened.is_ok(), case["expect"] == "ok", "{}: {opened:?}", case["file"]);
        if opened.is_ok() {
            assert_eq!(Sha256::digest(&message)[..], bytes(&case["plaintext_sha256"]));
            let ibe = &case["ibe"];
            let [file_key, sigma] =
                ["file_key", "sigma"].map(|field| bytes(&ibe[field]).try_into().unwrap());
            assert_eq!(
                timelock::wrap(&chain, round, &file_key, &sigma).unwrap(),
                ["U", "V", "W"].map(|field| bytes(&ibe[field])).concat()
            );
        }
    }
}
