//! Making segments, from documents or from other segments. Both ways fill in a [`Draft`].

mod batch;
mod builder;
mod fields;
mod lexicon;
mod merge;
mod postings;
mod unions;
mod vocabulary;

use std::path::Path;

pub(crate) use self::builder::SegmentBuilder;
use self::fields::FieldTable;
pub(super) use self::fields::read_uses;
pub(crate) use self::merge::{can_merge, merge};
use self::postings::Inverter;
use self::vocabulary::Indexed;
use super::container::Section;
use super::extras::ExtraTokens;
use super::image::{Contents, IN_MEMORY, SegmentImage};
use super::metadata::{Counts, Metadata};
use super::packed::PackedPiece;
use super::scalars::Collected;
use super::sequence::TokenCode;
use super::spellings::Spellings;
use super::store::{self, Compressed};
use super::{Settings, frequencies, ids};
use crate::error::{Damage, Error, Result};
use crate::rows::{Directory, SegmentRows};

const MAX_DOCUMENTS: usize = 1 << 30;
const MAX_WORDS: usize = 1 << 28;
const MAX_POSTINGS: usize = 1 << 31;
// Token numbers have gaps, and reach twice as far as there are tokens.
const _: () = assert!(2 * MAX_WORDS <= TokenCode::COUNT);

/// Everything that goes into a segment but its token sequences, which must wait for the codes.
struct Draft {
    settings: Settings,
    ids: PackedPiece,
    fields: FieldTable,
    inverter: Inverter,
    blocks: Vec<Compressed>,
    /// `None` if some documents' numbers and times are unknown.
    scalars: Option<Collected>,
}

/// The final numbers of what a draft numbered provisionally.
#[derive(Clone, Copy)]
struct Numbering<'a> {
    codes: &'a [TokenCode],
    fields: &'a [u32],
}

impl Draft {
    fn new(settings: Settings) -> Draft {
        let (fields, inverter) = (FieldTable::new(), Inverter::new());
        Draft {
            settings,
            ids: PackedPiece::default(),
            fields,
            inverter,
            blocks: Vec::new(),
            scalars: Some(Collected::default()),
        }
    }

    /// Runs on the current pool. `sequences` is called only if there is a store.
    fn finish(
        self,
        sequences: impl FnOnce(Numbering<'_>) -> Result<Vec<PackedPiece>>,
    ) -> Result<SegmentImage> {
        let Draft { settings, ids, fields, inverter, blocks, scalars } = self;
        check_limits(ids.len(), inverter.words().len())?;
        let fields = fields.finish();
        let sequences = |codes: &[TokenCode]| sequences(Numbering { codes, fields: &fields.numbers });
        let Indexed { rows, counts, mut sequences, pairs } =
            vocabulary::build(ids.len() as u32, inverter.finish(), &fields.numbers, settings, sequences)?;

        let damaged = |damage: Damage| damage.in_file(Path::new(IN_MEMORY));
        let directory = Directory::parse(rows.sections()).map_err(damaged)?;
        let scalars = scalars.map(|scalars| {
            scalars.encode(SegmentRows::new(&directory, rows.sections()), &fields.numbers, &fields.documents)
        });
        let mut contents = Contents::new(rows);
        if let Some(sections) = scalars.transpose().map_err(damaged)? {
            contents.put(Section::Scalars, [sections.entries]);
            contents.slices = sections.slices;
        }
        if settings.store {
            let rows = SegmentRows::new(&directory, contents.rows.sections());
            let spellings = Spellings::encode(rows.terms()).map_err(damaged)?;
            let counted = frequencies::encode(
                rows,
                Spellings::new(&spellings),
                &PackedPiece::all_slices(&sequences),
                fields.names.len(),
            )
            .map_err(damaged)?;
            contents.put(Section::Spellings, [spellings]);
            contents.put(Section::Lengths, counted.lengths);
            contents.put(Section::Frequencies, counted.frequencies);
            contents.put(Section::Pairs, pairs);
            sequences.extend(ExtraTokens::after(&sequences));
            let (ends, bytes) = PackedPiece::join(sequences);
            contents.put(Section::SequenceEnds, [ends]);
            contents.put(Section::Sequences, bytes);
            store::write(blocks, &mut contents);
        }
        let counts = Counts { id_text: ids.bytes.len() as u64, ..counts };
        ids::write(ids, &mut contents);
        contents.put(Section::FieldUses, [fields.uses]);
        contents.put(Section::Metadata, [Metadata { settings, counts, fields: fields.names }.encode()]);
        Ok(contents.seal())
    }
}

fn check_limits(documents: usize, words: usize) -> Result<()> {
    let refuse = |limit| Err(Error::Limit { what: "a segment".to_owned(), limit });
    if documents > MAX_DOCUMENTS {
        return refuse("2^30 documents");
    }
    if words > MAX_WORDS {
        return refuse("2^28 distinct words");
    }
    Ok(())
}

/// The sizes that decide how much memory [`Draft::finish`] needs.
struct Workload {
    documents: usize,
    terms: usize,
    /// The bytes of the terms' tokens.
    text: usize,
    postings: usize,
    runs: usize,
}

impl Workload {
    /// The most that the postings and the terms take, leaving out the ids' text and the store.
    fn peak_memory(&self) -> usize {
        // The runs as they came, their sorted copy, and the lexicon while it doubles.
        let sorting = 8 * self.postings + 8 * self.runs + 100 * self.terms + self.text;
        // The sorted postings and the vocabulary, then the signatures' working memory and rows.
        let signing = (4 + 4 + 3) * self.postings + (160 + 140) * self.terms + 4 * self.text;
        sorting.max(signing) + 56 * self.documents
    }
}
