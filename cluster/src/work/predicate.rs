//! The filters that a scan answers from the index.
//!
//! Each query keeps its own matcher and the results are combined as sets, so the text of one can never
//! change the meaning of another.

use std::fmt;

use funneljit::{DocId, Index, Matcher, Query, Result};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Predicate {
    Matches(String),
    Ids(Vec<String>),
    Not(Box<Predicate>),
    /// With no operands, every document.
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
}

impl Predicate {
    pub(crate) fn all_of(operands: Vec<Predicate>) -> Predicate {
        <[Predicate; 1]>::try_from(operands).map_or_else(Predicate::And, |[only]| only)
    }

    /// The matcher that answers this alone, if one can.
    pub(super) fn matcher(&self, index: &Index) -> Result<Option<Matcher>> {
        match self {
            Predicate::Matches(query) => index.search(query).map(Some),
            Predicate::And(operands) if operands.is_empty() => index.search(Query::all()).map(Some),
            _ => Ok(None),
        }
    }

    pub(super) fn count(&self, index: &Index) -> Result<u64> {
        Ok(match (self, self.matcher(index)?) {
            (_, Some(matcher)) => matcher.count(),
            (Predicate::Not(operand), None) => index.len() - operand.count(index)?,
            (_, None) => self.documents(index)?.len() as u64,
        })
    }

    /// The documents that pass, ascending.
    pub(crate) fn documents(&self, index: &Index) -> Result<Vec<DocId>> {
        let mut found = Vec::new();
        match self {
            Predicate::Matches(query) => index.search(query)?.fill(&mut found),
            Predicate::Ids(ids) => {
                for id in ids {
                    found.extend(index.find(id)?);
                }
                make_set(&mut found);
            }
            Predicate::Or(operands) => {
                for operand in operands {
                    found.append(&mut operand.documents(index)?);
                    make_set(&mut found);
                }
            }
            Predicate::Not(_) => return intersection(std::slice::from_ref(self), index),
            Predicate::And(operands) => return intersection(operands, index),
        }
        Ok(found)
    }
}

/// Starts from an operand that is not negated, if there is one, so that no complement is listed.
fn intersection(operands: &[Predicate], index: &Index) -> Result<Vec<DocId>> {
    let first = operands.iter().position(|operand| !matches!(operand, Predicate::Not(_)));
    let mut found = Vec::new();
    match first {
        Some(first) => found = operands[first].documents(index)?,
        None => index.search(Query::all())?.fill(&mut found),
    }
    for (_, operand) in operands.iter().enumerate().filter(|&(at, _)| Some(at) != first) {
        let (others, is_wanted) = match operand {
            Predicate::Not(negated) => (negated.documents(index)?, false),
            _ => (operand.documents(index)?, true),
        };
        let mut others = others.into_iter().peekable();
        found.retain(|document| {
            while others.next_if(|other| other < document).is_some() {}
            (others.peek() == Some(document)) == is_wanted
        });
    }
    Ok(found)
}

/// The stable sort merges two ascending runs in linear time.
fn make_set(documents: &mut Vec<DocId>) {
    documents.sort();
    documents.dedup();
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |operands: &[Predicate], operator| {
            operands.iter().map(Predicate::to_string).collect::<Vec<_>>().join(operator)
        };
        match self {
            Predicate::Matches(query) => write!(f, "matches({query:?})"),
            Predicate::Ids(ids) => write!(f, "id IN {ids:?}"),
            Predicate::Not(operand) => write!(f, "NOT {operand}"),
            Predicate::And(operands) if operands.is_empty() => f.write_str("all"),
            Predicate::And(operands) => write!(f, "({})", list(operands, " AND ")),
            Predicate::Or(operands) => write!(f, "({})", list(operands, " OR ")),
        }
    }
}
