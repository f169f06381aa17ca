//! Whole numbers, as traces and spreadsheets write them.

const BYTES: u64 = u64::from_le_bytes([1; 8]);
const POWERS_OF_TEN: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];

/// The number at the start of `window`, and its digits. Eight digits are taken at a time, in one register.
#[inline]
pub(super) fn leading_decimal(window: &[u8; 24]) -> Option<(u64, usize)> {
    let mut value = 0u64;
    for (index, word) in window.as_chunks::<8>().0.iter().enumerate() {
        let (digits, others) = digits_of(*word);
        if others != 0 {
            let length = others.trailing_zeros() as usize / 8;
            let rest = eight_digits((digits << 8) << (56 - 8 * length));
            return Some((value.checked_mul(POWERS_OF_TEN[length])?.checked_add(rest)?, index * 8 + length));
        }
        value = value.checked_mul(100_000_000)?.checked_add(eight_digits(digits))?;
    }
    None
}

/// Eight bytes as digits, and the top bit of each that is none. A carry can spoil only the bytes after such a one.
#[inline]
fn digits_of(word: [u8; 8]) -> (u64, u64) {
    let digits = u64::from_le_bytes(word) ^ (BYTES * u64::from(b'0'));
    (digits, (digits.wrapping_add(BYTES * 0x76) | digits) & (BYTES * 0x80))
}

/// Digits and nothing else.
#[inline]
pub(super) fn decimal(text: &[u8]) -> Option<u64> {
    // Up to 19 digits cannot overflow.
    if !(1..20).contains(&text.len()) {
        return in_radix(text, 10);
    }
    let (words, rest) = text.as_chunks::<8>();
    let value = words
        .iter()
        .map(|&word| digits_of(word))
        .try_fold(0, |value, (digits, others)| (others == 0).then(|| value * 100_000_000 + eight_digits(digits)))?;
    rest.iter().try_fold(value, |value, byte| byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0')))
}

/// Joins neighbouring digits into pairs, then fours, then all eight.
#[inline]
fn eight_digits(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

#[inline]
pub(super) fn in_radix(digits: &[u8], radix: u32) -> Option<u64> {
    if digits.is_empty() {
        return None;
    }
    digits.iter().try_fold(0u64, |value, &byte| {
        value.checked_mul(radix.into())?.checked_add(char::from(byte).to_digit(radix)?.into())
    })
}

pub(super) fn after_hex_prefix(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"0x").or_else(|| text.strip_prefix(b"0X"))
}

pub(super) fn is_decimal(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

pub(super) fn is_hex(text: &[u8]) -> bool {
    let digits = after_hex_prefix(text).unwrap_or(text);
    !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit)
}

/// `12`, `0xc`, `+12`, `12.0` or `1.2e+01`.
#[inline]
pub(super) fn whole(text: &[u8]) -> Option<u64> {
    decimal(text).or_else(|| match after_hex_prefix(text) {
        Some(digits) => in_radix(digits, 16),
        None => from_spreadsheet(std::str::from_utf8(text).ok()?),
    })
}

/// Whether a number that [`whole`] takes has an exponent, which may hide lost digits.
pub(super) fn has_exponent(text: &[u8]) -> bool {
    after_hex_prefix(text).is_none() && text.iter().any(|byte| matches!(byte, b'e' | b'E'))
}

/// Works on the digits, since a float would merge large ids.
fn from_spreadsheet(text: &str) -> Option<u64> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, Some(exponent.parse::<u8>().ok()?)),
        None => (text, None),
    };
    let (units, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    // `1.000` may be one or a thousand, and `1e5` may be hexadecimal.
    if (exponent.is_none() && fraction.len() == 3) || (exponent.is_some() && !text.contains(['.', '+'])) {
        return None;
    }
    let fraction = fraction.trim_end_matches('0');
    let zeros = u32::from(exponent.unwrap_or(0)).checked_sub(fraction.len().try_into().ok()?)?;
    let digits = in_radix(format!("{units}{fraction}").as_bytes(), 10).filter(|_| !units.is_empty())?;
    digits.checked_mul(10u64.checked_pow(zeros)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eight_digits_at_a_time_agree_with_the_standard_library_at_every_length() {
        for digits in ["18446744073709551615", "18446744073709551616", "00000000000000000000042", "9081726354453627189"]
        {
            for (length, end) in
                (1..=digits.len()).flat_map(|length| [b'\n', b'/', b':', 0xff].map(|end| (length, end)))
            {
                let mut window = [b'7'; 24];
                window[..length].copy_from_slice(&digits.as_bytes()[..length]);
                window[length] = end;
                assert_eq!(decimal(&window[..length]), digits[..length].parse().ok());
                assert_eq!(decimal(&window[..=length]), None);
                assert_eq!(leading_decimal(&window), digits[..length].parse().ok().map(|value| (value, length)));
            }
        }
    }

    #[test]
    fn a_whole_number_may_be_spelled_as_a_spreadsheet_does() {
        for text in ["1200", "001200", "+1200", "0x4B0", "1200.0", "1.2e+03", "1.20000E3", "12e+2"] {
            assert_eq!(whole(text.as_bytes()), Some(1200), "{text}");
        }
        for text in ["", "1.5", "1.000", "1e5", "1.25e+1", ".0", "0x", "1e+99", "1,200", "NaN", "1.e"] {
            assert_eq!(whole(text.as_bytes()), None, "{text}");
        }
    }
}
