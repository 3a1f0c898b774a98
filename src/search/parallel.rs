//! Shares jobs out among a few short-lived threads.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// The threads that a caller allows, where zero means one for each core.
pub(super) fn thread_count(allowed: usize) -> usize {
    NonZero::new(allowed).or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get)
}

/// `work` applied to each job, in order, on up to `threads` threads that each have a `state`.
/// The caller's thread is one of them, so the work is done even if the system grants no other.
pub(super) fn map<Item: Sync, State, Outcome: Send>(
    threads: usize,
    jobs: &[Item],
    state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, &Item) -> Outcome + Sync,
) -> Vec<Outcome> {
    let next = AtomicUsize::new(0);
    let take_jobs = || -> Vec<(usize, Outcome)> {
        let mut state = state();
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        numbers.map_while(|number| Some((number, work(&mut state, jobs.get(number)?)))).collect()
    };
    let mut done = thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, take_jobs).ok();
        let others: Vec<_> = (1..threads.min(jobs.len())).map_while(spawn).collect();
        let mut done = take_jobs();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_by_key(|&(number, _)| number);
    done.into_iter().map(|(_, output)| output).collect()
}

#[cfg(test)]
#[test]
fn the_work_is_really_shared_and_comes_back_in_order() {
    // Neither item can finish until a second thread has taken the other.
    let both = std::sync::Barrier::new(2);
    let wait = |(): &mut (), &item: &u8| {
        both.wait();
        item
    };
    assert_eq!(map(2, &[7, 9], || (), wait), [7, 9]);
}
