//! The frames that members send each other.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|frame: &[u8]| {
    assert!(quorate_node::fuzzing::reencode_frame(frame).is_none_or(|again| again == frame));
});
