//! The statement of an initial value problem.

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::time::Duration;

use stiffkit_linalg::{LinearSolver, Matrix, Pattern};

use crate::delay::{Delayed, Delays, SharedPast};
use crate::driver::{Course, Run};
use crate::judge::{Demand, Judge};
use crate::ode::{Field, JacobianFn, Structure, SwitchFn};
use crate::options::Options;
use crate::size::Size;
use crate::stepper::{Derivatives, Step, Stepper};
use crate::system::{Closure, Generic};
use crate::{
    Atol, Cause, Delay, Dynamic, Error, Event, InputError, Integrator, MassMatrix, Method, Ode,
    Outcome, Output, Preconditioner, Quantity, Rhs, Solution, State, System, Trace, Wrt,
};

/// Larger arrays are solved as vectors: unrolling stops paying, and they would fill the stack.
const LARGEST_UNROLLED: usize = 32;

/// An initial value problem `M y' = f(t, y, p)`, with the settings for solving it.
///
/// `D` is [`Fixed<N>`](crate::Fixed) for an array state and [`Dynamic`] otherwise; it is inferred
/// from the initial value. Input is checked when the problem is solved.
#[must_use = "a problem does nothing until it is solved"]
pub struct Problem<'a, D = Dynamic> {
    parts: Parts<'a>,
    size: PhantomData<D>,
}

type Builder<'a> = Box<dyn FnOnce(&Ode<'_>) -> Result<Box<dyn Stepper>, InputError> + 'a>;

/// All of a problem that does not depend on its type of state.
struct Parts<'a> {
    system: Box<dyn System + 'a>,
    jacobian: Option<JacobianFn<'a>>,
    switches: Vec<SwitchFn<'a>>,
    delays: Delays<'a>,
    structure: Structure,
    solver: LinearSolver,
    preconditioner: Option<Box<dyn Preconditioner + 'a>>,
    mass: Option<MassMatrix>,
    parameters: Vec<f64>,
    /// `U'` at the start, if the right side is `U''`.
    velocity: Option<Vec<f64>>,
    sensitivities: Vec<Wrt>,
    demand: Demand,
    /// Builds the stepper of the second solve, if that has a method of its own.
    second: Option<Builder<'a>>,
    run: Run<'a>,
}

impl<'a, D: Size> Problem<'a, D> {
    /// The problem `y' = f(t, y)` with `y = y0` at `span.0`, to be solved up to `span.1`, which may
    /// be the earlier time.
    ///
    /// `f(t, y, dy)` writes the derivative into `dy`, which arrives filled with zeros. It takes
    /// arrays if `y0` is an array, and slices otherwise. It may return `Err(Refused)` for a state
    /// outside its domain. Unless a [`jacobian`](Self::jacobian) is given, differences are taken.
    pub fn new<R: Outcome>(
        mut f: impl FnMut(f64, &D::View, &mut D::View) -> R + 'a,
        y0: impl State<Size = D>,
        span: (f64, f64),
    ) -> Self {
        Self::parametric(move |t, y: &D::View, _: &[f64], dy: &mut D::View| f(t, y, dy), y0, span)
    }

    /// As [`Problem::new`], for `f(t, y, p, dy)` with the [`parameters`](Self::parameters) `p`.
    pub fn parametric<R: Outcome>(
        f: impl FnMut(f64, &D::View, &[f64], &mut D::View) -> R + 'a,
        y0: impl State<Size = D>,
        span: (f64, f64),
    ) -> Self {
        Self::from_system(Closure(f, PhantomData::<D>), y0, span)
    }

    /// As [`Problem::new`], for a generic right side. Its Jacobian is exact, and is stored as
    /// dense, banded or sparse according to its pattern.
    pub fn generic(rhs: impl Rhs + 'a, y0: impl State<Size = D>, span: (f64, f64)) -> Self {
        Self::from_system(Generic::<_, D>::new(rhs), y0, span)
    }

    /// As [`Problem::new`], for any [`System`].
    pub fn from_system(
        system: impl System + 'a,
        y0: impl State<Size = D>,
        span: (f64, f64),
    ) -> Self {
        let (y0, options) = (y0.into_vec(), Options::new(span));
        let parts = Parts {
            system: Box::new(system),
            jacobian: None,
            switches: Vec::new(),
            delays: Delays::default(),
            structure: Structure::Unknown,
            solver: LinearSolver::Auto,
            preconditioner: None,
            mass: None,
            parameters: Vec::new(),
            velocity: None,
            sensitivities: Vec::new(),
            demand: Demand::default(),
            second: None,
            run: Run {
                y0,
                options,
                events: Vec::new(),
                past: None,
                opening: None,
                observer: None,
                stream: None,
            },
        };
        Self { parts, size: PhantomData }
    }

    /// The same problem with its size known only at run time, so that problems of different
    /// sizes have one type.
    pub fn into_dynamic(self) -> Problem<'a> {
        Problem { parts: self.parts, size: PhantomData }
    }

    /// Makes the right side the second derivative: the problem becomes `M U'' = G(t, U)`, with
    /// `U' = velocity` at the start. Every method solves it, and some are made for it.
    ///
    /// The Jacobian, its structure and the mass matrix remain those of `G`. Everything else, from
    /// `atol` to events and the solution, refers to the state `(U, U')`, which is twice as long.
    pub fn second_order(mut self, velocity: impl State) -> Problem<'a> {
        self.parts.velocity = Some(velocity.into_vec());
        self.into_dynamic()
    }

    /// Also solves for the derivatives of the state with respect to these parameters and initial
    /// values, under error control. The right side must be [generic](Self::generic) or a model.
    ///
    /// Each row of the output, and the state that an observer sees, goes on after `y` with one
    /// `∂y/∂θ` for each `θ` in turn; [`Solution::sensitivities`] gives them as a matrix. All
    /// settings still refer to `y`. The `atol` of `∂y/∂θ` is that of `y` over `|θ|`.
    ///
    /// They follow jumps of the right side, [generic events](Event::generic) and those of a model.
    /// Where events act, the parameters that a stream sees go on with `∂p/∂θ` in the same way.
    /// Events that end the run or act through a closure are refused.
    pub fn sensitivities(mut self, wrt: impl IntoIterator<Item = impl Into<Wrt>>) -> Problem<'a> {
        self.parts.sensitivities = wrt.into_iter().map(Into::into).collect();
        self.into_dynamic()
    }

    /// The parameters `p` of the right side. Events may change them.
    pub fn parameters(mut self, parameters: impl Into<Vec<f64>>) -> Self {
        self.parts.parameters = parameters.into();
        self
    }

    /// The Jacobian: `jacobian(t, y, j)` sets `j[(row, column)]` to `∂f[row]/∂y[column]`. The
    /// matrix arrives filled with zeros.
    pub fn jacobian(self, mut jacobian: impl FnMut(f64, &D::View, &mut Matrix) + 'a) -> Self {
        self.parametric_jacobian(move |t, y, _, matrix| jacobian(t, y, matrix))
    }

    /// As [`Problem::jacobian`], for `jacobian(t, y, p, j)`.
    pub fn parametric_jacobian(
        mut self,
        mut jacobian: impl FnMut(f64, &D::View, &[f64], &mut Matrix) + 'a,
    ) -> Self {
        self.parts.jacobian = Some(Box::new(move |t, y, p, matrix| {
            if let Some(y) = D::view(y) {
                jacobian(t, y, p, matrix);
            }
            Ok(())
        }));
        self
    }

    /// Declares that the Jacobian has at most `lower` diagonals below the main one and `upper`
    /// above it.
    pub fn banded(mut self, lower: usize, upper: usize) -> Self {
        self.parts.structure = Structure::Banded { lower, upper };
        self
    }

    /// Declares which entries of the Jacobian may be nonzero.
    pub fn sparsity(mut self, pattern: Pattern) -> Self {
        self.parts.structure = Structure::Pattern(pattern);
        self
    }

    /// How linear systems are solved. The default is by counted work. GMRES uses an incomplete LU
    /// if the Jacobian has a pattern, and otherwise differences of the right side and no matrix.
    pub fn linear_solver(mut self, solver: LinearSolver) -> Self {
        self.parts.solver = solver;
        self
    }

    /// Solves linear systems by GMRES with this preconditioner, and stores no Jacobian. That takes
    /// `auto` or `bdf`, and no mass matrix.
    pub fn preconditioner(mut self, preconditioner: impl Preconditioner + 'a) -> Self {
        self.parts.preconditioner = Some(Box::new(preconditioner));
        self
    }

    /// The constant mass matrix `M`. If it is singular, the initial value is only a guess for the
    /// algebraic unknowns: they are made consistent while `M y` is held still.
    pub fn mass_matrix(mut self, mass: impl Into<MassMatrix>) -> Self {
        self.parts.mass = Some(mass.into());
        self
    }

    /// The relative tolerance of a step: 0, or from 1e-15 to 1. The default is 1e-6.
    pub fn rtol(self, rtol: f64) -> Self {
        self.set(|options| options.rtol = rtol)
    }

    /// The absolute tolerance of a step, below which a component is noise: one number, or one
    /// per component. The default is 1e-10.
    pub fn atol(self, atol: impl Into<Atol>) -> Self {
        self.set(|options| options.atol = atol.into())
    }

    /// Also estimates the global error of each row, by a second and finer solve. See
    /// [`Solution::errors`].
    ///
    /// Events and their actions run in both solves, and an observer sees the first. A
    /// [`stream`](Self::stream) gets its rows at the end, each followed by its errors.
    pub fn error_estimate(mut self) -> Self {
        self.parts.demand.estimate = true;
        self
    }

    /// As [`Problem::error_estimate`], with an adaptive method for the second solve. That shows
    /// faults of a fixed-step method which a shorter step would repeat.
    pub fn error_estimate_by(mut self, method: impl Method + 'a) -> Self {
        self.parts.second = Some(Box::new(move |ode| method.stepper::<Dynamic>(ode)));
        self.error_estimate()
    }

    /// Solves as often as it takes for every row to be within `atol + accuracy s` of the true
    /// solution, in place of `rtol`. `s` is the size of the value or, for a component that changes
    /// sign, its largest size in the run. A fixed step is halved.
    ///
    /// If that cannot be met, the run fails with [`Cause::Inaccurate`] and keeps the rows that
    /// meet it. A [`stream`](Self::stream) gets its rows at the end.
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.parts.demand.accuracy = Some(accuracy);
        self
    }

    /// Which points to keep. The default is [`Output::Dense`].
    pub fn output(self, output: Output) -> Self {
        self.set(|options| options.output = output)
    }

    /// Takes steps of this positive length, without error control. A step is cut short only to
    /// end on a stop time or at the end of the span.
    pub fn fixed_step(self, h: f64) -> Self {
        self.set(|options| options.fixed_step = Some(h))
    }

    /// The positive length of the first step to try. The default is chosen from the equation.
    pub fn first_step(self, h: f64) -> Self {
        self.set(|options| options.first_step = Some(h))
    }

    /// The largest length of a step.
    pub fn max_step(self, h: f64) -> Self {
        self.set(|options| options.max_step = h)
    }

    /// The budget of steps, rejected ones included, and likewise of events. The default is two
    /// million.
    pub fn max_steps(self, steps: u64) -> Self {
        self.set(|options| options.max_steps = steps)
    }

    /// Fails once the run has taken this long.
    pub fn time_limit(self, limit: Duration) -> Self {
        self.set(|options| options.time_limit = Some(limit))
    }

    /// Adds times at which a step must end. Those outside the span are ignored.
    pub fn stop_times(self, times: impl IntoIterator<Item = f64>) -> Self {
        self.set(|options| options.stop_times.extend(times))
    }

    /// Adds times at which the right side jumps. A step ends at each, and the method starts
    /// afresh. The right side is never evaluated at the time itself, so `<` and `<=` both serve.
    pub fn discontinuities(self, times: impl IntoIterator<Item = f64>) -> Self {
        self.set(|options| options.discontinuities.extend(times))
    }

    /// Declares that the right side jumps where `g(t, y)` changes sign, so that the solution can
    /// slide along that surface. A plane such as `y[1] = 0` is found without being declared.
    pub fn switching_surface(mut self, g: impl FnMut(f64, &[f64]) -> f64 + 'a) -> Self {
        self.parts.switches.push(Box::new(g));
        self
    }

    /// Keeps these components from going negative through the method's error.
    pub fn non_negative(self, components: impl IntoIterator<Item = usize>) -> Self {
        self.set(|options| options.non_negative.extend(components))
    }

    /// Adds an event. Events are numbered from zero in the order added.
    pub fn event(mut self, event: Event<'a>) -> Self {
        self.parts.run.events.push(event);
        self
    }

    /// Adds a delay: the parameters that it [writes](Delay::reads) hold components of `y(t - τ)`
    /// for the right side, a given Jacobian, events and streams. They are added if need be.
    /// The span must run forwards, and there can be no sensitivities.
    pub fn delay(mut self, delay: Delay<'a>) -> Self {
        self.parts.delays.all.push(delay);
        self
    }

    /// The state before the start, for [delays](Self::delay): `history(t, p, y)` changes `y`, which
    /// arrives as the initial value. `p` holds the parameters at the start.
    pub fn history(mut self, history: impl Fn(f64, &[f64], &mut [f64]) + 'a) -> Self {
        self.parts.delays.before = Some(Box::new(history));
        self
    }

    /// Calls `action(t, y, p)` before the first row of each run, also after a
    /// [`restart`](Integrator::restart). It may change the state and the parameters, and is the
    /// place to reset whatever events remember. Sensitivities do not pass through it.
    pub fn at_start(
        self,
        mut action: impl FnMut(f64, &mut [f64], &mut [f64]) -> Result<(), Cause> + 'a,
    ) -> Self {
        self.at_start_traced(move |t, y, p, _| action(t, y, p))
    }

    /// As [`Problem::at_start`], for an action that notes its derivatives if it is given a trace.
    #[doc(hidden)]
    pub fn at_start_traced(
        mut self,
        action: impl FnMut(f64, &mut [f64], &mut [f64], Option<&mut Trace>) -> Result<(), Cause> + 'a,
    ) -> Self {
        self.parts.run.opening = Some(Box::new(action));
        self
    }

    /// Calls `observer(t, y)` after each step. `Break` ends the run as
    /// [`Status::Cancelled`](crate::Status::Cancelled).
    pub fn observer(
        mut self,
        mut observer: impl FnMut(f64, &[f64]) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.parts.run.observer = Some(Box::new(move |t, y, _| observer(t, y)));
        self
    }

    /// Hands each row of the [`output`](Self::output) to `sink(t, y, p)` as it is reached, instead
    /// of keeping it. `Break` ends the run as [`Status::Cancelled`](crate::Status::Cancelled).
    pub fn stream(mut self, sink: impl FnMut(f64, &[f64], &[f64]) -> ControlFlow<()> + 'a) -> Self {
        self.parts.run.stream = Some(Box::new(sink));
        self
    }

    /// Solves the problem with a method.
    pub fn solve_with(self, method: impl Method) -> Result<Solution, Error> {
        self.integrator(method)?.solve()
    }

    /// Prepares to solve the problem step by step.
    pub fn integrator(mut self, method: impl Method) -> Result<Integrator<'a>, InputError> {
        let (demand, second) = (self.parts.demand, self.parts.second.take());
        let (mut ode, run) = self.parts.check()?;
        let judge = Judge::new(demand, &mut ode, second)?;
        let stepper = if const { matches!(D::KNOWN, Some(..=LARGEST_UNROLLED)) } {
            method.stepper::<D>(&ode)?
        } else {
            method.stepper::<Dynamic>(&ode)?
        };
        Ok(Integrator { course: Course::new(ode, run, stepper, method.name())?, judge })
    }

    /// The largest maximum norm of `∂f/∂y` at these points `(t, y)`, such as the rows of a
    /// solution. It estimates the Lipschitz constant `L` near them, and `L` times the length of
    /// the span measures stiffness. It is infinite if a Jacobian cannot be evaluated.
    pub fn lipschitz_constant<'y>(
        self,
        points: impl IntoIterator<Item = (f64, &'y [f64])>,
    ) -> Result<f64, InputError> {
        let (mut ode, _) = self.parts.check()?;
        points.into_iter().try_fold(0.0, |largest: f64, (t, y)| {
            Quantity::InitialState.sized(y.len(), ode.size())?;
            let jacobian =
                ode.update_jacobian(Step::new(t, 0.0), y, None, Derivatives::Approximate);
            let Ok(jacobian) = jacobian else { return Ok(f64::INFINITY) };
            let mut sums = vec![0.0; y.len()];
            jacobian.for_each(|row, _, entry| sums[row] += entry.abs());
            Ok(sums.into_iter().fold(largest, f64::max))
        })
    }

    pub(crate) fn without_sensitivities(mut self) -> Self {
        self.parts.sensitivities.clear();
        self
    }

    /// Why the problem has no adjoint, if it has a gradient at all.
    pub(crate) fn obstacle_to_adjoint(&mut self) -> Result<Option<&'static str>, InputError> {
        let Parts { system, delays, velocity, run, .. } = &mut self.parts;
        run.check_differentiable()?;
        Ok(if !delays.all.is_empty() {
            return Err(InputError::DelayUnsupported("have a gradient"));
        } else if system.differentiable().is_none() {
            return Err(InputError::NeedsGenericRhs);
        } else if system.reverse().is_none() || velocity.is_some() {
            Some("an adjoint needs a model or a generic right side of first order")
        } else {
            run.options.fixed_step.map(|_| "an adjoint needs adaptive steps")
        })
    }

    fn set(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.parts.run.options);
        self
    }
}

impl<'a> Parts<'a> {
    fn check(self) -> Result<(Ode<'a>, Run<'a>), InputError> {
        let Self {
            mut system,
            mut jacobian,
            switches,
            delays,
            structure,
            solver,
            preconditioner,
            mut mass,
            mut parameters,
            velocity,
            sensitivities,
            mut run,
            ..
        } = self;
        let n = run.y0.len();
        if let Some(velocity) = &velocity {
            Quantity::InitialVelocity.sized(velocity.len(), n)?;
            run.y0.extend(velocity);
            mass = mass.map(|mass| mass.of_first_order_form(n)).transpose()?;
        }
        run.options.share = delays.share_of_tolerance();
        let tolerance = run.options.check(run.y0.len())?;
        delays.check(n, &mut parameters)?;
        run.options.check_start(&run.y0, &parameters)?;
        Quantity::InitialState.sized(n, system.size().unwrap_or(n))?;
        Quantity::Parameters
            .sized(parameters.len(), system.parameter_count().unwrap_or(parameters.len()))?;
        if let Structure::Pattern(pattern) = &structure {
            Quantity::Pattern.sized(pattern.size(), n)?;
        }
        let mass = mass.map_or(Ok(None), |mass| mass.analyse(run.y0.len()))?;
        if let Some(past) = SharedPast::new(delays) {
            let obstacles = [
                (run.options.span.1 < run.options.span.0, "run backwards"),
                (velocity.is_some(), "be of second order"),
                (!sensitivities.is_empty(), "have sensitivities"),
            ];
            if let Some(&(_, what)) = obstacles.iter().find(|obstacle| obstacle.0) {
                return Err(InputError::DelayUnsupported(what));
            }
            system = Box::new(Delayed::new(system, past.clone()));
            jacobian = jacobian.map(|mut given| -> JacobianFn<'a> {
                let mut past = past.clone();
                Box::new(move |t, y, p, j| given(t, y, past.filled_for_equations(t, y, p), j))
            });
            run.look_back(past);
        }
        let field = Field::new(system, jacobian, parameters);
        let pose = if velocity.is_some() { Ode::of_second_order } else { Ode::new };
        let mut ode = pose(field, tolerance, mass, structure, run.options.fixed_step);
        ode.field.switches = switches;
        ode.choose_solver(solver, preconditioner)?;
        if sensitivities.is_empty() {
            return Ok((ode, run));
        }
        let mut ode = ode.with_sensitivities(sensitivities, run.acts())?;
        run.extend(&mut ode)?;
        Ok((ode, run))
    }
}

impl<D> std::fmt::Debug for Problem<'_, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Run { y0, options, .. } = &self.parts.run;
        f.debug_struct("Problem").field("y0", y0).field("options", options).finish_non_exhaustive()
    }
}
