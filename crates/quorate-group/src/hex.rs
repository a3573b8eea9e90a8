//! Hexadecimal without branches or table look-ups on the digits, so it is fit for secrets.
//!
//! Written here because the constant-time check must see where validity becomes public.

use alloc::{string::String, vec::Vec};
use core::hint::black_box;

use zeroize::Zeroize;

use crate::declassify;

/// Why text is not hex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HexError {
    /// Half a byte is left over.
    #[error("hex has an odd number of digits")]
    OddLength,
    /// A character is outside `0-9`, `a-f` and `A-F`.
    #[error("not hex: only 0-9 and a-f may appear")]
    NotADigit,
}

/// All ones if `low <= byte <= high`, else zero.
#[doc(hidden)]
pub fn range_mask(byte: u8, low: u8, high: u8) -> u8 {
    let (byte, low, high) = (i16::from(byte), i16::from(low), i16::from(high));
    // `black_box` keeps the compiler from turning the mask back into a branch.
    black_box((((low - 1 - byte) & (byte - high - 1)) >> 8) as u8)
}

/// The value of a digit, and a mask that is all ones if it is one.
fn digit_value(digit: u8) -> (u8, u8) {
    let lower = digit | 0x20;
    let (decimal, letter) = (range_mask(digit, b'0', b'9'), range_mask(lower, b'a', b'f'));
    let value = (decimal & digit.wrapping_sub(b'0')) | (letter & lower.wrapping_sub(b'a' - 10));
    (value, decimal | letter)
}

/// Whether `byte` is a hex digit. Timing reveals the answer and nothing more.
#[doc(hidden)]
pub fn is_digit(byte: u8) -> bool {
    // Public: where digits stand in a text is a matter of its format.
    declassify(digit_value(byte).1) != 0
}

/// Appends the lower-case digits of `bytes`, as ASCII. For a secret, reserve the room first, in
/// a buffer that gets wiped.
#[doc(hidden)]
pub fn append(bytes: &[u8], text: &mut Vec<u8>) {
    let digit = |nibble: u8| nibble + b'0' + (range_mask(nibble, 10, 15) & (b'a' - b'0' - 10));
    // Not an iterator, which could pack a digit and its `Option` into one register to test.
    for byte in bytes {
        text.extend_from_slice(&[digit(byte >> 4), digit(byte & 15)]);
    }
}

/// Lower-case hex of public bytes.
pub fn encode(bytes: &[u8]) -> String {
    let mut text = Vec::with_capacity(2 * bytes.len());
    append(bytes, &mut text);
    text.into_iter().map(char::from).collect()
}

/// Reads digits of either case, with no prefix or spaces.
pub fn decode(digits: impl AsRef<[u8]>) -> Result<Vec<u8>, HexError> {
    let (pairs, []) = digits.as_ref().as_chunks::<2>() else {
        return Err(HexError::OddLength);
    };
    let mut valid = 0xff;
    let decode_pair = |&[high, low]: &[u8; 2]| {
        let ((high, high_valid), (low, low_valid)) = (digit_value(high), digit_value(low));
        valid &= high_valid & low_valid;
        (high << 4) | low
    };
    let mut bytes: Vec<u8> = pairs.iter().map(decode_pair).collect();
    // Public: the caller is told whether the text was hex.
    if declassify(valid) == 0 {
        bytes.zeroize();
        return Err(HexError::NotADigit);
    }
    Ok(bytes)
}
