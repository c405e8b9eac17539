//! What becomes of a run that goes on for ever.

/// What a solution does in the long run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fate {
    /// It comes to rest.
    #[error("the solution settles")]
    Settles,
    /// It keeps turning back, and its swings do not shrink.
    #[error("the solution oscillates")]
    Oscillates,
    /// It keeps growing.
    #[error("the solution grows without bound")]
    Grows,
    /// It does none of these by the end of the search, or an event ends the run.
    #[error("the solution has not settled by the end of its run")]
    Unsettled,
}
