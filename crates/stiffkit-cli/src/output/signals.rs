//! The two signals that would end the command with its output half written.
#![expect(unsafe_code, reason = "foreign functions")]

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};

use libc::{SIG_DFL, SIG_IGN, SIGINT, sighandler_t};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

extern "C" fn note_interrupt(_: c_int) {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

/// Returns the handler that was there before.
fn handle(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: each handler is one of the system's, or only stores to an atomic.
    unsafe { libc::signal(signal, handler) }
}

/// Makes a write beyond the limit on a file's size fail, as one to a full disk does.
pub(crate) fn survive_size_limit() {
    #[cfg(unix)]
    handle(libc::SIGXFSZ, SIG_IGN);
}

/// While this lives, Ctrl-C is only noted. It takes effect when this is dropped.
pub(super) struct Interrupt {
    before: sighandler_t,
}

impl Interrupt {
    pub(super) fn defer() -> Self {
        // A job in the background ignores Ctrl-C, and must go on doing so.
        let before = handle(SIGINT, SIG_IGN);
        if before != SIG_IGN {
            handle(SIGINT, note_interrupt as extern "C" fn(c_int) as sighandler_t);
        }
        Self { before }
    }

    pub(super) fn is_pending(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }

    /// Ends the process by the signal itself, which tells a shell to stop its script too.
    pub(super) fn obey(&self) {
        handle(SIGINT, SIG_DFL);
        // SAFETY: the call has no preconditions.
        unsafe { libc::raise(SIGINT) };
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        handle(SIGINT, self.before);
        if self.is_pending() {
            self.obey();
        }
    }
}
