//! What was computed for the last few times. An implicit method comes back to the times of its
//! stages in each iteration.

/// The most stages of a method, and one time for its error estimate.
const KEPT: usize = 8;

#[derive(Debug, Default)]
pub(crate) struct Recent<T> {
    entries: [(Option<f64>, T); KEPT],
    oldest: usize,
}

impl<T> Recent<T> {
    /// The entry for this time and `true`, or else the oldest, which is to be computed anew.
    pub(crate) fn at(&mut self, t: f64) -> (&mut T, bool) {
        let found = self.entries.iter().position(|entry| entry.0 == Some(t));
        let entry = &mut self.entries[found.unwrap_or(self.oldest)];
        if found.is_none() {
            (entry.0, self.oldest) = (Some(t), (self.oldest + 1) % KEPT);
        }
        (&mut entry.1, found.is_some())
    }

    pub(crate) fn forget(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.0 = None);
    }
}
