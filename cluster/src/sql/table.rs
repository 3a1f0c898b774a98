//! A snapshot of an index as a table, with a partition for each segment.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableScan, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::pushdown::translate;
use crate::snapshot::Snapshot;
use crate::storage::Storage;
use crate::work::{ID, Predicate, Scan, Work, WorkTable, schema_of};

/// Two tables are equal if they show the same snapshot.
#[derive(Clone, Debug)]
pub(crate) struct IndexTable {
    pub(crate) snapshot: Snapshot,
    pub(crate) storage: Arc<Storage>,
}

impl IndexTable {
    pub(super) fn scanned_by(scan: &TableScan) -> Option<IndexTable> {
        source_as_provider(&scan.source).ok()?.downcast_ref::<IndexTable>().cloned()
    }

    /// All of the filters that were pushed into a scan, as one.
    pub(super) fn predicate(&self, filters: &[Expr]) -> Result<Predicate> {
        let operands = filters.iter().map(|filter| {
            translate(filter, self).ok_or_else(|| internal_datafusion_err!("an index cannot answer {filter}"))
        });
        operands.collect::<Result<_>>().map(Predicate::all_of)
    }

    fn columns(&self) -> Vec<String> {
        let fields = self.snapshot.stored_fields.iter().filter(|field| *field != ID);
        std::iter::once(ID.to_owned()).chain(fields.cloned()).collect()
    }
}

#[async_trait]
impl TableProvider for IndexTable {
    fn schema(&self) -> SchemaRef {
        Arc::new(schema_of(&self.columns()))
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match translate(filter, self) {
            Some(_) => TableProviderFilterPushDown::Exact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let mut columns = self.columns();
        if let Some(projection) = projection {
            columns = projection.iter().map(|&at| columns[at].clone()).collect();
        }
        let scan =
            Scan { snapshot: self.snapshot.clone(), predicate: self.predicate(filters)?, columns, limit };
        WorkTable::new(Work::Scan(scan), &self.storage).plan()
    }
}

impl PartialEq for IndexTable {
    fn eq(&self, other: &Self) -> bool {
        self.snapshot.address == other.snapshot.address
    }
}

impl Eq for IndexTable {}

impl Hash for IndexTable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.snapshot.address.hash(state);
    }
}
