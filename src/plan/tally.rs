//! A rewrite for counting. The term table holds each term's count, so `a | b` and `a -b` follow from the
//! count of `a b`, which skips far more lines than they would.

use super::{Op, Plan, StepId};

/// A plan's count: `known`, less the matches of the AND of `less` if there is one.
pub(crate) struct Tally {
    pub(crate) known: u64,
    pub(crate) less: Option<[StepId; 2]>,
}

impl Plan {
    /// The quicker way to count, if there is one. It counts deleted documents too.
    #[inline]
    pub(crate) fn tally(&self, documents: u32) -> Option<Tally> {
        let count =
            |step: StepId| Some(u64::from(self.step(step).matches)).filter(|_| self.step(step).is_counted);
        let (known, less) = match *self.conjuncts() {
            [] => (documents.into(), None),
            [only] => match self.step(only).op {
                Op::Or(operands) => {
                    let [a, b] = self.operands(operands).try_into().ok()?;
                    let pair = if self.step(a).matches <= self.step(b).matches { [a, b] } else { [b, a] };
                    (count(a)? + count(b)?, Some(pair))
                }
                _ => (count(only)?, None),
            },
            [a, second] => {
                let Op::Not(b) = self.step(second).op else { return None };
                (count(a)?, Some(if count(a) <= Some(count(b)?) { [a, b] } else { [b, a] }))
            }
            _ => return None,
        };
        Some(Tally { known, less })
    }
}
