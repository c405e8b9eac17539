//! A model, and what can be asked of it.

use std::str::FromStr;
use std::sync::Arc;
use std::{fmt, io};

use stiffkit_core::{AsSecondOrder, Event, MassMatrix, Problem, System, Wrt};

use crate::columns::Columns;
use crate::description::{Description, Named, Slot};
use crate::dynamics::{TapeSystem, Trigger};
use crate::error::{Error, Warning};
use crate::events::crossings::Crossings;
use crate::program::Program;
use crate::second_order;
use crate::settings::{Settings, leading_number};
use crate::start::Replaced;
use crate::tape::{Machine, Tape};
use crate::xpp::{self, Symbols};

/// The default `atol` of a model whose initial values are of size 1 or more.
const ATOL: f64 = 1e-10;
/// Initial values below this share of the largest are taken for traces, and set no scale.
const TRACE: f64 = 1e-10;

/// A compiled model with values for its parameters. Make one with [`str::parse`] or a
/// [`Builder`](crate::Builder).
///
/// The state `y` holds the differential variables in the order of their definition, then the
/// algebraic ones. The slice `p` holds the parameters in that order; derived parameters are
/// computed from it. After them come any values that the model keeps for its delays, events and
/// initial formulas. Clones share the compiled code, and can be sent to other threads.
#[derive(Clone)]
pub struct Model {
    program: Arc<Program>,
    /// Those of its `.ode` text, if it has one.
    symbols: Option<Arc<Symbols>>,
    settings: Settings,
    parameters: Vec<f64>,
    replaced: Replaced,
    /// Unless they are the default ones.
    columns: Option<Arc<[Named]>>,
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (description, symbols) = xpp::describe(text, None)?;
        Self::new(description, Some(symbols))
    }
}

impl Model {
    /// As [`str::parse`], for `.ode` text that may name tables and included files. `open` gives the
    /// text of such a file, and decides which may be read.
    pub fn parse_with_files(
        text: &str,
        mut open: impl FnMut(&str) -> io::Result<String>,
    ) -> Result<Self, Error> {
        let (description, symbols) = xpp::describe(text, Some(&mut open))?;
        Self::new(description, Some(symbols))
    }

    pub(crate) fn new(description: Description, symbols: Option<Symbols>) -> Result<Self, Error> {
        let mut model = Self {
            settings: description.settings.clone(),
            parameters: description.parameters.clone(),
            program: Arc::new(Program::new(description)?),
            symbols: symbols.map(Arc::new),
            replaced: Replaced::new(),
            columns: None,
        };
        model.update_parameters();
        Ok(model)
    }

    fn description(&self) -> &Description {
        &self.program.description
    }

    /// What the text may mean otherwise than its author thinks.
    pub fn warnings(&self) -> &[Warning] {
        &self.description().warnings
    }

    /// The `@` options.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The name of each component of the state.
    pub fn state_names(&self) -> impl Iterator<Item = &str> {
        self.description().state_names.iter().map(String::as_str)
    }

    /// How many components of the state, from the first, have a differential equation.
    pub fn differential_count(&self) -> usize {
        self.description().differential_count
    }

    /// The name of each parameter.
    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.description().parameter_names.iter().map(String::as_str)
    }

    /// The value of each parameter, and then those that the model keeps for itself.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The number of events that the model gives its [`problem`](Model::problem). Any others
    /// follow them. There is one for each `global`. For [`Rule`](crate::Rule)s there is one for
    /// each comparison that varies, and one for all delays.
    pub fn event_count(&self) -> usize {
        self.program.crossings.len() + self.program.transitions.trigger_count()
    }

    /// What one of those events stands for, in words.
    pub fn describe_event(&self, index: usize) -> Option<String> {
        let transitions = &self.description().transitions;
        let Some(rank) = index.checked_sub(self.program.crossings.len()) else {
            return Some(format!("`global` number {} of the model", index + 1));
        };
        match transitions.watched.get(rank) {
            Some(&(_, k)) => Some(format!("the trigger of `{}`", transitions.events[k].name)),
            None => (index < self.event_count()).then(|| "the end of an event's delay".into()),
        }
    }

    /// Changes a parameter, or the initial value of a variable, which is named `x` or `x(0)`. The
    /// number takes the place of any formula for it, and the formulas for other initial values see
    /// it. In a model from `.ode` text, letter case is ignored.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let slot = self.program.slot(name)?;
        match slot {
            _ if !value.is_finite() => {
                return Err(Error::invalid(format!("the value of `{name}` is not finite")));
            }
            Slot::Parameter(k) => match self.description().pins.get(&k) {
                Some(pin) if value != self.parameters[k] => return Err(pin.refusal(name)),
                _ => self.parameters[k] = value,
            },
            Slot::State(i) => drop(self.replaced.insert(i, value)),
        }
        if let Some(known) = self.program.description.overrides.get(&slot) {
            (self.parameters[known.flag], self.parameters[known.value]) = (1.0, value);
        }
        self.update_parameters();
        Ok(())
    }

    /// Applies a named `set` of the `.ode` text: its parameters, initial values and options.
    pub fn use_set(&mut self, name: &str) -> Result<(), Error> {
        let symbols = self.symbols.clone();
        let sets = symbols.iter().flat_map(|symbols| &symbols.sets);
        let set = sets.clone().find(|set| set.name.eq_ignore_ascii_case(name));
        let unknown = || Error::unknown("set", name, sets.map(|set| set.name.as_str()));
        for (key, value) in &set.ok_or_else(unknown)?.values {
            if self.program.slot(key).is_ok() {
                self.set(key, leading_number(value).map_or(f64::NAN, |number| number.0))?;
            } else {
                self.settings.set(key, value)?;
            }
        }
        Ok(())
    }

    /// Computes the parameters that have formulas.
    fn update_parameters(&mut self) {
        if self.description().initial.len() > self.description().state_names.len() {
            let t = self.settings.span().0;
            self.program.initial_values(t, &mut self.parameters, &self.replaced);
        }
    }

    /// The parameter of this name, or the initial value of the variable, for
    /// [`Problem::sensitivities`]. Names are those of [`Model::set`].
    pub fn find(&self, name: &str) -> Result<Wrt, Error> {
        Ok(match self.program.slot(name)? {
            Slot::Parameter(k) => Wrt::Parameter(k),
            Slot::State(i) => Wrt::InitialValue(i),
        })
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
    /// A [`Rule`](crate::Rule) that fires at the start does so in the run.
    pub fn start(&self, t: f64) -> (Vec<f64>, Vec<f64>) {
        let mut p = self.parameters.clone();
        (self.program.start(t, &mut p, &self.replaced), p)
    }

    /// The right side, with exact derivatives, its sparsity pattern and its jumps in time. It
    /// reads delayed values from its parameters, where only a [`problem`](Model::problem) puts them.
    pub fn system(&self) -> impl System + Send + use<> {
        self.tape_system()
    }

    /// As [`Model::system`], for a model that will not be solved again. It prepares less.
    #[doc(hidden)]
    pub fn system_for_one_solve(&self) -> impl System + Send + use<> {
        self.tape_system().for_one_solve()
    }

    fn tape_system(&self) -> TapeSystem {
        let (program, replaced) = (Arc::clone(&self.program), self.replaced.clone());
        let seed = move |t, p: &[f64], wrt, s: &mut [f64]| {
            program.initial_sensitivity(t, p, wrt, s)?;
            replaced.keys().for_each(|&i| s[i] = 0.0);
            Ok(())
        };
        TapeSystem::new(&self.program.dynamics, Box::new(seed))
    }

    /// Lets a method for `U'' = G(U, t)` solve the model's [`problem`](Model::problem), or says why
    /// the model is not of that form. It may be written with `x'' =`, or as `x' = v` and `v' =`.
    pub fn second_order<M>(&self, method: M) -> Result<AsSecondOrder<M>, Error> {
        let (pairs, dynamics) = second_order::form(self.description())?;
        let acceleration = move || TapeSystem::new(&dynamics, Box::new(|_, _, _, _| Ok(())));
        Ok(AsSecondOrder::new(method, &pairs, acceleration))
    }

    /// The problem over this span, with the model's events, delays, algebraic equations and
    /// tolerances.
    pub fn problem(&self, span: (f64, f64)) -> Problem<'static> {
        let (y, p) = self.start(span.0);
        let (size, differential, sizes) =
            (y.len(), self.differential_count(), self.program.sizes());
        let (Settings { rtol, max_step, .. }, atol) = (&self.settings, self.atol(span));
        let mut problem = Problem::from_system(self.system(), y, span).parameters(p);
        if differential < size {
            problem = problem
                .mass_matrix(MassMatrix::diagonal((0..size).map(|i| f64::from(i < differential))));
        }
        problem = rtol.iter().copied().fold(problem, Problem::rtol);
        problem = atol.into_iter().fold(problem, Problem::atol);
        problem = max_step.iter().copied().fold(problem, Problem::max_step);
        if let Some(delays) = &self.program.delays {
            problem = delays.add_to(problem, self.settings.max_delay.unwrap_or(f64::INFINITY));
        }
        if self.program.crossings.iter().any(|crossing| !crossing.targets_at_start().is_empty()) {
            let Self { program, parameters, replaced, .. } = self.clone();
            problem = problem.at_start_traced(move |t, y, p, trace| {
                trace.into_iter().for_each(|trace| {
                    program.trace_start((t, y, p), (&parameters, &replaced), trace)
                });
                Ok(())
            });
        }
        let crossings = Crossings::new(&self.program.crossings).into_events(sizes);
        self.program.transitions.add_to(crossings.fold(problem, Problem::event), sizes)
    }

    /// The absolute tolerance of the [`problem`](Model::problem), unless it is the solver's default.
    /// That of `.ode` text is its `atoler`. Any other model gets 1e-10 times its smallest initial
    /// value other than zero, if that is below 1.
    pub fn atol(&self, span: (f64, f64)) -> Option<f64> {
        self.settings
            .atol
            .or_else(|| self.description().scales_atol.then(|| ATOL * self.scale(span)))
    }

    /// The size of the smallest initial value, up to 1. If all are zero, their slopes over the span
    /// stand in for them.
    fn scale(&self, (start, end): (f64, f64)) -> f64 {
        let mut p = self.parameters.clone();
        let y = self.program.initial_values(start, &mut p, &self.replaced);
        let mut sizes = y.clone();
        if y.iter().all(|&y| y == 0.0) && self.system().rhs(start, &y, &p, &mut sizes).is_ok() {
            sizes.iter_mut().for_each(|slope| *slope *= end - start);
        }
        let sizes = sizes.iter().map(|size| size.abs()).filter(|size| size.is_normal());
        let trace = TRACE * sizes.clone().fold(0.0, f64::max);
        sizes.fold(1.0, f64::min).max(trace).min(1.0)
    }

    /// The first variable whose equation is not finite at this state, or a little further along
    /// the solution. An algebraic equation counts as that of the unknown in the same place.
    #[doc(hidden)]
    pub fn first_not_finite(&self, t: f64, y: &[f64], p: &[f64]) -> Option<&str> {
        let (model, [size, parameters]) = (self.description(), self.program.sizes());
        let (y, p) = (y.get(..size)?, p.get(..parameters)?);
        let mut machine = Machine::new(&Arc::new(Tape::new(&model.graph, &model.equations)));
        let slopes: Vec<_> = machine.eval(t, y, p).collect();
        let ahead = [1e-15, 1e-12, 1e-9, 1e-6].into_iter().find_map(|share| {
            let h = share * t.abs().max(1.0);
            let speed = |i: usize| if i < model.differential_count { slopes[i] } else { 0.0 };
            let moved: Vec<_> = (0..size).map(|i| y[i] + h * speed(i)).collect();
            machine.eval(t + h, &moved, p).position(|value| !value.is_finite())
        });
        let first = slopes.iter().position(|value| !value.is_finite()).or(ahead)?;
        Some(&model.state_names[first])
    }

    /// The name of each variable, parameter and formula.
    pub fn quantity_names(&self) -> impl Iterator<Item = &str> {
        self.description().quantities.iter().map(|quantity| quantity.0.as_str())
    }

    /// Makes these quantities the [columns](Model::columns), in this order. Any name of a
    /// variable, a parameter or a formula will do.
    pub fn select_columns<'n>(
        &mut self,
        names: impl IntoIterator<Item = &'n str>,
    ) -> Result<(), Error> {
        let column = |name| {
            let (spelled, id) = self
                .program
                .quantity(name)
                .ok_or_else(|| Error::unknown("name", name, self.quantity_names()))?;
            Ok((spelled.into(), id))
        };
        self.columns = Some(names.into_iter().map(column).collect::<Result<_, Error>>()?);
        Ok(())
    }

    /// Fills each column `X` with the quantity named `form(X)`, where there is one. With `amount`,
    /// that gives the species of an SBML model as amounts.
    pub fn show_columns_as(&mut self, form: &str) {
        let column = |(name, id): &Named| {
            let other = self.program.quantity(&format!("{form}({name})"));
            (name.clone(), other.map_or(*id, |other| other.1))
        };
        self.columns = Some(self.selected().iter().map(column).collect());
    }

    fn selected(&self) -> &[Named] {
        self.columns.as_deref().unwrap_or(&self.description().columns)
    }

    /// The columns of a table of results.
    pub fn columns(&self) -> Columns {
        self.columns_with(&[])
    }

    /// The columns for a run with these sensitivities. For each `P` in turn, `dX/dP` follows for
    /// every column `X`.
    pub fn columns_with(&self, wrt: &[Wrt]) -> Columns {
        Columns::new(&self.program, self.selected(), wrt, |wrt| self.name_of(wrt))
    }

    /// Compiles a formula in the model's names and the syntax of `.ode` text, to watch for its
    /// zeros. A comparison such as `x>1` stands for the difference of its sides.
    pub fn condition(&self, formula: &str) -> Result<Condition, Error> {
        let (mut graph, root, warnings) =
            xpp::condition(formula, self.description(), self.symbols.as_deref())?;
        let trigger = Trigger::new(&mut graph, root)?;
        Ok(Condition { trigger, warnings, sizes: self.program.sizes() })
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
