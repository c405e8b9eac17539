//! Two pieces of one solve on two threads. Work is always cut the same way, whatever the number of
//! threads, so that results do not depend on it.

use std::sync::LazyLock;

/// Waking a thread takes about as long as a tenth of this many operations.
const LEAST_WORK: f64 = 2e6;

/// Whether a piece of so many operations gains from a thread of its own.
#[inline]
pub(crate) fn is_worth_sharing(operations: f64) -> bool {
    operations >= LEAST_WORK
}

/// Runs both functions: at once if they are `shared` and the current rayon pool has the threads.
#[inline]
pub fn both<A: Send, B: Send>(
    shared: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if shared && has_threads() { rayon::join(a, b) } else { (a(), b()) }
}

/// Whether the current pool has a second thread. A forked process inherits the pool but not its
/// threads, and would wait for them for ever.
pub fn has_threads() -> bool {
    static OWNER: LazyLock<u32> = LazyLock::new(std::process::id);
    *OWNER == std::process::id() && rayon::current_num_threads() > 1
}
