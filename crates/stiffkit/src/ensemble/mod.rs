//! Many solves of one problem, on all cores.

mod ordered;

use std::fmt;
use std::ops::ControlFlow;

use stiffkit_core::stepper::Size;
use stiffkit_core::{Error, InputError, Integrator, Method, Problem, Solution};

use crate::Auto;

/// How many results may wait for an earlier one, for each thread, unless a window is given.
const WINDOW_PER_THREAD: usize = 256;

type Factory<'a> = dyn Fn() -> Result<Integrator<'a>, InputError> + Send + Sync + 'a;

/// One problem, to be solved for many parameters or initial values on the current [`rayon`] pool.
///
/// Each worker builds the problem and reuses its memory from member to member. Results come in
/// the order of the members, and are the same bit for bit with any number of threads, as long as
/// the problem's closures carry nothing over from one run to the next.
///
/// ```
/// use stiffkit::prelude::*;
///
/// let decay = |_t, y: &[f64], p: &[f64], dy: &mut [f64]| dy[0] = -p[0] * y[0];
/// let ensemble = Ensemble::new(|| Problem::parametric(decay, vec![1.0], (0.0, 1.0)).parameters([1.0]));
/// let results = ensemble.solve([[1.0], [2.0], [3.0]].map(Member::parameters));
/// assert!((results[1].as_ref().unwrap().final_state()[0] - f64::exp(-2.0)).abs() < 1e-6);
/// ```
#[must_use = "an ensemble does nothing until it is given members"]
pub struct Ensemble<'a> {
    factory: Box<Factory<'a>>,
    window: Option<usize>,
}

impl<'a> Ensemble<'a> {
    /// An ensemble of the problem that `pose` states, solved with [`Auto`].
    pub fn new<D: Size>(pose: impl Fn() -> Problem<'a, D> + Send + Sync + 'a) -> Self {
        Self::with_method(pose, Auto)
    }

    /// As [`Ensemble::new`], with a method.
    pub fn with_method<D: Size>(
        pose: impl Fn() -> Problem<'a, D> + Send + Sync + 'a,
        method: impl Method + Send + Sync + 'a,
    ) -> Self {
        Self::from_integrator(move || pose().integrator(&method))
    }

    /// An ensemble of the runs of the integrators that `factory` makes, which must all be alike.
    pub fn from_integrator(
        factory: impl Fn() -> Result<Integrator<'a>, InputError> + Send + Sync + 'a,
    ) -> Self {
        Self { factory: Box::new(factory), window: None }
    }

    /// The most members that may be begun and not yet handed over. That bounds the memory, and
    /// also how far other threads get while one is held up. The default is 256 for each thread.
    pub fn window(self, members: usize) -> Self {
        Self { window: Some(members.max(1)), ..self }
    }

    /// The result of every member. One that fails does not affect the others.
    pub fn solve(
        &self,
        members: impl IntoIterator<Item = Member, IntoIter: Send>,
    ) -> Vec<Result<Solution, Error>> {
        let mut results = Vec::new();
        self.for_each(members, |_, result| results.push(result));
        results
    }

    /// Hands each result to `sink(index, result)` in the order of the members, and keeps none. A
    /// sum that `sink` forms is therefore the same with any number of threads.
    pub fn for_each(
        &self,
        members: impl IntoIterator<Item = Member, IntoIter: Send>,
        mut sink: impl FnMut(usize, Result<Solution, Error>) + Send,
    ) {
        let _ = self.stream(
            members.into_iter().enumerate(),
            |worker, (index, member)| (index, worker.solve(&member)),
            |(index, result)| {
                sink(index, result);
                ControlFlow::<()>::Continue(())
            },
        );
    }

    /// The general form: `work(worker, item)` runs in parallel, and `sink` takes its values in
    /// the order of the items. `Break` ends the stream, which may be endless, and is returned.
    pub fn stream<I: Send, T: Send, B: Send>(
        &self,
        items: impl IntoIterator<Item = I, IntoIter: Send>,
        work: impl Fn(&mut Worker<'a>, I) -> T + Sync,
        sink: impl FnMut(T) -> ControlFlow<B> + Send,
    ) -> ControlFlow<B> {
        let window = self.window.unwrap_or(WINDOW_PER_THREAD * rayon::current_num_threads());
        let hire = || {
            let (mut worker, work) = (Worker::new((self.factory)()), &work);
            move |item| work(&mut worker, item)
        };
        ordered::map(items.into_iter(), window, hire, sink)
    }
}

impl fmt::Debug for Ensemble<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ensemble").field("window", &self.window).finish_non_exhaustive()
    }
}

/// How one member of an [`Ensemble`] differs from the problem as it was posed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Member {
    y0: Option<Vec<f64>>,
    parameters: Option<Vec<f64>>,
}

impl Member {
    /// A member with its own initial value and parameters.
    pub fn new(y0: impl Into<Vec<f64>>, parameters: impl Into<Vec<f64>>) -> Self {
        Self { y0: Some(y0.into()), parameters: Some(parameters.into()) }
    }

    /// A member with its own parameters.
    pub fn parameters(parameters: impl Into<Vec<f64>>) -> Self {
        Self { y0: None, parameters: Some(parameters.into()) }
    }

    /// A member with its own initial value.
    pub fn initial_value(y0: impl Into<Vec<f64>>) -> Self {
        Self { y0: Some(y0.into()), parameters: None }
    }
}

/// One thread's solver in [`Ensemble::stream`].
#[derive(Debug)]
pub struct Worker<'a> {
    integrator: Result<Integrator<'a>, InputError>,
    y0: Vec<f64>,
    parameters: Vec<f64>,
}

impl<'a> Worker<'a> {
    fn new(integrator: Result<Integrator<'a>, InputError>) -> Self {
        let posed =
            |run: &Integrator<'_>| (run.y()[..run.size()].to_vec(), run.parameters().to_vec());
        let (y0, parameters) = integrator.as_ref().map(posed).unwrap_or_default();
        Self { integrator, y0, parameters }
    }

    /// Solves one member.
    pub fn solve(&mut self, member: &Member) -> Result<Solution, Error> {
        self.start(member)?.solve()
    }

    /// The integrator at the start of one member's run.
    pub fn start(&mut self, member: &Member) -> Result<&mut Integrator<'a>, InputError> {
        let integrator = self.integrator.as_mut().map_err(|error| error.clone())?;
        let y0 = member.y0.as_ref().unwrap_or(&self.y0);
        integrator.restart(y0, member.parameters.as_ref().unwrap_or(&self.parameters))?;
        Ok(integrator)
    }
}
