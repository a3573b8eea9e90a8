//! Runs every operation on secrets under valgrind. Start it with `evidence/constant-time.sh`.
//!
//! All randomness is marked secret, and so all that comes of it. A value becomes public only where
//! the library calls `declassify` or `publish`, each time with a comment that says why.

mod cases;
mod valgrind;

use std::{hint::black_box, process::ExitCode};

use quorate::{
    group::{Group, Ristretto255, Scalar, Scalar25519, group::Group as _},
    rand_core::{Infallible, Rng, SeedableRng, TryCryptoRng, TryRng, utils},
};

/// A generator whose every byte is secret.
struct SecretRng(rand_chacha::ChaCha8Rng);

impl TryCryptoRng for SecretRng {}

impl TryRng for SecretRng {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, output: &mut [u8]) -> Result<(), Infallible> {
        self.0.fill_bytes(output);
        valgrind::mark_secret(output);
        Ok(())
    }
}

type Case = (&'static str, fn(&mut SecretRng));

const CONTROLS: &[Case] = &[
    ("control: a variable-time multiplication", |rng| {
        black_box(Ristretto255::vartime_msm([(
            Scalar25519::sample(rng),
            Ristretto255::generator(),
        )]));
    }),
    ("control: hex by table look-up", |rng| {
        black_box(black_box(b"0123456789abcdef")[rng.next_u32() as usize % 16]);
    }),
    ("control: a variable-time multiplication in blst's G1", |rng| {
        use quorate::group::bls::{BlsScalar, G1};
        black_box(G1::vartime_msm([(BlsScalar::sample(rng), G1::generator())]));
    }),
];

fn main() -> ExitCode {
    if !cfg!(quorate_ct_check) || cfg!(debug_assertions) || !valgrind::is_running() {
        eprintln!("run this through evidence/constant-time.sh, on x86-64");
        return ExitCode::from(2);
    }
    #[cfg(quorate_ct_check)]
    quorate::group::set_declassify_hook(valgrind::mark_public);

    let mode = std::env::args().nth(1).unwrap_or_default();
    let (cases, expected) = match mode.as_str() {
        "controls" => (CONTROLS, 1..=usize::MAX),
        // Whether the one chunk's tag is right is public, but the cipher's crate cannot say so.
        "decryption" => (cases::DECRYPTION, 1..=1),
        _ => (cases::ALL, 0..=0),
    };
    if mode == "adx" {
        valgrind::use_adx();
    }
    let mut failed = 0;
    for (name, case) in cases {
        let before = valgrind::error_count();
        case(&mut SecretRng(SeedableRng::seed_from_u64(1)));
        let reports = valgrind::error_count() - before;
        failed += usize::from(!expected.contains(&reports));
        println!(
            "{} {name}: {reports} reports",
            if expected.contains(&reports) { "ok    " } else { "FAILED" }
        );
    }
    println!("{mode}: {} passed, {failed} failed", cases.len() - failed);
    ExitCode::from(u8::from(failed > 0))
}
