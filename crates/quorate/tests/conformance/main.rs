//! Other people's test vectors. They are not part of this repository, so these tests run only on
//! request: `QUORATE_CONFORMANCE=DIR cargo test --test conformance -- --ignored`.

mod bls;
mod drand;
mod erc2335;
mod frost;
mod groups;
mod oprf;
mod taproot;
mod tlock;

use std::path::PathBuf;

use serde_json::Value;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("QUORATE_CONFORMANCE").expect("QUORATE_CONFORMANCE is not set"))
        .join(name)
}

fn load(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(path(name)).expect(name)).expect(name)
}

/// The items of a list that must not be empty.
fn cases(list: &Value) -> &[Value] {
    list.as_array().filter(|list| !list.is_empty()).expect("a list of cases")
}

fn text(value: &Value) -> &str {
    value.as_str().expect("a string")
}

fn bytes(value: &Value) -> Vec<u8> {
    quorate::group::hex::decode(text(value).trim_start_matches("0x")).expect("hex")
}
