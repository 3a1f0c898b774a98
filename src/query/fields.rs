//! The field names that a query may use.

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

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.names.iter().map(String::as_str)
    }

    /// The most colons in one name, as in `dc:title`. It bounds the search for a name's end.
    pub(super) fn most_colons(&self) -> usize {
        self.most_colons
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
