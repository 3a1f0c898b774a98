//! Random operations on an index, and on a plain list that plainly does the right thing.

use std::collections::BTreeSet;

use fastrand::Rng;
use funneljit::{Document, Engine, Index, SearchOptions, WriterOptions, unstable};

use crate::support::{assert_no_leftovers, ids, scratch, setting};

const FIELDS: [&str; 3] = ["body", "title", "note"];

/// The documents in order, and every field that any has had.
#[derive(Clone, Default)]
pub struct Model {
    documents: Vec<Document>,
    fields: BTreeSet<String>,
}

impl Model {
    pub fn add(&mut self, document: Document) {
        self.delete(document.id());
        self.fields.extend(document.values().map(|value| value.field().to_owned()));
        self.documents.push(document);
    }

    pub fn delete(&mut self, id: &str) -> bool {
        self.documents.extract_if(.., |document| document.id() == id).count() > 0
    }

    /// Compares the order, the fields, the documents, and random queries on every engine.
    pub fn assert_equals(&self, index: &Index, rng: &mut Rng, queries: usize) {
        assert_eq!(ids(index), self.documents.iter().map(Document::id).collect::<Vec<_>>().join(" "));
        assert_eq!(index.len(), self.documents.len() as u64);
        assert!(index.fields().eq(&self.fields));
        for id in (0..queries).map(|_| random_id(rng)) {
            let expected = self.documents.iter().find(|document| document.id() == id);
            let stored = index.find(&id).unwrap().map(|found| index.document(found).unwrap());
            assert_eq!(stored, expected.map(|document| index.has_store().then(|| document.clone())));
        }
        for _ in 0..queries {
            let query = Formula::random(rng, &self.fields, index.has_store(), 2);
            let text = query.text();
            let expected = self.documents.iter().filter(|document| query.holds(document));
            let expected: Vec<&str> = expected.map(Document::id).collect();
            for engine in [Engine::Auto, Engine::Jit, Engine::Interpreter] {
                let matcher = index.matcher(&text, &SearchOptions::new().engine(engine)).unwrap();
                let found: Vec<&str> = matcher.iter().map(|found| index.id(found).unwrap()).collect();
                assert_eq!(found, expected, "{text} on {engine:?}");
                assert_eq!(matcher.count(), expected.len() as u64, "{text} on {engine:?}");
            }
        }
    }
}

pub fn random_id(rng: &mut Rng) -> String {
    format!("d{}", rng.u32(..150))
}

/// A few words are common, and most are rare.
fn random_word(rng: &mut Rng) -> String {
    format!("w{}", 300f64.powf(rng.f64()) as u32)
}

pub fn random_document(rng: &mut Rng) -> Document {
    let mut document = Document::new(random_id(rng));
    for _ in 0..rng.usize(..4) {
        let words: Vec<String> = (0..rng.usize(1..9)).map(|_| random_word(rng)).collect();
        document = document.text(FIELDS[rng.usize(..3).min(rng.usize(..3))], &words.join(" "));
    }
    document
}

enum Formula {
    Words(Option<String>, Vec<String>),
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
}

impl Formula {
    fn random(rng: &mut Rng, fields: &BTreeSet<String>, phrases: bool, depth: u32) -> Formula {
        let kind = if depth == 0 { 3 } else { rng.u8(..4) };
        let mut child = || Formula::random(rng, fields, phrases, depth - 1);
        match kind {
            0 => Formula::Not(Box::new(child())),
            1 => Formula::And(Box::new([child(), child()])),
            2 => Formula::Or(Box::new([child(), child()])),
            _ => {
                let field = rng.choice(fields).filter(|_| rng.bool()).cloned();
                let words = if phrases && rng.u8(..4) == 0 { 2 } else { 1 };
                Formula::Words(field, (0..words).map(|_| random_word(rng)).collect())
            }
        }
    }

    fn text(&self) -> String {
        match self {
            Formula::Words(Some(field), words) => format!("{field}:\"{}\"", words.join(" ")),
            Formula::Words(None, words) => format!("\"{}\"", words.join(" ")),
            Formula::Not(inner) => format!("-({})", inner.text()),
            Formula::And(both) => format!("({} {})", both[0].text(), both[1].text()),
            Formula::Or(either) => format!("({} | {})", either[0].text(), either[1].text()),
        }
    }

    fn holds(&self, document: &Document) -> bool {
        match self {
            Formula::Words(field, words) => document
                .values()
                .filter(|value| field.as_ref().is_none_or(|field| field == value.field()))
                .flat_map(|value| value.parts())
                .any(|text| format!(" {text} ").contains(&format!(" {} ", words.join(" ")))),
            Formula::Not(inner) => !inner.holds(document),
            Formula::And(both) => both.iter().all(|formula| formula.holds(document)),
            Formula::Or(either) => either.iter().any(|formula| formula.holds(document)),
        }
    }
}

fn run(seed: u64, store: bool) {
    println!("seed {seed}");
    let mut rng = Rng::with_seed(seed * 2 + u64::from(store));
    let (_scratch, path) = scratch();
    let options = |rng: &mut Rng| {
        let options = WriterOptions::new().store(store).auto_compact(rng.u8(..3) > 0).shards(rng.usize(1..4));
        // Crowded rows have many exceptions.
        if rng.bool() { options.density(0.6).snr(0.1) } else { options.density(0.15).snr(10.0) }
    };
    let mut writer = options(&mut rng).create(&path).unwrap();
    let (mut pending, mut committed) = (Model::default(), Model::default());
    let mut reader = writer.commit().unwrap();
    let mut old = (reader.clone(), committed.clone());
    for _ in 0..600 {
        match rng.u8(..100) {
            0..62 => {
                let document = random_document(&mut rng);
                writer.add(document.clone()).unwrap();
                pending.add(document);
            }
            62..86 => {
                let id = random_id(&mut rng);
                assert_eq!(writer.delete(&id).unwrap(), pending.delete(&id));
            }
            86..90 => unstable::spill(&mut writer).unwrap(),
            90 => {
                let mut other = options(&mut rng).in_memory().unwrap();
                for document in (0..rng.usize(..20)).map(|_| random_document(&mut rng)) {
                    other.add(document.clone()).unwrap();
                    pending.add(document);
                }
                writer.append(&other.commit().unwrap()).unwrap();
            }
            91 => {
                drop(writer);
                assert_no_leftovers(&path);
                writer = options(&mut rng).open(&path).unwrap();
                pending = committed.clone();
            }
            92 => {
                committed.assert_equals(&Index::open(&path).unwrap(), &mut rng, 1);
                old.1.assert_equals(&old.0, &mut rng, 1);
                old = (reader.clone(), committed.clone());
            }
            choice => {
                let index = if choice == 93 { writer.compact() } else { writer.commit() }.unwrap();
                committed = pending.clone();
                committed.assert_equals(&index, &mut rng, 2);
                reader = reader.refresh().unwrap();
                committed.assert_equals(&reader, &mut rng, 1);
                reader.check().unwrap();
                assert_no_leftovers(&path);
            }
        }
    }
}

#[test]
fn an_index_with_a_store_follows_the_model() {
    (0..setting("FUNNELJIT_MODEL_SEEDS", 2)).for_each(|seed| run(seed, true));
}

#[test]
fn an_index_without_a_store_follows_the_model() {
    (0..setting("FUNNELJIT_MODEL_SEEDS", 2)).for_each(|seed| run(seed, false));
}
