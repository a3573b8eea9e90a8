use std::time::{Duration, SystemTime};

/// `3s`, `2m 30s`, or a bare number of seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse().map(Duration::from_secs);
    seconds.or_else(|_| humantime::parse_duration(text)).map_err(|error| error.to_string())
}

pub fn period(text: &str) -> Result<u32, String> {
    let period = duration(text)?;
    let seconds = u32::try_from(period.as_secs())
        .ok()
        .filter(|&seconds| seconds > 0 && period.subsec_nanos() == 0);
    seconds.ok_or("the period must be a whole number of seconds, at least 1".into())
}

/// Seconds since 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}
