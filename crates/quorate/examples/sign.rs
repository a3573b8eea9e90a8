//! Deal a 3-of-4 key, sign with three shares, combine and verify.
use quorate::prelude::*;

fn main() -> Result<(), quorate::Error> {
    let (public, keys) = BlsG1::deal(3, 4, &mut system_rng())?;
    let shares: Vec<_> = keys[1..].iter().map(|key| BlsG1::share(key, "hello")).collect();
    let signature = BlsG1::combine(&public, "hello", &shares)?.value;
    BlsG1::verify(public.public_key(), "hello", &signature)
}
