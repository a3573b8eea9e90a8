//! Finds the test vectors that the program carries.

use std::path::Path;

fn main() {
    // A package has a copy, through a link. A checkout without links has only the original.
    let directory = if Path::new("vectors").is_dir() { "vectors" } else { "../../vectors" };
    println!("cargo::rustc-env=QUORATE_VECTORS={directory}");
    println!("cargo::rerun-if-changed=build.rs");
}
