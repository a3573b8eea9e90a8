//! The frames that members send each other and their clients, and what a node stores.
#![no_main]

use libfuzzer_sys::fuzz_target;
use quorate_node::fuzzing;

fuzz_target!(|frame: &[u8]| {
    assert!(fuzzing::reencode_frame(frame).all(|again| again == frame));
    fuzzing::read_stored(frame);
});
