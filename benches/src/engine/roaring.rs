//! CRoaring, with one run-optimised bitmap for each word.
//!
//! A conjunction starts from its smallest operand and stops once it is empty. What it has so far is
//! pushed down into OR and NOT groups, so a large union is never built only to be thrown away. When
//! counting, the last step builds no bitmap.

use std::borrow::Cow;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use croaring::{Bitmap, Portable};
use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::Session;
use crate::corpus::Record;
use crate::expression::{Expression, Node};

pub struct Roaring {
    words: HashMap<Box<str>, Postings, RandomState>,
    everything: Postings,
    nothing: Postings,
}

struct Postings {
    bitmap: Bitmap,
    /// CRoaring would add this up again on every call.
    len: u64,
}

impl Postings {
    fn new(mut bitmap: Bitmap) -> Postings {
        bitmap.run_optimize();
        bitmap.shrink_to_fit();
        Postings { len: bitmap.cardinality(), bitmap }
    }
}

impl Roaring {
    pub fn build(records: impl Iterator<Item = Result<Record>>) -> Result<Roaring> {
        let mut lists = HashMap::<String, Vec<u32>, RandomState>::default();
        let mut documents = 0;
        for record in records {
            for word in record?.text.split_ascii_whitespace() {
                let list = lists.entry_ref(word).or_default();
                if list.last() != Some(&documents) {
                    list.push(documents);
                }
            }
            documents += 1;
        }
        let words = lists.into_iter().map(|(word, list)| (word.into(), Postings::new(Bitmap::of(&list))));
        Ok(Roaring::new(documents, words.collect()))
    }

    fn new(documents: u32, words: HashMap<Box<str>, Postings, RandomState>) -> Roaring {
        let everything = Postings::new(Bitmap::from_range(0..documents));
        Roaring { words, everything, nothing: Postings::new(Bitmap::new()) }
    }

    /// Writes the number of documents, then each word and its bitmap, every piece after its length.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut file = BufWriter::new(File::create(path)?);
        file.write_all(&self.documents().to_le_bytes())?;
        for (word, bitmap) in self.words() {
            for piece in [word.as_bytes(), &bitmap.serialize::<Portable>()] {
                file.write_all(&u32::try_from(piece.len())?.to_le_bytes())?;
                file.write_all(piece)?;
            }
        }
        Ok(file.flush()?)
    }

    pub fn load(path: &Path) -> Result<Roaring> {
        fn piece<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
            let (length, tail) = rest.split_first_chunk()?;
            *rest = tail;
            rest.split_off(..u32::from_le_bytes(*length) as usize)
        }
        fn decode(bytes: &[u8]) -> Option<Roaring> {
            let (documents, mut rest) = bytes.split_first_chunk()?;
            let mut words = HashMap::default();
            while !rest.is_empty() {
                let word = str::from_utf8(piece(&mut rest)?).ok()?.into();
                let bitmap = Bitmap::try_deserialize::<Portable>(piece(&mut rest)?)?;
                words.insert(word, Postings { len: bitmap.cardinality(), bitmap });
            }
            Some(Roaring::new(u32::from_le_bytes(*documents), words))
        }
        decode(&fs::read(path)?).with_context(|| format!("{} is damaged; delete it", path.display()))
    }

    pub fn documents(&self) -> u32 {
        self.everything.len as u32
    }

    pub fn postings(&self) -> u64 {
        self.words.values().map(|postings| postings.len).sum()
    }

    pub fn words(&self) -> impl Iterator<Item = (&str, &Bitmap)> {
        self.words.iter().map(|(word, postings)| (&**word, &postings.bitmap))
    }

    /// In the portable format, which is smaller than the bitmaps are in memory.
    pub fn bitmap_bytes(&self) -> u64 {
        self.words().map(|(_, bitmap)| bitmap.get_serialized_size_in_bytes::<Portable>() as u64).sum()
    }

    pub fn session(&self) -> RoaringSession<'_> {
        RoaringSession { index: self, expression: Expression::default(), bounds: Vec::new() }
    }
}

pub struct RoaringSession<'a> {
    index: &'a Roaring,
    expression: Expression,
    /// One for each node.
    bounds: Vec<Bound<'a>>,
}

#[derive(Clone, Copy)]
struct Bound<'a> {
    /// Operands run in ascending order of this: the most matches there can be, and more for a negation.
    order: u64,
    /// A word's bitmap.
    word: Option<&'a Bitmap>,
}

impl<'a> RoaringSession<'a> {
    /// The numbers of the matching documents, ascending.
    pub fn matches(&mut self, query: &str) -> Result<Vec<u32>> {
        let root = self.plan(query)?;
        // This call has CRoaring's vectorised decoder, which the iterator into our own buffer lacks.
        Ok(self.evaluate(root).to_vec())
    }

    fn plan(&mut self, query: &str) -> Result<usize> {
        let root = self.expression.parse(query)?;
        let Expression { nodes, operands, .. } = &mut self.expression;
        let (bounds, documents) = (&mut self.bounds, self.index.everything.len);
        bounds.clear();
        for node in nodes.iter() {
            let order = match node {
                Node::Word(span) => {
                    let postings = self.index.words.get(&query[span.clone()]).unwrap_or(&self.index.nothing);
                    bounds.push(Bound { order: postings.len, word: Some(&postings.bitmap) });
                    continue;
                }
                Node::Phrase(_) => bail!("CRoaring has no positions to answer {query:?}"),
                // After every other operand, and the one that removes the most goes first.
                Node::Not(inner) => 2 * documents + 1 - bounds[*inner].order.min(documents),
                Node::And(span) | Node::Or(span) => {
                    let operands = &mut operands[span.clone()];
                    operands.sort_unstable_by_key(|&operand| bounds[operand].order);
                    let counted = if matches!(node, Node::And(_)) { &operands[..1] } else { operands };
                    counted.iter().map(|&operand| bounds[operand].order).sum::<u64>().min(documents)
                }
            };
            bounds.push(Bound { order, word: None });
        }
        Ok(root)
    }

    fn step(&self, node: usize) -> Step<'_, 'a> {
        let operands = |span: &std::ops::Range<usize>| &self.expression.operands[span.clone()];
        match &self.expression.nodes[node] {
            Node::Not(inner) => Step::Not(*inner),
            Node::And(span) => Step::And(operands(span)),
            Node::Or(span) => Step::Or(operands(span)),
            Node::Word(_) | Node::Phrase(_) => Step::Word(self.bounds[node].word.expect("planned")),
        }
    }

    fn evaluate(&self, node: usize) -> Cow<'a, Bitmap> {
        match self.step(node) {
            Step::Word(bitmap) => Cow::Borrowed(bitmap),
            Step::Not(_) => self.narrow(Cow::Borrowed(&self.index.everything.bitmap), &[node]),
            Step::And(operands) => self.narrow(self.evaluate(operands[0]), &operands[1..]),
            Step::Or(operands) => union(operands, |operand| self.evaluate(operand)),
        }
    }

    /// The members of `set` that match every one of `nodes`.
    fn narrow<'s>(&self, mut set: Cow<'s, Bitmap>, nodes: &[usize]) -> Cow<'s, Bitmap> {
        for &node in nodes {
            if set.is_empty() {
                break;
            }
            set = match self.step(node) {
                Step::Word(bitmap) => apply(set, bitmap, Bitmap::and, Bitmap::and_inplace),
                Step::And(operands) => self.narrow(set, operands),
                Step::Or(operands) => Cow::Owned(union(operands, |one| self.within(&set, one)).into_owned()),
                Step::Not(inner) => {
                    let unwanted = match self.step(inner) {
                        Step::Word(bitmap) => Cow::Borrowed(bitmap),
                        _ => Cow::Owned(self.within(&set, inner).into_owned()),
                    };
                    apply(set, &unwanted, Bitmap::andnot, Bitmap::andnot_inplace)
                }
            };
        }
        set
    }

    fn within<'s>(&self, set: &'s Bitmap, node: usize) -> Cow<'s, Bitmap> {
        self.narrow(Cow::Borrowed(set), &[node])
    }

    fn cardinality(&self, node: usize) -> u64 {
        match self.step(node) {
            Step::Word(_) => self.bounds[node].order,
            Step::Not(inner) => self.index.everything.len - self.cardinality(inner),
            Step::And(operands) => self.narrowed_cardinality(self.evaluate(operands[0]), &operands[1..]),
            Step::Or(operands) => union_cardinality(operands, |operand| self.evaluate(operand)),
        }
    }

    fn narrowed_cardinality(&self, set: Cow<'_, Bitmap>, nodes: &[usize]) -> u64 {
        let (&last, earlier) = nodes.split_last().expect("an operator has operands");
        let set = self.narrow(set, earlier);
        if set.is_empty() {
            return 0;
        }
        match self.step(last) {
            Step::Word(bitmap) => set.and_cardinality(bitmap),
            Step::And(operands) => self.narrowed_cardinality(set, operands),
            Step::Or(operands) => union_cardinality(operands, |operand| self.within(&set, operand)),
            Step::Not(inner) => match self.step(inner) {
                Step::Word(bitmap) => set.andnot_cardinality(bitmap),
                _ => set.cardinality() - self.narrowed_cardinality(set, &[inner]),
            },
        }
    }
}

enum Step<'e, 'a> {
    Word(&'a Bitmap),
    Not(usize),
    And(&'e [usize]),
    Or(&'e [usize]),
}

/// Works in place on a bitmap that is already a temporary, and never copies one that is not.
fn apply<'s>(
    set: Cow<'_, Bitmap>,
    other: &Bitmap,
    fresh: impl Fn(&Bitmap, &Bitmap) -> Bitmap,
    in_place: impl Fn(&mut Bitmap, &Bitmap),
) -> Cow<'s, Bitmap> {
    Cow::Owned(match set {
        Cow::Borrowed(set) => fresh(set, other),
        Cow::Owned(mut set) => {
            in_place(&mut set, other);
            set
        }
    })
}

fn union<'s>(operands: &[usize], evaluate: impl Fn(usize) -> Cow<'s, Bitmap>) -> Cow<'s, Bitmap> {
    let unite = |smaller: Cow<'s, Bitmap>, larger: Cow<'s, Bitmap>| match larger {
        Cow::Owned(_) => apply(larger, &smaller, Bitmap::or, Bitmap::or_inplace),
        Cow::Borrowed(_) => apply(smaller, &larger, Bitmap::or, Bitmap::or_inplace),
    };
    operands.iter().map(|&operand| evaluate(operand)).reduce(unite).expect("an operator has operands")
}

fn union_cardinality<'s>(operands: &[usize], evaluate: impl Fn(usize) -> Cow<'s, Bitmap>) -> u64 {
    let (&last, earlier) = operands.split_last().expect("an operator has operands");
    union(earlier, &evaluate).or_cardinality(&evaluate(last))
}

impl Session for RoaringSession<'_> {
    fn count(&mut self, query: &str) -> Result<u64> {
        let root = self.plan(query)?;
        Ok(self.cardinality(root))
    }

    fn list(&mut self, query: &str) -> Result<u64> {
        Ok(black_box(self.matches(query)?).len() as u64)
    }
}
