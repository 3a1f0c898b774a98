//! Finds a query's words and phrases in a text.

use std::collections::HashMap;
use std::ops::Range;

use crate::plan::each_leaf;
use crate::query::{Node, Tree};
use crate::text::{Tokenizer, fold_field};

/// What a query asks for, by first token.
#[derive(Clone)]
pub(super) struct Highlighter(HashMap<String, Vec<Wanted>>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Wanted {
    field: Option<String>,
    tokens: Vec<String>,
}

impl Highlighter {
    pub(super) fn new(tree: &Tree) -> Highlighter {
        let mut by_first = HashMap::<String, Vec<Wanted>>::new();
        for leaf in each_leaf(tree) {
            let terms = match leaf {
                (Node::Term(term), false) => term..term + 1,
                (Node::Phrase(terms), false) => terms,
                _ => continue,
            };
            let first = tree.term(terms.start);
            let tokens = terms.map(|term| tree.term(term).token.to_owned()).collect();
            let wanted = Wanted { field: first.field.map(str::to_owned), tokens };
            by_first.entry(first.token.to_owned()).or_default().push(wanted);
        }
        for wanted in by_first.values_mut() {
            wanted.sort_unstable();
            wanted.dedup();
        }
        Highlighter(by_first)
    }

    pub(super) fn spans(&self, tokenizer: Tokenizer, field: &str, text: &str) -> Vec<Range<usize>> {
        let field = fold_field(field);
        let tokens: Vec<_> = tokenizer.tokens(text).collect();
        let mut spans: Vec<Range<usize>> = Vec::new();
        for (position, first) in tokens.iter().enumerate() {
            let end_of = |wanted: &Wanted| {
                let here = tokens.get(position..position + wanted.tokens.len())?;
                let is_here = wanted.field.as_deref().is_none_or(|wanted| wanted == field)
                    && here.iter().zip(&wanted.tokens).all(|(token, wanted)| token.text() == wanted);
                here.last().filter(|_| is_here).map(|last| last.span().end)
            };
            let Some(end) = self.0.get(first.text()).into_iter().flatten().filter_map(end_of).max() else {
                continue;
            };
            match spans.last_mut() {
                Some(last) if last.end >= first.span().start => last.end = last.end.max(end),
                _ => spans.push(first.span().start..end),
            }
        }
        spans
    }
}
