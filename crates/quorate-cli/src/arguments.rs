//! Parsers for the values of options.

use std::time::{Duration, SystemTime};

pub use quorate_dev::time::{duration, now, period};
use quorate_files::text;

/// In seconds.
pub const CENTURY: u64 = 36_525 * 86_400;

/// Seconds since 1970, from such a number or an RFC 3339 time.
pub fn time(text: &str) -> Result<u64, String> {
    const EXPECTED: &str = "expected a time such as 2030-01-31T12:00:00Z or 2030-01-31T13:00:00+01:00, or seconds since 1970";
    let text = text.trim().to_uppercase().replace(' ', "T");
    match text.parse() {
        Ok(seconds) if seconds > now() + CENTURY => Err(format!(
            "as seconds since 1970 that is over 100 years away, so it may be milliseconds or a date; {EXPECTED}"
        )),
        Ok(seconds) if looks_like_date(&text) => {
            quorate_dev::terminal::note(format_args!(
                "warning: {text} is taken as seconds since 1970, not as a date"
            ));
            Ok(seconds)
        }
        seconds => seconds.ok().or_else(|| rfc3339(&text)).ok_or(EXPECTED.into()),
    }
}

/// As `YYYYMMDDHH`.
fn looks_like_date(digits: &str) -> bool {
    let part = |range| digits.get(range).unwrap_or_default();
    let date = format!("{}-{}-{}T{}:00:00Z", part(0..4), part(4..6), part(6..8), part(8..10));
    digits.starts_with("20") && rfc3339(&date).is_some()
}

/// humantime reads only UTC, so the offset is applied here. A time with no zone is ambiguous.
fn rfc3339(text: &str) -> Option<u64> {
    let (local, offset) = match text.strip_suffix('Z') {
        Some(local) => (local, 0),
        None => {
            let (local, zone) = text.split_at_checked(text.len().checked_sub(6)?)?;
            let sign =
                [("+", 1), ("-", -1)].into_iter().find(|(sign, _)| zone.starts_with(sign))?.1;
            let (hours, minutes) = zone[1..].split_once(':')?;
            (
                local,
                sign * (i64::from(hours.parse::<u8>().ok().filter(|&it| it < 24)?) * 3600
                    + i64::from(minutes.parse::<u8>().ok().filter(|&it| it < 60)?) * 60),
            )
        }
    };
    let time = humantime::parse_rfc3339(&format!("{local}Z"))
        .ok()?
        .duration_since(SystemTime::UNIX_EPOCH)
        .ok()?;
    (time.as_secs() + u64::from(time.subsec_nanos() > 0)).checked_add_signed(-offset)
}

pub fn hex_array<const N: usize>(text: &str) -> Result<[u8; N], String> {
    let bytes = text::parse_hex(text.as_bytes()).map_err(|error| error.to_string())?;
    bytes.as_slice().try_into().map_err(|_| format!("expected {} hex digits", 2 * N))
}

/// A time that a [`Schedule`](quorate::coin::beacon::Schedule) gave, in UTC.
pub fn format_time(seconds: u64) -> String {
    humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds))
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_need_a_zone() {
        for text in [
            "86400",
            "1970-01-02T00:00:00Z",
            "1970-01-02 01:30:00+01:30",
            "1970-01-01t23:00:00-01:00",
        ] {
            assert_eq!(time(text), Ok(86_400), "{text}");
        }
        for text in [
            "1970-01-02T00:00:00",
            "1970-01-02",
            "",
            "é+01:00",
            "tomorrow",
            "1896048000000",
            "2030-01-31T12:00:00+99:00",
        ] {
            assert!(time(text).is_err(), "{text}");
        }
    }

    #[test]
    fn periods_are_whole_seconds() {
        assert_eq!([period("3"), period("2m")], [Ok(3), Ok(120)]);
        assert!(["0s", "500ms", "1500ms", "200y"].iter().all(|text| period(text).is_err()));
    }
}
