//! What DataFusion needs to know about indexes: the table, `matches`, and two rewrites of its plans.

mod bind;
mod count;
mod function;
mod pushdown;
mod table;

use std::sync::Arc;

use datafusion::logical_expr::ScalarUDF;
use datafusion::prelude::SessionContext;

pub(crate) use self::function::{Matches, NAME as MATCHES};
pub(crate) use self::table::IndexTable;

pub(crate) fn install(context: &SessionContext) {
    context.register_udf(ScalarUDF::new_from_impl(Matches::new(None)));
    context.add_analyzer_rule(Arc::new(bind::BindMatches));
    context.add_optimizer_rule(Arc::new(count::CountInIndex));
}
