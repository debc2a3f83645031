use std::ops::Range;
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Control, Seed, Stream};
use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

struct CachedPool {
    process: u32,
    pool: Arc<ThreadPool>,
}

static CACHE: Mutex<Option<CachedPool>> = Mutex::new(None);

/// A forked child inherits a pool but none of its threads, so rayon's global pool would hang.
fn pool(threads: usize) -> Result<Arc<ThreadPool>> {
    let process = std::process::id();
    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    let pool = match cache.take() {
        Some(cached) if cached.process != process => {
            // Dropping it would signal threads that do not exist, through locks they may hold.
            std::mem::forget(cached);
            start(threads)?
        }
        Some(cached) if cached.pool.current_num_threads() == threads => cached.pool,
        _ => start(threads)?,
    };
    *cache = Some(CachedPool { process, pool: Arc::clone(&pool) });
    Ok(pool)
}

fn start(threads: usize) -> Result<Arc<ThreadPool>> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build().map_err(|cause| {
        Error::invalid(format!("Cannot start {threads} threads: {cause}.\nAsk for fewer."))
    })?;
    Ok(Arc::new(pool))
}

/// Runs `work` on a pool of `threads`, while the calling thread only calls `poll` now and then.
///
/// When `poll` returns false the work is cancelled. A panic in `work` resumes in the caller.
pub fn supervise<T: Send>(
    threads: usize,
    control: &Control,
    work: impl FnOnce() -> Result<T> + Send,
    mut poll: impl FnMut() -> bool,
) -> Result<T> {
    let (sender, receiver) = channel();
    pool(threads)?.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work())));
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(result) => return control.check().and(result),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Cancelled),
                Err(RecvTimeoutError::Timeout) => {
                    if control.check().is_ok() && !poll() {
                        control.cancel();
                    }
                }
            }
        }
    })
}

/// Runs `replicate` with each of `count` streams. Of several errors the first is returned, so
/// that even a failure does not depend on the threads.
pub fn replicates<T: Send>(
    count: usize,
    seed: Seed,
    replicate: impl Fn(&mut Stream) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    each_index(0..count, |index| replicate(&mut seed.child(index).stream()))
}

/// Runs `work` for each of `indices` on all threads, and returns the first error if any.
pub fn each_index<T: Send>(
    indices: Range<usize>,
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut results: Vec<Option<T>> = indices.clone().map(|_| None).collect();
    let failure = results.par_iter_mut().enumerate().find_map_first(|(offset, result)| {
        work(indices.start + offset).map(|value| *result = Some(value)).err()
    });
    failure.map_or_else(|| Ok(results.into_iter().flatten().collect()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_runs_on_the_requested_number_of_threads() {
        for threads in [1, 3, 2] {
            let count = || Ok(rayon::current_num_threads());
            assert_eq!(supervise(threads, &Control::default(), count, || true), Ok(threads));
        }
    }

    #[test]
    fn a_refusing_poll_stops_endless_work() {
        let control = Control::default();
        let endless = || -> Result<()> {
            loop {
                control.check()?;
            }
        };
        assert_eq!(supervise(1, &control, endless, || false), Err(Error::Cancelled));
    }
}
