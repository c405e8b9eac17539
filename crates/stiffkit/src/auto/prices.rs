//! What the work of each method costs, in operations of a plain loop. No clock is read, so that
//! runs repeat.

use stiffkit_core::{Ode, Stats};
use stiffkit_linalg::{Cost, Layout};

use super::choice::Choice;

/// A call of the right side is taken to cost this much, and so much more for each unknown.
const CALL: [f64; 2] = [40.0, 12.0];
/// It costs at least this much for each entry of the Jacobian that is not zero.
const ENTRY: f64 = 2.0;
/// A Jacobian costs so many calls, and what the driver adds to an attempt so many.
const JACOBIAN: f64 = 4.0;
const ATTEMPT: f64 = 3.0;
/// Most of Radau's factorisations are complex.
const RADAU_FACTORIZATION: f64 = 2.3;

/// Attempts, calls of the right side, Jacobians and factorisations.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts([f64; 4]);

impl Counts {
    pub(super) fn of(stats: &Stats) -> Self {
        let counts =
            [stats.steps + stats.rejected, stats.f_calls, stats.jacobians, stats.factorizations];
        Self(counts.map(|count| count as f64))
    }

    pub(super) fn since(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] - earlier.0[k]))
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Prices {
    size: f64,
    /// The entries of the first Jacobian that are not zero, for each block of the state.
    entries: Option<f64>,
    /// Until the Jacobian's layout is known, it is taken to be dense.
    pub(super) linear: Cost,
}

impl Prices {
    pub(super) fn new(ode: &Ode<'_>) -> Self {
        let linear = Layout::dense(ode.atol().len()).cost();
        Self { size: ode.size() as f64, entries: None, linear }
    }

    /// Learns from the run's first Jacobian how much a call does.
    #[inline]
    pub(super) fn learn(&mut self, ode: &Ode<'_>) {
        if self.entries.is_none()
            && let Some(jacobian) = ode.jacobian().filter(|_| ode.stats().jacobians > 0)
        {
            let mut count = 0.0;
            jacobian.for_each(|_, _, entry| count += f64::from(entry != 0.0));
            self.entries = Some(count * self.size / jacobian.layout().size() as f64);
        }
    }

    /// The price of what a method has done.
    pub(super) fn work(&self, choice: Choice, Counts(counts): Counts) -> f64 {
        let [attempts, calls, jacobians, factorizations] = counts;
        let call = CALL[0] + (CALL[1] * self.size).max(ENTRY * self.entries.unwrap_or(0.0));
        let Cost { factorization, solve, .. } = self.linear;
        // With each call go a solve, if the method is implicit, and so many passes over a vector.
        let (solve, passes, factorization) = match choice {
            Choice::Tsit5 => (0.0, 3.0, 0.0),
            Choice::Dop853 => (0.0, 5.0, 0.0),
            Choice::Rodas5P => (solve, 10.0, factorization),
            Choice::Radau => (solve, 16.0, RADAU_FACTORIZATION * factorization),
            Choice::Bdf => (solve, 30.0, factorization),
        };
        call * (ATTEMPT * attempts + JACOBIAN * jacobians)
            + calls * (call + solve + passes * self.size)
            + factorizations * factorization
    }

    /// The price of a usual step.
    pub(super) fn step(&self, choice: Choice) -> f64 {
        let counts = match choice {
            Choice::Tsit5 => [1.0, 6.0, 0.0, 0.0],
            Choice::Dop853 => [1.0, 12.0, 0.0, 0.0],
            Choice::Rodas5P => [1.0, 8.0, 1.0, 1.0],
            Choice::Radau => [1.0, 15.0, 0.8, 2.4],
            Choice::Bdf => [1.0, 1.7, 0.03, 0.15],
        };
        self.work(choice, Counts(counts))
    }
}

/// At one tolerance the methods end with different errors. This is the factor on the work of each
/// that about makes up for it.
pub(super) fn handicap(choice: Choice) -> f64 {
    match choice {
        Choice::Radau => 0.75,
        Choice::Dop853 | Choice::Rodas5P => 1.0,
        Choice::Tsit5 | Choice::Bdf => 1.1,
    }
}
