//! One model of the gauntlet, and the random numbers that choose it.

use stiffkit::model::Model;
use stiffkit::{MassMatrix, Problem, System};

const ROWS: u32 = 8;

/// A seeded source of parameters.
pub(crate) struct Dice(pub(crate) fastrand::Rng);

impl Dice {
    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + self.0.f64() * (high - low)
    }

    /// Evenly over the decades between two powers of ten.
    pub(crate) fn decades(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }
}

/// What the solution is known to be.
pub(crate) enum Truth {
    /// Whatever two unrelated methods agree on.
    Agreed,
    /// The state as a function of the time.
    Exact(Box<dyn Fn(f64) -> Vec<f64> + Send + Sync>),
    /// It ends before the span does.
    Ends,
}

/// One model. It prints as its text, with `|` between the lines.
pub struct Member {
    text: String,
    model: Model,
    pub(crate) end: f64,
    pub(crate) truth: Truth,
    /// Whether the model magnifies errors below the tolerance, so that a warning will do.
    pub magnifies: bool,
    /// Whether samples of the right side can show all that matters, so that a closure will do.
    pub shows: bool,
}

/// How the solver is given a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// With its formulas.
    File,
    /// As a function that can only be called.
    Closure,
}

impl Member {
    /// The model with these lines, parted by `|`, from time zero to `end`.
    pub(crate) fn new(text: String, end: f64) -> Self {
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

    pub(crate) fn exact<const N: usize>(
        self,
        state: impl Fn(f64) -> [f64; N] + Send + Sync + 'static,
    ) -> Self {
        Self { truth: Truth::Exact(Box::new(move |t| state(t).to_vec())), ..self }
    }

    pub(crate) fn ending(self) -> Self {
        Self { truth: Truth::Ends, ..self }
    }

    pub(crate) fn magnifying(self) -> Self {
        Self { magnifies: true, ..self }
    }

    pub(crate) fn hidden(self) -> Self {
        Self { shows: false, ..self }
    }

    /// The times at which results are compared.
    pub fn times(&self) -> Vec<f64> {
        (1..=ROWS).map(|row| self.end * (f64::from(row) / f64::from(ROWS))).collect()
    }

    /// The problem, with the default tolerances.
    pub fn problem(&self, form: Form) -> Problem<'static> {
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

impl std::fmt::Debug for Member {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} | @ total={:e}", self.text.replace('\n', " | "), self.end)
    }
}

/// The name of a kind of model, and how to draw one.
pub(crate) type Entry = (&'static str, fn(&mut Dice) -> Member);

/// A kind of model.
#[derive(Debug, Clone, Copy)]
pub struct Family(pub(crate) Entry);

impl Family {
    /// Its name, in one word.
    pub fn name(self) -> &'static str {
        self.0.0
    }

    /// The member with this seed.
    pub fn member(self, seed: u64) -> Member {
        self.0.1(&mut Dice(fastrand::Rng::with_seed(seed)))
    }
}
