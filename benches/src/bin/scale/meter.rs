//! The time and memory that this process uses.

use std::{fs, hint::black_box, time::Duration};

/// The durations of repeated runs.
#[derive(Default)]
pub struct Samples(Vec<Duration>);

impl Samples {
    pub fn time<T>(&mut self, run: impl FnOnce() -> T) -> T {
        let start = now();
        let output = black_box(run());
        self.0.push(now() - start);
        output
    }

    pub fn median_millis(mut self) -> f64 {
        self.0.sort();
        self.0[self.0.len() / 2].as_secs_f64() * 1e3
    }
}

/// CPU time, because on a busy machine a long run is interrupted more often than a short one.
#[cfg(unix)]
fn now() -> Duration {
    use rustix::time::{ClockId, clock_gettime};

    clock_gettime(ClockId::ProcessCPUTime).try_into().expect("CPU time is not negative")
}

#[cfg(not(unix))]
fn now() -> Duration {
    use std::{sync::LazyLock, time::Instant};

    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

/// The most memory that was ever resident, where `/proc` tells.
pub fn peak_resident_kib() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    value.split_whitespace().next()?.parse().ok()
}
