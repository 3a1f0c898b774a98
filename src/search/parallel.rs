//! Shares jobs out among a few short-lived threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// `work` applied to each job, in order, on up to `threads` threads that each have a `state`.
/// The caller's thread is one of them, so the work is done even if the system grants no other.
pub(super) fn map<Job: Sync, State, Output: Send>(
    threads: usize,
    jobs: &[Job],
    state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, &Job) -> Output + Sync,
) -> Vec<Output> {
    let next = AtomicUsize::new(0);
    let take_jobs = || -> Vec<(usize, Output)> {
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
