//! Many queries in one job: each segment counts them all, and the client adds the counts up.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch, StringArray, UInt64Array};
use datafusion::arrow::datatypes::{DataType, Field, Schema, UInt64Type};
use funneljit::{Index, SearchOptions};
use serde::{Deserialize, Serialize};

use super::Output;
use crate::error::{Error, Result};
use crate::snapshot::Snapshot;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Batch {
    pub(crate) snapshot: Snapshot,
    pub(crate) queries: Vec<String>,
}

impl Batch {
    /// A segment gives a row for each query that matches in it, or is not valid.
    pub(super) fn schema() -> Schema {
        Schema::new(vec![
            Field::new("query", DataType::UInt64, false),
            Field::new("count", DataType::UInt64, false),
            Field::new("fault", DataType::Utf8, true),
        ])
    }

    pub(super) fn run(&self, index: &Index, output: &Output) -> Result<()> {
        let mut searcher = index.searcher(&SearchOptions::new());
        let mut queries = (0u64..).zip(&self.queries).peekable();
        while queries.peek().is_some() {
            let (mut numbers, mut counts, mut faults) = (Vec::new(), Vec::new(), Vec::new());
            for (number, query) in queries.by_ref().take(output.batch_rows) {
                let (count, fault) = match searcher.count(query).map_err(Error::from) {
                    Ok(0) => continue,
                    Ok(count) => (count, None),
                    Err(error) if error.is_bad_query() => (0, Some(error.to_string())),
                    Err(error) => return Err(error),
                };
                numbers.push(number);
                counts.push(count);
                faults.push(fault);
            }
            output.send(vec![
                Arc::new(UInt64Array::from(numbers)),
                Arc::new(UInt64Array::from(counts)),
                Arc::new(StringArray::from(faults)),
            ])?;
        }
        Ok(())
    }

    /// Adds some of a job's rows to the totals of its queries.
    pub(crate) fn add_up(rows: &RecordBatch, totals: &mut [Result<u64>]) {
        let numbers = |column: usize| &rows.column(column).as_primitive::<UInt64Type>().values()[..];
        for ((&query, &count), fault) in
            numbers(0).iter().zip(numbers(1)).zip(rows.column(2).as_string::<i32>())
        {
            match (totals.get_mut(query as usize), fault) {
                (Some(total), Some(fault)) => *total = Err(Error::BadQuery(fault.to_owned())),
                (Some(Ok(total)), None) => *total += count,
                _ => {}
            }
        }
    }
}
