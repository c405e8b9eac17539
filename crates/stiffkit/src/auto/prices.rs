//! What the work of each method costs, in operations of a plain loop. No clock is read, so that
//! runs repeat.

use stiffkit_core::{Ode, Stats};
use stiffkit_linalg::{Cost, Layout};

use super::choice::Choice;

/// A call of the right side costs this much, and so much for each unknown, beside its arithmetic.
const CALL: [f64; 2] = [40.0, 4.0];
/// Unless the system has counted its arithmetic, a call is taken to cost this much for each unknown
/// or for each entry of the Jacobian that is not zero, whichever is more.
const GUESS: [f64; 2] = [12.0, 2.0];
/// A Jacobian costs so many calls.
const JACOBIAN: f64 = 4.0;
/// The driver adds this much to an attempt, and the price of so many calls.
const ATTEMPT: [f64; 2] = [300.0, 3.0];
/// A Rosenbrock attempt adds this much, since each of its small solves waits for the one before.
const ROSENBROCK_ATTEMPT: f64 = 2_000.0;
/// The first use of an explicit method costs this much, and that of a stiff one so much and more
/// for each unknown: they allocate, and the stiff one finds a layout.
const EXPLICIT_SETUP: f64 = 500.0;
const STIFF_SETUP: [f64; 2] = [9_000.0, 300.0];
/// From this rtol down, Radau's errors are smaller still beside those of the others.
const TIGHT: f64 = 1e-7;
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
    /// The operations of a call, if the system has counted them.
    arithmetic: Option<f64>,
    is_tight: bool,
    /// The entries of the first Jacobian that are not zero, for each block of the state.
    entries: Option<f64>,
    /// Until the Jacobian's layout is known, it is taken to be dense.
    pub(super) linear: Cost,
}

impl Prices {
    pub(super) fn new(ode: &Ode<'_>) -> Self {
        Self {
            size: ode.size() as f64,
            arithmetic: ode.call_work(),
            is_tight: ode.rtol() <= TIGHT,
            entries: None,
            linear: Layout::dense(ode.atol().len()).cost(),
        }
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

    fn call(&self) -> f64 {
        let guess = || (GUESS[0] * self.size).max(GUESS[1] * self.entries.unwrap_or(0.0));
        CALL[0] + self.arithmetic.map_or_else(guess, |work| work + CALL[1] * self.size)
    }

    /// The price of what a method has done.
    pub(super) fn work(&self, choice: Choice, Counts(counts): Counts) -> f64 {
        let [attempts, calls, jacobians, factorizations] = counts;
        let call = self.call();
        let Cost { factorization, solve, .. } = self.linear;
        // With each call go a solve, if the method is implicit, and so many passes over a vector.
        let (solve, passes, factorization) = match choice {
            Choice::Tsit5 => (0.0, 3.0, 0.0),
            Choice::Dop853 => (0.0, 5.0, 0.0),
            Choice::Rodas5P => (solve, 10.0, factorization),
            Choice::Radau => (solve, 16.0, RADAU_FACTORIZATION * factorization),
            Choice::Bdf => (solve, 30.0, factorization),
        };
        let waiting = if choice == Choice::Rodas5P { ROSENBROCK_ATTEMPT } else { 0.0 };
        attempts * (ATTEMPT[0] + ATTEMPT[1] * call + waiting)
            + jacobians * JACOBIAN * call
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

    /// The price of using a method for the first time.
    pub(super) fn setup(&self, choice: Choice) -> f64 {
        if choice.is_explicit() {
            EXPLICIT_SETUP
        } else {
            STIFF_SETUP[0] + STIFF_SETUP[1] * self.size
        }
    }

    /// At one tolerance the methods end with different errors. This is the factor on the work of
    /// each that about makes up for it.
    pub(super) fn handicap(&self, choice: Choice) -> f64 {
        match choice {
            Choice::Radau if self.is_tight => 0.33,
            Choice::Radau => 0.55,
            Choice::Dop853 | Choice::Rodas5P => 1.0,
            Choice::Tsit5 | Choice::Bdf => 1.1,
        }
    }
}
