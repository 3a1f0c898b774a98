//! The keys under which a segment files its terms, and the note it keeps with each.
//!
//! A token's own bytes are the key of its postings in all fields. Only a token that occurs in several
//! fields also has a term for each of them, so documents with one field pay nothing for fields.

use super::sequence;
use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::rows::TermRecord;

/// Starts the key of a token in one field. It is never part of UTF-8 text.
pub(super) const FIELD_PREFIX: u8 = 0xFF;

/// Starts the key of a union, which goes on with its prefix.
pub(super) const UNION_PREFIX: u8 = 0xFE;

pub(super) fn put_field_key(out: &mut impl Extend<u8>, mut field: u32, token: &[u8]) {
    out.extend([FIELD_PREFIX]);
    while field >= 0x80 {
        out.extend([field as u8 | 0x80]);
        field >>= 7;
    }
    out.extend([field as u8]);
    out.extend(token.iter().copied());
}

/// Whether a term is a token's in any field.
#[inline]
pub(super) fn is_token(record: &TermRecord<'_>) -> bool {
    record.lead < Some(UNION_PREFIX)
}

/// The token of a key in one field, or in any.
pub(super) fn token_of(key: &[u8]) -> Result<&[u8], Damage> {
    let [FIELD_PREFIX, rest @ ..] = key else {
        return Ok(key);
    };
    let mut reader = Reader::new(rest);
    reader.varint()?;
    Ok(reader.rest())
}

#[derive(Clone, Copy)]
pub(super) struct Note<'a> {
    /// The one field that all the term's postings are in, if there is one.
    pub(super) field: Option<u32>,
    /// What stands for the token in sequences. Empty if the segment has none, or if its position in the dictionary gives its number.
    pub(super) code: &'a [u8],
    /// With a store, the length of the prefix of the union that it is in, or 0.
    pub(super) union: Option<u8>,
}

impl Note<'_> {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_varint(self.field.map_or(0, |field| u64::from(field) + 1));
        out.extend_from_slice(self.code);
        out.extend(self.union);
    }

    #[inline]
    pub(super) fn field(record: &TermRecord<'_>) -> Result<Option<u32>, Damage> {
        Ok(u32::try_from(Reader::new(record.note).varint()?).map_err(|_| UNKNOWN_FIELD)?.checked_sub(1))
    }

    /// The number of its code. It fails if the note has none.
    #[inline]
    pub(super) fn number(record: &TermRecord<'_>) -> Result<u32, Damage> {
        let mut reader = Reader::new(record.note);
        reader.varint().and_then(|_| sequence::take_code(&mut reader.rest()))
    }
}

pub(super) const UNKNOWN_FIELD: Damage = Damage("a field number is out of range");
