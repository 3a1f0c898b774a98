//! A query that is bound to a snapshot. Arrays cross to Python as bytes, for NumPy and Arrow to wrap.

use std::sync::Arc;

use funneljit::{DocId, Matcher, Matches};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyList};

use crate::error::OrRaise;
use crate::index::PyIndex;
use crate::order::Order;
use crate::text::{Id, Text};

#[pyclass(frozen, name = "Matcher", module = "funneljit._native")]
pub struct PyMatcher {
    index: Py<PyIndex>,
    matcher: Arc<Matcher>,
}

#[pymethods]
impl PyMatcher {
    fn count(&self, py: Python<'_>) -> u64 {
        py.detach(|| self.matcher.count())
    }

    fn cursor(&self) -> PyCursor {
        PyCursor(OwnedMatches::new(Arc::clone(&self.matcher), |matcher| matcher.iter()))
    }

    fn top(&self, py: Python<'_>, k: usize) -> PyResult<Vec<(&str, f64)>> {
        py.detach(|| self.index.get().hits(self.matcher.top(k)?)).or_raise()
    }

    /// A byte for each document of the snapshot.
    fn mask<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        let order = self.index.get().order(py)?;
        let mask = py.detach(|| {
            let mut mask = vec![0; order.len()];
            self.unsorted_positions(&order).for_each(|position| mask[position] = 1);
            mask
        });
        Ok(PyByteArray::new(py, &mask))
    }

    /// An `i64` for each match.
    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        let order = self.index.get().order(py)?;
        let bytes: Vec<u8> = py.detach(|| {
            let mut positions: Vec<usize> = self.unsorted_positions(&order).collect();
            // They are a few ascending runs, one for each shard, which this sort only has to merge.
            positions.sort();
            positions.into_iter().flat_map(|position| (position as i64).to_ne_bytes()).collect()
        });
        Ok(PyByteArray::new(py, &bytes))
    }

    /// The offsets and the data of an Arrow array of large strings.
    fn id_buffers(&self, py: Python<'_>) -> PyResult<(Vec<u8>, Vec<u8>)> {
        py.detach(|| {
            let (mut offsets, mut data) = (0_i64.to_ne_bytes().to_vec(), Vec::new());
            for found in self.matcher.iter() {
                data.extend_from_slice(self.matcher.index().id(found).or_raise()?.as_bytes());
                offsets.extend((data.len() as i64).to_ne_bytes());
            }
            Ok((offsets, data))
        })
    }

    fn within_ids(&self, py: Python<'_>, ids: Vec<Id>) -> PyResult<Self> {
        let find = |id: &Id| self.matcher.index().find(&id.0).transpose();
        self.within(py, || ids.iter().filter_map(find).collect::<Result<_, _>>().or_raise())
    }

    fn within_positions(&self, py: Python<'_>, positions: &[u8]) -> PyResult<Self> {
        let order = self.index.get().order(py)?;
        let document = |bytes: &[u8; 8]| {
            let position = i64::from_ne_bytes(*bytes);
            order.document(position).ok_or_else(|| {
                PyIndexError::new_err(format!("position {position} is not among {} documents", order.len()))
            })
        };
        self.within(py, || positions.as_chunks().0.iter().map(document).collect())
    }

    /// The spans count characters, as Python's slices do.
    fn highlights(&self, py: Python<'_>, field: Text, text: Text) -> Vec<(usize, usize)> {
        let (text, mut bytes, mut characters) = (text.0.as_str(), 0, 0);
        let mut advance = |to: usize| {
            characters += text.get(bytes..to).map_or(0, |passed| passed.chars().count());
            bytes = to;
            characters
        };
        py.detach(|| {
            let spans = self.matcher.highlights(&field.0, text).into_iter();
            spans.map(|span| (advance(span.start), advance(span.end))).collect()
        })
    }

    fn uncompared(&self, py: Python<'_>) -> PyResult<Vec<(String, u64)>> {
        let fields = py.detach(|| self.matcher.uncompared()).or_raise()?;
        Ok(fields.into_iter().map(|uncompared| (uncompared.field, uncompared.documents)).collect())
    }

    fn notes(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        py.detach(|| self.matcher.notes()).or_raise()
    }

    fn explain(&self, py: Python<'_>, top: Option<usize>) -> PyResult<String> {
        let explain = || top.map_or_else(|| Ok(self.matcher.explain()), |k| self.matcher.explain_top(k));
        Ok(py.detach(explain).or_raise()?.to_string())
    }
}

impl PyMatcher {
    pub fn new(index: Py<PyIndex>, matcher: Matcher) -> Self {
        PyMatcher { index, matcher: Arc::new(matcher) }
    }

    fn unsorted_positions(&self, order: &Order) -> impl Iterator<Item = usize> {
        let mut matches = Vec::new();
        self.matcher.fill(&mut matches);
        matches.into_iter().filter_map(|found| order.position(found))
    }

    fn within(
        &self,
        py: Python<'_>,
        documents: impl FnOnce() -> PyResult<Vec<DocId>> + Send,
    ) -> PyResult<Self> {
        let matcher = py.detach(|| {
            let mut documents = documents()?;
            documents.sort();
            documents.dedup();
            self.matcher.within(documents).or_raise()
        })?;
        Ok(PyMatcher::new(self.index.clone_ref(py), matcher))
    }
}

self_cell::self_cell! {
    struct OwnedMatches {
        owner: Arc<Matcher>,
        #[not_covariant]
        dependent: Matches,
    }
}

/// How far an iteration over the matches has got.
#[pyclass(name = "Cursor", module = "funneljit._native")]
pub struct PyCursor(OwnedMatches);

#[pymethods]
impl PyCursor {
    /// The ids of the next matches.
    fn take<'py>(&mut self, py: Python<'py>, count: usize) -> PyResult<Bound<'py, PyList>> {
        self.0.with_dependent_mut(|matcher, matches| {
            let ids: Result<Vec<&str>, _> =
                py.detach(|| matches.take(count).map(|found| matcher.index().id(found)).collect());
            PyList::new(py, ids.or_raise()?)
        })
    }
}
