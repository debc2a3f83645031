use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::Vectors;
use crate::{Error, Result};

/// The link between running work and its caller: cancellation one way, progress the other.
#[derive(Debug)]
pub struct Control {
    cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
    vectors: Vectors,
}

impl Default for Control {
    fn default() -> Self {
        Self::new(Vectors::best())
    }
}

impl Control {
    pub fn new(vectors: Vectors) -> Self {
        Self { cancelled: false.into(), done: 0.into(), total: 0.into(), vectors }
    }

    pub fn vectors(&self) -> Vectors {
        self.vectors
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Long loops call this at least every few milliseconds.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    /// Announces further units of work. Only the outermost loop of a job should count.
    pub fn expect(&self, units: usize) {
        self.total.fetch_add(units as u64, Relaxed);
    }

    /// For loops that may or may not be outermost: announces `units` unless other work is being
    /// counted, and returns the function through which the loop reports.
    pub fn count_if_outermost(&self, units: usize) -> impl Fn(usize) + Sync + '_ {
        let (done, total) = self.progress();
        let outermost = done == total;
        if outermost {
            self.expect(units);
        }
        move |units| {
            if outermost {
                self.advance(units);
            }
        }
    }

    pub fn advance(&self, units: usize) {
        self.done.fetch_add(units as u64, Relaxed);
    }

    /// Units done and units announced.
    pub fn progress(&self) -> (u64, u64) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }
}
