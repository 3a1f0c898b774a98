//! A query as a tree in a flat arena, which is reused from one query to the next.
//!
//! No AND is the child of an AND, nor OR of an OR, nor NOT of a NOT, and none has a single child.
//! Nothing else is simplified: that is the planner's job, and the interpreter wants the query as asked.

mod build;
mod filters;
mod words;

use std::ops::Range;

use smallvec::SmallVec;

use self::build::append;
pub(super) use self::filters::Bounds;
pub(crate) use self::filters::Filter;

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    /// What every [`TextSpan`] points into. It starts with the query's text, so plain words need no copy.
    text: String,
    terms: Vec<TermSlot>,
    nodes: Vec<NodeSlot>,
    filters: Vec<Filter>,
    /// The filters that several nodes may name.
    shared_filters: Vec<usize>,
    root: NodeId,
    /// What to add to the number of terms for the limit on them: leaves that have none count too.
    other_leaves: isize,
    /// The nodes that count towards the limit on filters.
    costly_nodes: usize,
    /// The first terms of the phrases that are only a second reading of something else.
    implied_phrases: Vec<usize>,
    doubts: Vec<Doubt>,
    scratch: String,
    /// Whether the index has no store, so that a word and its emoji can only be asked for apart.
    pub(crate) loosens_emoji: bool,
}

/// A part of a query that is valid, but probably a mistake.
#[derive(Clone, Debug)]
pub(crate) enum Doubt {
    /// The name in `stauts>=500`.
    NoSuchField(String),
    /// Text such as `5xx`, in a field that has only numbers.
    NotANumber {
        field: String,
        text: String,
    },
    EmptyRange(String),
    /// `>5`, with no field.
    BareComparison(String),
    /// `1..5` with no field, or `ts:10:00..11:00`, whose ends are no times.
    WordsLikeRange(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NodeId(u32);

/// The default is in no arena, and matches nothing.
impl Default for NodeId {
    fn default() -> Self {
        NodeId(u32::MAX)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Node<'a> {
    All,
    /// An index for [`Tree::term`].
    Term(usize),
    /// Two or more terms of one field, adjacent and in order.
    Phrase(Range<usize>),
    Id(&'a str),
    Not(NodeId),
    And(Children<'a>),
    /// With no children, it matches nothing.
    Or(Children<'a>),
    AtLeast(u32, Children<'a>),
    /// An index for [`Tree::filters`].
    Filter(usize),
    /// It matches what its child does, and multiplies the score.
    Weighted(NodeId, f64),
    /// It matches every document, as its child does, and is there only for the score.
    Optional(NodeId),
    /// It is its child, which several nodes make of one form. The text is that form.
    Spelled(NodeId, &'a str),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Term<'a> {
    /// Folded.
    pub(crate) field: Option<&'a str>,
    pub(crate) token: &'a str,
}

#[derive(Clone, Debug)]
pub(crate) struct Children<'a> {
    nodes: &'a [NodeSlot],
    next: NodeId,
    remaining: u32,
}

/// Where a word is looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FieldScope {
    AnyField,
    Field(TextSpan),
    /// Each field whose name starts with this, which ends in a dot.
    Under(TextSpan),
    Id,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TextSpan {
    start: usize,
    end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    And,
    Or,
}

/// The operands of one operator, linked through their slots so that nested lists splice in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChildList {
    operator: Operator,
    only_terms: bool,
    first: NodeId,
    last: NodeId,
    len: u32,
}

#[derive(Clone, Copy, Debug)]
struct TermSlot {
    scope: FieldScope,
    token: TextSpan,
}

#[derive(Clone, Copy, Debug)]
struct NodeSlot {
    content: Content,
    sibling: NodeId,
}

#[derive(Clone, Copy, Debug)]
enum Content {
    All,
    Term(usize),
    Phrase(TextSpan),
    Id(TextSpan),
    Not(NodeId),
    List(ChildList),
    AtLeast { least: u32, first: NodeId, len: u32 },
    Filter(usize),
    Weighted(NodeId, f64),
    Optional(NodeId),
    Spelled(NodeId, TextSpan),
}

impl Tree {
    #[inline]
    pub(crate) fn root(&self) -> NodeId {
        self.root
    }

    #[inline]
    pub(crate) fn node(&self, id: NodeId) -> Node<'_> {
        match self.content(id) {
            Content::All => Node::All,
            Content::Term(term) => Node::Term(term),
            Content::Phrase(terms) => Node::Phrase(terms.start..terms.end),
            Content::Id(id) => Node::Id(self.slice(id)),
            Content::Not(child) => Node::Not(child),
            Content::AtLeast { least, first, len } => {
                Node::AtLeast(least, Children { nodes: &self.nodes, next: first, remaining: len })
            }
            Content::Filter(filter) => Node::Filter(filter),
            Content::Weighted(child, weight) => Node::Weighted(child, weight),
            Content::Optional(child) => Node::Optional(child),
            Content::Spelled(child, text) => Node::Spelled(child, self.slice(text)),
            Content::List(list) => {
                let children = Children { nodes: &self.nodes, next: list.first, remaining: list.len };
                match list.operator {
                    Operator::And => Node::And(children),
                    Operator::Or => Node::Or(children),
                }
            }
        }
    }

    #[inline]
    pub(crate) fn term_count(&self) -> usize {
        self.terms.len()
    }

    #[inline]
    pub(crate) fn term(&self, index: usize) -> Term<'_> {
        let TermSlot { scope, token } = self.terms[index];
        let field = if let FieldScope::Field(name) = scope { Some(self.slice(name)) } else { None };
        Term { field, token: self.slice(token) }
    }

    /// Each term's token, without the checks that slicing a string makes: its length, and the bytes from
    /// its start on. `None` stands for a term with a field.
    #[inline]
    pub(crate) fn bare_tokens(&self) -> impl ExactSizeIterator<Item = Option<(usize, &[u8])>> {
        self.terms.iter().map(|&TermSlot { scope, token: TextSpan { start, end } }| {
            (!matches!(scope, FieldScope::Field(_))).then(|| (end - start, &self.text.as_bytes()[start..]))
        })
    }

    /// Whether the query is just the AND of all its terms.
    #[inline]
    pub(crate) fn is_conjunction(&self) -> bool {
        match self.content(self.root) {
            Content::Term(_) => self.terms.len() == 1,
            Content::List(ChildList { operator: Operator::And, only_terms: true, len, .. }) => {
                self.terms.len() == len as usize
            }
            _ => false,
        }
    }

    pub(crate) fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }

    /// Keeps the first few, of parts that are short enough to quote.
    #[cold]
    pub(super) fn doubt(&mut self, text: &str, doubt: impl FnOnce(String) -> Doubt) {
        if self.doubts.len() < 8 && text.len() <= 100 {
            self.doubts.push(doubt(text.to_owned()));
        }
    }

    pub(crate) fn filters(&self) -> &[Filter] {
        &self.filters
    }

    /// Whether it has a phrase, an id or a filter, which take more than a term's rows.
    #[inline]
    pub(crate) fn needs_more_than_terms(&self) -> bool {
        !self.filters.is_empty()
            || self.nodes.iter().any(|slot| matches!(slot.content, Content::Phrase(_) | Content::Id(_)))
    }

    /// Whether the phrase that starts at `term` is only a second reading, such as the text of `n=5`.
    pub(crate) fn is_implied(&self, term: usize) -> bool {
        self.implied_phrases.binary_search(&term).is_ok()
    }

    pub(crate) fn all_nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.nodes.len() as u32).map(|number| self.node(NodeId(number)))
    }

    /// The leaves that decide what matches, each with whether it is under an odd number of NOTs.
    pub(crate) fn leaves(&self) -> impl Iterator<Item = (Node<'_>, bool)> {
        let mut pending: SmallVec<[(NodeId, bool); 16]> = smallvec::smallvec![(self.root, false)];
        std::iter::from_fn(move || {
            loop {
                let (node, negated) = pending.pop()?;
                match self.node(node) {
                    Node::And(children) | Node::Or(children) | Node::AtLeast(_, children) => {
                        pending.extend(children.map(|child| (child, negated)))
                    }
                    Node::Not(child) => pending.push((child, !negated)),
                    Node::Weighted(child, _) | Node::Spelled(child, _) => pending.push((child, negated)),
                    Node::Optional(_) => {}
                    leaf => return Some((leaf, negated)),
                }
            }
        })
    }

    #[inline]
    fn content(&self, id: NodeId) -> Content {
        self.nodes.get(id.0 as usize).map_or(Content::List(ChildList::new(Operator::Or)), |slot| slot.content)
    }

    #[inline]
    fn slice(&self, span: TextSpan) -> &str {
        &self.text[span.start..span.end]
    }
}

impl Iterator for Children<'_> {
    type Item = NodeId;

    #[inline]
    fn next(&mut self) -> Option<NodeId> {
        self.remaining = self.remaining.checked_sub(1)?;
        let sibling = self.nodes[self.next.0 as usize].sibling;
        Some(std::mem::replace(&mut self.next, sibling))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining as usize, Some(self.remaining as usize))
    }
}

impl ExactSizeIterator for Children<'_> {}
