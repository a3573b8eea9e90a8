//! Every operation that touches a secret. A new one belongs here.

use std::hint::black_box;

use quorate::{
    coin::beacon::{BeaconKey, Chain, ChainScheme, Schedule},
    encrypt::{
        elgamal::{MalleableElGamal, MalleablePoint},
        passphrase,
        split::{self, IntactShare},
        timelock,
    },
    group::{
        Ed25519, Group, Ristretto255, Scalar, Secret,
        bls::{G1, G2},
        hex,
    },
    prelude::*,
    rand_core::Rng,
    sharing::{Threshold, feldman::Polynomial, internal::Base, shamir},
    sign::frost::StoredNonces,
};
use quorate_agree::{
    Identity, Keys, Message, Protocol, Size,
    order::{Client, Config, Input, Pbft, SealedContributions},
};
use quorate_files::{
    from_json,
    keys::{PrivateKeyFile, Reading},
    split_text, text, to_json,
};

use crate::{Case, SecretRng, valgrind::secret_bits};

pub const ALL: &[Case] = &[
    ("Shamir and Feldman, ristretto255", algebra::<Ristretto255>),
    ("Shamir and Feldman, Ed25519", algebra::<Ed25519>),
    ("Shamir and Feldman, G1", algebra::<G1>),
    ("Shamir and Feldman, G2", algebra::<G2>),
    ("keys and their files, ristretto255", keys::<DhCoin>),
    ("keys and their files, Ed25519", keys::<FrostEd25519>),
    ("keys and their files, G1", keys::<BlsG2>),
    ("keys and their files, G2", keys::<BlsG1>),
    ("other software's keys", foreign_keys),
    ("a key under a passphrase", protected),
    ("BLS in G1", bls::<BlsG1Pop>),
    ("BLS in G2", bls::<BlsG2Pop>),
    ("Diffie-Hellman coin", coin::<DhCoin>),
    ("BLS coin", coin::<BlsCoin>),
    ("beacon", beacon),
    ("FROST, Ed25519", frost::<FrostEd25519>),
    ("FROST, ristretto255", frost::<FrostRistretto255>),
    ("FROST, P-256", frost::<FrostP256>),
    ("FROST, secp256k1", frost::<FrostSecp256k1>),
    ("FROST, Taproot", frost::<FrostSecp256k1Tr>),
    ("oblivious PRF", oprf),
    ("TDH2", encryption::<Tdh2>),
    ("ElGamal", encryption::<MalleableElGamal>),
    ("ElGamal on points", points),
    ("timelock, keys in G2", |rng| timelock::<BlsG1>(ChainScheme::UnchainedG1, rng)),
    ("timelock, keys in G1", |rng| timelock::<BlsG2>(ChainScheme::Unchained, rng)),
    ("identity keys, and sealed requests", requests),
    ("sealed contributions", contributions),
    ("ceremonies, ristretto255", ceremonies::<DhCoin>),
    ("ceremonies, Ed25519", ceremonies::<FrostEd25519>),
    ("ceremonies, P-256", ceremonies::<FrostP256>),
    ("ceremonies, secp256k1", ceremonies::<FrostSecp256k1>),
    ("ceremonies, G1", ceremonies::<BlsG2>),
    ("ceremonies, G2", ceremonies::<BlsG1>),
    ("splitting, and recovering the key", |rng| drop(recover(rng))),
];

pub const DECRYPTION: &[Case] = &[("decrypting a split secret", |rng| {
    let (recovery, shares) = recover(rng);
    assert_secret(&recovery.decryptor.decrypt_all(&shares[recovery.position]).unwrap()[..]);
})];

/// A case proves nothing if its secrets have been made public on the way.
#[track_caller]
fn assert_secret<T: ?Sized>(value: &T) {
    assert!(secret_bits(value) >= 128, "a secret is no longer marked");
}

#[track_caller]
fn assert_public(bytes: impl AsRef<[u8]>) {
    assert_eq!(secret_bits(bytes.as_ref()), 0, "an output is still marked as secret");
}

fn secret_bytes<const N: usize>(rng: &mut SecretRng) -> [u8; N] {
    let mut bytes = [0; N];
    rng.fill_bytes(&mut bytes);
    bytes
}

fn utf16(text: &[u8]) -> Vec<u8> {
    [0xff, 0xfe].into_iter().chain(text.iter().flat_map(|&byte| [byte, 0])).collect()
}

fn algebra<G: Group>(rng: &mut SecretRng) {
    let (secret, threshold) = (Secret::new(G::Scalar::sample(rng)), Threshold::new(3, 5).unwrap());
    let recovered = shamir::reconstruct(&shamir::split(&secret, threshold, rng)).unwrap();
    assert!(recovered == secret);
    assert_secret(recovered.expose());

    let (polynomial, index) = (Polynomial::random(&secret, threshold, rng), Index::new(4).unwrap());
    polynomial.commit::<G>().verify_share(index, &polynomial.share(index)).unwrap();
    assert_secret(polynomial.share(index).expose());
}

fn keys<S: Scheme>(rng: &mut SecretRng) {
    let secret = SecretKey::<S>::random(rng);
    let (public, keys) = S::deal_secret(&secret, 2, 3, rng).unwrap();
    assert_public(public.to_bytes());
    assert_secret(&*public.reconstruct(&keys).unwrap().to_bytes());

    let coefficients = vec![*secret.scalar().expose(), Scalar::sample(rng)];
    assert_secret(
        S::deal_polynomial(&Polynomial::from_coefficients(coefficients).unwrap(), 2).unwrap().1[0]
            .scalar()
            .expose(),
    );

    let json = to_json(&keys[0]);
    for key in [
        KeyShare::<S>::from_bytes(&keys[0].to_bytes()).unwrap(),
        from_json(&json).unwrap(),
        from_json(&utf16(&json)).unwrap(),
        from_json(
            &[&b"Content-Transfer-Encoding: quoted-printable\n\n> "[..], &json, &json].concat(),
        )
        .unwrap(),
        KeyShare::adopt(&public, keys[0].scalar().clone()).unwrap(),
    ] {
        assert!(key == keys[0]);
        assert_secret(key.scalar().expose());
    }
    let mut digits = Vec::new();
    hex::append(&*secret.to_bytes(), &mut digits);
    for file in [digits.clone(), utf16(&[b"0x", &digits[..], b"\r\n"].concat())] {
        assert_secret(
            SecretKey::<S>::from_bytes(&text::parse_hex_file(&file).unwrap())
                .unwrap()
                .scalar()
                .expose(),
        );
    }
}

fn foreign_keys(rng: &mut SecretRng) {
    let open = |file: &[u8]| {
        let key = PrivateKeyFile::parse(file).unwrap().open::<FrostEd25519>(b"").unwrap();
        assert_secret(key.scalar().expose());
    };
    let seed = secret_bytes::<32>(rng);
    open(&[&hex::decode("302e020100300506032b657004220420").unwrap()[..], &seed].concat());
    // The digits from 0 to 9 are base64 too. The one that holds the end of a length is public.
    let digits = secret_bytes::<42>(rng).map(|byte| b'0' + (byte & 7));
    open(
        &[&b"-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEIA"[..], &digits, b"\n-----END "]
            .concat(),
    );

    let mut clamped = seed;
    (clamped[0], clamped[31]) = (seed[0] & 0xf8, seed[31] & 0x3f | 0x40);
    assert_secret(Reading::LittleEndian.key::<FrostEd25519>(&clamped).unwrap().scalar().expose());
    let mut text = Vec::new();
    hex::append(&seed, &mut text);
    assert_secret(&text::parse_passphrase(&[&text[..], b"\r\n"].concat()).unwrap()[..]);
    assert_secret(PrivateKeyFile::parse(&text).unwrap().bare().unwrap());
}

/// The passphrase is public here, as scrypt's addresses depend on it.
fn protected(rng: &mut SecretRng) {
    let key = secret_bytes::<100>(rng);
    assert_public(passphrase::protect(&key, b"pass", passphrase::Cost::RandomKey, rng).unwrap());
}

fn bls<S: BlsPop>(rng: &mut SecretRng) {
    let (_, keys) = S::deal(2, 2, rng).unwrap();
    assert_public(S::share(&keys[0], "message").to_bytes());
    assert_public(S::possession_share(&keys[0]).to_bytes());
    assert_public(S::sign(&SecretKey::random(rng), "message").to_bytes());
    assert_secret(keys[0].scalar().expose());
}

fn coin<S: CoinScheme>(rng: &mut SecretRng) {
    let (public, keys) = S::deal(2, 2, rng).unwrap();
    let shares: Vec<_> = keys.iter().map(|key| S::share(key, "name")).collect();
    assert_public(S::combine(&public, "name", &shares).unwrap().value.to_bytes());
    assert_secret(keys[0].scalar().expose());
}

fn beacon(rng: &mut SecretRng) {
    let key = &BeaconKey::deal(2, 2, rng).unwrap().1[0];
    assert_public(BeaconKey::share(key, 1).to_bytes());
    // As a member endorses its group file.
    assert_public(
        Base::<BeaconKey>::new(G1::hash_to_group(b"tag", b"digest"), b"digest")
            .share(key)
            .to_bytes(),
    );
}

fn frost<S: Ciphersuite>(rng: &mut SecretRng) {
    let (public, keys) = S::deal(2, 2, rng).unwrap();
    let (nonces, commitments): (Vec<_>, Vec<_>) =
        keys.iter().map(|key| S::commit(key, rng)).unzip();
    let sign = |(key, nonces): (_, quorate::sign::frost::Nonces<S>)| {
        let stored: StoredNonces<S> = from_json(&to_json(&nonces.into_stored())).unwrap();
        let stored = StoredNonces::<S>::from_bytes(&stored.to_bytes()).unwrap();
        assert_secret(&stored.to_bytes()[..]);
        S::sign(key, stored.into_nonces(), "message", &commitments).unwrap()
    };
    let shares: Vec<_> = keys.iter().zip(nonces).map(sign).collect();
    assert_public(S::combine(&public, "message", &commitments, &shares).unwrap().value.to_bytes());
}

fn oprf(rng: &mut SecretRng) {
    let ((public, keys), input) = (Oprf::deal(2, 2, rng).unwrap(), secret_bytes::<32>(rng));
    let (blind, blinded) = Oprf::blind(&public, input, rng).unwrap();
    assert_public(blinded.to_bytes());
    let blind: quorate::coin::oprf::Blind = from_json(&to_json(&blind)).unwrap();
    assert_secret(&blind.to_bytes()[..]);
    let shares: Vec<_> = keys.iter().map(|key| Oprf::share(key, &blinded)).collect();
    assert_secret(Oprf::combine(&public, input, &blind, &shares).unwrap().value.expose());
}

fn encryption<S: Encryption>(rng: &mut SecretRng) {
    let (public, keys) = S::deal(2, 2, rng).unwrap();
    let message = secret_bytes::<70_000>(rng);
    let ciphertext = S::encrypt(public.public_key(), "label", message, rng).unwrap();
    assert_public(ciphertext.as_bytes());
    assert_public(S::share(&keys[0], &ciphertext).unwrap().to_bytes());
}

fn points(rng: &mut SecretRng) {
    let (public, keys) = MalleableElGamal::deal(2, 2, rng).unwrap();
    let ballot = MalleablePoint::encrypt_number(public.public_key(), rng.next_u64() & 1, rng);
    assert_public(ballot.rerandomize(public.public_key(), rng).unwrap().to_bytes());
    let point = Ristretto255::from_uniform_bytes(&secret_bytes(rng));
    assert_public(MalleablePoint::encrypt(public.public_key(), &point, rng).to_bytes());
    assert_public(ballot.share(&keys[0]).unwrap().to_bytes());
}

fn timelock<S: Scheme>(scheme: ChainScheme, rng: &mut SecretRng) {
    let key = SecretKey::<S>::random(rng).public_key();
    let chain = Chain::new(scheme, key.as_bytes(), Schedule::new(0, 1).unwrap(), &[], "").unwrap();
    let (message, mut file) = (secret_bytes::<100>(rng), Vec::new());
    timelock::seal(&chain, 1, timelock::Format::Armored, &message[..], &mut file, rng).unwrap();
    assert_public(file);
}

fn requests(rng: &mut SecretRng) {
    let (identity, (seal, _)) = (Identity::generate(rng), Tdh2::deal(1, 1, rng).unwrap());
    assert_public(identity.public_key().as_bytes());
    let (client, payload) = (Client::new(identity.clone(), "log"), secret_bytes::<100>(rng));
    assert_public(
        client.sealed_request(1, 1, &payload[..], seal.public_key(), rng).unwrap().as_bytes(),
    );
    assert_secret(identity.expose_seed());
}

fn contributions(rng: &mut SecretRng) {
    let keys = Keys::deal(Size::of(1).unwrap(), rng).unwrap();
    let ((seal, mut shares), pbft) =
        (Tdh2::deal(1, 1, rng).unwrap(), Pbft::new(&keys[0], Config::new("log")));
    let mut party = SealedContributions::new(pbft.unwrap(), &seal, shares.remove(0), rng).unwrap();
    let messages = party.input(Input::Submit(Vec::new())).unwrap().messages;
    assert!(!messages.is_empty());
    messages.iter().for_each(|(_, message)| assert_public(message.to_bytes()));
}

fn ceremonies<S: Scheme>(rng: &mut SecretRng) {
    quorate_evidence::ceremonies::<S>(rng, |ceremony, keys, shares| {
        assert_public(ceremony.to_bytes());
        keys.iter().for_each(|key| assert_secret(key.expose_seed()));
        shares.iter().for_each(|share| assert_secret(share.scalar().expose()));
        // The other three run the same code in every group, and take minutes.
        S::ID == DhCoin::ID || std::env::var_os("QUORATE_BRIEF").is_none()
    })
    .unwrap();
}

fn recover(rng: &mut SecretRng) -> (split::Recovery, Vec<Vec<u8>>) {
    let (id, shares) = split::split(&secret_bytes::<30>(rng), 2, 3, rng).unwrap();
    assert_public(id.to_bytes());
    let shares: Vec<_> = shares
        .iter()
        .map(|share| split_text::decode(&split_text::encode(share)).unwrap().to_vec())
        .collect();
    assert_secret(&shares[0][..]);
    let scanned: Vec<_> = shares.iter().map(|share| IntactShare::from_bytes(share)).collect();
    (black_box(split::recover(&scanned, None).unwrap().value), shares)
}
