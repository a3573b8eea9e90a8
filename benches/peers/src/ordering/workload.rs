//! The requests that are ordered, and the check of what each party delivers.

use std::{array, ops::Range, time::Duration};

use crate::harness::thread_time;

pub const PAYLOAD_LEN: usize = 250;

/// The most requests that either side may deliver in one epoch.
pub const LARGEST_EPOCH: usize = 10_000;

pub type Payload = [u8; PAYLOAD_LEN];

/// The number, over and over.
pub fn payload(number: u64) -> Payload {
    array::from_fn(|place| number.to_le_bytes()[place % 8])
}

/// What one party has delivered.
#[derive(Default)]
pub struct Log {
    numbers: Vec<u64>,
    pub epochs: usize,
    /// The time spent here, which is not the library's.
    pub checking: Duration,
}

impl Log {
    pub fn append_epoch<'a>(&mut self, payloads: impl Iterator<Item = &'a [u8]>) {
        let (start, before) = (thread_time(), self.numbers.len());
        self.numbers.extend(payloads.map(|bytes| {
            let is_whole = bytes.len() == PAYLOAD_LEN && bytes[8..] == bytes[..PAYLOAD_LEN - 8];
            assert!(is_whole, "a payload was damaged");
            u64::from_le_bytes(array::from_fn(|place| bytes[place]))
        }));
        let count = self.numbers.len() - before;
        assert!(count <= LARGEST_EPOCH, "an epoch delivered {count} requests");
        self.epochs += usize::from(count > 0);
        self.checking += thread_time() - start;
    }

    /// That the logs are equal, and hold each of `numbers` once.
    pub fn assert_all_hold(logs: &[Self], numbers: Range<u64>) {
        assert!(logs.iter().all(|log| log.numbers == logs[0].numbers), "the logs differ");
        let mut delivered = logs[0].numbers.clone();
        delivered.sort_unstable();
        assert!(delivered.into_iter().eq(numbers), "a request was lost or repeated");
    }
}
