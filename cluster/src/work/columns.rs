//! Documents as Arrow columns: the id, and the text of each stored field.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, StringBuilder};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use funneljit::{DocId, Document, Index, Result, Tokenizer};

/// The name of the column of ids.
pub(crate) const ID: &str = "id";

pub(crate) fn schema_of(columns: &[String]) -> Schema {
    Schema::new(columns.iter().map(|name| Field::new(name, DataType::Utf8, name != ID)).collect::<Vec<_>>())
}

pub(super) struct Columns<'a> {
    index: &'a Index,
    names: &'a [String],
    builders: Vec<StringBuilder>,
    needs_store: bool,
    /// The column, if any, of each field name as documents spell it.
    spellings: HashMap<String, Option<usize>>,
    rows: usize,
    bytes: usize,
}

impl<'a> Columns<'a> {
    pub(super) fn new(index: &'a Index, names: &'a [String]) -> Self {
        Columns {
            index,
            names,
            builders: names.iter().map(|_| StringBuilder::new()).collect(),
            needs_store: names.iter().any(|name| name != ID),
            spellings: HashMap::new(),
            rows: 0,
            bytes: 0,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn push(&mut self, document: DocId) -> Result<()> {
        let stored = if self.needs_store { self.index.document(document)? } else { None };
        let texts = stored.map_or_else(Vec::new, |stored| self.texts(&stored));
        for (at, builder) in self.builders.iter_mut().enumerate() {
            let cell = match self.names[at].as_str() {
                ID => Some(self.index.id(document)?),
                _ => texts.get(at).and_then(Option::as_deref),
            };
            self.bytes += cell.map_or(0, str::len);
            builder.append_option(cell);
        }
        self.rows += 1;
        Ok(())
    }

    pub(super) fn take(&mut self) -> Vec<ArrayRef> {
        (self.rows, self.bytes) = (0, 0);
        self.builders.iter_mut().map(|builder| Arc::new(builder.finish()) as ArrayRef).collect()
    }

    /// The text for each column: a line for each value, with spaces between a caller's own tokens.
    fn texts(&mut self, document: &Document) -> Vec<Option<String>> {
        let mut texts = vec![None::<String>; self.names.len()];
        for value in document.values() {
            let Some(column) = self.column_of(value.field()) else { continue };
            let line = value.parts().collect::<Vec<_>>().join(" ");
            match &mut texts[column] {
                Some(text) => text.extend(["\n", &line]),
                empty => *empty = Some(line),
            }
        }
        texts
    }

    fn column_of(&mut self, spelling: &str) -> Option<usize> {
        if let Some(&column) = self.spellings.get(spelling) {
            return column;
        }
        let folded = fold(spelling);
        let column = self.names.iter().position(|name| *name == spelling || fold(name) == folded);
        self.spellings.insert(spelling.to_owned(), column);
        column
    }
}

/// A name with its words folded as the index folds them, and whatever is between them kept.
fn fold(name: &str) -> String {
    let (mut folded, mut end) = (String::new(), 0);
    for token in Tokenizer::Unicode.tokens(name) {
        folded.extend([name.get(end..token.span().start).unwrap_or_default(), token.text()]);
        end = token.span().end;
    }
    folded + &name[end..]
}
