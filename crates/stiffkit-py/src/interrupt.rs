//! Ends a solve for Ctrl-C, or for an exception in a callback.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use stiffkit::rayon::ThreadPoolBuilder;

/// How often Python is asked for signals. Each time takes its lock.
const PATIENCE: Duration = Duration::from_millis(50);
/// The clock is read after steps on so many unknowns in all, since a tiny step costs little more.
const UNKNOWNS_PER_LOOK: usize = 64;

/// The first exception of a solve, or of the solves of a sweep.
#[derive(Debug, Default)]
pub(crate) struct Interrupt {
    is_raised: AtomicBool,
    exception: Mutex<Option<PyErr>>,
}

impl Interrupt {
    pub(crate) fn is_raised(&self) -> bool {
        self.is_raised.load(Relaxed)
    }

    /// The value of a call into Python. None is made after one has raised an exception.
    pub(crate) fn attempt<T>(&self, call: impl FnOnce() -> PyResult<T>) -> Option<T> {
        if self.is_raised() {
            return None;
        }
        let keep = |exception| {
            self.exception.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(exception);
            self.is_raised.store(true, Relaxed);
        };
        call().map_err(keep).ok()
    }

    pub(crate) fn check_signals(&self) {
        self.attempt(|| Python::attach(|py| py.check_signals()));
    }

    /// A function to call with the size of each step, which says whether to stop.
    pub(crate) fn poller(&self) -> impl FnMut(usize) -> bool {
        let (mut unknowns, mut asked) = (0, Instant::now());
        move |size| {
            unknowns += size;
            if unknowns >= UNKNOWNS_PER_LOOK {
                unknowns = 0;
                if asked.elapsed() > PATIENCE {
                    self.check_signals();
                    asked = Instant::now();
                }
            }
            self.is_raised()
        }
    }

    /// Runs `work` on so many threads, or on all cores for 0, while this one looks for signals.
    pub(crate) fn on_threads<T: Send>(
        &self,
        threads: usize,
        work: impl FnOnce() -> T + Send,
    ) -> PyResult<T> {
        // The threads of a lasting pool would be missing in a process that Python forks later.
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work())));
            // Only the main thread receives signals.
            loop {
                match receiver.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Timeout) => self.check_signals(),
                    other => {
                        return other.map_err(|error| PyRuntimeError::new_err(error.to_string()));
                    }
                }
            }
        })
    }

    /// The exception, if there was one, or else the result.
    pub(crate) fn or<T>(&self, result: PyResult<T>) -> PyResult<T> {
        self.exception.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(result, Err)
    }
}
