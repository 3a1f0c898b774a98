//! From a token to its number, which stands for it in sequences, and back.
//!
//! The tokens of the term table are numbered first. Each has its number in its note, and the spellings section has the
//! place of its record. The other tokens are numbered by their positions in the dictionary, which takes no space.

use super::Segment;
use super::container::Section;
use super::extras::Extras;
use super::packed::{Packed, pack};
use super::sequence::{self, BAD_CODE, TokenCode};
use super::term::{self, Note};
use crate::error::Damage;
use crate::rows::dictionary::Dictionary;
use crate::rows::{TermRecord, TermTable};

#[derive(Clone, Copy)]
pub(super) struct Spellings<'a> {
    places: Packed<'a>,
}

impl<'a> Spellings<'a> {
    pub(super) fn new(section: &'a [u8]) -> Self {
        Spellings { places: Packed::new(section) }
    }

    pub(super) fn encode(table: TermTable<'_>) -> Result<Vec<u8>, Damage> {
        let mut places = Vec::new();
        table.each_in_table(|place, _, record| {
            if term::is_token(&record) {
                let number = Note::number(&record)? as usize;
                places.resize(places.len().max(number + 1), 0);
                places[number] = place;
            }
            Ok(())
        })?;
        Ok(pack(&places))
    }

    /// The number of a term's token.
    #[inline]
    pub(super) fn number(self, record: &TermRecord<'_>) -> Result<u32, Damage> {
        match record.position.filter(|_| term::is_token(record)) {
            Some(position) => position
                .checked_add(self.places.len() as u32)
                .filter(|&number| (number as usize) < TokenCode::COUNT)
                .ok_or(BAD_CODE),
            None => Note::number(record),
        }
    }

    #[inline(always)]
    pub(super) fn put_token(
        self,
        (table, dictionary): (TermTable<'_>, Dictionary<'_>),
        number: u32,
        out: &mut Vec<u8>,
    ) -> Result<(), Damage> {
        match self.places.get(number as usize) {
            Some(place) => table.put_key(place as u32, out),
            None => dictionary.put_key(number as usize - self.places.len(), out),
        }
    }
}

impl Segment {
    #[inline]
    pub(super) fn spellings(&self) -> Spellings<'_> {
        Spellings::new(self.section(Section::Spellings))
    }

    /// The numbers of a document's words, in order.
    pub(super) fn words_of(&self, ordinal: u32) -> Result<Vec<u32>, Damage> {
        let (_, mut rest) = Extras::split(self.sequences().get(ordinal as usize)?);
        let mut words = Vec::with_capacity(rest.len() / 2);
        while let [_mark, value @ ..] = rest {
            rest = sequence::take_codes(sequence::split_field(value).1, &mut words);
        }
        Ok(words)
    }
}
