//! The small section that is read when a segment is opened.

use super::Settings;
use crate::bytes::{Put, Reader};
use crate::error::Damage;

/// How much a segment holds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    /// Distinct pairs of a token and a document, whatever the field.
    pub(super) postings: u64,
    /// The further postings of the terms that are confined to a field.
    pub(super) field_postings: u64,
    pub(super) terms: u64,
    /// The lengths of the terms' tokens, added up.
    pub(super) text: u64,
    /// The same for the ids. Format 1 lacks it, and stores them whole.
    pub(super) id_text: u64,
}

pub(super) struct Metadata {
    pub(super) settings: Settings,
    pub(super) counts: Counts,
    /// Folded names, ascending. A field's number is its place here.
    pub(super) fields: Vec<Box<str>>,
}

impl Metadata {
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.settings.encode(&mut out);
        let Counts { postings, field_postings, terms, text, id_text } = self.counts;
        for count in [postings, field_postings, terms, text, id_text] {
            out.put_u64(count);
        }
        for field in &self.fields {
            out.put_bytes(field.as_bytes());
        }
        out
    }

    pub(super) fn decode(bytes: &[u8], version: u32) -> Result<Metadata, Damage> {
        let mut reader = Reader::new(bytes);
        let settings = Settings::decode(&mut reader, version)?;
        let counts = Counts {
            postings: reader.u64()?,
            field_postings: reader.u64()?,
            terms: reader.u64()?,
            text: reader.u64()?,
            id_text: if version > 1 { reader.u64()? } else { 0 },
        };
        // Callers add and multiply the counts.
        if (counts.postings | counts.field_postings | counts.terms | counts.text | counts.id_text) >> 40 != 0
        {
            return Err(Damage("a count is out of range"));
        }
        let mut fields: Vec<Box<str>> = Vec::new();
        while !reader.rest().is_empty() {
            let field = reader.str()?;
            if fields.last().is_some_and(|last| **last >= *field) {
                return Err(Damage("the field names are out of order"));
            }
            fields.push(field.into());
        }
        Ok(Metadata { settings, counts, fields })
    }

    pub(super) fn field_number(&self, folded: &str) -> Option<u32> {
        self.fields.binary_search_by(|field| (**field).cmp(folded)).ok().map(|number| number as u32)
    }
}
