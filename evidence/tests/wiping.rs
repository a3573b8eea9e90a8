//! No secret is left in freed heap memory. An allocator looks through every block as it is freed.
#![allow(unsafe_code)]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::{Cell, RefCell},
};

use quorate::{
    coin::beacon::{Beacon, BeaconKey, Chain, ChainScheme, Schedule},
    encrypt::{
        passphrase, split,
        timelock::{self, Format, TimelockError},
    },
    group::{
        CipherGroup, Group, Scalar, Transcript,
        ff::{Field, PrimeField},
        group::Group as _,
        hex,
    },
    prelude::*,
    sharing::{Threshold, feldman::Polynomial, shamir},
    sign::frost::StoredNonces,
    zeroize::Zeroizing,
};
use quorate_dkg::{Ceremony, CeremonyKey, Purpose};
use quorate_files::{disk, from_json, split_text, text, to_json};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Needle = [u8; 16];

thread_local! {
    static NEEDLES: Cell<&'static [Needle]> = const { Cell::new(&[]) };
    static FOUND: Cell<usize> = const { Cell::new(0) };
}

struct Searching;

#[global_allocator]
static ALLOCATOR: Searching = Searching;

// SAFETY: it hands every block to and from the system's allocator unchanged.
unsafe impl GlobalAlloc for Searching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's layout. Zeroing keeps old contents from being found again.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is still allocated, with this size.
        let bytes = unsafe { std::slice::from_raw_parts(block, layout.size()) };
        let needles = NEEDLES.get();
        let is_needle = |window| needles.binary_search_by(|needle| needle[..].cmp(window)).is_ok();
        if !needles.is_empty() && bytes.windows(16).any(is_needle) {
            FOUND.set(FOUND.get() + 1);
        }
        // SAFETY: it came from the system's allocator, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Learns a scenario's secrets in one run, so as to look for them in a second.
#[derive(Default)]
struct Watch(Option<RefCell<Vec<Needle>>>);

impl Watch {
    fn bytes(&self, secret: &[u8]) {
        if let Some(needles) = &self.0 {
            let reversed: Vec<u8> = secret.iter().rev().copied().collect();
            let digits = hex::encode(secret);
            let wide: Vec<u8> = digits.encode_utf16().flat_map(u16::to_le_bytes).collect();
            needles.borrow_mut().extend(
                [secret, &reversed, digits.as_bytes(), &wide].map(|form| form.as_chunks().0[0]),
            );
        }
    }

    fn scalar(&self, secret: &impl Scalar) {
        self.bytes(&secret.encode());
        // SAFETY: a scalar is 32 bytes with no padding. In memory it may be in Montgomery form.
        self.bytes(unsafe {
            std::slice::from_raw_parts(std::ptr::from_ref(secret).cast(), size_of_val(secret))
        });
    }
}

fn blocks_with_secrets(scenario: impl Fn(&Watch, &mut ChaCha8Rng)) -> usize {
    let learning = Watch(Some(RefCell::default()));
    scenario(&learning, &mut ChaCha8Rng::seed_from_u64(1));
    FOUND.set(0);
    let needles = learning.0.unwrap().take().leak();
    needles.sort_unstable();
    NEEDLES.set(needles);
    scenario(&Watch(None), &mut ChaCha8Rng::seed_from_u64(1));
    NEEDLES.set(&[]);
    FOUND.get()
}

fn deal<S: Scheme>(watch: &Watch, rng: &mut ChaCha8Rng) -> (PublicKeySet<S>, Vec<KeyShare<S>>) {
    let secret = SecretKey::<S>::random(rng);
    let (public, keys) = S::deal_secret(&secret, 2, 5, rng).unwrap();
    keys.iter()
        .map(KeyShare::scalar)
        .chain([secret.scalar()])
        .for_each(|scalar| watch.scalar(scalar.expose()));
    (public, keys)
}

#[test]
fn a_plain_copy_is_found() {
    let found = blocks_with_secrets(|watch, rng| {
        drop(std::hint::black_box(deal::<BlsG1>(watch, rng).1[0].to_bytes().to_vec()));
    });
    assert_eq!(found, 1);
}

fn keys_and_their_files<S: Scheme>(watch: &Watch, rng: &mut ChaCha8Rng) {
    let (public, keys) = deal::<S>(watch, rng);
    let secret = public.reconstruct(&keys.clone()).unwrap();
    let threshold = Threshold::new(3, 9).unwrap();
    let bare = shamir::split(secret.scalar(), threshold, rng);
    bare.iter().for_each(|share| watch.scalar(share.value().expose()));
    shamir::reconstruct(&bare).unwrap();
    S::deal_polynomial(&Polynomial::random(secret.scalar(), threshold, rng), 9).unwrap();

    KeyShare::<S>::from_bytes(&keys[0].to_bytes()).unwrap();
    let json = to_json(&keys[0]);
    let mut wide = [0; 20_000];
    wide.chunks_mut(2)
        .zip(json.iter().chain(std::iter::repeat(&b' ')))
        .for_each(|(unit, &byte)| unit[0] = byte);
    from_json::<KeyShare<S>>(&disk::read_to_limit(&wide[..], 1 << 20).unwrap()).unwrap();
    from_json::<KeyShare<S>>(&json).unwrap();
    from_json::<KeyShare<S>>(&json[..json.len() - 9]).unwrap_err();
    from_json::<PublicKeySet<S>>(&json).unwrap_err();
    let mail = Zeroizing::new([&b"Hello\n> "[..], &json, &json, b"Bye"].concat());
    from_json::<KeyShare<S>>(&mail).unwrap();
    let file = passphrase::protect(&json, b"pass", passphrase::Cost::RandomKey, rng).unwrap();
    passphrase::open(&file, b"pass").unwrap();
    text::parse_hex_file(&json[json.len() - 68..json.len() - 4]).unwrap();
}

#[test]
fn keys_are_wiped() {
    assert_eq!(blocks_with_secrets(keys_and_their_files::<BlsG1>), 0);
    assert_eq!(blocks_with_secrets(keys_and_their_files::<DhCoin>), 0);
}

#[test]
fn an_imported_key_is_wiped() {
    // RFC 8410, section 10.3.
    const PEM: &str = "-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC\n-----END PRIVATE KEY-----";
    let found = blocks_with_secrets(|watch, _| {
        watch.bytes(&0xd4ee72dbf913584ad5b6d8f1f769f8ad_u128.to_be_bytes());
        watch.bytes(&PEM.as_bytes()[60..]);
        let file = quorate_files::keys::PrivateKeyFile::parse(PEM.as_bytes()).unwrap();
        watch.scalar(file.open::<FrostEd25519>(b"").unwrap().scalar().expose());
    });
    assert_eq!(found, 0);
}

#[test]
fn signing_leaves_nothing() {
    let found = blocks_with_secrets(|watch, rng| {
        BlsG2::share(&deal(watch, rng).1[0], "message");
        DhCoin::share(&deal(watch, rng).1[0], "name");
        let (_, keys) = deal::<FrostEd25519>(watch, rng);
        let [(nonces, own), (_, other)] = [0, 1].map(|i| FrostEd25519::commit(&keys[i], rng));
        let stored = nonces.into_stored();
        stored.to_bytes().rchunks(32).take(2).for_each(|nonce| watch.bytes(nonce));
        let nonces = from_json::<StoredNonces<_>>(&to_json(&stored)).unwrap().into_nonces();
        FrostEd25519::sign(&keys[0], nonces, "message", &[own, other]).unwrap();
    });
    assert_eq!(found, 0);
}

#[test]
fn messages_and_their_randomness_are_wiped() {
    let found = blocks_with_secrets(|watch, rng| {
        let message = [*b"0123456789abcdefghijklmnopqrstuv"; 3000];
        let message = message.as_flattened();
        watch.bytes(&message[..32]);
        let (public, keys) = deal::<Tdh2>(watch, rng);
        let mut replay = ChaCha8Rng::from_seed(rng.get_seed());
        replay.set_word_pos(rng.get_word_pos());
        (0..2).for_each(|_| watch.scalar(&quorate::group::Scalar25519::sample(&mut replay)));
        let ciphertext = Tdh2::encrypt(public.public_key(), "", message, rng).unwrap();
        let shares = [0, 1].map(|i| Tdh2::share(&keys[i], &ciphertext).unwrap());
        Tdh2::decrypt(&public, &ciphertext, &shares).unwrap();

        let (_, shares) = split::split(&message[..64], 2, 3, rng).unwrap();
        shares.iter().for_each(|share| watch.bytes(&share[120..152]));
        let shares = [0, 2].map(|i| split_text::decode(&split_text::encode(&shares[i])).unwrap());
        split::combine(&shares, None).unwrap();
    });
    assert_eq!(found, 0);
}

#[test]
fn timelock_leaves_nothing() {
    let found = blocks_with_secrets(|watch, rng| {
        let (public, keys) = BeaconKey::deal(1, 1, rng).unwrap();
        let (key, schedule) = (public.public_key().as_bytes(), Schedule::new(0, 1).unwrap());
        let chain = Chain::new(ChainScheme::UnchainedG1, key, schedule, &[], "").unwrap();
        let signature = BeaconKey::collector(&public, 1)
            .combine(&[BeaconKey::share(&keys[0], 1)])
            .unwrap()
            .value;

        // Sealing draws σ, and then the file key.
        let (message, mut drawn, mut file) = ([*b"0123456789abcdef"; 5000], [0; 32], Vec::new());
        ChaCha8Rng::seed_from_u64(2).fill_bytes(&mut drawn);
        [&message[0], &drawn[..16], &drawn[16..]]
            .into_iter()
            .for_each(|secret| watch.bytes(secret));
        timelock::seal(
            &chain,
            1,
            Format::Armored,
            message.as_flattened(),
            &mut file,
            &mut ChaCha8Rng::seed_from_u64(2),
        )
        .unwrap();
        timelock::open::<TimelockError>(&chain, &file[..], std::io::sink(), |_| {
            Ok(Beacon::new(1, signature.into()))
        })
        .unwrap();
    });
    assert_eq!(found, 0);
}

fn ceremonies<S: Scheme>(watch: &Watch, rng: &mut ChaCha8Rng) {
    let inspect = |ceremony: &Ceremony<S>, keys: &[CeremonyKey], shares: &[KeyShare<S>]| {
        shares.iter().for_each(|share| watch.scalar(share.scalar().expose()));
        let derive = |seed, purpose| Transcript::new("dkg/key").field(seed).field(purpose);
        for seed in keys.iter().map(|key| key.expose_seed()) {
            watch.bytes(seed);
            watch.bytes(&derive(seed, "sign").digest::<32>());
            watch.bytes(&derive(seed, "decrypt").digest::<32>());
            for purpose in ["chunks", "possession"] {
                let code = <S::KeyGroup as Group>::Cipher::CODE;
                watch.scalar(&derive(seed, purpose).field([code]).scalar::<ScalarOf<S>>());
            }
        }
        match (ceremony.plan().version(), ceremony.plan().purpose()) {
            (1, _) => {}
            // There party 1 cheats.
            (_, Purpose::Reshare) => return,
            _ => return dealing(watch, ceremony, derive(keys[0].expose_seed(), "dealing")),
        }

        // Dealer 2's polynomial has two coefficients in y, and up to three in x.
        let plan = ceremony.plan();
        let mut stream = derive(keys[1].expose_seed(), "polynomial").field(plan.id()).squeeze();
        let mut draw = || Scalar::from_wide(&stream.bytes());
        let coefficients = [(); 3].map(|()| [draw(), draw()]);
        let image = S::KeyGroup::mul_by_generator(&coefficients[1][0]).encode();
        let is_committed = |message: &[u8]| {
            message.windows(S::KeyGroup::ENCODED_LEN).any(|window| window == image.as_ref())
        };
        assert!(ceremony.messages().any(is_committed), "these are not the dealer's secrets");
        coefficients.as_flattened().iter().for_each(|coefficient| watch.scalar(coefficient));
        for (y, _) in plan.parties() {
            let row = coefficients.map(|[low, high]| high * at::<S>(*y) + low);
            row.iter().for_each(|coefficient| watch.scalar(coefficient));
        }
    };
    quorate_evidence::ceremonies::<S>(rng, |ceremony, keys, shares| {
        inspect(ceremony, keys, shares);
        true
    })
    .unwrap();
}

/// Dealer 1's polynomial, its values and their chunks, its randomness and its first nonces.
fn dealing<S: Scheme>(watch: &Watch, ceremony: &Ceremony<S>, coins: Transcript) {
    let plan = ceremony.plan();
    let mut stream = coins.field(plan.id()).field([0, 1]).squeeze();
    let drawn = [(); 150].map(|()| ScalarOf::<S>::from_wide(&stream.bytes()));
    let image = S::KeyGroup::mul_by_generator(&drawn[0]).encode();
    let is_committed = |message: &[u8]| {
        message.windows(S::KeyGroup::ENCODED_LEN).any(|window| window == image.as_ref())
    };
    assert!(ceremony.messages().any(is_committed), "these are not the dealer's secrets");
    drawn.iter().step_by(7).chain(&drawn[..24]).for_each(|scalar| watch.scalar(scalar));
    for (x, _) in plan.parties() {
        let value = match plan.purpose() {
            Purpose::Repair(lost) => drawn[0] * (at::<S>(*x) - at::<S>(lost)),
            _ => drawn[0],
        };
        if value.is_zero_vartime() {
            continue;
        }
        watch.scalar(&value);
        let mut chunks = [0; 32];
        for (chunk, digits) in chunks.chunks_mut(8).zip(value.to_repr().chunks(2)) {
            chunk[..2].copy_from_slice(digits);
        }
        watch.bytes(&chunks);
    }
}

type ScalarOf<S> = <<S as Scheme>::KeyGroup as quorate::group::group::Group>::Scalar;

fn at<S: Scheme>(index: Index) -> ScalarOf<S> {
    index.to_scalar()
}

#[test]
fn ceremonies_leave_nothing() {
    assert_eq!(blocks_with_secrets(ceremonies::<BlsG2>), 0);
    assert_eq!(blocks_with_secrets(ceremonies::<DhCoin>), 0);
}
