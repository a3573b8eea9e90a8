//! Beacons, timelock, and draws from a coin.

use quorate::{
    coin::{Coin, beacon},
    encrypt::timelock::{self, Format},
    files::{Document, carrier},
    system_rng,
};
use wasm_bindgen::prelude::*;

use crate::failure::{Failure, Result};

#[wasm_bindgen]
pub struct Chain(beacon::Chain);

#[wasm_bindgen]
impl Chain {
    #[wasm_bindgen(constructor)]
    pub fn new(info: &[u8]) -> Result<Chain> {
        Ok(Self(Document::parse(info)?.chain()?))
    }

    pub fn verify(&self, beacon: &[u8]) -> Result<Vec<u8>> {
        Ok(self.0.verify(&Document::parse(beacon)?.beacon()?)?.to_bytes().into())
    }

    pub fn round_at(&self, time: u64) -> u64 {
        self.0.schedule().round_at(time)
    }

    pub fn first_round_from(&self, time: u64) -> u64 {
        self.0.schedule().first_round_from(time)
    }

    pub fn time_of(&self, round: u64) -> Option<u64> {
        self.0.schedule().time_of(round)
    }

    pub fn seal(&self, round: u64, armor: bool, message: &[u8]) -> Result<Vec<u8>> {
        let (format, mut file) = (if armor { Format::Armored } else { Format::Binary }, Vec::new());
        timelock::seal(&self.0, round, format, message, &mut file, &mut system_rng())?;
        Ok(file)
    }

    /// The round of this chain that opens a file.
    pub fn round_for(&self, file: &[u8]) -> Result<u64> {
        let mut needed = None;
        let stopped = timelock::open(&self.0, &*unwrap_mail(file)?, std::io::sink(), |round| {
            needed = Some(round);
            Err(Failure::new("internal", "only the round was wanted"))
        });
        needed.map_or_else(|| stopped.map(|()| 0), Ok)
    }

    pub fn open(&self, file: &[u8], beacon: &[u8]) -> Result<Vec<u8>> {
        let mut message = Vec::with_capacity(file.len());
        timelock::open::<Failure>(&self.0, &*unwrap_mail(file)?, &mut message, |_| {
            Ok(Document::parse(beacon)?.beacon()?)
        })?;
        Ok(message)
    }
}

/// The round as eight big-endian bytes, then the chain hash.
#[wasm_bindgen]
pub fn timelock_lock(file: &[u8]) -> Result<Vec<u8>> {
    let lock = timelock::inspect(&*unwrap_mail(file)?)?;
    Ok([&lock.round.to_be_bytes()[..], &lock.chain_hash].concat())
}

#[wasm_bindgen]
pub struct Draws(quorate::coin::Draws);

#[wasm_bindgen]
impl Draws {
    #[wasm_bindgen(constructor)]
    pub fn new(coin: &[u8], label: &[u8]) -> Result<Draws> {
        let coin =
            coin.try_into().map_err(|_| Failure::new("invalid-argument", "a coin has 32 bytes"))?;
        Ok(Self(Coin::from_bytes(coin).draws(label)))
    }

    pub fn bit(&mut self) -> bool {
        self.0.bit()
    }

    pub fn bytes(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count];
        self.0.fill(&mut bytes);
        bytes
    }

    pub fn range(&mut self, low: u64, high: u64) -> Result<u64> {
        Ok(self.0.range(low..=high)?)
    }

    pub fn sample(&mut self, count: usize, population: u64) -> Result<Vec<u64>> {
        Ok(self.0.sample(count, population)?)
    }
}

fn unwrap_mail(file: &[u8]) -> Result<std::borrow::Cow<'_, [u8]>> {
    Ok(if carrier::may_wrap_armor(file) {
        carrier::unwrap(file)?.to_vec().into()
    } else {
        file.into()
    })
}
