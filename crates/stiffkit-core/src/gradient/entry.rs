//! From a problem to one of the two passes.

use super::loss::{Loss, Parts};
use super::result::{Gradient, GradientMode};
use super::{adjoint, forward};
use crate::size::Size;
use crate::{Error, InputError, Method, Obstacle, Output, Problem, Stats, Status, Wrt};

/// An adjoint costs about as much as the sensitivities to so many quantities, and to one more for
/// each term, since it starts afresh there.
const BREAK_EVEN: usize = 5;

impl<D: Size> Problem<'_, D> {
    /// The value of a loss along the solution, and its derivatives by these parameters and initial
    /// values. It follows what [`Problem::sensitivities`] follow, and refuses what they refuse.
    /// The problem's output is not used, and an observer sees the first pass.
    ///
    /// An adjoint keeps checkpoints, so that its memory grows with the square root of the number
    /// of steps, and by a few states for each event. It needs adaptive steps and a first-order
    /// system that is [generic](Problem::generic) or a model.
    pub fn gradient_with(
        mut self,
        method: impl Method,
        loss: &impl Loss,
        wrt: impl IntoIterator<Item = impl Into<Wrt>>,
        mode: GradientMode,
    ) -> Result<Gradient, Error> {
        let (wrt, loss): (Vec<Wrt>, _) =
            (wrt.into_iter().map(Into::into).collect(), Parts::new(loss));
        let has_many = wrt.len() > BREAK_EVEN + loss.times.len();
        let is_adjoint = match (mode, self.obstacle_to_adjoint()?) {
            (GradientMode::Adjoint, Some(reason)) => {
                return Err(InputError::GradientUnsupported(reason).into());
            }
            (GradientMode::Auto, None) => has_many,
            _ => mode == GradientMode::Adjoint,
        };
        let problem = self.output(Output::At(loss.times.to_vec()));
        let integrator = if is_adjoint {
            problem.without_sensitivities().integrator(&method)?
        } else {
            problem.sensitivities(wrt.clone()).integrator(&method)?
        };
        if integrator.judge.is_some() {
            return Err(InputError::GradientUnsupported(
                "it has no error estimate and no accuracy; set the tolerances",
            )
            .into());
        }
        let mut course = integrator.course;
        course.recorder.stream = None;
        let (mut results, backward) = if is_adjoint {
            adjoint::gradient(&mut course, loss, &wrt, &|problem| problem.integrator(&method))?
        } else {
            let results = forward::gradient(&mut course, loss, &wrt);
            (results.map_err(|cause| course.failure(cause))?, Stats::default())
        };
        if course.status() != Status::Completed {
            return Err(course.failure(Obstacle::Stop.into()));
        } else if !stiffkit_linalg::all_finite(&results) {
            return Err(course.failure(Obstacle::Infinite.into()));
        }
        let mut stats = course.advance.ode.stats().clone();
        // The Jacobians backwards are among those forwards.
        stats.add(Stats { jacobians: 0, ..backward });
        let mode = if is_adjoint { GradientMode::Adjoint } else { GradientMode::Forward };
        Ok(Gradient { value: results.remove(0), slopes: results, mode, stats })
    }
}
