//! One call from R: run the work under supervision, and hand back a value or a failure.

use std::panic::{catch_unwind, AssertUnwindSafe};

use cytopoint_engine::runtime::{set_memory_budget, supervise, Control, Vectors};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::fields::{Fields, Record};

/// Returns errors and panics as values for R to raise. extendr would turn them into an R error
/// with the text as a C format string.
pub fn respond(body: impl FnOnce() -> Result<Robj>) -> Robj {
    let failure = |kind: &str, message: &str| -> Robj {
        list!(failure = kind, message = message.replace('\0', "")).into()
    };
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(value)) => list!(value = value).into(),
        Ok(Err(error)) => failure(error.kind(), &error.to_string()),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            failure("internal", &format!("Internal error: {text}\nPlease report this as a bug."))
        }
    }
}

/// Runs `work` on the thread pool while this thread shows progress and watches for Ctrl-C.
/// `work` must not touch R.
pub fn run<T: Send>(context: &Robj, work: impl FnOnce(&Control) -> Result<T> + Send) -> Result<T> {
    let context = Fields::new(context)?;
    let control =
        Control::new(if context.flag("portable")? { Vectors::PORTABLE } else { Vectors::best() });
    set_memory_budget(context.number("memory")?);
    let tick = context.get("tick")?;
    // extendr evaluates inside R_ToplevelExec, so an interrupt cannot jump over Rust frames.
    let poll = || {
        let (done, total) = control.progress();
        let answer = tick.call(pairlist!(done as f64, total as f64));
        answer.is_ok_and(|proceed| proceed.as_bool() == Some(true))
    };
    supervise(context.count("threads")?, &control, || work(&control), poll)
}

/// Calls a function that is generic in the dimension, with that of the field `dimension`. R puts
/// it into every window and model, and checks that those of one call agree.
macro_rules! in_dimension {
    ($fields:expr, $function:ident($($argument:expr),*)) => {
        match $fields.count("dimension")? {
            2 => $function::<2>($($argument),*),
            3 => $function::<3>($($argument),*),
            _ => Err(cytopoint_engine::Error::invalid("The dimension must be 2 or 3.")),
        }
    };
}
pub(crate) use in_dimension;
