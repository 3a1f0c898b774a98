//! The general path. It folds a cluster (a character and those that join it) at a time, which gives
//! the same result as folding the whole text and keeps the way back to the source.

use std::ops::Range;

use super::fold::{Class, Traits, fold_cluster};

/// Calls `emit` with each token of `text` and its span.
pub(super) fn split(text: &str, scratch: &mut String, emit: &mut dyn FnMut(&str, Range<usize>)) {
    scratch.clear();
    let mut token = OpenToken { text: scratch, span: 0..0, class: Class::Separator, emit };
    let mut characters = text.char_indices().map(|(at, c)| (at, Traits::of(c))).peekable();
    while let Some((start, first)) = characters.next() {
        let mut folded = first.folded;
        while characters.next_if(|(_, next)| next.joins).is_some() {
            folded = None;
        }
        let cluster = start..characters.peek().map_or(text.len(), |&(at, _)| at);
        match folded {
            Some(c) => token.push(c, first.class, &cluster),
            None => {
                for c in fold_cluster(&text[cluster.clone()]).chars() {
                    token.push(c, Traits::of(c).class, &cluster);
                }
            }
        }
    }
    token.close();
}

struct OpenToken<'a> {
    text: &'a mut String,
    span: Range<usize>,
    /// The class of the last character that was not a mark.
    class: Class,
    emit: &'a mut dyn FnMut(&str, Range<usize>),
}

impl OpenToken<'_> {
    #[inline]
    fn push(&mut self, c: char, class: Class, cluster: &Range<usize>) {
        let continues = class == Class::Mark || (class == Class::Word && self.class == Class::Word);
        if !continues {
            self.close();
            self.class = class;
            self.span.start = cluster.start;
        }
        if self.class != Class::Separator {
            self.text.push(c);
            self.span.end = cluster.end;
        }
    }

    fn close(&mut self) {
        if !self.text.is_empty() {
            (self.emit)(self.text, self.span.clone());
            self.text.clear();
        }
    }
}
