//! Whether the members of an ensemble gain from sharing vector instructions, and batches of them.

use stiffkit_core::lanes::Escort;
use stiffkit_core::stepper::Size;
use stiffkit_core::{Error, InputError, Integrator, Problem, Solution};
use stiffkit_onestep::Rodas5P;
use stiffkit_onestep::lanes::{Convoy, Members};

use super::member::{Member, Worker};
use crate::Auto;

/// Below this tolerance, Radau by itself is faster than Rodas5P in lanes.
const TIGHTEST: f64 = 1e-8;
/// The posed problem is followed for so many steps, to see whether it is stiff.
const PILOT_STEPS: usize = 1000;

/// One thread's solver for several members at once.
pub(super) type Batches<'a> =
    Box<dyn FnMut(&mut Worker<'a>, &[Member]) -> Vec<Result<Solution, Error>> + 'a>;

/// Whether the posed problem is stiff, and mostly free of what only the driver handles.
pub(super) fn suit<'a, D: Size>(pose: impl Fn() -> Problem<'a, D>) -> bool {
    let is_stiff = |escort: &Escort<'_, '_>| {
        let leg = escort.ode().stats().legs.last();
        !leg.is_some_and(|leg| matches!(&*leg.method, "tsit5" | "dop853"))
    };
    share_of_steps(pose().integrator(Auto), is_stiff) > 1.0 / 3.0
        && share_of_steps(pose().integrator(Rodas5P), |escort| escort.leeway().is_some()) > 0.5
}

/// The share of a pilot's steps after which something holds. It is zero if lanes cannot serve.
fn share_of_steps(
    pilot: Result<Integrator<'_>, InputError>,
    holds: impl Fn(&Escort<'_, '_>) -> bool,
) -> f64 {
    let Ok(mut pilot) = pilot else { return 0.0 };
    let Some(mut escort) = pilot.escort().filter(|escort| escort.ode().rtol() >= TIGHTEST) else {
        return 0.0;
    };
    if escort.system().is_none() || !escort.is_plain() {
        return 0.0;
    }
    let (mut count, mut steps) = (0, 0);
    while steps < PILOT_STEPS && escort.step() {
        (count, steps) = (count + usize::from(holds(&escort)), steps + 1);
    }
    count as f64 / steps.max(1) as f64
}

pub(super) fn batches<'a, D: Size>(pose: impl Fn() -> Problem<'a, D>) -> Option<Batches<'a>> {
    let mut convoy = Convoy::<D>::new(|| pose().integrator(Rodas5P))?;
    Some(Box::new(move |worker, members| {
        let mut batch = Batch { worker, members, results: members.iter().map(|_| None).collect() };
        convoy.solve(&mut batch);
        let Batch { results, .. } = batch;
        let complete =
            |(result, member): (Option<_>, _)| result.map_or_else(|| worker.solve(member), Ok);
        results.into_iter().zip(members).map(complete).collect()
    }))
}

/// A member that fails in its lane is left without a result, for the default method to try.
struct Batch<'b, 'a> {
    worker: &'b Worker<'a>,
    members: &'b [Member],
    results: Vec<Option<Solution>>,
}

impl Members for Batch<'_, '_> {
    fn count(&self) -> usize {
        self.members.len()
    }

    fn start(&self, member: usize, integrator: &mut Integrator<'_>) -> Result<(), InputError> {
        let (y0, parameters) = self.members[member].or(&self.worker.posed);
        integrator.restart(y0, parameters)
    }

    fn finish(&mut self, member: usize, result: Result<Solution, Error>) {
        self.results[member] = result.ok();
    }
}
