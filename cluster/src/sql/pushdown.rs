//! Which of SQL's filters an index can answer exactly.
//!
//! No id is null and no null constant is accepted, so SQL's three-valued logic is boolean logic here.

use datafusion::logical_expr::utils::split_binary;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use super::{IndexTable, Matches};
use crate::work::{ID, Predicate};

/// Deeper filters are left to DataFusion, as the codec would not read them back.
const MAX_DEPTH: usize = 32;

pub(super) fn translate(filter: &Expr, table: &IndexTable) -> Option<Predicate> {
    translate_within(filter, table, MAX_DEPTH)
}

fn translate_within(filter: &Expr, table: &IndexTable, depth: usize) -> Option<Predicate> {
    let depth = depth.checked_sub(1)?;
    let operand = |operand: &Expr| translate_within(operand, table, depth);
    let operands =
        |operator| split_binary(filter, operator).into_iter().map(operand).collect::<Option<Vec<_>>>();
    match filter {
        Expr::Alias(alias) => operand(&alias.expr),
        Expr::IsTrue(inner) | Expr::IsNotFalse(inner) => operand(inner),
        Expr::Not(inner) | Expr::IsFalse(inner) | Expr::IsNotTrue(inner) => {
            Some(negate_if(true, operand(inner)?))
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => match op {
            Operator::And => operands(Operator::And).map(Predicate::And),
            Operator::Or => operands(Operator::Or).map(Predicate::Or),
            Operator::Eq | Operator::NotEq => {
                let id = text(if is_id(left) { right } else { is_id(right).then_some(left)? })?;
                Some(negate_if(*op == Operator::NotEq, Predicate::Ids(vec![id.to_owned()])))
            }
            _ => None,
        },
        Expr::InList(list) if is_id(&list.expr) => {
            let ids = list.list.iter().map(|id| text(id).map(str::to_owned)).collect::<Option<_>>()?;
            Some(negate_if(list.negated, Predicate::Ids(ids)))
        }
        // Across a join on ids, DataFusion also offers a table the other side's `matches`.
        Expr::ScalarFunction(call) if Matches::of(&call.func)?.table.as_ref() == Some(table) => {
            let [id, query] = &call.args[..] else { return None };
            text(query).filter(|_| is_id(id)).map(|query| Predicate::Matches(query.to_owned()))
        }
        _ => None,
    }
}

/// The value of a string constant.
pub(super) fn text(expr: &Expr) -> Option<&str> {
    expr.as_literal()?.try_as_str()?
}

fn is_id(expr: &Expr) -> bool {
    matches!(expr, Expr::Column(column) if column.name == ID)
}

fn negate_if(is_negated: bool, predicate: Predicate) -> Predicate {
    if is_negated { Predicate::Not(Box::new(predicate)) } else { predicate }
}
