//! Ciphertexts and split secrets: pieces read as the whole does, and nothing altered ever opens.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use quorate::{
    encrypt::{Ciphertext, Scanner, elgamal::MalleableElGamal, split},
    prelude::*,
    rand_core::SeedableRng,
    sharing::Dealing,
};
use rand_chacha::ChaCha8Rng;

const MESSAGE: &[u8] = b"message";

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

fn sealed<S: Encryption>() -> (Dealing<S>, Ciphertext<S>) {
    let dealing = S::deal(1, 1, &mut rng()).unwrap();
    let ciphertext =
        S::encrypt(dealing.0.public_key(), "label", MESSAGE, &mut ChaCha8Rng::seed_from_u64(2))
            .unwrap();
    (dealing, ciphertext)
}

/// The input as it is, and as a change to something valid, which a fuzzer would never find.
fn candidates(bytes: &[u8], valid: &[u8]) -> [Vec<u8>; 2] {
    let mut changed = valid.to_vec();
    for &[at, mask] in bytes.as_chunks().0.iter().take(4) {
        match changed.get_mut(usize::from(at)) {
            Some(byte) => *byte ^= mask,
            None => changed.resize(mask.into(), 0),
        }
    }
    [bytes.into(), changed]
}

fn check<S: Encryption>(bytes: &[u8], ((public, keys), valid): &(Dealing<S>, Ciphertext<S>)) {
    for bytes in candidates(bytes, valid.as_bytes()) {
        let (whole, mut scanner) = (Ciphertext::<S>::from_bytes(&bytes), Scanner::<S>::new());
        let pieces = bytes
            .chunks(1 + bytes.len() % 13)
            .try_for_each(|piece| scanner.update(piece))
            .and_then(|()| scanner.finish());
        assert_eq!(pieces.ok().as_ref(), whole.as_ref().ok().map(Ciphertext::envelope));
        let opened = whole.and_then(|ciphertext| {
            S::decrypt(public, &ciphertext, &[S::share(&keys[0], &ciphertext)?])
        });
        assert_eq!(
            opened.ok().map(|opened| opened.value.to_vec()),
            (bytes == valid.as_bytes()).then(|| MESSAGE.into())
        );
    }
}

static TDH2: LazyLock<(Dealing<Tdh2>, Ciphertext<Tdh2>)> = LazyLock::new(sealed);
static ELGAMAL: LazyLock<(Dealing<MalleableElGamal>, Ciphertext<MalleableElGamal>)> =
    LazyLock::new(sealed);

/// Cuts a ciphertext of three chunks near a chunk's end, and perhaps drops the chunk before.
fn check_chunks([_, chunk, offset, skip]: [u8; 4]) {
    const SEALED_CHUNK: usize = (64 << 10) + 16;
    static LONG: LazyLock<Ciphertext<MalleableElGamal>> = LazyLock::new(|| {
        Encryption::encrypt(ELGAMAL.0.0.public_key(), "", vec![0; (128 << 10) + 300], &mut rng())
            .unwrap()
    });
    let mut bytes = LONG.as_bytes()
        [..SEALED_CHUNK * (1 + usize::from(chunk % 2)) + usize::from(offset)]
        .to_vec();
    if skip % 2 == 1 {
        bytes.drain(57..bytes.len().min(57 + SEALED_CHUNK));
    }
    check(&bytes, &ELGAMAL);
}

fuzz_target!(|bytes: &[u8]| {
    if let Some(&choice @ [0xff, _, _, _]) = bytes.as_array::<4>() {
        return check_chunks(choice);
    }
    check(bytes, &TDH2);
    check(bytes, &ELGAMAL);
    let (_, shares) = split::split(MESSAGE, 2, 3, &mut rng()).unwrap();
    for bytes in candidates(bytes, &shares[0]) {
        let opened = split::combine(&[&bytes[..], &shares[1]], None);
        let is_good = bytes == *shares[0] || bytes == *shares[2];
        assert_eq!(
            opened.ok().map(|opened| opened.value.to_vec()),
            is_good.then(|| MESSAGE.into())
        );
    }
});
