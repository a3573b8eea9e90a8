//! Reading base64 without branches or table look-ups on the digits, as for [hex](quorate_group::hex).

use quorate_group::{declassify, hex::range_mask};
use zeroize::Zeroizing;

/// The value of a digit, and a mask that is all ones if it is one.
fn digit_value(digit: u8) -> (u8, u8) {
    const RUNS: [(u8, u8, u8); 5] =
        [(b'A', b'Z', 0), (b'a', b'z', 26), (b'0', b'9', 52), (b'+', b'+', 62), (b'/', b'/', 63)];
    RUNS.iter().fold((0, 0), |(value, valid), &(low, high, first)| {
        let mask = range_mask(digit, low, high);
        (value | (mask & digit.wrapping_sub(low).wrapping_add(first)), valid | mask)
    })
}

pub(crate) fn is_digit(byte: u8) -> bool {
    // Public: where digits stand in a text is a matter of its format.
    declassify(digit_value(byte).1) != 0
}

/// Decodes the digits in a text, and passes over all else. What holds them must notice a slip.
pub(crate) fn decode(text: &[u8]) -> Zeroizing<Vec<u8>> {
    let (mut bytes, mut bits, mut count) = (Zeroizing::new(Vec::with_capacity(text.len())), 0, 0);
    for &digit in text.iter().filter(|&&byte| is_digit(byte)) {
        (bits, count) = (bits << 6 | u16::from(digit_value(digit).0), count + 6);
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    bytes
}
