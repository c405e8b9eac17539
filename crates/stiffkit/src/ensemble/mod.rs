//! Many solves of one problem, on all cores.

mod lanes;
mod member;
mod ordered;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use lanes::Batches;
pub use member::{Member, Worker};
use stiffkit_core::stepper::Size;
use stiffkit_core::{Error, InputError, Integrator, Method, Problem, Solution};

use crate::Auto;

/// How many results may wait for an earlier one, for each thread, unless a window is given.
const WINDOW_PER_THREAD: usize = 256;
/// The most members that a thread takes into its lanes at once.
const BATCH: usize = 64;

type LaneFactory<'a> = dyn Fn() -> Option<Batches<'a>> + Send + Sync + 'a;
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
    lanes: Option<Box<LaneFactory<'a>>>,
    window: Option<usize>,
}

impl<'a> Ensemble<'a> {
    /// An ensemble of the problem that `pose` states, solved with [`Auto`].
    pub fn new<D: Size>(pose: impl Fn() -> Problem<'a, D> + Send + Sync + 'a) -> Self {
        Self::with_method(pose, Auto)
    }

    /// As [`Ensemble::new`], but where that pays, eight members share the vector instructions of
    /// one core. A trial run of the posed problem decides: it must be stiff, generic and small.
    ///
    /// Results then meet the same tolerances as single solves, but differ from them in their last
    /// digits. They still do not depend on the threads, or on the other members.
    pub fn in_lanes<D: Size>(pose: impl Fn() -> Problem<'a, D> + Send + Sync + 'a) -> Self {
        if !lanes::suit(&pose) {
            return Self::new(pose);
        }
        let pose = Arc::new(pose);
        let shared = Arc::clone(&pose);
        Self {
            lanes: Some(Box::new(move || lanes::batches(&*shared))),
            ..Self::new(move || pose())
        }
    }

    /// Whether [`Ensemble::solve`] and [`Ensemble::for_each`] run members in lanes.
    pub fn uses_lanes(&self) -> bool {
        self.lanes.is_some()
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
        Self { factory: Box::new(factory), lanes: None, window: None }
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
        if let Some(lanes) = &self.lanes {
            return self.for_each_batch(lanes, members.into_iter(), sink);
        }
        let _ = self.stream(
            members.into_iter().enumerate(),
            |worker, (index, member)| (index, worker.solve(&member)),
            |(index, result)| {
                sink(index, result);
                ControlFlow::<()>::Continue(())
            },
        );
    }

    fn for_each_batch(
        &self,
        lanes: &LaneFactory<'a>,
        mut members: impl Iterator<Item = Member> + Send,
        mut sink: impl FnMut(usize, Result<Solution, Error>) + Send,
    ) {
        let (window, threads) = (self.members_in_window(), rayon::current_num_threads());
        let at_once = members.size_hint().1.unwrap_or(window).min(window);
        let size = (at_once / threads).clamp(1, BATCH);
        let draw = move || Some(members.by_ref().take(size).collect::<Vec<_>>());
        let batches = std::iter::from_fn(draw).take_while(|batch| !batch.is_empty());
        let hire = || {
            let (mut worker, mut lanes) = (Worker::new((self.factory)()), lanes());
            move |batch: Vec<Member>| match &mut lanes {
                Some(lanes) => lanes(&mut worker, &batch),
                None => batch.iter().map(|member| worker.solve(member)).collect(),
            }
        };
        let mut indices = 0..;
        let _ = ordered::map(batches, window / size, hire, |results: Vec<_>| {
            results.into_iter().zip(&mut indices).for_each(|(result, index)| sink(index, result));
            ControlFlow::<()>::Continue(())
        });
    }

    fn members_in_window(&self) -> usize {
        self.window.unwrap_or(WINDOW_PER_THREAD * rayon::current_num_threads())
    }

    /// The general form: `work(worker, item)` runs in parallel, and `sink` takes its values in
    /// the order of the items. `Break` ends the stream, which may be endless, and is returned.
    pub fn stream<I: Send, T: Send, B: Send>(
        &self,
        items: impl IntoIterator<Item = I, IntoIter: Send>,
        work: impl Fn(&mut Worker<'a>, I) -> T + Sync,
        sink: impl FnMut(T) -> ControlFlow<B> + Send,
    ) -> ControlFlow<B> {
        let hire = || {
            let (mut worker, work) = (Worker::new((self.factory)()), &work);
            move |item| work(&mut worker, item)
        };
        ordered::map(items.into_iter(), self.members_in_window(), hire, sink)
    }
}

impl fmt::Debug for Ensemble<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ensemble").field("window", &self.window).finish_non_exhaustive()
    }
}
