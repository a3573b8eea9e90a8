use alloc::{collections::BTreeMap, vec::Vec};
use core::{convert::Infallible, ops::RangeInclusive};

use quorate_group::{Squeeze, Transcript, rand_core::TryRng};

use crate::Coin;

/// Why nothing could be drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum SampleError {
    #[error("the range is empty")]
    EmptyRange,
    #[error("cannot pick {count} different entries from {population}")]
    SampleTooLarge { count: usize, population: u64 },
}

/// Unbiased draws from a [`Coin`], the same on every platform and in every release.
///
/// Each draw takes the next bytes of one SHAKE256 stream; `docs/schemes.md` specifies them.
/// It is also a `rand_core` generator, though `rand`'s distributions may change between its
/// versions. It is not a `CryptoRng`, because the coin is public.
#[derive(Clone, Debug)]
pub struct Draws(Squeeze);

impl Draws {
    pub(crate) fn new(coin: &Coin, label: &[u8]) -> Self {
        Self(Transcript::new("draws").field(coin.to_bytes()).field(label).squeeze())
    }

    /// Fills `output` with the next bytes.
    pub fn fill(&mut self, output: &mut [u8]) {
        self.0.fill(output);
    }

    /// The lowest bit of the next byte.
    pub fn bit(&mut self) -> bool {
        self.0.bytes::<1>()[0] & 1 == 1
    }

    /// A uniform integer in the range, both ends included.
    pub fn range(&mut self, range: RangeInclusive<u64>) -> Result<u64, SampleError> {
        let span = range.end().checked_sub(*range.start()).ok_or(SampleError::EmptyRange)?;
        Ok(range.start() + self.up_to(span))
    }

    /// Puts `items` in a uniformly random order (Fisher-Yates).
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for place in 0..items.len() {
            let later = self.up_to((items.len() - 1 - place) as u64);
            items.swap(place, place + later as usize);
        }
    }

    /// `count` different numbers below `population`, in the order drawn.
    ///
    /// They are the start of what [`Self::shuffle`] makes of `0..population`, but memory grows
    /// only with `count`.
    pub fn sample(&mut self, count: usize, population: u64) -> Result<Vec<u64>, SampleError> {
        if count as u64 > population {
            return Err(SampleError::SampleTooLarge { count, population });
        }
        let mut moved = BTreeMap::new();
        let pick = |place: u64| {
            let chosen = place + self.up_to(population - 1 - place);
            let displaced = moved.get(&place).copied().unwrap_or(place);
            moved.insert(chosen, displaced).unwrap_or(chosen)
        };
        Ok((0..count as u64).map(pick).collect())
    }

    /// Uniform in `0..=largest`. A word in the last, incomplete run of values is drawn again.
    fn up_to(&mut self, largest: u64) -> u64 {
        loop {
            let word = u64::from_le_bytes(self.0.bytes());
            let value = largest.checked_add(1).map_or(word, |count| word % count);
            if (word - value).checked_add(largest).is_some() {
                return value;
            }
        }
    }
}

impl TryRng for Draws {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, output: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(output)
    }
}
