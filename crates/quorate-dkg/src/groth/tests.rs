//! Each proof by itself, against altered fields and against provers whose claims are false.

use quorate_group::{
    Ed25519, Ristretto255, Scalar25519,
    bls::{G1, G2},
    ff::Field,
    group::Group as _,
};
use quorate_sharing::Threshold;

use super::*;

const K: usize = 2;
const N: usize = 3;

struct Bench<G: Group> {
    keys: Vec<Secret<G::Scalar>>,
    receivers: Vec<(Index, G::Cipher)>,
    coins: Squeeze,
}

impl<G: Group> Bench<G> {
    fn new() -> Self {
        let mut coins = Transcript::new("test").squeeze();
        let keys: Vec<_> = (0..N).map(|_| Secret::new(Scalar::sample(&mut coins))).collect();
        // A repair's receivers have gaps between them.
        let indices = [1, 2, 5].map(|number| Index::new(number).unwrap());
        let receivers = indices.into_iter().zip(keys.iter().map(|key| image(key.expose())));
        Self { receivers: receivers.collect(), keys, coins }
    }

    fn setting(&self) -> Setting<'_, G::Cipher> {
        Setting { plan: [7; 32], dealer: self.receivers[0].0, k: K, receivers: &self.receivers }
    }

    fn deal(&self, edit: impl FnOnce(&mut Draft<G>)) -> (Draft<G>, Vec<u8>) {
        let (threshold, coins) = (Threshold::new(K, 5).unwrap(), &mut self.coins.clone());
        let polynomial = Polynomial::random(&Secret::new(9.into()), threshold, coins);
        let mut draft = Draft::new(&self.setting(), &polynomial, coins);
        edit(&mut draft);
        let bytes = draft.prove(&self.setting(), coins);
        (draft, bytes)
    }

    /// Whether the sharing proof holds, and whether the chunking proof does.
    fn verdicts(&self, setting: &Setting<'_, G::Cipher>, bytes: &[u8]) -> [bool; 2] {
        let it = Dealing::<G>::read(setting, bytes).expect("it is well formed");
        let [mut first, mut second] =
            [(); 2].map(|()| Equations::new(setting.receivers, self.coins.clone()));
        let is_committed = it.sharing.add_to(&it.statement, &it.commitment, &mut first);
        it.chunking.add_to(&it.statement, &mut second);
        let verdicts = [is_committed && first.hold(&it.ciphertexts), second.hold(&it.ciphertexts)];
        assert_eq!(verify::<G>(setting, bytes).is_ok(), verdicts == [true; 2]);
        verdicts
    }
}

fn next_point<G: Group>(field: &mut [u8]) {
    field.copy_from_slice((G::decode(field).unwrap() + G::generator()).encode().as_ref());
}

fn next_scalar<F: Scalar>(field: &mut [u8]) {
    field.copy_from_slice(&(F::decode(field).unwrap() + F::ONE).encode());
}

/// Alters each field in turn into another well-formed one. Of a list, it takes every `step`th.
fn each_altered_field_is_refused<G: Group>(step: usize) {
    type Field = (usize, fn(&mut [u8]));
    let key: Field = (G::ENCODED_LEN, next_point::<G>);
    let cipher: Field = (G::Cipher::ENCODED_LEN, next_point::<G::Cipher>);
    let (scalar, sum): (Field, Field) = ((32, next_scalar::<G::Scalar>), (8, |it| it[7] ^= 1));
    let (neither, only_chunking, only_sharing) = ([false; 2], [false, true], [true, false]);
    let layout = [
        (K, key, neither),
        (CHUNKS, cipher, neither),
        (N * CHUNKS, cipher, neither),
        (1, cipher, only_chunking),
        (1, cipher, only_chunking),
        (1, key, only_chunking),
        (1, scalar, only_chunking),
        (1, scalar, only_chunking),
        (1, cipher, only_sharing),
        (128, cipher, only_sharing),
        (128, cipher, only_sharing),
        (128, sum, only_sharing),
        (N + 1, cipher, only_sharing),
        (1, cipher, only_sharing),
        (1, scalar, only_sharing),
        (N, scalar, only_sharing),
    ];
    let bench = Bench::<G>::new();
    let ((_, bytes), mut start) = (bench.deal(|_| {}), 0);
    assert_eq!(bench.verdicts(&bench.setting(), &bytes), [true; 2]);
    for (count, (len, alter), expected) in layout {
        for at in (0..count).rev().step_by(step).map(|number| start + number * len) {
            let mut altered = bytes.clone();
            alter(&mut altered[at..at + len]);
            assert_eq!(bench.verdicts(&bench.setting(), &altered), expected, "at {at}");
        }
        start += count * len;
    }
    assert_eq!(start, bytes.len());
}

#[test]
fn each_altered_field_is_refused_on_ristretto255() {
    each_altered_field_is_refused::<Ristretto255>(3);
}

#[test]
fn each_altered_field_is_refused_in_the_other_groups() {
    each_altered_field_is_refused::<Ed25519>(128);
    each_altered_field_is_refused::<G2>(128);
}

#[test]
fn both_proofs_bind_the_plan_the_dealer_and_the_keys() {
    let bench = Bench::<Ristretto255>::new();
    let (setting, (_, bytes)) = (bench.setting(), bench.deal(|_| {}));
    let mut swapped = bench.receivers.clone();
    swapped[2].1 = swapped[1].1;
    for other in [
        Setting { plan: [8; 32], ..setting },
        Setting { dealer: bench.receivers[1].0, ..setting },
        Setting { receivers: &swapped, ..setting },
    ] {
        assert_eq!(bench.verdicts(&other, &bytes), [false; 2]);
    }
}

/// The hashes are true here, so only the equations can refuse.
#[test]
fn a_false_claim_cannot_be_proved() {
    type G = Ristretto255;
    let (bench, g) = (Bench::<G>::new(), G::generator());
    let verdicts =
        |edit: &dyn Fn(&mut Draft<G>)| bench.verdicts(&bench.setting(), &bench.deal(edit).1);
    assert_eq!(verdicts(&|it| it.add_to_chunk(20, 1)), [false, true]);
    assert_eq!(verdicts(&|it| it.commitment[1] += g), [false, true]);
    assert_eq!(verdicts(&|it| it.ciphertexts.randomizers[3] += g), [false; 2]);
    let wrong_value = |it: &mut Draft<G>| {
        it.add_to_chunk(CHUNKS, 1);
        it.values[1] += Scalar25519::ONE;
    };
    assert_eq!(verdicts(&wrong_value), [false, true]);

    // Errors that cancel in the recombined ciphertexts, and that no search would get past.
    let (error, base) = (G::hash_to_group(b"test", b""), Scalar25519::from(chunks::BASE));
    let cancel = |list: &mut [G]| (list[4] += error * base, list[5] -= error).0;
    assert_eq!(verdicts(&|it| cancel(&mut it.ciphertexts.chunks)), [true, false]);
    assert_eq!(verdicts(&|it| cancel(&mut it.ciphertexts.randomizers)), [true, false]);
}

#[test]
fn a_sum_at_the_bound_is_refused_and_so_is_a_wrong_length() {
    let bench = Bench::<Ristretto255>::new();
    let (_, mut bytes) = bench.deal(|_| {});
    let is_read = |bytes: &[u8]| Dealing::<Ristretto255>::read(&bench.setting(), bytes).is_some();
    assert!(!is_read(&bytes[1..]) && !is_read(&[&bytes[..], &[0]].concat()));
    let last_sum = bytes.len() - (N + 2) * 32 - (N + 1) * 32 - 8;
    for (sum, is_in_range) in [(chunking::bound(N) - 1, true), (chunking::bound(N), false)] {
        bytes[last_sum..][..8].copy_from_slice(&sum.to_be_bytes());
        assert_eq!(is_read(&bytes), is_in_range);
    }
}

#[test]
fn a_receiver_finds_its_value_in_the_chunks_however_they_are_inflated() {
    fn check<G: Group>() {
        let bench = Bench::<G>::new();
        let (draft, bytes) = bench.deal(|it| it.inflate(1, 40));
        assert_eq!(bench.verdicts(&bench.setting(), &bytes), [true; 2]);
        for (place, key) in bench.keys.iter().enumerate() {
            assert_eq!(
                vartime_decrypt::<G>((K, N), &bytes, (place, key)),
                Some(draft.values[place])
            );
        }
    }
    check::<Ristretto255>();
    check::<G1>();
}
