//! The default method: it chooses an explicit and a stiff method, and switches between them.

mod choice;
mod detection;

use std::borrow::Cow;

use choice::Choice;
use detection::Detector;
use stiffkit_core::stepper::{Damping, Interpolant, Rejection, Size, Step, Stepper};
use stiffkit_core::{Cause, Error, InputError, Method, Ode, Problem, Solution};

/// Solving without a choice of method.
pub trait Solve {
    /// Solves the problem with [`Auto`].
    fn solve(self) -> Result<Solution, Error>;
}

impl<D: Size> Solve for Problem<'_, D> {
    fn solve(self) -> Result<Solution, Error> {
        self.solve_with(Auto)
    }
}

/// The default method. It starts explicit, turns to a stiff method when stability limits the
/// step, and turns back when it no longer would. The tolerance and the cost of a factorisation
/// decide which methods these are; [`Stats::legs`](stiffkit_core::Stats::legs) says what ran.
///
/// With a mass matrix or a fixed step it keeps to a stiff method.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Auto;

impl Method for Auto {
    fn name(&self) -> Cow<'static, str> {
        "auto".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let choice = Choice::explicit(ode);
        Ok(Box::new(Switching {
            active: (choice, choice.stepper::<D>(ode)?),
            idle: Vec::new(),
            build: Choice::stepper::<D>,
            detector: Detector::new(ode.size()),
            due: None,
            oscillatory: false,
            slope: vec![0.0; ode.size()],
        }))
    }
}

type Build = fn(Choice, &Ode<'_>) -> Result<Box<dyn Stepper>, InputError>;
type Built = (Choice, Box<dyn Stepper>);

struct Switching {
    active: Built,
    /// The methods used before. One that is never needed is never allocated.
    idle: Vec<Built>,
    build: Build,
    detector: Detector,
    /// Whether the next attempt should be made by the stiff or the explicit method.
    due: Option<Regime>,
    /// Whether stability has held back a stiff method in this run.
    oscillatory: bool,
    slope: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Regime {
    Explicit,
    Stiff,
}

impl Switching {
    fn enter(&mut self, regime: Regime, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        let choice = match regime {
            Regime::Explicit => Choice::explicit(ode),
            // Without room for a Jacobian, small explicit steps are all that is left.
            Regime::Stiff => match Choice::stiff(ode, t, y, self.oscillatory) {
                Err(Cause::TooLarge) if Choice::may_be_explicit(ode) => Choice::explicit(ode),
                other => other?,
            },
        };
        if choice != self.active.0 {
            let built = match self.idle.iter().position(|(idle, _)| *idle == choice) {
                Some(index) => self.idle.swap_remove(index),
                None => {
                    (choice, (self.build)(choice, ode).expect("the default settings are valid"))
                }
            };
            self.idle.push(std::mem::replace(&mut self.active, built));
        }
        ode.begin_leg(choice.name(), t);
        self.active.1.start(ode, t, y, &self.slope)
    }

    #[cold]
    fn switch(
        &mut self,
        regime: Regime,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
    ) -> Result<(), Cause> {
        ode.slope(step, y, &mut self.slope)?;
        self.enter(regime, ode, step.t, y)?;
        self.due = None;
        self.detector.switched();
        Ok(())
    }
}

impl Stepper for Switching {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        // Stiffness outlasts an event, but not the run.
        let stiff = !Choice::may_be_explicit(ode)
            || (ode.stats().steps > 0 && !self.active.0.is_explicit());
        self.slope.copy_from_slice(slope);
        self.oscillatory &= ode.stats().steps > 0;
        self.due = None;
        self.detector.reset(Choice::explicit_reach(ode));
        self.enter(if stiff { Regime::Stiff } else { Regime::Explicit }, ode, t, y)
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        if let Some(regime) = self.due {
            self.switch(regime, ode, step, y)?;
        }
        self.active.1.attempt(ode, step, y, next).inspect_err(|_| {
            if self.active.0.is_explicit() && self.detector.explicit_step_failed() {
                self.due = Some(Regime::Stiff);
            }
        })
    }

    fn accept(&mut self, ode: &mut Ode<'_>, step: Step, next: &[f64]) -> f64 {
        let stiffness = self.active.1.stiffness(next);
        let ratio = self.active.1.accept(ode, step, next);
        let choice = self.active.0;
        self.due = match stiffness {
            Some(stiffness) if choice.is_explicit() => {
                self.detector.has_become_stiff(stiffness).then_some(Regime::Stiff)
            }
            Some(_) => {
                self.oscillatory = true;
                Some(Regime::Stiff)
            }
            None => {
                let relaxed = Choice::may_be_explicit(ode)
                    && self.detector.has_relaxed(ode, step.h, choice.warm_up());
                relaxed.then_some(Regime::Explicit)
            }
        };
        ratio
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.active.1.interpolant(ode, step, y, next, out)
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        self.active.1.error_exponent()
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        self.active.1.damping()
    }
}
