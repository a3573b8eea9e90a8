//! Times operations on one fixed secret and on random ones, and asks whether the two differ.
//!
//! `cargo run --release -p quorate-evidence --bin timing [SAMPLES]`. The method is that of Reparaz,
//! Balasch and Verbauwhede's dudect: Welch's t on all samples, and on those below several
//! percentiles, since noise sits in the slow tail.

use std::{hint::black_box, process::ExitCode, time::Instant};

use quorate::{
    encrypt::Ciphertext,
    group::{Group, Ristretto255, Scalar, Scalar25519, Secret, ff::Field, group::Group as _, hex},
    prelude::*,
    sharing::{Threshold, shamir},
};
use quorate_files::text;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const DEFAULT_SAMPLES: usize = 20_000;
/// Past this, chance is no explanation.
const LEAK: f64 = 10.0;
const PERCENTILES: [usize; 6] = [25, 50, 75, 90, 99, 100];

/// The secret's class, and a generator for whatever else the input needs.
struct Draw<'a> {
    is_fixed: bool,
    rng: &'a mut ChaCha8Rng,
}

impl Draw<'_> {
    /// The fixed secret is one, where variable-time code gains the most.
    fn scalar<F: Scalar>(&mut self) -> Secret<F> {
        let random = F::sample(self.rng);
        Secret::new(if self.is_fixed { F::ONE } else { random })
    }

    fn key<S: Scheme>(&mut self) -> KeyShare<S> {
        let secret = SecretKey::from_scalar(self.scalar()).expect("not zero");
        S::deal_secret(&secret, 1, 1, self.rng).expect("a valid size").1.remove(0)
    }

    /// For operations whose secret is the randomness that they draw.
    fn generator(&mut self) -> ChaCha8Rng {
        let seed = self.rng.random();
        ChaCha8Rng::seed_from_u64(if self.is_fixed { 0 } else { seed })
    }
}

fn largest_t<I, O>(
    samples: usize,
    mut prepare: impl FnMut(&mut Draw) -> I,
    mut run: impl FnMut(I) -> O,
) -> f64 {
    let (rng, mut times) = (&mut ChaCha8Rng::seed_from_u64(1), Vec::new());
    while times.len() < samples {
        // Inputs are made ahead in batches, so that making one does not colour its own run.
        let mut draw = |_| {
            let is_fixed = rng.random();
            (is_fixed, prepare(&mut Draw { is_fixed, rng }))
        };
        for (is_fixed, input) in (0..500).map(&mut draw).collect::<Vec<_>>() {
            let start = Instant::now();
            let output = black_box(run(black_box(input)));
            times.push((start.elapsed().as_nanos() as f64, is_fixed));
            drop(output);
        }
    }
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    PERCENTILES
        .map(|percent| welch(&times[..times.len() * percent / 100]))
        .into_iter()
        .fold(0.0, f64::max)
}

fn welch(times: &[(f64, bool)]) -> f64 {
    let [(a, a_error), (b, b_error)] = [true, false].map(|class| {
        let values: Vec<f64> =
            times.iter().filter(|time| time.1 == class).map(|time| time.0).collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        (
            mean,
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count,
        )
    });
    (a - b).abs() / (a_error + b_error).sqrt()
}

fn main() -> ExitCode {
    let Ok(samples @ 1000..) =
        std::env::args().nth(1).map_or(Ok(DEFAULT_SAMPLES), |text| text.parse())
    else {
        eprintln!("usage: timing [SAMPLES, at least 1000]");
        return ExitCode::from(2);
    };
    let mut failed = 0;
    let mut report = |name: &str, t: f64| {
        let passed = (t > LEAK) == name.starts_with("control");
        failed += usize::from(!passed);
        println!("{} {name}: |t| = {t:.1}", if passed { "ok    " } else { "FAILED" });
    };
    let threshold = Threshold::new(3, 4).expect("a valid size");
    let public_key = SecretKey::<Tdh2>::random(&mut ChaCha8Rng::seed_from_u64(2)).public_key();

    let multiply = |scalar: Secret<Scalar25519>| {
        Ristretto255::vartime_msm([(*scalar.expose(), Ristretto255::generator())])
    };
    report(
        "control: a variable-time multiplication",
        largest_t(samples, |draw| draw.scalar(), multiply),
    );
    let count_zeros = |scalar: Secret<Scalar25519>| {
        let product = Ristretto255::mul_by_generator(scalar.expose());
        (
            product,
            scalar
                .expose()
                .encode()
                .iter()
                .filter(|&&byte| byte == 0)
                .fold(Scalar25519::ONE, |x, _| black_box(x).square()),
        )
    };
    report(
        "control: a constant-time multiplication, then a little work per zero byte",
        largest_t(samples, |draw| draw.scalar(), count_zeros),
    );

    report(
        "BLS share in G1",
        largest_t(samples, |draw| draw.key(), |key| BlsG1::share(&key, "message")),
    );
    report(
        "BLS share in G2",
        largest_t(samples, |draw| draw.key(), |key| BlsG2::share(&key, "message")),
    );
    report(
        "coin share and proof",
        largest_t(samples, |draw| draw.key(), |key| DhCoin::share(&key, "name")),
    );
    let sealed = |draw: &mut Draw| {
        let key = draw.key::<Tdh2>();
        let ciphertext: Ciphertext<Tdh2> =
            Tdh2::encrypt(key.public_key(), "", "", draw.rng).expect("a short label");
        (ciphertext.envelope().verify(key.public_key()).expect("valid"), key)
    };
    report(
        "decryption share and proof",
        largest_t(samples, sealed, |(checked, key)| checked.share(&key)),
    );
    report(
        "encryption",
        largest_t(
            samples,
            |draw| draw.generator(),
            |mut rng| Tdh2::encrypt(&public_key, "", "message", &mut rng),
        ),
    );
    let unused = |draw: &mut Draw| (draw.key::<FrostEd25519>(), draw.generator());
    report(
        "FROST nonces",
        largest_t(samples, unused, |(key, mut rng)| FrostEd25519::commit(&key, &mut rng)),
    );
    let committed = |draw: &mut Draw| {
        let key = draw.key::<FrostEd25519>();
        let (nonces, commitment) = FrostEd25519::commit(&key, draw.rng);
        (
            quorate::sign::frost::Session::new(key.public_key(), &[commitment], b"message")
                .expect("one signer"),
            key,
            nonces,
        )
    };
    report(
        "FROST share",
        largest_t(samples, committed, |(session, key, nonces)| session.sign(&key, nonces)),
    );
    let secret = |draw: &mut Draw| {
        (SecretKey::<DhCoin>::from_scalar(draw.scalar()).expect("not zero"), draw.generator())
    };
    report(
        "dealing",
        largest_t(samples, secret, |(secret, mut rng)| {
            DhCoin::deal_secret(&secret, 2, 2, &mut rng)
        }),
    );
    let split = |draw: &mut Draw| {
        shamir::split(
            &draw.scalar::<quorate::group::bls::BlsScalar>(),
            threshold,
            &mut draw.generator(),
        )
    };
    report("reconstruction", largest_t(samples, split, |shares| shamir::reconstruct(&shares)));
    let bytes = |draw: &mut Draw| draw.scalar::<Scalar25519>().expose().encode();
    report(
        "printing and parsing hex",
        largest_t(samples, bytes, |bytes| {
            let mut digits = Vec::with_capacity(64);
            hex::append(&bytes, &mut digits);
            text::parse_hex(&digits)
        }),
    );
    ExitCode::from(u8::from(failed > 0))
}
