//! Prints a tree in the standard dialect. Parsing the result gives the same tree, unless it holds
//! control characters or tokens that the tokenizer would not make.

use std::fmt::{self, Write};

use super::excerpt::is_unprintable;
use super::lexer::{is_delimiter, is_quote};
use super::tree::{Children, Node, NodeId, Term, Tree};

/// How tightly a node holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.print(f, self.root(), Binding::Or)
    }
}

impl fmt::Display for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print_label(f, self.field)?;
        print_word(f, self.token)
    }
}

impl Tree {
    fn print(&self, f: &mut fmt::Formatter<'_>, node: NodeId, parent: Binding) -> fmt::Result {
        match self.node(node) {
            Node::All => f.write_char('*'),
            Node::Term(term) => write!(f, "{}", self.term(term)),
            Node::Phrase(terms) => {
                print_label(f, self.term(terms.start).field)?;
                print_quoted(f, terms.map(|term| self.term(term).token))
            }
            Node::Id(id) => {
                f.write_str("id:")?;
                print_quoted(f, [id])
            }
            Node::Not(child) => {
                f.write_char('-')?;
                self.print(f, child, Binding::Not)
            }
            Node::Or(children) if children.len() == 0 => f.write_str("-*"),
            Node::Or(children) => self.print_list(f, children, Binding::Or, parent),
            Node::And(children) => self.print_list(f, children, Binding::And, parent),
        }
    }

    fn print_list(
        &self,
        f: &mut fmt::Formatter<'_>,
        children: Children<'_>,
        binding: Binding,
        parent: Binding,
    ) -> fmt::Result {
        let (opening, closing) = if binding < parent { ("(", ")") } else { ("", "") };
        let separator = if binding == Binding::Or { " | " } else { " " };
        for (position, child) in children.enumerate() {
            f.write_str(if position == 0 { opening } else { separator })?;
            self.print(f, child, binding)?;
        }
        f.write_str(closing)
    }
}

fn print_label(f: &mut fmt::Formatter<'_>, field: Option<&str>) -> fmt::Result {
    let Some(name) = field else { return Ok(()) };
    print_word(f, name)?;
    f.write_char(':')
}

fn print_word(f: &mut fmt::Formatter<'_>, word: &str) -> fmt::Result {
    let is_syntax = |c: char| is_delimiter(c) || (c.is_ascii_punctuation() && !"_.-".contains(c));
    let needs_quotes = matches!(word, "" | "AND" | "OR" | "NOT" | "TO")
        || word.starts_with('-')
        || word.contains(|c| is_syntax(c) || is_unprintable(c));
    if needs_quotes { print_quoted(f, [word]) } else { f.write_str(word) }
}

fn print_quoted<'a>(f: &mut fmt::Formatter<'_>, words: impl IntoIterator<Item = &'a str>) -> fmt::Result {
    for (position, word) in words.into_iter().enumerate() {
        f.write_char(if position == 0 { '"' } else { ' ' })?;
        for c in word.chars() {
            match c {
                _ if is_unprintable(c) => write!(f, "{}", c.escape_unicode())?,
                _ if is_quote(c) || c == '\\' => write!(f, "\\{c}")?,
                _ => f.write_char(c)?,
            }
        }
    }
    f.write_char('"')
}
