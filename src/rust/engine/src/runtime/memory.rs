//! The one memory budget. A failed allocation would abort R, so work is weighed beforehand.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

static BUDGET: AtomicU64 = AtomicU64::new(u64::MAX);

pub fn set_memory_budget(bytes: f64) {
    BUDGET.store(bytes as u64, Relaxed);
}

pub fn check_memory(what: &str, bytes: f64, cure: &str) -> Result<()> {
    let budget = BUDGET.load(Relaxed) as f64;
    if bytes <= budget {
        return Ok(());
    }
    let [bytes, budget] = [bytes, budget].map(|size| match size / 1e9 {
        huge if huge >= 1e4 => format!("{huge:.1e}"),
        size => format!("{size:.2}"),
    });
    Err(Error::Memory(format!(
        "{what} would take about {bytes} GB of memory, above the limit of {budget} GB.\n\
         {cure} If there is more memory, raise options(cytopoint.memory)."
    )))
}
