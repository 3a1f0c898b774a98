//! The integers and strings that stored structures are made of. Everything is little-endian.

use crate::error::Damage;

const TRUNCATED: Damage = Damage("a record ends early");

/// Reads values off the front of a slice that may be damaged.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Reader { rest: bytes }
    }

    #[inline]
    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    #[inline]
    pub(crate) fn take(&mut self, len: usize) -> Result<&'a [u8], Damage> {
        let (taken, rest) = self.rest.split_at_checked(len).ok_or(TRUNCATED)?;
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Damage> {
        let (taken, rest) = self.rest.split_first_chunk().ok_or(TRUNCATED)?;
        self.rest = rest;
        Ok(*taken)
    }

    #[inline]
    pub(crate) fn u8(&mut self) -> Result<u8, Damage> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> Result<u32, Damage> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub(crate) fn u64(&mut self) -> Result<u64, Damage> {
        self.array().map(u64::from_le_bytes)
    }

    pub(crate) fn f64(&mut self) -> Result<f64, Damage> {
        self.array().map(f64::from_le_bytes)
    }

    /// An unsigned LEB128 number.
    #[inline(always)]
    pub(crate) fn varint(&mut self) -> Result<u64, Damage> {
        if let &[byte @ ..0x80, ref rest @ ..] = self.rest {
            self.rest = rest;
            return Ok(byte.into());
        }
        self.long_varint()
    }

    #[inline]
    fn long_varint(&mut self) -> Result<u64, Damage> {
        let mut value = 0;
        let mut shift = 0;
        while shift < u64::BITS {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
            shift += 7;
        }
        Err(Damage("a number is too long"))
    }

    /// A number that was stored as its signed distance from `base`.
    pub(crate) fn difference(&mut self, base: u64) -> Result<u64, Damage> {
        let zigzag = self.varint()?;
        Ok(base.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg()))
    }

    /// Bytes preceded by their length.
    #[inline(always)]
    pub(crate) fn bytes(&mut self) -> Result<&'a [u8], Damage> {
        let len = self.varint()?;
        self.take(usize::try_from(len).map_err(|_| TRUNCATED)?)
    }

    pub(crate) fn str(&mut self) -> Result<&'a str, Damage> {
        str::from_utf8(self.bytes()?).map_err(|_| Damage("text is not UTF-8"))
    }
}

/// Appends the values that [`Reader`] reads.
pub(crate) trait Put {
    fn put_u32(&mut self, value: u32);
    fn put_u64(&mut self, value: u64);
    fn put_f64(&mut self, value: f64);
    fn put_varint(&mut self, value: u64);
    fn put_difference(&mut self, value: u64, base: u64);
    fn put_bytes(&mut self, bytes: &[u8]);
    /// The first `len` of `bytes`, as they are.
    fn put_start_of(&mut self, bytes: &[u8], len: usize);
}

impl Put for Vec<u8> {
    #[inline]
    fn put_u32(&mut self, value: u32) {
        self.extend_from_slice(&value.to_le_bytes());
    }

    #[inline]
    fn put_u64(&mut self, value: u64) {
        self.extend_from_slice(&value.to_le_bytes());
    }

    /// Copying too much and dropping the excess takes no branch on a short length.
    #[inline(always)]
    fn put_start_of(&mut self, bytes: &[u8], len: usize) {
        let end = self.len() + len;
        match bytes.first_chunk::<16>() {
            Some(chunk) if len <= chunk.len() => self.extend_from_slice(chunk),
            _ => self.extend_from_slice(&bytes[..len]),
        }
        self.truncate(end);
    }

    fn put_f64(&mut self, value: f64) {
        self.extend_from_slice(&value.to_le_bytes());
    }

    #[inline]
    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn put_difference(&mut self, value: u64, base: u64) {
        let distance = value.wrapping_sub(base) as i64;
        self.put_varint((distance << 1 ^ distance >> 63) as u64);
    }

    #[inline]
    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}

/// Packs the top bits of eight bytes into one byte.
#[inline(always)]
pub(crate) fn top_bits(bytes: u64) -> u64 {
    (bytes & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_round_trip_and_any_truncation_is_damage() {
        for value in [0, 127, 128, 16_383, 16_384, u64::from(u32::MAX), u64::MAX] {
            let mut bytes = Vec::new();
            bytes.put_varint(value);
            assert_eq!(Reader::new(&bytes).varint(), Ok(value));
            assert_eq!(Reader::new(&bytes[..bytes.len() - 1]).varint(), Err(TRUNCATED));
        }
        assert!(Reader::new(&[0xff; 11]).varint().is_err());
    }
}
