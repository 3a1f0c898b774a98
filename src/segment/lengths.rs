//! How many words each document has, in all of its fields and in each.

use super::Segment;
use super::container::Section;
use super::packed::{Packed, PackedPiece, Slices, pack};
use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::rows::geometry::Column;

/// Lengths are kept for every column if one in this many has any.
const DENSE: usize = 8;

/// The lengths in one field, or in all. The default is zero throughout.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lengths<'a> {
    /// Deleted documents count too.
    pub(crate) total: u64,
    /// The least length. `lengths` has what each document adds to it.
    least: u32,
    lengths: Packed<'a>,
    /// Whose lengths those are. It is empty if they are every column's.
    columns: Packed<'a>,
}

impl<'a> Lengths<'a> {
    pub(super) fn decode(bytes: &'a [u8]) -> Result<Lengths<'a>, Damage> {
        let mut reader = Reader::new(bytes);
        Ok(Lengths {
            total: reader.varint()?,
            least: reader.varint()? as u32,
            lengths: Packed::new(reader.bytes()?),
            columns: Packed::new(reader.rest()),
        })
    }

    #[inline(always)]
    pub(crate) fn of(&self, column: Column) -> u32 {
        if self.columns.len() > 0 {
            self.listed(column)
        } else {
            self.least.wrapping_add(self.lengths.read(column.0 as usize) as u32)
        }
    }

    /// Replaces `out` with the length in each of `columns`, which count from `first`.
    #[inline(always)]
    pub(crate) fn find(self, first: u32, columns: &[u32], out: &mut Vec<u32>) {
        out.resize(columns.len(), 0);
        for (length, column) in out.iter_mut().zip(columns) {
            *length = self.of(Column(first + column));
        }
    }

    fn listed(&self, column: Column) -> u32 {
        let index = self.columns.partition_point(|other| other < column.0.into());
        self.lengths.get(index).filter(|_| self.columns.get(index) == Some(column.0.into())).unwrap_or(0)
            as u32
    }
}

/// Gathers one scope's lengths, in order of column.
#[derive(Clone, Default)]
pub(super) struct NewLengths {
    columns: Vec<u32>,
    lengths: Vec<u32>,
}

impl NewLengths {
    pub(super) fn add(&mut self, Column(column): Column, words: u32) {
        match self.lengths.last_mut() {
            Some(length) if self.columns.last() == Some(&column) => *length += words,
            _ => {
                self.columns.push(column);
                self.lengths.push(words);
            }
        }
    }

    pub(super) fn encode(self, documents: u32, columns: u32) -> PackedPiece {
        let mut piece = PackedPiece::default();
        piece.bytes.put_varint(self.lengths.iter().copied().map(u64::from).sum());
        if self.columns.len() * DENSE >= columns as usize {
            let is_in_all = self.columns.len() == documents as usize;
            let least = self.lengths.iter().copied().min().filter(|_| is_in_all).unwrap_or(0);
            let mut all = vec![0; columns as usize];
            self.columns
                .iter()
                .zip(self.lengths)
                .for_each(|(&column, length)| all[column as usize] = length - least);
            piece.bytes.put_varint(least.into());
            piece.bytes.put_bytes(&if all.iter().any(|&more| more > 0) { pack(&all) } else { Vec::new() });
        } else {
            piece.bytes.put_varint(0);
            piece.bytes.put_bytes(&pack(&self.lengths));
            piece.bytes.extend(pack(&self.columns));
        }
        piece.end_slice();
        piece
    }
}

impl Segment {
    /// Whether it has the lengths and frequencies that ranking needs.
    pub(crate) fn can_rank(&self) -> bool {
        !self.section(Section::Lengths).is_empty()
    }

    /// The lengths in a field, given by its folded name, or in all fields.
    pub(crate) fn lengths(&self, field: Option<&str>) -> Result<Lengths<'_>, Damage> {
        let scope = match field.map(|name| self.metadata.field_number(name)) {
            Some(None) => return Ok(Lengths::default()),
            Some(Some(field)) if self.metadata.fields.len() > 1 => field as usize + 1,
            _ => 0,
        };
        Lengths::decode(Slices::of_section(self.section(Section::Lengths))?.get(scope)?)
    }
}
