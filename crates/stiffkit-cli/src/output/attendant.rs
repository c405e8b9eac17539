//! Writes finished rows while a run goes on, and before Ctrl-C ends it.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::signals::Interrupt;

/// The longest that a row waits to be written.
const INTERVAL: Duration = Duration::from_millis(100);
/// After Ctrl-C, the longest wait for a reader to take the last rows.
const GRACE: Duration = Duration::from_secs(2);

/// What gathers the rows of a run.
pub(crate) trait Gatherer: Send {
    /// Writes the rows so far.
    fn flush(&mut self);

    /// Writes them as the last.
    fn interrupt(&mut self) {
        self.flush();
    }
}

/// A gatherer that the run shares with the thread that attends to it.
pub(crate) struct Attended<G>(Mutex<G>);

impl<G: Gatherer> Attended<G> {
    pub(crate) fn new(gatherer: G) -> Self {
        Self(Mutex::new(gatherer))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, G> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Attends to the gatherer during this work, which need not look for Ctrl-C itself.
    pub(crate) fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let interrupt = &Interrupt::defer();
        let write = || {
            let mut gatherer = self.lock();
            if interrupt.is_pending() {
                gatherer.interrupt();
                interrupt.obey();
            }
            gatherer.flush();
        };
        // The writer may be stuck in a pipe that nobody reads.
        let give_up = || {
            if interrupt.is_pending() {
                thread::sleep(GRACE);
                interrupt.obey();
            }
        };
        thread::scope(|scope| {
            let [(_writing, first), (_waiting, second)] = [channel(), channel()];
            scope.spawn(|| repeat(first, write));
            scope.spawn(|| repeat(second, give_up));
            let outcome = work();
            write();
            outcome
        })
    }

    pub(crate) fn into_inner(self) -> G {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Calls `task` at intervals, until the sender is dropped.
fn repeat(ended: Receiver<()>, task: impl Fn()) {
    while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
        task();
    }
}
