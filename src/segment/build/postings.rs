//! Gathers the postings of each word from runs that arrive in document order.

use rayon::prelude::*;

use super::lexicon::{Lexicon, Words};

/// Some of one word's ordinals.
struct PostingRun {
    word: u32,
    len: u32,
}

/// Runs of postings, as they came. They lie in a few large allocations, which the system gets back.
pub(super) struct Inverter {
    lexicon: Lexicon,
    runs: Vec<PostingRun>,
    ordinals: Vec<u32>,
}

/// Each word's ordinals, ascending.
pub(super) struct Postings {
    pub(super) words: Words,
    starts: Vec<usize>,
    ordinals: Vec<u32>,
}

impl Inverter {
    pub(super) fn new() -> Inverter {
        Inverter { lexicon: Lexicon::with_capacity(0), runs: Vec::new(), ordinals: Vec::new() }
    }

    /// Adds ordinals that are above all those which the word has so far, and returns its number.
    /// `source` is as for [`Lexicon::intern`].
    #[inline]
    pub(super) fn add(&mut self, field: u32, token: &[u8], source: &[u8], ordinals: &[u32]) -> u32 {
        let word = self.lexicon.intern(field, token, source);
        self.runs.push(PostingRun { word, len: ordinals.len() as u32 });
        self.ordinals.extend_from_slice(ordinals);
        word
    }

    /// Adds a run for each of `words`, given where each ends in `ordinals`, and returns their numbers.
    pub(super) fn add_all(&mut self, words: &Words, ordinals: &[u32], ends: &[u32]) -> Vec<u32> {
        const AHEAD: u32 = 12;
        let mut start = 0;
        let add = |(word, &end): (u32, &u32)| {
            if let Some(later) = Some(word + AHEAD).filter(|&later| (later as usize) < words.len()) {
                self.lexicon.prefetch(words.field(later), words.token(later), words.text());
            }
            let run = &ordinals[std::mem::replace(&mut start, end as usize)..end as usize];
            self.add(words.field(word), words.token(word), words.text(), run)
        };
        (0..).zip(ends).map(add).collect()
    }

    pub(super) fn words(&self) -> &Words {
        self.lexicon.words()
    }

    pub(super) fn runs(&self) -> usize {
        self.runs.len()
    }

    pub(super) fn postings(&self) -> usize {
        self.ordinals.len()
    }

    /// A counting sort of the runs by word, in which each thread places those of a range of words.
    pub(super) fn finish(self) -> Postings {
        let words = self.lexicon.into_words();
        let mut starts = vec![0; words.len() + 1];
        for run in &self.runs {
            starts[run.word as usize] += run.len as usize;
        }
        let mut total = 0;
        for start in &mut starts {
            total += std::mem::replace(start, total);
        }

        let mut ordinals = vec![0; total];
        let share = total.div_ceil(rayon::current_num_threads());
        let mut shares = Vec::new();
        let (mut first, mut rest) = (0, &mut ordinals[..]);
        while first < words.len() {
            let end =
                starts.partition_point(|&start| start < starts[first] + share).clamp(first + 1, words.len());
            let (out, after) = rest.split_at_mut(starts[end] - starts[first]);
            shares.push((first..end, out));
            (first, rest) = (end, after);
        }
        shares.into_par_iter().for_each(|(range, out)| {
            let mut cursors: Vec<usize> =
                starts[range.clone()].iter().map(|at| at - starts[range.start]).collect();
            let mut from = 0;
            for run in &self.runs {
                let len = run.len as usize;
                if let Some(cursor) = cursors.get_mut((run.word as usize).wrapping_sub(range.start)) {
                    out[*cursor..*cursor + len].copy_from_slice(&self.ordinals[from..from + len]);
                    *cursor += len;
                }
                from += len;
            }
        });
        Postings { words, starts, ordinals }
    }
}

impl Postings {
    pub(super) fn len(&self) -> usize {
        self.ordinals.len()
    }

    #[inline]
    pub(super) fn of(&self, word: u32) -> &[u32] {
        &self.ordinals[self.starts[word as usize]..self.starts[word as usize + 1]]
    }
}
