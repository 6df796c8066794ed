//! Work shared among threads.

use std::panic::resume_unwind;
use std::thread;

use rayon::prelude::*;

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` on so many threads at once. This thread is one of them: were it only to wait, the
/// system would often start two of the others on one core.
pub(crate) fn on_threads<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let others: Vec<_> = (1..threads).map(|_| scope.spawn(&work)).collect();
        let others = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        [work()].into_iter().chain(others).collect()
    })
}

/// The results of two pieces of work, done at once if a core is free.
#[doc(hidden)]
pub fn both<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    rayon::join(a, b)
}

/// The `work` done on each of `items`, in their order; or the first error.
#[doc(hidden)]
pub fn on_all_cores<T: Sync, U: Send, E: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<U, E> + Sync,
) -> Result<Vec<U>, E> {
    // Collected straight into a result, the error would be whichever came soonest.
    items.par_iter().map(&work).collect::<Vec<_>>().into_iter().collect()
}
