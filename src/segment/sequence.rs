//! Token sequences: each document's tokens in order, as short byte codes.
//!
//! As in UTF-8, a code is a lead byte that tells its length, then digits that no code starts with. One
//! string of codes can therefore occur in another only at a code's edge, and finding a phrase is a plain
//! substring search. Each value starts with a mark that is in no code, so no match spans two values.

use crate::bytes::top_bits;
use crate::error::Damage;
use crate::rows::geometry::ones;

/// Starts a value. The digits after it are its field's number, the lowest first.
pub(super) const VALUE_MARK: u8 = 0x7F;
/// Set in every digit, above its seven bits.
pub(super) const DIGIT: u8 = 0x80;
/// Codes of `n` digits have the lead bytes from `LEADS[n]` up to `LEADS[n + 1]`.
const LEADS: [u8; 6] = [0, 64, 112, 123, 125, VALUE_MARK];

/// The first number whose code has `n` digits. The last is how many codes there are.
const FIRSTS: [u32; 6] = {
    let mut firsts = [0; 6];
    let mut digits = 0;
    while digits < 5 {
        firsts[digits + 1] = firsts[digits] + (((LEADS[digits + 1] - LEADS[digits]) as u32) << (7 * digits));
        digits += 1;
    }
    firsts
};

pub(super) const BAD_CODE: Damage = Damage("a token sequence holds an unknown code");

/// The bytes of a code, with their number in the last place. The default is no code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct TokenCode([u8; 8]);

impl TokenCode {
    pub(super) const COUNT: usize = FIRSTS[5] as usize;

    /// Lower numbers have shorter codes. `number` must be under [`TokenCode::COUNT`].
    pub(super) fn new(number: u32) -> TokenCode {
        let digits = FIRSTS.partition_point(|&first| first <= number) - 1;
        let mut rest = number - FIRSTS[digits];
        let mut bytes = [0; 8];
        for byte in bytes[1..=digits].iter_mut().rev() {
            *byte = DIGIT | rest as u8;
            rest >>= 7;
        }
        bytes[0] = LEADS[digits] + rest as u8;
        bytes[7] = digits as u8 + 1;
        TokenCode(bytes)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0[..self.0[7].into()]
    }

    /// The number that it was made from.
    pub(super) fn number(self) -> Result<u32, Damage> {
        take_code(&mut self.bytes())
    }

    /// Copying all eight bytes and dropping the excess takes no branch on the length.
    #[inline]
    pub(super) fn put(self, out: &mut Vec<u8>) {
        let end = out.len() + usize::from(self.0[7]);
        out.extend_from_slice(&self.0);
        out.truncate(end);
    }
}

#[inline]
fn digits_after(lead: u8) -> usize {
    LEADS[1..].iter().filter(|&&first| first <= lead).count()
}

/// Takes a code off the front of `bytes`, and returns its number.
#[inline]
pub(super) fn take_code(bytes: &mut &[u8]) -> Result<u32, Damage> {
    let lead = *bytes.split_off_first().filter(|&&lead| lead < VALUE_MARK).ok_or(BAD_CODE)?;
    let digits = digits_after(lead);
    let tail = bytes.split_off(..digits).ok_or(BAD_CODE)?;
    let high = u32::from(lead - LEADS[digits]);
    Ok(FIRSTS[digits] + tail.iter().fold(high, |number, digit| number << 7 | u32::from(digit & !DIGIT)))
}

/// Calls `visit` with the place of each byte that is not a digit. It tests 64 bytes at a time, so finding a code
/// does not wait for the length of the one before.
#[inline(always)]
pub(super) fn each_start(codes: &[u8], mut visit: impl FnMut(usize)) {
    for first in (0..codes.len()).step_by(64) {
        let (rest, mut digits) = (&codes[first..], 0);
        for word in 0..rest.len().min(64).div_ceil(8) {
            digits |= top_bits(word_at(rest, 8 * word)) << (8 * word);
        }
        ones(!digits & u64::MAX >> 64_usize.saturating_sub(rest.len())).for_each(|at| visit(first + at));
    }
}

/// Eight bytes from a place on, the first lowest, with zeros past the end.
#[inline(always)]
pub(super) fn word_at(codes: &[u8], at: usize) -> u64 {
    match (codes[at..].first_chunk(), codes.last_chunk()) {
        (Some(&word), _) => u64::from_le_bytes(word),
        (None, Some(&last)) => u64::from_le_bytes(last).unbounded_shr(8 * (at + 8 - codes.len()) as u32),
        (None, None) => codes[at..].iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// Appends the numbers of the codes up to the next value's mark, and returns the bytes from there on. A broken
/// code gives a wrong number.
#[inline(always)]
pub(super) fn take_codes<'a>(bytes: &'a [u8], numbers: &mut Vec<u32>) -> &'a [u8] {
    /// For each lead byte, its digits and what its codes' numbers start from.
    const BY_LEAD: [(u8, u32); 128] = {
        let (mut table, mut lead, mut digits) = ([(0, 0); 128], 0, 0);
        while lead < VALUE_MARK {
            digits += (lead == LEADS[digits + 1]) as usize;
            table[lead as usize] =
                (digits as u8, FIRSTS[digits] + (((lead - LEADS[digits]) as u32) << (7 * digits)));
            lead += 1;
        }
        table
    };
    let (codes, rest) = bytes.split_at(memchr::memchr(VALUE_MARK, bytes).unwrap_or(bytes.len()));
    // Reading the longest code every time takes no branch on the length.
    each_start(codes, |at| {
        let word = word_at(bytes, at);
        let (digits, first) = BY_LEAD[usize::from(word as u8 & !DIGIT)];
        let all = ((word >> 8) as u32).swap_bytes();
        let halves = all & 0x007f_007f | (all & 0x7f00_7f00) >> 1;
        numbers.push(first + ((halves & 0xffff | halves >> 16 << 14) >> (28 - 7 * digits)));
    });
    rest
}

pub(super) fn put_value_start(out: &mut Vec<u8>, mut field: u32) {
    out.push(VALUE_MARK);
    while field != 0 {
        out.push(DIGIT | field as u8);
        field >>= 7;
    }
}

/// Splits the bytes after a value's mark into its field's number and the rest.
#[inline]
pub(super) fn split_field(bytes: &[u8]) -> (u32, &[u8]) {
    let (digits, rest) = bytes.split_at(bytes.iter().take_while(|&&byte| byte >= DIGIT).count());
    (digits.iter().rfold(0, |field, digit| field << 7 | u32::from(digit & !DIGIT)), rest)
}

/// Roughly how common the last byte of a code is in sequences: digits are spread evenly, and codes of one
/// byte follow Zipf's law.
pub(super) fn commonness(last: u8) -> u8 {
    if last >= DIGIT { 16 } else { 250 / (last + 1) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_round_trip_at_every_change_of_length() {
        assert_eq!(FIRSTS, [0, 64, 6_208, 186_432, 4_380_736, 541_251_648]);
        for (digits, ends) in FIRSTS.windows(2).enumerate() {
            for number in [ends[0], ends[0] + 1, ends[0].midpoint(ends[1]), ends[1] - 1] {
                let code = TokenCode::new(number);
                let mut bytes = code.bytes();
                assert_eq!(bytes.len(), digits + 1);
                assert!(bytes[0] < VALUE_MARK && bytes[1..].iter().all(|&byte| byte >= DIGIT));
                assert_eq!(take_code(&mut &bytes[..digits]), Err(BAD_CODE));
                let (mut numbers, run) = (Vec::new(), [bytes.repeat(60), vec![VALUE_MARK]].concat());
                assert_eq!((take_codes(&run, &mut numbers), numbers), (&[VALUE_MARK][..], vec![number; 60]));
                assert_eq!((take_code(&mut bytes), bytes.len()), (Ok(number), 0));
            }
        }
    }

    #[test]
    fn field_numbers_round_trip() {
        for field in [0, 1, 127, 128, 16_384, u32::MAX] {
            let mut bytes = Vec::new();
            put_value_start(&mut bytes, field);
            bytes.push(5);
            assert_eq!(split_field(&bytes[1..]), (field, &[5][..]));
        }
    }
}
