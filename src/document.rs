//! A document: an id, and values in named fields.

use std::fmt;

/// An id and some values, each in a named field. A field may have several values.
///
/// ```
/// use funneljit::Document;
///
/// let document = Document::new("42")
///     .text("title", "Bit-sliced signatures")
///     .literal("year", "2017")
///     .tokens("tags", ["C++", "x86-64"]);
/// assert_eq!(document.id(), "42");
/// assert_eq!(document.values().count(), 3);
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Document {
    /// The id, then the field names and contents that `pieces` cuts apart.
    buffer: String,
    id_end: usize,
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Piece {
    role: Role,
    end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// The field name that opens a value.
    Field(ValueKind),
    Content,
    /// The number that the text before it spells in a table's own way, spelled as JSON would.
    PlainNumber,
}

/// How a [`Value`] was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// Text, for the index's tokenizer.
    Text,
    /// A number or boolean as its source spelled it. Its words are those of that spelling.
    Literal,
    /// The caller's own tokens.
    Tokens,
}

/// One value of a [`Document`].
#[derive(Clone, Copy)]
pub struct Value<'a> {
    buffer: &'a str,
    field: &'a str,
    kind: ValueKind,
    start: usize,
    contents: &'a [Piece],
    plain_number: Option<&'a str>,
}

impl Document {
    /// The most bytes of id, field names and values that an index takes in one document.
    pub const MAX_BYTES: usize = 256 << 20;

    /// A document with no values. Adding it to an index replaces any other with the same id.
    pub fn new(id: impl Into<String>) -> Self {
        let buffer = id.into();
        Document { id_end: buffer.len(), buffer, pieces: Vec::new() }
    }

    /// Adds text to a field. Field names match in any letter case.
    #[must_use]
    pub fn text(mut self, field: &str, text: &str) -> Self {
        self.push(field, ValueKind::Text, [text]);
        self
    }

    /// Adds a number or boolean, as it is spelled.
    #[must_use]
    pub fn literal(mut self, field: &str, spelling: &str) -> Self {
        self.push(field, ValueKind::Literal, [spelling]);
        self
    }

    /// Adds a sequence of tokens, which are indexed exactly as given.
    #[must_use]
    pub fn tokens(mut self, field: &str, tokens: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.push(field, ValueKind::Tokens, tokens);
        self
    }

    /// The id, exactly as it was given.
    pub fn id(&self) -> &str {
        &self.buffer[..self.id_end]
    }

    /// The values, in the order in which they were added.
    pub fn values(&self) -> impl Iterator<Item = Value<'_>> {
        let mut start = self.id_end;
        self.pieces.chunk_by(|_, next| !matches!(next.role, Role::Field(_))).filter_map(move |pieces| {
            let (&Piece { role: Role::Field(kind), end }, contents) = pieces.split_first()? else {
                return None;
            };
            let field = &self.buffer[start..end];
            start = contents.last().map_or(end, |last| last.end);
            let (contents, plain_number) = match contents {
                [text, Piece { role: Role::PlainNumber, end }] => {
                    (&contents[..1], Some(&self.buffer[text.end..*end]))
                }
                _ => (contents, None),
            };
            Some(Value { buffer: &self.buffer, field, kind, start: end, contents, plain_number })
        })
    }

    pub(crate) fn push(&mut self, field: &str, kind: ValueKind, parts: impl IntoIterator<Item: AsRef<str>>) {
        self.push_field(field, kind);
        parts.into_iter().for_each(|part| self.push_part(part.as_ref()));
    }

    /// Opens a value, whose parts follow.
    pub(crate) fn push_field(&mut self, field: &str, kind: ValueKind) {
        self.push_piece(Role::Field(kind), field);
    }

    pub(crate) fn push_part(&mut self, part: &str) {
        self.push_piece(Role::Content, part);
    }

    /// Says which number the text that was pushed last stands for.
    pub(crate) fn push_plain_number(&mut self, number: &str) {
        self.push_piece(Role::PlainNumber, number);
    }

    #[cfg(feature = "input")]
    pub(crate) fn set_id(&mut self, id: &str) {
        self.buffer.replace_range(..self.id_end, id);
        self.pieces.iter_mut().for_each(|piece| piece.end = piece.end - self.id_end + id.len());
        self.id_end = id.len();
    }

    /// The size that [`Document::MAX_BYTES`] limits.
    pub(crate) fn bytes(&self) -> usize {
        self.buffer.len()
    }

    fn push_piece(&mut self, role: Role, text: &str) {
        self.buffer.push_str(text);
        self.pieces.push(Piece { role, end: self.buffer.len() });
    }
}

impl<'a> Value<'a> {
    /// The field's name, as it was given.
    pub fn field(&self) -> &'a str {
        self.field
    }

    /// How the value was given.
    pub fn kind(&self) -> ValueKind {
        self.kind
    }

    pub(crate) fn plain_number(&self) -> Option<&'a str> {
        self.plain_number
    }

    /// The contents: one string for text or a literal, and one for each token otherwise.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = &'a str> + use<'a> {
        let Value { buffer, mut start, contents, .. } = *self;
        contents.iter().map(move |piece| &buffer[std::mem::replace(&mut start, piece.end)..piece.end])
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document")
            .field("id", &self.id())
            .field("values", &self.values().collect::<Vec<_>>())
            .finish()
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({:?}): ", self.field, self.kind)?;
        f.debug_list().entries(self.parts()).finish()
    }
}
