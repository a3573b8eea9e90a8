use std::{
    collections::HashSet,
    mem,
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::Digest;

/// Signatures and certificates that were found valid lately. It saves time and changes no verdict.
#[derive(Debug)]
pub(crate) struct Remembered {
    capacity: usize,
    generations: Mutex<[HashSet<Digest>; 2]>,
}

impl Remembered {
    /// Holds the last `capacity` entries at least, and twice that at most.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, generations: Mutex::default() }
    }

    pub fn contains(&self, entry: &Digest) -> bool {
        // A stand-in signature is quicker to check than to look up.
        !cfg!(quorate_stand_in) && self.lock().iter().any(|generation| generation.contains(entry))
    }

    pub fn insert(&self, entry: Digest) {
        if cfg!(quorate_stand_in) {
            return;
        }
        let [newer, older] = &mut *self.lock();
        if newer.len() >= self.capacity {
            mem::swap(newer, older);
            newer.clear();
        }
        newer.insert(entry);
    }

    fn lock(&self) -> MutexGuard<'_, [HashSet<Digest>; 2]> {
        self.generations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
