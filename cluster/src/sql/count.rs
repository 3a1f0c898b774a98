//! Answers `COUNT(*)` by adding up a count from each segment, so that no row is made for a match.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::datasource::provider_as_source;
use datafusion::functions_aggregate::count::Count;
use datafusion::functions_aggregate::expr_fn::sum;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, TableScan, col, lit, when};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::IndexTable;
use crate::work::{COUNT, Work, WorkTable};

const TOTAL: &str = "total";

#[derive(Debug)]
pub(super) struct CountInIndex;

impl OptimizerRule for CountInIndex {
    fn name(&self) -> &str {
        "funneljit_count_in_index"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(&self, plan: LogicalPlan, _: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        let Some((scan, table)) = counted_scan(&plan) else { return Ok(Transformed::no(plan)) };
        let work = Work::Count(table.snapshot.clone(), table.predicate(&scan.filters)?);
        let counts = provider_as_source(Arc::new(WorkTable::new(work, &table.storage)));
        // A sum's type allows null, and a count's does not.
        let total = when(col(TOTAL).is_not_null(), col(TOTAL)).otherwise(lit(0_i64))?;
        let outputs = plan
            .schema()
            .iter()
            .map(|(table, field)| total.clone().alias_qualified(table.cloned(), field.name()));
        LogicalPlanBuilder::scan(scan.table_name.clone(), counts, None)?
            .aggregate(Vec::<Expr>::new(), [sum(col(COUNT)).alias(TOTAL)])?
            .project(outputs)?
            .build()
            .map(Transformed::yes)
    }
}

/// The scan of an index, if all that the plan does is count its rows.
fn counted_scan(plan: &LogicalPlan) -> Option<(&TableScan, IndexTable)> {
    let LogicalPlan::Aggregate(aggregate) = plan else { return None };
    if !aggregate.group_expr.is_empty() || !aggregate.aggr_expr.iter().all(counts_rows) {
        return None;
    }
    let mut input = &*aggregate.input;
    loop {
        input = match input {
            LogicalPlan::SubqueryAlias(alias) => &alias.input,
            LogicalPlan::Projection(projection) => &projection.input,
            LogicalPlan::TableScan(scan) if scan.fetch.is_none() => {
                return Some((scan, IndexTable::scanned_by(scan)?));
            }
            _ => return None,
        };
    }
}

fn counts_rows(expr: &Expr) -> bool {
    match expr {
        Expr::Alias(alias) => counts_rows(&alias.expr),
        Expr::AggregateFunction(call) => {
            call.func.inner().is::<Count>()
                && !call.params.distinct
                && call.params.filter.is_none()
                && call
                    .params
                    .args
                    .iter()
                    .all(|argument| argument.as_literal().is_some_and(|value| !value.is_null()))
        }
        _ => false,
    }
}
