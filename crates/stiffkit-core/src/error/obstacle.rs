//! What a derivative cannot be carried across.

/// Why a run has no derivative beyond some time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Obstacle {
    /// The solution is held on a surface at which the right side jumps, or at the end of its domain.
    #[error("the solution slides along a switch")]
    Sliding,
    /// Which of two events comes first depends on the direction of a change.
    #[error("two events or switches coincide, and a change would part them")]
    Coincidence,
    /// The function of an event or a switch reaches zero without a slope.
    #[error("the function of an event or a switch only touches zero, or jumps across it")]
    Grazing,
    /// A change in one direction takes an event out of the span.
    #[error("an event or a switch lies exactly at the start, and a change would move it")]
    AtStart,
    /// The end of the run would move.
    #[error("an event or an observer ends the run")]
    Stop,
    /// The derivative of an event's action is not known.
    #[error(
        "an event reads an algebraic variable that another has just changed, or acts at a start that was replaced"
    )]
    Action,
    /// An adjoint cannot go back through steps at which the time stands still.
    #[error("a transient is too fast for the time to resolve")]
    Instant,
    /// The formulas have no finite derivative, as `sqrt(0)` has none.
    #[error("a derivative is infinite")]
    Infinite,
}
