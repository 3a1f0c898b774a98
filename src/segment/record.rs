//! A document's values as bytes. Its id is kept apart, with the other ids.

use super::blanks::Filler;
use crate::bytes::{Put, Reader};
use crate::document::{Document, ValueKind};
use crate::error::Damage;
use crate::scalar::Scalar;

pub(super) const END: u8 = 0;
const TEXT: u8 = 1;
const LITERAL: u8 = 2;
const TOKENS: u8 = 3;
const TEXT_AND_NUMBER: u8 = 4;

pub(super) fn put(out: &mut Vec<u8>, document: &Document) {
    for value in document.values() {
        out.push(match value.kind() {
            ValueKind::Text if value.plain_number().is_some() => TEXT_AND_NUMBER,
            ValueKind::Text => TEXT,
            ValueKind::Literal => LITERAL,
            ValueKind::Tokens => TOKENS,
        });
        out.put_bytes(value.field().as_bytes());
        if value.kind() == ValueKind::Tokens {
            out.put_varint(value.parts().len() as u64);
        }
        value.parts().chain(value.plain_number()).for_each(|part| out.put_bytes(part.as_bytes()));
    }
    out.push(END);
}

/// One value of a record.
#[derive(Clone, Copy)]
pub(super) struct StoredValue<'a> {
    pub(super) kind: ValueKind,
    field: &'a [u8],
    /// Its bytes before its parts.
    head: &'a [u8],
    parts: Reader<'a>,
    plain_number: Option<&'a str>,
}

impl<'a> StoredValue<'a> {
    /// Reads the next value, or the end of the record.
    #[inline]
    pub(super) fn read(reader: &mut Reader<'a>) -> Result<Option<StoredValue<'a>>, Damage> {
        let (start, tag) = (reader.rest(), reader.u8()?);
        let kind = match tag {
            END => return Ok(None),
            TEXT | TEXT_AND_NUMBER => ValueKind::Text,
            LITERAL => ValueKind::Literal,
            TOKENS => ValueKind::Tokens,
            _ => return Err(Damage("a stored value is of no known kind")),
        };
        let field = reader.bytes()?;
        let count = if kind == ValueKind::Tokens { reader.varint()? } else { 1 };
        let head = &start[..start.len() - reader.rest().len()];
        let parts = span(reader, |reader| (0..count).try_for_each(|_| reader.bytes().map(drop)))?;
        let plain_number = (tag == TEXT_AND_NUMBER).then(|| reader.str()).transpose()?;
        Ok(Some(StoredValue { kind, field, head, parts: Reader::new(parts), plain_number }))
    }

    pub(super) fn field(&self) -> Result<&'a str, Damage> {
        str::from_utf8(self.field).map_err(|_| Damage("a field name is not UTF-8"))
    }

    /// Whether it is a number in a table's own spelling.
    pub(super) fn is_respelled(&self) -> bool {
        self.plain_number.is_some()
    }

    /// The number or time that the value is, if it is one.
    #[inline]
    pub(super) fn scalar(&self) -> Option<Scalar> {
        let bytes = self
            .parts
            .clone()
            .bytes()
            .ok()
            .filter(|bytes| self.kind != ValueKind::Tokens && bytes.len() <= Scalar::MOST_BYTES)?;
        Scalar::of(self.plain_number.or_else(|| str::from_utf8(bytes).ok())?, self.kind == ValueKind::Literal)
    }

    /// Writes the value again. `put_part` appends each part, as bytes, in the form that it is to have.
    #[inline]
    pub(super) fn rewrite(
        &self,
        out: &mut Vec<u8>,
        mut put_part: impl FnMut(&'a str, &mut Vec<u8>),
    ) -> Result<(), Damage> {
        out.extend_from_slice(self.head);
        self.parts().try_for_each(|part| part.map(|part| put_part(part, out)))?;
        self.plain_number.into_iter().for_each(|number| out.put_bytes(number.as_bytes()));
        Ok(())
    }

    /// Only for a value without blanks.
    #[inline]
    pub(super) fn parts(&self) -> impl Iterator<Item = Result<&'a str, Damage>> + use<'a> {
        let mut parts = self.parts;
        std::iter::from_fn(move || (!parts.rest().is_empty()).then(|| parts.str()))
    }
}

/// Takes one whole record off the front of `reader`.
pub(super) fn take<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], Damage> {
    span(reader, |reader| {
        while StoredValue::read(reader)?.is_some() {}
        Ok(())
    })
}

pub(super) fn read(
    record: &[u8],
    id: &str,
    mut filler: Filler<'_, impl Fn(u32, &mut Vec<u8>) -> Result<(), Damage>>,
) -> Result<Document, Damage> {
    let (mut reader, mut document) = (Reader::new(record), Document::new(id));
    while let Some(mut value) = StoredValue::read(&mut reader)? {
        document.push_field(value.field()?, value.kind);
        while !value.parts.rest().is_empty() {
            document.push_part(filler.fill(value.parts.bytes()?)?);
        }
        value.plain_number.into_iter().for_each(|number| document.push_plain_number(number));
    }
    filler.finish().map(|()| document)
}

/// The bytes that `skip` reads past.
#[inline]
fn span<'a>(
    reader: &mut Reader<'a>,
    skip: impl FnOnce(&mut Reader<'a>) -> Result<(), Damage>,
) -> Result<&'a [u8], Damage> {
    let before = reader.rest();
    skip(reader)?;
    Ok(&before[..before.len() - reader.rest().len()])
}
