//! Every scheme whose shares go through the collector, and BLS verification.

use js_sys::Uint8Array;
use quorate::{
    Error,
    coin::beacon::BeaconKey,
    encrypt::{Checked, Ciphertext, elgamal::MalleablePoint},
    files::{Document, points},
    group::Group,
    prelude::*,
    sharing::{Combined, SchemeId, ShareScheme},
    sign::bls::{PossessionProof, Signature},
    with_bls, with_coin, with_encryption, with_scheme_of,
};
use wasm_bindgen::prelude::*;

use crate::{
    failure::{Failure, Result},
    keys::{Handle, parse_scheme},
    objects::{Outcome, Sifted, json, read, to_binary},
};

/// What the bytes that shares are made for stand for.
#[wasm_bindgen]
#[derive(Clone, Copy)]
pub enum Subject {
    Message,
    /// No bytes: the subject is the public key.
    Possession,
    CoinName,
    /// Eight bytes, big-endian.
    Round,
    Ciphertext,
    Point,
}

macro_rules! with_pop {
    ($($rest:tt)*) => { with_scheme_of!([BlsG1Pop: BlsG1Pop, BlsG2Pop: BlsG2Pop], $($rest)*) };
}

fn round(bytes: &[u8]) -> Result<u64> {
    bytes
        .try_into()
        .map(u64::from_be_bytes)
        .map_err(|_| Failure::new("invalid-argument", "not a round"))
}

pub fn checked<S: Encryption>(key: &PublicKey<S>, ciphertext: &[u8]) -> Result<Checked<S>> {
    Ok(Ciphertext::from_bytes(ciphertext)?.envelope().verify(key)?)
}

#[wasm_bindgen]
pub fn share(key: &Handle, subject: Subject, bytes: &[u8]) -> Result<Vec<u8>> {
    let scheme = key.scheme;
    Ok(match subject {
        Subject::Message => {
            with_bls!(scheme, S => json(&S::share(key.get()?, bytes)), Failure::cannot(scheme, "make BLS signatures")?)
        }
        Subject::Possession => {
            with_pop!(scheme, S => json(&S::possession_share(key.get()?)), Failure::cannot(scheme, "prove possession")?)
        }
        Subject::CoinName => {
            with_coin!(scheme, S => json(&S::share(key.get()?, bytes)), Failure::cannot(scheme, "toss coins")?)
        }
        Subject::Round => json(&BeaconKey::share(key.get()?, round(bytes)?)),
        Subject::Ciphertext => with_encryption!(scheme, S => {
            let key: &KeyShare<S> = key.get()?;
            json(&checked(key.public_key(), bytes)?.share(key)?)
        }, Failure::cannot(scheme, "decrypt")?),
        Subject::Point => json(&read::<MalleablePoint>(bytes)?.share(key.get()?)?),
    })
}

/// With `audit`, every share is checked, and not only as many as it takes.
#[wasm_bindgen]
pub fn combine(
    keys: &Handle,
    subject: Subject,
    bytes: &[u8],
    shares: Vec<Uint8Array>,
    audit: bool,
) -> Result<Outcome> {
    let (scheme, job) = (keys.scheme, Job { shares: Sifted::new(&shares, to_binary), audit });
    match subject {
        Subject::Message => with_bls!(scheme, S => {
            job.run(S::collector(keys.get()?, bytes), |signature| Ok(signature.to_bytes().into()))
        }, Failure::cannot(scheme, "make BLS signatures")),
        Subject::Possession => with_pop!(scheme, S => {
            let keys: &PublicKeySet<S> = keys.get()?;
            job.run(S::collector(keys, S::possession_message(keys.public_key())), |proof| Ok(proof.to_bytes().into()))
        }, Failure::cannot(scheme, "prove possession")),
        Subject::CoinName => with_coin!(scheme, S => {
            job.run(S::collector(keys.get()?, bytes), |coin| Ok(coin.to_bytes().into()))
        }, Failure::cannot(scheme, "toss coins")),
        Subject::Round => job.run(BeaconKey::collector(keys.get()?, round(bytes)?), |signature| {
            Ok(signature.into())
        }),
        Subject::Ciphertext => with_encryption!(scheme, S => {
            let keys: &PublicKeySet<S> = keys.get()?;
            let checked = checked(keys.public_key(), bytes)?;
            job.run(checked.collector(keys)?, |key| Ok(std::mem::take(&mut *checked.decryptor(&key)?.decrypt_all(bytes)?)))
        }, Failure::cannot(scheme, "decrypt")),
        Subject::Point => {
            let ciphertext: MalleablePoint = read(bytes)?;
            job.run(ciphertext.collector(keys.get()?)?, |key| {
                Ok(ciphertext.open(&key)?.encode().into())
            })
        }
    }
}

#[wasm_bindgen]
pub fn combine_partials(
    keys: &Handle,
    message: &[u8],
    partials: Vec<Uint8Array>,
    audit: bool,
) -> Result<Outcome> {
    let partials = Sifted::of_several(&partials, |bytes| {
        let found = match bytes.first() {
            Some(b'{') => Document::parse_alone(bytes).and_then(|it| Ok(vec![it.partial()?])),
            _ => points::partials(bytes),
        };
        match found {
            Ok(found) if !found.is_empty() => found.into_iter().map(Ok).collect(),
            Ok(_) => vec![Err(Failure::new("malformed", "this is no partial signature"))],
            Err(error) => vec![Err(error.into())],
        }
    });
    with_bls!(keys.scheme, S => {
        let (mut collector, mut rejected) = (S::collector(keys.get()?, message), Vec::new());
        for (position, (index, point)) in partials.items.iter().enumerate() {
            rejected.extend(collector.add_partial(position, *index, point));
        }
        if audit {
            rejected.extend(collector.audit());
        }
        partials.conclude(collector.finish(rejected).map(|it| it.map(|signature| signature.to_bytes().into())))
    }, Failure::cannot(keys.scheme, "make BLS signatures"))
}

struct Job {
    shares: Sifted<Vec<u8>>,
    audit: bool,
}

impl Job {
    fn run<S: ShareScheme>(
        self,
        mut collector: Collector<S>,
        finish: impl FnOnce(S::Output) -> Result<Vec<u8>, Error>,
    ) -> Result<Outcome> {
        let mut rejected = Vec::new();
        for (position, bytes) in self.shares.items.iter().enumerate() {
            rejected.extend(collector.add_bytes(position, bytes));
        }
        if self.audit {
            rejected.extend(collector.audit());
        }
        let combined = collector
            .finish(rejected)
            .and_then(|combined| Ok(Combined::new(finish(combined.value)?, combined.rejected)));
        self.shares.conclude(combined)
    }
}

/// A key for verifying, parsed once.
#[wasm_bindgen]
pub fn public_key(scheme: &str, bytes: &[u8]) -> Result<Handle> {
    let scheme = parse_scheme(scheme)?;
    quorate::with_scheme!(scheme, S => Ok(Handle::sealed(scheme, PublicKey::<S>::from_bytes(bytes)?)), Failure::cannot(scheme, "exist"))
}

/// Without a message, checks a proof of possession.
#[wasm_bindgen]
pub fn verify_bls(key: &Handle, message: Option<Vec<u8>>, signature: &[u8]) -> Result<bool> {
    let scheme: SchemeId = key.scheme;
    Ok(match message {
        Some(message) => with_bls!(scheme, S => {
            let key = key.get()?;
            Signature::from_bytes(signature).and_then(|signature| S::verify(key, &message, &signature)).is_ok()
        }, Failure::cannot(scheme, "verify BLS signatures")?),
        None => with_pop!(scheme, S => {
            let key = key.get()?;
            PossessionProof::from_bytes(signature).and_then(|proof| S::verify_possession(key, &proof)).is_ok()
        }, Failure::cannot(scheme, "prove possession")?),
    })
}
