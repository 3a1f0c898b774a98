//! Ends every job with a single task.
//!
//! When tasks of a job's last stage are run again, Ballista 55 goes on listing the lost executor's
//! results beside the new ones. The client then fails, or gets rows twice if that executor was only slow.
//! Earlier stages are repaired rightly, and a last stage of one task has nothing to list until it is done.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::config::ConfigOptions;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties};

#[derive(Debug)]
pub(super) struct GatherResults;

impl PhysicalOptimizerRule for GatherResults {
    fn name(&self) -> &str {
        "funneljit_gather_results"
    }

    fn schema_check(&self) -> bool {
        true
    }

    fn optimize(&self, plan: Arc<dyn ExecutionPlan>, _: &ConfigOptions) -> Result<Arc<dyn ExecutionPlan>> {
        let is_divided = plan.output_partitioning().partition_count() > 1;
        Ok(if is_divided { Arc::new(CoalescePartitionsExec::new(plan)) } else { plan })
    }
}
