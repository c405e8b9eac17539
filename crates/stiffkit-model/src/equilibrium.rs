//! Brings a state onto its algebraic equations and into the equilibrium of its fast derivatives,
//! while the time stands still. Initial values and events need that before the solver sees them.

use std::borrow::Cow;
use std::sync::Arc;

use stiffkit_core::stepper::{Derivatives, Lu, Rejection, Size, Step, Stepper};
use stiffkit_core::{
    Cause, Differentiable, Dual, Error, InputError, MassMatrix, Method, Ode, Output, Pattern,
    Problem, Refused, System,
};

use crate::description::Description;
use crate::error::Result;
use crate::tape::{Machine, Tape};

/// How long the fast derivatives act, in their own time. It is what one unit of the run gives them.
const DURATION: f64 = 1e9;
/// The path need only lead to the right equilibrium, which the long steps at its end then reach.
const PATH_TOLERANCE: f64 = 1e-3;
/// For the algebraic equations alone. Newton's method ends far below it.
const CONSTRAINT_TOLERANCE: f64 = 1e-9;
/// What counts as zero, as a share of the largest component.
const NEGLIGIBLE: f64 = 1e-12;
const MOST_STEPS: u64 = 10_000;

#[derive(Debug)]
pub(crate) struct Equilibrium {
    tape: Arc<Tape>,
    pattern: Option<Pattern>,
    differential_count: usize,
    has_fast_part: bool,
}

impl Equilibrium {
    /// `None` if every state is in equilibrium.
    pub(crate) fn new(model: &mut Description) -> Result<Option<Self>> {
        let differential_count = model.differential_count;
        let constraints = &model.equations[differential_count..];
        if model.fast.is_none() && constraints.is_empty() {
            return Ok(None);
        }
        let at_rest = vec![model.graph.constant(0.0)?; differential_count];
        let equations = [model.fast.as_ref().unwrap_or(&at_rest), constraints].concat();
        let tape = Arc::new(Tape::new(&model.graph, &equations));
        let has_fast_part = model.fast.is_some();
        Ok(Some(Self { pattern: tape.pattern(), tape, differential_count, has_fast_part }))
    }

    /// Moves `y` as far as it can. If that is not all the way, the solver finds the same fault
    /// when it starts from there, and reports it.
    pub(crate) fn settle(&self, t: f64, y: &mut [f64], p: &[f64]) {
        let system = Frozen {
            t,
            plain: Machine::new(&self.tape),
            dual: Machine::new(&self.tape),
            pattern: self.pattern.clone(),
        };
        let (end, rtol) = if self.has_fast_part {
            (DURATION, PATH_TOLERANCE)
        } else {
            (0.0, CONSTRAINT_TOLERANCE)
        };
        let largest = y.iter().map(|y| y.abs()).fold(0.0, f64::max);
        let mass = (0..y.len()).map(|i| f64::from(i < self.differential_count));
        let outcome = Problem::from_system(system, y.to_vec(), (0.0, end))
            .parameters(p)
            .mass_matrix(MassMatrix::diagonal(mass))
            .rtol(rtol)
            .atol(NEGLIGIBLE * if largest > 0.0 { largest } else { 1.0 })
            .max_steps(MOST_STEPS)
            .output(Output::End)
            .solve_with(Relaxation::default());
        match &outcome {
            Ok(solution) => y.copy_from_slice(solution.final_state()),
            Err(Error::Failed(failure)) => y.copy_from_slice(failure.solution().final_state()),
            Err(_) => {}
        }
    }
}

/// The equations at one time.
struct Frozen {
    t: f64,
    plain: Machine<f64>,
    dual: Machine<Dual>,
    pattern: Option<Pattern>,
}

impl System for Frozen {
    fn rhs(&mut self, _: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Outcome {
        dy.iter_mut().zip(self.plain.eval(self.t, y, p)).for_each(|(dy, value)| *dy = value);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        Some(self)
    }

    fn pattern(&mut self, _: f64, _: &[f64], _: &[f64]) -> Option<Pattern> {
        self.pattern.clone()
    }
}

type Outcome<E = Refused> = std::result::Result<(), E>;

impl Differentiable for Frozen {
    fn rhs_dual(&mut self, _: Dual, y: &[Dual], p: &[Dual], dy: &mut [Dual]) -> Outcome {
        self.dual.set_parameters(p);
        dy.iter_mut().zip(self.dual.run(self.t.into(), y)).for_each(|(dy, value)| *dy = value);
        Ok(())
    }
}

/// Linearly implicit Euler steps, which turn into Newton's method as they grow.
#[derive(Default)]
struct Relaxation {
    lu: Lu<f64>,
    first_half: Vec<f64>,
    error: f64,
}

impl Relaxation {
    /// Adds `h (M - h J)⁻¹ f` to `y`, and leaves that change in `change`.
    fn advance(
        lu: &mut Lu<f64>,
        ode: &mut Ode<'_>,
        h: f64,
        y: &mut [f64],
        change: &mut [f64],
    ) -> Outcome {
        ode.rhs(0.0, y, change)?;
        change.iter_mut().for_each(|f| *f *= h);
        lu.solve(change);
        y.iter_mut().zip(&*change).for_each(|(y, change)| *y += change);
        Ok(())
    }
}

impl Stepper for Relaxation {
    /// Two half steps. Their difference estimates the error.
    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Outcome<Rejection> {
        let (h, mut second_half) = (0.5 * step.h, vec![0.0; y.len()]);
        ode.update_jacobian(step, y, None, Derivatives::Approximate)?;
        ode.factor(&mut self.lu, h)?;
        next.copy_from_slice(y);
        self.first_half.resize(y.len(), 0.0);
        Self::advance(&mut self.lu, ode, h, next, &mut self.first_half)?;
        Self::advance(&mut self.lu, ode, h, next, &mut second_half)?;
        second_half.iter_mut().zip(&self.first_half).for_each(|(second, first)| *second -= first);
        self.error = ode.error_norm(&second_half, y, next);
        if self.error <= 1.0 { Ok(()) } else { Err(Rejection::retry(Cause::StepUnderflow, 0.3)) }
    }

    fn accept(&mut self, _: &mut Ode<'_>, _: Step, _: &[f64]) -> f64 {
        (0.8 / self.error.sqrt()).min(5.0)
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(2)
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }
}

impl Method for Relaxation {
    fn name(&self) -> Cow<'static, str> {
        "relaxation".into()
    }

    fn stepper<D: Size>(&self, _: &Ode<'_>) -> std::result::Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(Self::default()))
    }
}
