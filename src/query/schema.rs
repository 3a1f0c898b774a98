//! What reading a query needs to know of an index.

use crate::text::{Tokenizer, fold_field};

#[derive(Clone, Copy)]
pub(crate) struct Schema<'a> {
    pub(crate) tokenizer: Tokenizer,
    /// `None` to take any name for a field, when only the syntax is checked.
    pub(crate) fields: Option<&'a Fields>,
    /// What a field holds, by its folded name. It is `None` if the index cannot compare values.
    pub(crate) contents: &'a dyn Fn(&str) -> Option<FieldContents>,
}

/// What the values of a field are, in any document of a snapshot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FieldContents {
    /// Whether there are any of each [`ScalarKind`](crate::scalar::ScalarKind).
    pub(crate) scalars: [bool; 2],
    /// Some document has the field, and no number in it.
    pub(crate) has_other_documents: bool,
    /// Some document has a number in it, and a text with digits as well.
    pub(crate) has_mixed_texts: bool,
    /// Some integer lacks the token of its digits.
    pub(crate) is_oddly_spelled: bool,
}

impl<'a> Schema<'a> {
    /// For reading a query with no index at hand. This tokenizer refuses no word.
    pub(crate) const LENIENT: Schema<'static> = Schema {
        tokenizer: Tokenizer::Whitespace,
        fields: None,
        contents: &|_| {
            Some(FieldContents {
                scalars: [true; 2],
                has_other_documents: false,
                has_mixed_texts: false,
                is_oddly_spelled: true,
            })
        },
    };

    pub(super) fn has_field(&self, folded: &str) -> bool {
        self.fields.is_some_and(|fields| fields.contains(folded))
    }

    /// The fields whose names start with `prefix`.
    pub(super) fn fields_from(&self, prefix: &str) -> &'a [String] {
        let names = self.fields.map_or(&[][..], |fields| &fields.names);
        let later = &names[names.partition_point(|name| name.as_str() < prefix)..];
        &later[..later.partition_point(|name| name.starts_with(prefix))]
    }

    /// The most colons in one name, as in `dc:title`. It bounds the search for a name's end.
    pub(super) fn most_colons(&self) -> usize {
        self.fields.map_or(0, |fields| fields.most_colons)
    }
}

/// The folded field names of a snapshot, sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fields {
    names: Vec<String>,
    most_colons: usize,
}

impl Fields {
    pub(crate) fn contains(&self, folded: &str) -> bool {
        self.names.binary_search_by(|name| name.as_str().cmp(folded)).is_ok()
    }

    /// A clause for the end of a message, if `name` is the last part of a field's, as `ms` is of `http.ms`.
    pub(crate) fn suggestion(&self, name: &str) -> String {
        let ending = format!(".{}", fold_field(name));
        let nested = self.iter().find(|field| field.ends_with(&ending));
        nested.map_or_else(String::new, |field| {
            format!("; a nested field needs its whole name, as in `{field}`")
        })
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.names.iter().map(String::as_str)
    }
}

impl FromIterator<String> for Fields {
    fn from_iter<I: IntoIterator<Item = String>>(names: I) -> Self {
        let mut names = Vec::from_iter(names);
        names.sort_unstable();
        names.dedup();
        let most_colons = names.iter().map(|name| name.matches(':').count()).max().unwrap_or(0);
        Fields { names, most_colons }
    }
}
