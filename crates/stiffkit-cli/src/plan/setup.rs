//! From the options to a problem, and from the solver's errors back to the options.

use stiffkit::model::{Columns, Condition, Model};
use stiffkit::{Cause, Failure, InputError, Integrator, Problem, Quantity, Wrt};

use super::model::{self, warn};
use super::runner::Runner;
use crate::args::RunArgs;
use crate::fault::{Message, Source};

/// The library's defaults.
const DEFAULT_RTOL: f64 = 1e-6;
const DEFAULT_ATOL: f64 = 1e-10;

/// All that is read once, however many runs follow.
pub(crate) struct Setup<'a> {
    pub(crate) args: &'a RunArgs,
    /// With the `--set` values in place.
    pub(crate) model: Model,
    pub(crate) span: (f64, f64),
    pub(crate) columns: Columns,
    pub(crate) method: Runner,
    wrt: Vec<Wrt>,
    stop: Option<Condition>,
}

impl<'a> Setup<'a> {
    pub(crate) fn read(args: &'a RunArgs) -> Result<Self, Message> {
        let model = model::read(args)?;
        let stop = args.stop_when.as_ref().map(|text| stop_condition(&model, text)).transpose()?;
        let start = args.from.unwrap_or(model.settings().span().0);
        let span = (start, args.to.unwrap_or(start + model.settings().duration()));
        let wrt = sensitivities(&model, &args.sensitivity)?;
        let (columns, method) =
            (model.columns_with(&wrt), Runner::new(args, &model, (span.1 - span.0).abs())?);
        Ok(Self { args, model, span, columns, method, wrt, stop })
    }

    /// The problem for the model, or for a copy of it with other values.
    pub(crate) fn problem(&self, model: &Model) -> Problem<'static> {
        self.adjust(model.problem(self.span))
    }

    /// Applies the options to a problem of the model.
    pub(crate) fn adjust(&self, problem: Problem<'static>) -> Problem<'static> {
        let args = self.args;
        let mut problem = problem.discontinuities(args.stops.iter().copied());
        problem = match args.atol[..] {
            [] => problem,
            [atol] => problem.atol(atol),
            _ => problem.atol(args.atol.clone()),
        };
        problem = args.rtol.into_iter().fold(problem, Problem::rtol);
        if let Some(step) = args.step {
            problem = problem.fixed_step(step).max_step(f64::INFINITY);
        }
        problem = args.first_step.into_iter().fold(problem, Problem::first_step);
        problem = args.max_step.into_iter().fold(problem, Problem::max_step);
        problem = args.max_steps.into_iter().fold(problem, Problem::max_steps);
        problem = args.accuracy.into_iter().fold(problem, Problem::accuracy);
        problem = problem.linear_solver(args.linear_solver.into());
        if args.nonnegative {
            problem = problem.non_negative(0..self.model.differential_count());
        }
        problem = problem.sensitivities(self.wrt.iter().copied());
        self.stop.iter().map(|stop| stop.event().terminal()).fold(problem, Problem::event)
    }

    /// The relative tolerance, and the absolute one of each variable.
    pub(crate) fn tolerances(&self) -> (f64, Vec<f64>) {
        let (settings, size) = (self.model.settings(), self.model.state_names().count());
        let atol = match self.args.atol[..] {
            [] => vec![self.model.atol(self.span).unwrap_or(DEFAULT_ATOL); size],
            [atol] => vec![atol; size],
            _ => self.args.atol.clone(),
        };
        (self.args.rtol.or(settings.rtol).unwrap_or(DEFAULT_RTOL), atol)
    }

    pub(crate) fn integrator<'p>(&self, problem: Problem<'p>) -> Result<Integrator<'p>, Message> {
        self.method.integrator(problem).map_err(|error| self.refusal(&error))
    }

    /// The library's refusal, with the option or the variable that it is about.
    pub(crate) fn refusal(&self, error: &InputError) -> Message {
        use InputError::*;
        let help = match *error {
            NotFinite(quantity) | NotPositive(quantity) | Negative(quantity) => {
                self.origin(quantity)
            }
            OutOfRange { quantity, .. } | SizeMismatch { quantity, .. } => self.origin(quantity),
            NeedsAtol(i) | SensitivityNeedsAtol(i) => Some(self.component(i)),
            NotDifferentiable(wrt, _) => Some(format!("{wrt} is `{}`", self.model.name_of(wrt))),
            NeedsFixedStep(_) => Some("give the step with `--step H`".into()),
            NotZeroStable(_) => {
                Some("`stiffkit analyze` shows the details; only the library can allow it".into())
            }
            KrylovUnsupported(_) => Some("see `--linear-solver`".into()),
            UnsortedOutput => Some("see `--at`".into()),
            MassMatrixUnsupported(_) => {
                Some("the model's algebraic equations need one, such as `auto`".into())
            }
            _ => None,
        };
        Message::new(error).help(help)
    }

    /// The failure of a run that ended with these parameters.
    pub(crate) fn failure(&self, failure: &Failure, p: &[f64]) -> Message {
        let end = failure.solution();
        Message::new(failure).help(match failure.cause() {
            Cause::NotFinite | Cause::JacobianNotFinite => {
                let name = self.model.first_not_finite(end.final_time(), end.final_state(), p);
                name.map(|name| {
                    format!("the first equation that is not finite is that of `{name}`")
                })
            }
            Cause::AssignmentNotFinite | Cause::NegativeEventDelay | Cause::EndlessEvents => {
                let last =
                    end.events().last().and_then(|last| self.model.describe_event(last.index));
                last.map(|what| format!("it began with {what}"))
            }
            Cause::InvalidDelay { .. } => {
                self.model.settings().max_delay.map(|_| "`@ delay=` sets the limit".into())
            }
            Cause::StepBudget => Some("`--max-steps` sets the budget".into()),
            Cause::Negative { component } => Some(self.component(component)),
            Cause::EventNotFinite { event } | Cause::EventsPileUp { event } => {
                let what = self.model.describe_event(event);
                Some(format!("event {event} is {}", what.as_deref().unwrap_or("`--stop-when`")))
            }
            _ => None,
        })
    }

    fn origin(&self, quantity: Quantity) -> Option<String> {
        let options = match quantity {
            Quantity::InitialValue(i) => return Some(self.component(i)),
            Quantity::StartTime | Quantity::EndTime | Quantity::SpanLength => "`--from` and `--to`",
            Quantity::Rtol => "`--rtol`, or `toler` in the model",
            Quantity::Atol => "`--atol`, which takes one number or one for each variable",
            Quantity::Accuracy => "`--accuracy`",
            Quantity::FixedStep => "`--step`",
            Quantity::FirstStep => "`--first-step`",
            Quantity::MaxStep => "`--max-step`, or `dtmax` in the model",
            Quantity::OutputTime => "`--at`; `--from` and `--to` set the span",
            Quantity::OutputInterval => "`--every`, or `dt` in the model",
            _ => return None,
        };
        Some(format!("see {options}"))
    }

    fn component(&self, i: usize) -> String {
        format!("component {i} is `{}`", self.model.state_names().nth(i).unwrap_or_default())
    }
}

fn sensitivities(model: &Model, names: &[String]) -> Result<Vec<Wrt>, Message> {
    let mut all = Vec::new();
    for name in names.iter().map(|name| name.trim()) {
        let wrt = model.find(name).map_err(|error| Message::from(&error).about("--sensitivity"))?;
        if all.contains(&wrt) {
            return Err(Message::new(format!("--sensitivity: `{name}` is named twice")));
        }
        all.push(wrt);
    }
    Ok(all)
}

fn stop_condition(model: &Model, text: &str) -> Result<Condition, Message> {
    let source = Source { origin: "--stop-when".into(), text: text.into() };
    let condition =
        model.condition(text).map_err(|error| Message::from(&error).at(&source, None))?;
    warn(condition.warnings(), &source);
    Ok(condition)
}
