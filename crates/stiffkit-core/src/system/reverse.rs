//! What adjoints need of a right side, and sensitivities of one that jumps.

use crate::Refused;
use crate::trace::Linearised;

/// A right side that can be differentiated backwards, and that knows its branches.
#[doc(hidden)]
pub trait Reverse {
    /// Writes `wᵀ ∂f/∂y` at `(t, y, p)`.
    fn pull_to_state(
        &mut self,
        at: (f64, &[f64], &[f64]),
        w: &[f64],
        out: &mut [f64],
    ) -> Result<(), Refused>;

    /// Writes `wᵀ ∂f/∂p` at `(t, y, p)`.
    fn pull_to_parameters(
        &mut self,
        at: (f64, &[f64], &[f64]),
        w: &[f64],
        out: &mut [f64],
    ) -> Result<(), Refused>;

    /// Replaces `out` by the outcome of each decision that `f` makes.
    fn branches(&mut self, at: (f64, &[f64], &[f64]), out: &mut Vec<f64>);

    /// For each of those, a function that is zero where the outcome changes.
    fn margins(&mut self, at: (f64, &[f64], &[f64])) -> Vec<Linearised>;

    /// Whether `f` can jump only where one of them changes.
    fn shows_all_branches(&self) -> bool;
}
