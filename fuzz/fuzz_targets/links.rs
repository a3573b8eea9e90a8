//! The frames that members send each other and their clients, and what a node stores.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use quorate_node::{Committee, Document, fuzzing};

static COMMITTEE: LazyLock<Committee> = LazyLock::new(|| {
    Committee::from_document(&Document::parse(include_bytes!("../seeds/group.json")).unwrap())
        .unwrap()
});

fuzz_target!(|frame: &[u8]| {
    assert!(fuzzing::reencode_frame(frame).all(|again| again == frame));
    fuzzing::read_stored(frame);
    fuzzing::read_change(frame, &COMMITTEE);
});
