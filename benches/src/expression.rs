//! The peers' query parser. It knows only what the logs use, and allocates nothing once warm.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

#[derive(Clone)]
pub enum Node {
    /// A span of the query text.
    Word(Range<usize>),
    /// The span between the quotes.
    Phrase(Range<usize>),
    Not(usize),
    /// A span of [`Expression::operands`], with two or more in it.
    And(Range<usize>),
    Or(Range<usize>),
}

#[derive(Default)]
pub struct Expression {
    /// Every node comes after its operands.
    pub nodes: Vec<Node>,
    pub operands: Vec<usize>,
    /// Operands of the operators that are still open.
    pending: Vec<usize>,
    position: usize,
}

impl Expression {
    /// Replaces the contents, and returns the root.
    pub fn parse(&mut self, query: &str) -> Result<usize> {
        self.nodes.clear();
        self.operands.clear();
        self.pending.clear();
        self.position = 0;
        let root = self.alternatives(query.as_bytes())?;
        ensure!(self.position == query.len(), "unbalanced bracket in {query:?}");
        Ok(root)
    }

    fn alternatives(&mut self, text: &[u8]) -> Result<usize> {
        let first = self.pending.len();
        loop {
            let operand = self.conjunction(text)?;
            self.pending.push(operand);
            if self.peek(text) != Some(b'|') {
                return Ok(self.close(first, Node::Or));
            }
            self.position += 1;
        }
    }

    fn conjunction(&mut self, text: &[u8]) -> Result<usize> {
        let first = self.pending.len();
        loop {
            let operand = self.operand(text)?;
            self.pending.push(operand);
            if matches!(self.peek(text), None | Some(b'|' | b')')) {
                return Ok(self.close(first, Node::And));
            }
        }
    }

    fn operand(&mut self, text: &[u8]) -> Result<usize> {
        let in_word = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
        let node = match self.peek(text) {
            Some(byte) if in_word(byte) => Node::Word(self.take_while(text, in_word)),
            Some(b'-') => {
                self.position += 1;
                Node::Not(self.operand(text)?)
            }
            Some(b'(') => {
                self.position += 1;
                let inner = self.alternatives(text)?;
                self.expect(text, b')')?;
                return Ok(inner);
            }
            Some(b'"') => {
                self.position += 1;
                let words = self.take_while(text, |byte| byte != b'"');
                self.expect(text, b'"')?;
                Node::Phrase(words)
            }
            _ => bail!("expected a word at byte {} of {:?}", self.position, String::from_utf8_lossy(text)),
        };
        self.nodes.push(node);
        Ok(self.nodes.len() - 1)
    }

    fn close(&mut self, first: usize, operator: fn(Range<usize>) -> Node) -> usize {
        if self.pending.len() == first + 1 {
            return self.pending.swap_remove(first);
        }
        let start = self.operands.len();
        self.operands.extend(self.pending.drain(first..));
        self.nodes.push(operator(start..self.operands.len()));
        self.nodes.len() - 1
    }

    fn expect(&mut self, text: &[u8], byte: u8) -> Result<()> {
        ensure!(self.peek(text) == Some(byte), "no {} in {:?}", byte as char, String::from_utf8_lossy(text));
        self.position += 1;
        Ok(())
    }

    fn peek(&mut self, text: &[u8]) -> Option<u8> {
        self.take_while(text, |byte| byte == b' ');
        text.get(self.position).copied()
    }

    fn take_while(&mut self, text: &[u8], wanted: impl Fn(u8) -> bool) -> Range<usize> {
        let start = self.position;
        self.position += text[start..].iter().take_while(|&&byte| wanted(byte)).count();
        start..self.position
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_what_it_does_not_know() {
        for query in ["", "a |", "(a", "a)", "\"a b", "a -", "a AND b", "title:a", "é"] {
            assert!(Expression::default().parse(query).is_err(), "{query}");
        }
    }
}
