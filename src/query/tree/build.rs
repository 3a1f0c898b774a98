//! Builds a tree, from the leaves up.

use std::ops::Range;

use super::{ChildList, Content, FieldScope, NodeId, NodeSlot, Operator, TermSlot, TextSpan, Tree};
use crate::query::error::Cause;
use crate::query::{MAX_FILTERS, MAX_TERMS, Schema};
use crate::text::fold_field;

/// It follows the query's text, so that words can be read many bytes at a time.
const PADDING: &str = "                ";

impl Tree {
    /// Empties the tree. [`Tree::source_term`] will point into `source`.
    #[inline]
    pub(in crate::query) fn reset(&mut self, source: &str) {
        self.text.clear();
        self.text.push_str(source);
        self.text.push_str(PADDING);
        self.terms.clear();
        self.nodes.clear();
        self.root = NodeId::default();
        self.filters.clear();
        self.shared_filters.clear();
        self.implied_phrases.clear();
        self.doubts.clear();
        (self.other_leaves, self.costly_nodes) = (0, 0);
    }

    /// Adds another text for [`Tree::source_term`] to point into, and returns where it starts.
    pub(in crate::query) fn add_source(&mut self, source: &str) -> usize {
        append(&mut self.text, source).start
    }

    #[inline]
    pub(in crate::query) fn padded_source(&self) -> &[u8] {
        self.text.as_bytes()
    }

    /// Makes an empty tree the AND of the source's words, given a bit at the end of each.
    #[inline]
    pub(in crate::query) fn set_plain_words(&mut self, mut ends: u64) {
        let (len, mut start) = (ends.count_ones(), 0);
        self.terms.extend((0..len).map(|_| {
            let token = TextSpan { start, end: ends.trailing_zeros() as usize };
            (start, ends) = (token.end + 1, ends & (ends - 1));
            TermSlot { scope: FieldScope::AnyField, token }
        }));
        let slot = |term: u32| NodeSlot { content: Content::Term(term as usize), sibling: NodeId(term + 1) };
        self.nodes.extend((0..len).map(slot));
        let (first, last) = (NodeId(0), NodeId(len - 1));
        self.root = self.close(ChildList { operator: Operator::And, only_terms: true, first, last, len });
    }

    #[inline]
    pub(in crate::query) fn set_root(&mut self, root: NodeId) {
        self.root = root;
    }

    #[inline]
    pub(in crate::query) fn passed_limit(&self) -> Option<Cause> {
        let terms = (self.terms.len().saturating_add_signed(self.other_leaves) > MAX_TERMS)
            .then_some(Cause::TooManyTerms);
        terms.or((self.costly_nodes > MAX_FILTERS).then_some(Cause::TooManyFilters))
    }

    /// The scope that `name` opens, if there is such a field. A real field hides `id`, `*` and `user.*`.
    pub(in crate::query) fn scope(&mut self, name: &str, schema: Schema<'_>) -> Option<FieldScope> {
        let name = fold_field(name);
        match &*name {
            name if schema.has_field(name) => Some(self.field_scope(name)),
            "id" => Some(FieldScope::Id),
            "*" => Some(FieldScope::AnyField),
            name => self.scope_under(name.strip_suffix(".*")?, schema),
        }
    }

    pub(in crate::query) fn field_scope(&mut self, folded: &str) -> FieldScope {
        FieldScope::Field(append(&mut self.text, folded))
    }

    /// The fields under `parent`, if there are any.
    pub(in crate::query) fn scope_under(&mut self, parent: &str, schema: Schema<'_>) -> Option<FieldScope> {
        let prefix = format!("{}.", fold_field(parent));
        (!schema.fields_from(&prefix).is_empty()).then(|| FieldScope::Under(append(&mut self.text, &prefix)))
    }

    pub(in crate::query) fn all(&mut self) -> NodeId {
        self.other_leaves += 1;
        self.add(Content::All)
    }

    pub(in crate::query) fn id(&mut self, id: &str) -> NodeId {
        self.other_leaves += 1;
        let id = append(&mut self.text, id);
        self.add(Content::Id(id))
    }

    /// A term whose token stands in the source as it is.
    #[inline]
    pub(in crate::query) fn source_term(&mut self, scope: FieldScope, token: Range<usize>) -> NodeId {
        self.terms.push(TermSlot { scope, token: TextSpan { start: token.start, end: token.end } });
        self.add(Content::Term(self.terms.len() - 1))
    }

    pub(in crate::query) fn lowercased_source_term(
        &mut self,
        scope: FieldScope,
        token: Range<usize>,
    ) -> NodeId {
        self.text[token.clone()].make_ascii_lowercase();
        self.source_term(scope, token)
    }

    /// The term or phrase of exactly these tokens, unless there are none.
    pub(in crate::query) fn tokens(&mut self, scope: FieldScope, tokens: &[String]) -> Option<NodeId> {
        if scope == FieldScope::Id {
            return Some(self.id(&tokens.join(" ")));
        }
        let first = self.terms.len();
        self.terms
            .extend(tokens.iter().map(|token| TermSlot { scope, token: append(&mut self.text, token) }));
        self.sequence_from(first)
    }

    #[inline]
    pub(in crate::query) fn not(&mut self, node: NodeId) -> NodeId {
        match self.content(node) {
            Content::Not(child) => child,
            _ => self.add(Content::Not(node)),
        }
    }

    /// The children must be in no other list.
    pub(in crate::query) fn at_least(&mut self, least: u32, children: &[NodeId]) -> NodeId {
        children.array_windows().for_each(|[child, next]| self.nodes[child.0 as usize].sibling = *next);
        self.costly_nodes += 1;
        match children {
            [] if least == 0 => self.all(),
            [] => self.close(ChildList::new(Operator::Or)),
            [first, ..] => self.add(Content::AtLeast { least, first: *first, len: children.len() as u32 }),
        }
    }

    pub(in crate::query) fn weighted(&mut self, node: NodeId, weight: f64) -> NodeId {
        self.add(Content::Weighted(node, weight))
    }

    pub(in crate::query) fn optional(&mut self, node: NodeId) -> NodeId {
        let all = self.add(Content::All);
        let either = self.list(Operator::Or, [all, node]);
        self.add(Content::Optional(either))
    }

    pub(in crate::query) fn list(
        &mut self,
        operator: Operator,
        nodes: impl IntoIterator<Item = NodeId>,
    ) -> NodeId {
        let mut list = ChildList::new(operator);
        nodes.into_iter().for_each(|node| self.push(&mut list, node));
        self.close(list)
    }

    /// The OR of `leaf` in each field of the scope, unless it gives nothing.
    pub(in crate::query) fn in_each_field(
        &mut self,
        scope: FieldScope,
        schema: Schema<'_>,
        mut leaf: impl FnMut(&mut Tree, FieldScope) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let FieldScope::Under(prefix) = scope else { return leaf(self, scope) };
        let mut nodes = Vec::new();
        for name in schema.fields_from(self.slice(prefix)) {
            if self.passed_limit().is_none() {
                let scope = FieldScope::Field(append(&mut self.text, name));
                nodes.extend(leaf(self, scope));
            }
        }
        (!nodes.is_empty()).then(|| self.list(Operator::Or, nodes))
    }

    /// Appends `node`, which must be in no other list.
    #[inline]
    pub(in crate::query) fn push(&mut self, list: &mut ChildList, node: NodeId) {
        let (first, last, len, only_terms) = match self.content(node) {
            Content::List(inner) if inner.operator == list.operator => {
                (inner.first, inner.last, inner.len, inner.only_terms)
            }
            content => (node, node, 1, matches!(content, Content::Term(_))),
        };
        if len == 0 {
            return;
        }
        match self.nodes.get_mut(list.last.0 as usize) {
            Some(previous) => previous.sibling = first,
            None => list.first = first,
        }
        list.last = last;
        list.len += len;
        list.only_terms &= only_terms;
    }

    /// The node for a finished list.
    #[inline]
    pub(in crate::query) fn close(&mut self, list: ChildList) -> NodeId {
        match (list.len, list.operator) {
            (0, Operator::And) => self.all(),
            (1, _) => list.first,
            _ => self.add(Content::List(list)),
        }
    }

    pub(super) fn sequence_from(&mut self, start: usize) -> Option<NodeId> {
        let end = self.terms.len();
        match end - start {
            0 => None,
            1 => Some(self.add(Content::Term(start))),
            _ => Some(self.add(Content::Phrase(TextSpan { start, end }))),
        }
    }

    #[inline]
    pub(super) fn add(&mut self, content: Content) -> NodeId {
        let id = NodeId(self.nodes.len() as u32);
        self.nodes.push(NodeSlot { content, sibling: NodeId::default() });
        id
    }
}

pub(super) fn append(text: &mut String, piece: &str) -> TextSpan {
    let start = text.len();
    text.push_str(piece);
    TextSpan { start, end: text.len() }
}

impl ChildList {
    #[inline]
    pub(in crate::query) fn new(operator: Operator) -> Self {
        ChildList { operator, only_terms: true, first: NodeId::default(), last: NodeId::default(), len: 0 }
    }

    #[inline]
    pub(in crate::query) fn is_empty(&self) -> bool {
        self.len == 0
    }
}
