use std::collections::HashSet;

use quorate_files::{
    Document,
    drand::{Api, beacon_to_json, chain_to_json},
};

use super::*;

fn parse(json: impl ToString) -> Document {
    Document::parse(json.to_string().as_bytes()).expect("JSON")
}

#[test]
#[ignore = "needs outside vectors"]
fn real_beacons() {
    let (mut schemes, mut verified) = (HashSet::new(), 0);
    for name in [
        "mainnet-default",
        "mainnet-fastnet",
        "mainnet-quicknet",
        "testnet-default",
        "testnet-quicknet-t",
        "testnet-unchained-3s",
    ] {
        let vectors = load(&format!("drand/{name}.json"));
        let chain = parse(&vectors["info"]).chain().unwrap();
        assert_eq!(chain.hash()[..], bytes(&vectors["info"]["hash"]));
        assert_eq!(chain_to_json(&chain, Api::V1).parse::<Value>().unwrap(), vectors["info"]);
        assert_eq!(parse(chain_to_json(&chain, Api::V2)).chain().as_ref(), Ok(&chain));
        for case in vectors["beacons"].as_array().unwrap() {
            let mut beacon = parse(case).beacon().unwrap();
            assert_eq!(chain.verify(&beacon).unwrap().to_bytes()[..], bytes(&case["randomness"]));
            assert_eq!(parse(beacon_to_json(&beacon, Api::V2)).beacon().as_ref(), Ok(&beacon));
            beacon.round += 1;
            assert!(chain.verify(&beacon).is_err());
            schemes.insert(chain.scheme().name());
            verified += 1;
        }
    }
    assert_eq!((schemes.len(), verified), (4, 46));
}
