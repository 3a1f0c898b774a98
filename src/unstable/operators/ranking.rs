//! Holds ranking to BM25 worked out for every document from its tokens.

use std::collections::HashMap;

use fastrand::Rng;

use super::{Condition, Facts, TEXT_FIELDS};
use crate::{Engine, Index, SearchOptions, Tokenizer};

/// For each live document, its tokens with their fields, and whether each is a word.
pub(super) type Tokens<'a> = Vec<Vec<(&'a str, String, bool)>>;

struct Reference<'a> {
    tokens: &'a Tokens<'a>,
    k1: f64,
    b: f64,
    /// A word's score in each of them, by its field and its token.
    scores: HashMap<(Option<&'static str>, String), Vec<f64>>,
}

impl Reference<'_> {
    fn word(&mut self, field: Option<&'static str>, token: &str, document: usize) -> f64 {
        let Reference { tokens, k1, b, scores } = self;
        scores.entry((field, token.to_owned())).or_insert_with(|| {
            let count = |is_counted: &dyn Fn(&str, bool) -> bool| -> Vec<f64> {
                let is_in = |name: &str| field.is_none_or(|field| field == name);
                tokens
                    .iter()
                    .map(|all| all.iter().filter(|it| is_in(it.0) && is_counted(&it.1, it.2)).count() as f64)
                    .collect()
            };
            let (frequencies, lengths) = (count(&|other, _| other == token), count(&|_, is_word| is_word));
            let (all, having) =
                (tokens.len() as f64, frequencies.iter().filter(|&&tf| tf > 0.0).count() as f64);
            let (idf, mean) =
                ((1.0 + (all - having + 0.5) / (having + 0.5)).ln(), lengths.iter().sum::<f64>() / all);
            let score = |(&tf, length): (&f64, f64)| {
                if tf == 0.0 { 0.0 } else { idf * tf / (tf + *k1 * (1.0 - *b + *b * length / mean)) }
            };
            frequencies.iter().zip(lengths).map(score).collect()
        })[document]
    }

    fn score(&mut self, condition: &Condition, facts: &Facts, document: usize) -> f64 {
        match condition {
            _ if !condition.holds(facts) => 0.0,
            Condition::Words(Some("user.*"), words) => {
                let each = TEXT_FIELDS[1..].iter().map(|&field| Condition::Words(Some(field), words.clone()));
                self.score(&Condition::Or(each.collect()), facts, document)
            }
            Condition::Words(field, words) => {
                words.iter().map(|word| self.word(*field, word, document)).sum()
            }
            Condition::Equal(field, integer) => self.word(Some(field), &integer.to_string(), document),
            Condition::Optional(groups) => {
                groups.iter().flatten().map(|word| self.word(None, word, document)).sum()
            }
            Condition::Weighted(operand, weight) => weight * self.score(operand, facts, document),
            Condition::And(operands) | Condition::Or(operands) | Condition::AtLeast(_, operands) => {
                operands.iter().map(|operand| self.score(operand, facts, document)).sum()
            }
            // A query keeps no double negation.
            Condition::Not(operand) => {
                operand.under_negation().map_or(0.0, |inner| self.score(inner, facts, document))
            }
            Condition::Pattern(..)
            | Condition::IdPattern(_)
            | Condition::Exists(_)
            | Condition::Range(..) => 0.0,
        }
    }
}

impl Condition {
    fn under_negation(&self) -> Option<&Condition> {
        match self {
            Condition::Not(inner) => Some(inner),
            Condition::And(operands) | Condition::Or(operands) if operands.len() == 1 => {
                operands[0].under_negation()
            }
            _ => None,
        }
    }
}

pub(super) fn tokens(corpus: &[Facts]) -> Tokens<'_> {
    let tokens = corpus.iter().filter(|facts| facts.is_live).map(|facts| {
        let parts =
            facts.document.values().flat_map(|value| value.parts().map(move |part| (value.field(), part)));
        let tokens = parts.flat_map(|(field, part)| {
            Tokenizer::default()
                .all_tokens(part)
                .map(move |(role, token)| (field, token.text().to_owned(), role == crate::text::Role::Word))
        });
        tokens.collect()
    });
    tokens.collect()
}

pub(super) fn check(
    index: &Index,
    corpus: &[Facts],
    tokens: &Tokens<'_>,
    condition: &Condition,
    random: &mut Rng,
    case: &str,
) {
    let (k1, b) =
        random.choice([(1.2, 0.75), (1.2, 0.75), (0.0, 0.3), (2.5, 1.0), (0.9, 0.0)]).unwrap_or_default();
    let mut reference = Reference { tokens, k1, b, scores: HashMap::new() };
    let matches =
        corpus.iter().filter(|facts| facts.is_live).enumerate().filter(|(_, facts)| condition.holds(facts));
    let expected: HashMap<&str, (usize, f64)> =
        matches.map(|(at, facts)| (&*facts.id, (at, reference.score(condition, facts, at)))).collect();

    let options = |engine| SearchOptions::new().engine(engine).k1(k1).b(b);
    let matcher = index.matcher(condition.query(), &options(Engine::Kernel)).expect(case);
    let all = matcher.top_by(usize::MAX, |found| found.bm25).expect(case);
    let places: Vec<usize> = all
        .iter()
        .map(|scored| {
            let id = index.id(scored.document).expect(case);
            let (place, score) = expected[id];
            assert!(
                (scored.score - score).abs() <= 1e-9 * score,
                "{id} has {scored:?}, not {score}, for {case}"
            );
            place
        })
        .collect();
    let order = || all.iter().zip(&places).map(|(scored, place)| (-scored.score, place));
    assert!(all.len() == expected.len() && order().is_sorted_by(|a, b| a < b), "the order of {case}");

    for engine in [Engine::Jit, Engine::Kernel, Engine::Interpreter] {
        let k = random.choice([0, 1, 1, 3, 10, 10, 100, usize::MAX]).unwrap_or(1);
        let best = index.searcher(&options(engine)).top(condition.query(), k).expect(case);
        assert_eq!(
            best,
            all[..k.min(all.len())],
            "the top {k} on {engine:?} with k1 {k1} and b {b} of {case}"
        );
    }
    let some: Vec<_> = all.iter().copied().filter(|_| random.bool()).collect();
    let within = matcher.within(some.iter().map(|scored| scored.document)).expect(case);
    assert_eq!(
        (within.count(), &*within.top(5).expect(case)),
        (some.len() as u64, &some[..some.len().min(5)]),
        "within a set, {case}"
    );
}
