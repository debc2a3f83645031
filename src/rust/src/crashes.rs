//! What a forked child does when it crashes.

use extendr_api::prelude::*;

use crate::call::respond;

/// Lets a crash end this process at once. R's own handler would first delete the temporary folder,
/// which a forked child shares with its parent.
#[extendr]
fn engine_crash_quietly(_context: Robj, _arguments: Robj) -> Robj {
    #[cfg(unix)]
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL] {
        // SAFETY: the default action runs no code of ours.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
    respond(|| Ok(true.into()))
}

extendr_module! {
    mod crashes;
    fn engine_crash_quietly;
}
