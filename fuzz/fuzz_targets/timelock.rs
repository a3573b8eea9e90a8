//! Timelock files, armored and binary: the vector's own message comes out, or an error.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use quorate::{
    coin::beacon::{Beacon, Chain},
    encrypt::timelock::{self, TimelockError},
    files::Document,
};

static ROUND: LazyLock<(Chain, Beacon)> = LazyLock::new(|| {
    let document = Document::parse(include_bytes!("../seeds/chain-and-round.json")).unwrap();
    (document.chain().unwrap(), document.beacon().unwrap())
});

fuzz_target!(|bytes: &[u8]| {
    let ((chain, beacon), mut message) = (&*ROUND, Vec::new());
    if timelock::open::<TimelockError>(chain, bytes, &mut message, |_| Ok(beacon.clone())).is_ok() {
        assert_eq!(message, b"quorate");
        assert!(timelock::inspect(bytes).is_ok());
    }
});
