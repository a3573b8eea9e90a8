//! Hardens a password against 2 of 3 servers: `cargo run --example password --features oprf`.
//!
//! The key that comes out cannot be guessed at offline. Each guess needs two servers' answers,
//! which they can ration, and no server learns the password or the key.

use quorate::{
    Error,
    coin::oprf::BlindedInput,
    group::{Secret, subtle::ConstantTimeEq},
    prelude::*,
};

const TRIES: u32 = 3;

/// It holds a key share for one account, so that a guess at another counts against that one.
struct Server {
    key: KeyShare<Oprf>,
    tries_left: u32,
}

impl Server {
    fn answer(&mut self, blinded: &BlindedInput) -> Option<Share<Oprf>> {
        self.tries_left = self.tries_left.checked_sub(1)?;
        Some(Oprf::share(&self.key, blinded))
    }
}

fn harden(
    password: &str,
    public: &PublicKeySet<Oprf>,
    servers: &mut [Server],
) -> Result<Secret<[u8; 64]>, Error> {
    let (blind, blinded) = Oprf::blind(public, password, &mut system_rng())?;
    let shares: Vec<_> = servers.iter_mut().filter_map(|server| server.answer(&blinded)).collect();
    Ok(Oprf::combine(public, password, &blind, &shares)?.value)
}

fn main() -> Result<(), Error> {
    let (public, keys) = Oprf::deal(2, 3, &mut system_rng())?;
    let mut servers: Vec<_> =
        keys.into_iter().map(|key| Server { key, tries_left: TRIES }).collect();

    let key = harden("correct horse", &public, &mut servers)?;
    let is_key = |other: Secret<[u8; 64]>| bool::from(other.expose().ct_eq(key.expose()));
    assert!(is_key(harden("correct horse", &public, &mut servers[1..])?));
    println!("with one server down, the password gives the same key");
    assert!(!is_key(harden("wrong horse", &public, &mut servers)?));
    println!("another password gives another key");
    let refusal = harden("battery staple", &public, &mut servers).expect_err("no tries are left");
    println!("a fourth try gives nothing: {refusal}");
    Ok(())
}
