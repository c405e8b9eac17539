//! A model, and what can be asked of it.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use stiffkit_core::{Event, MassMatrix, Problem, System, Wrt};

use crate::compile::Program;
use crate::dynamics::{TapeSystem, Trigger};
use crate::events::{Rules, Target};
use crate::syntax::Kind;
use crate::tape::Machine;
use crate::{Columns, Error, Limit, Settings, Warning};

/// A compiled model with values for its parameters. Make one with [`str::parse`].
///
/// The state `y` holds the differential variables in the order of the text, then the algebraic
/// ones. The slice `p` holds the `par` parameters in the order of the text; derived parameters
/// are computed from it. Clones share the compiled code, and can be sent to other threads.
#[derive(Clone)]
pub struct Model {
    program: Arc<Program>,
    parameters: Vec<f64>,
    /// The initial values that [`Model::set`] has replaced.
    initial: BTreeMap<usize, f64>,
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Limit::TextLength.check(text.len())?;
        let program = Arc::new(Program::new(text).map_err(|error| error.located(text))?);
        Ok(Self { parameters: program.parameters.clone(), initial: BTreeMap::new(), program })
    }
}

impl Model {
    /// What the text may mean otherwise than its author thinks.
    pub fn warnings(&self) -> &[Warning] {
        &self.program.warnings
    }

    /// The `@` options.
    pub fn settings(&self) -> &Settings {
        &self.program.settings
    }

    /// The name of each component of the state.
    pub fn state_names(&self) -> impl Iterator<Item = &str> {
        self.program.symbols.names(&[Kind::Differential, Kind::Algebraic])
    }

    /// How many components of the state, from the first, have a differential equation.
    pub fn differential_count(&self) -> usize {
        self.program.symbols.ids(Kind::Differential).len()
    }

    /// The name of each parameter.
    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.program.symbols.names(&[Kind::Parameter])
    }

    /// The value of each parameter.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The number of `global` events. They are the first events of [`Model::problem`].
    pub fn event_count(&self) -> usize {
        self.program.rules.len()
    }

    /// Changes a parameter, or the initial value of a variable. Letter case is ignored.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        match self.program.symbols.settable(name)?.1 {
            _ if !value.is_finite() => {
                return Err(Error::invalid(format!("the value of `{name}` is not finite")));
            }
            Target::Parameter(k) => match self.program.pins.get(&k) {
                Some(pin) if value != self.parameters[k] => return Err(pin.refusal(name)),
                _ => self.parameters[k] = value,
            },
            Target::State(i) => drop(self.initial.insert(i, value)),
            Target::Stop => {}
        }
        Ok(())
    }

    /// The parameter of this name, or the initial value of the variable, for
    /// [`Problem::sensitivities`]. Letter case is ignored.
    pub fn find(&self, name: &str) -> Result<Wrt, Error> {
        match self.program.symbols.settable(name)?.1 {
            Target::Parameter(k) => Ok(Wrt::Parameter(k)),
            Target::State(i) => Ok(Wrt::InitialValue(i)),
            Target::Stop => Err(Error::invalid(format!("`{name}` has no value"))),
        }
    }

    /// The name of a parameter, or one such as `x(0)` for an initial value.
    pub fn name_of(&self, wrt: Wrt) -> String {
        let name = match wrt {
            Wrt::Parameter(k) => self.parameter_names().nth(k).map(String::from),
            Wrt::InitialValue(i) => self.state_names().nth(i).map(|name| format!("{name}(0)")),
            _ => None,
        };
        name.unwrap_or_else(|| wrt.to_string())
    }

    /// The state and parameters with which a run starts at `t`, after any `global 0` event there.
    pub fn start(&self, t: f64) -> (Vec<f64>, Vec<f64>) {
        let mut p = self.parameters.clone();
        let mut y: Vec<_> = Machine::new(&self.program.initial).eval(t, &[], &p).collect();
        self.initial.iter().for_each(|(&i, &value)| y[i] = value);
        Rules::new(&self.program).start(t, &mut y, &mut p);
        (y, p)
    }

    /// The right side, with exact derivatives, its sparsity pattern and its jumps in time.
    pub fn system(&self) -> impl System + Send + use<> {
        let (program, replaced) = (Arc::clone(&self.program), self.initial.clone());
        let seed = move |t, p: &[f64], wrt, s: &mut [f64]| {
            program.initial_sensitivity(t, p, wrt, s)?;
            replaced.keys().for_each(|&i| s[i] = 0.0);
            Ok(())
        };
        TapeSystem::new(&self.program.dynamics, Box::new(seed))
    }

    /// The problem over this span, with the model's events, algebraic equations and tolerances.
    pub fn problem(&self, span: (f64, f64)) -> Problem<'static> {
        let (y, p) = self.start(span.0);
        let (size, differential) = (y.len(), self.differential_count());
        let mut problem = Problem::from_system(self.system(), y, span).parameters(p);
        if differential < size {
            problem = problem
                .mass_matrix(MassMatrix::diagonal((0..size).map(|i| f64::from(i < differential))));
        }
        let Settings { rtol, atol, max_step, .. } = *self.settings();
        problem = rtol.into_iter().fold(problem, Problem::rtol);
        problem = atol.into_iter().fold(problem, Problem::atol);
        problem = max_step.into_iter().fold(problem, Problem::max_step);
        Rules::new(&self.program).into_events().fold(problem, Problem::event)
    }

    /// The columns of a table of results.
    pub fn columns(&self) -> Columns {
        self.columns_with(&[])
    }

    /// The columns for a run with these sensitivities. For each `P` in turn, `dX/dP` follows for
    /// every column `X`.
    pub fn columns_with(&self, wrt: &[Wrt]) -> Columns {
        Columns::new(&self.program, wrt, |wrt| self.name_of(wrt))
    }

    /// Compiles a formula in the model's names, to watch for its zeros. A comparison such as
    /// `x>1` stands for the difference of its sides.
    pub fn condition(&self, formula: &str) -> Result<Condition, Error> {
        let (trigger, warnings) = self.program.condition(formula)?;
        Ok(Condition {
            trigger,
            warnings,
            sizes: [self.program.dynamics.size(), self.parameters.len()],
        })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("states", &self.state_names().collect::<Vec<_>>())
            .field("parameters", &self.parameter_names().zip(&self.parameters).collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

/// A formula from [`Model::condition`].
#[derive(Debug, Clone)]
pub struct Condition {
    trigger: Trigger,
    warnings: Vec<Warning>,
    /// Of the model's state and parameters.
    sizes: [usize; 2],
}

impl Condition {
    /// What the formula may mean otherwise than its author thinks.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The event of the formula crossing zero, for a problem of the same model. In a problem with
    /// too few unknowns or parameters its value is NaN, which ends the run with an error.
    pub fn event(&self) -> Event<'static> {
        self.trigger.event(self.sizes)
    }
}
