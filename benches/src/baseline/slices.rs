//! Bit-sliced signatures (section 2.3), of which the three blocked schemes are made.

use super::Bloom;
use crate::engine::roaring::Roaring;

/// A row for each bit position, and a column for each document or block of documents.
pub struct Slices {
    bloom: Bloom,
    words_per_row: usize,
    rows: Vec<u64>,
}

/// The rows of one query.
pub struct Selection<'a> {
    rows: Vec<&'a [u64]>,
    words_per_row: usize,
}

impl Slices {
    pub fn new(
        corpus: &Roaring,
        columns: u32,
        hashes: usize,
        seed: u64,
        column_of: impl Fn(u32) -> u32,
    ) -> Slices {
        let columns_of = |documents: &croaring::Bitmap| {
            let mut columns: Vec<u32> = documents.iter().map(&column_of).collect();
            columns.sort_unstable();
            columns.dedup();
            columns
        };
        let lists: Vec<_> = corpus.words().map(|(word, documents)| (word, columns_of(documents))).collect();
        let words = lists.iter().map(|(_, columns)| columns.len() as u64).sum();
        let bloom = Bloom::sized(words, columns as usize, hashes, seed);

        let words_per_row = columns.div_ceil(64) as usize;
        let mut rows = vec![0; bloom.bits * words_per_row];
        for (word, columns) in lists {
            for row in bloom.positions(&[word]) {
                for &column in &columns {
                    rows[row * words_per_row + column as usize / 64] |= 1 << (column % 64);
                }
            }
        }
        Slices { bloom, words_per_row, rows }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.rows)
    }

    pub fn select(&self, words: &[&str]) -> Selection<'_> {
        let row = |row: usize| &self.rows[row * self.words_per_row..][..self.words_per_row];
        let rows = self.bloom.positions(words).into_iter().map(row).collect();
        Selection { rows, words_per_row: self.words_per_row }
    }
}

impl Selection<'_> {
    /// The intersection of the rows at one machine word, which stops early at zero.
    pub fn word(&self, place: usize) -> u64 {
        let mut common = u64::MAX;
        for row in &self.rows {
            common &= row[place];
            if common == 0 {
                break;
            }
        }
        common
    }

    /// The columns that are set in every row, ascending.
    pub fn columns(&self) -> impl Iterator<Item = u32> {
        (0..self.words_per_row as u32).flat_map(|place| self.columns_in_word(place))
    }

    pub fn columns_in_word(&self, place: u32) -> impl Iterator<Item = u32> + use<> {
        let mut bits = self.word(place as usize);
        std::iter::from_fn(move || {
            let lowest = (bits != 0).then(|| place * 64 + bits.trailing_zeros());
            bits &= bits.wrapping_sub(1);
            lowest
        })
    }
}
