//! One model of the gauntlet, and the random numbers that choose it.

use stiffkit::model::Model;
use stiffkit::{MassMatrix, Problem, System};

/// A seeded source of parameters.
pub(super) struct Dice(pub(super) fastrand::Rng);

impl Dice {
    pub(super) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + self.0.f64() * (high - low)
    }

    /// Evenly over the decades between two powers of ten.
    pub(super) fn decades(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }
}

/// What the solution is known to be.
pub(super) enum Truth {
    /// Whatever two unrelated methods agree on.
    Agreed,
    /// The state as a function of the time.
    Exact(Box<dyn Fn(f64) -> Vec<f64> + Send + Sync>),
    /// It ends before the span does.
    Ends,
}

pub(super) struct Member {
    pub(super) text: String,
    pub(super) model: Model,
    pub(super) end: f64,
    pub(super) truth: Truth,
    /// Whether the model magnifies errors below the tolerance, so that a warning will do.
    pub(super) magnifies: bool,
    /// Whether samples of the right side can show all that matters, so that a closure will do.
    pub(super) shows: bool,
}

/// How the solver is given a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    File,
    Closure,
}

impl Member {
    /// The model with these lines, parted by `|`, from time zero to `end`.
    pub(super) fn new(text: String, end: f64) -> Self {
        let text = text.split('|').map(str::trim).collect::<Vec<_>>().join("\n");
        let model: Model = text.parse().unwrap_or_else(|error| panic!("{error} in\n{text}"));
        Self {
            shows: model.event_count() == 0,
            text,
            model,
            end,
            truth: Truth::Agreed,
            magnifies: false,
        }
    }

    pub(super) fn exact<const N: usize>(
        self,
        state: impl Fn(f64) -> [f64; N] + Send + Sync + 'static,
    ) -> Self {
        Self { truth: Truth::Exact(Box::new(move |t| state(t).to_vec())), ..self }
    }

    pub(super) fn ending(self) -> Self {
        Self { truth: Truth::Ends, ..self }
    }

    pub(super) fn magnifying(self) -> Self {
        Self { magnifies: true, ..self }
    }

    pub(super) fn hidden(self) -> Self {
        Self { shows: false, ..self }
    }

    pub(super) fn problem(&self, form: Form) -> Problem<'static> {
        if form == Form::File {
            return self.model.problem((0.0, self.end));
        }
        let ((y, p), mut system) = (self.model.start(0.0), self.model.system());
        let mass = MassMatrix::diagonal(
            (0..y.len()).map(|i| f64::from(i < self.model.differential_count())),
        );
        let closure = move |t, y: &[f64], dy: &mut [f64]| system.rhs(t, y, &p, dy);
        Problem::new(closure, y, (0.0, self.end)).mass_matrix(mass)
    }
}

/// The name of a kind of model, and how to draw one.
pub(super) type Family = (&'static str, fn(&mut Dice) -> Member);
