//! What all methods on evenly spaced points share: history, starting values and dense output.
//!
//! A method supplies a [`Recurrence`], and [`Start::stepper`] makes a [`Stepper`] of it. While
//! fewer than `k` evenly spaced points are known, at the start or after a step that the driver
//! has shortened, the steps come from given values or from a one-step method. Without a fixed
//! step, [`variable`] runs the recurrence instead.

pub(crate) mod exact;
pub(crate) mod iteration;
mod past;
mod recurrence;
mod starter;
mod sums;
mod variable;

use std::borrow::Cow;

pub(crate) use past::Past;
pub(crate) use recurrence::{Recurrence, Shape};
use starter::Starter;
use stiffkit_core::stepper::{Interpolant, Rejection, Step, Stepper};
use stiffkit_core::{Cause, InputError, Ode, Quantity};
pub(crate) use sums::add_scaled;

/// The states one, two, ... steps after the initial one, if the user has given them.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Start(Option<Vec<Vec<f64>>>);

impl Start {
    pub(crate) fn given(values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self(Some(values.into_iter().map(|value| value.as_ref().to_vec()).collect()))
    }

    /// The stepper that runs the recurrence of the method `name` from this start.
    pub(crate) fn stepper(
        &self,
        ode: &Ode<'_>,
        name: Cow<'static, str>,
        recurrence: Box<dyn Recurrence>,
    ) -> Result<Box<dyn Stepper>, InputError> {
        let (n, shape) = (ode.size(), recurrence.shape());
        if let Some(values) = &self.0 {
            Quantity::StartingValues.sized(values.len(), shape.steps - 1)?;
            for (j, value) in values.iter().enumerate() {
                Quantity::StartingValue(j).sized(value.len(), n)?;
                value.iter().try_for_each(|&y| Quantity::StartingValue(j).finite(y))?;
            }
        }
        if ode.is_adaptive() {
            // Given values lie on a grid.
            return match self.0 {
                Some(_) => Err(InputError::NeedsFixedStep(name.into())),
                None => variable::stepper(ode, name, recurrence),
            };
        }
        Ok(Box::new(Multistep {
            past: Past::new(n, shape.depth(ode)),
            starter: Starter::new(ode, shape, shape.order.clamp(2, 8))?,
            given: self.0.clone().unwrap_or_default(),
            given_applies: false,
            source: Source::Starter,
            begun: false,
            slope: vec![0.0; n],
            recurrence,
            shape,
            name,
        }))
    }
}

/// Where the last attempt came from.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Source {
    Given,
    Starter,
    Formula,
}

struct Multistep {
    recurrence: Box<dyn Recurrence>,
    shape: Shape,
    name: Cow<'static, str>,
    past: Past,
    starter: Starter,
    given: Vec<Vec<f64>>,
    /// Whether the run has had only full steps since its initial value.
    given_applies: bool,
    source: Source,
    /// Whether the recurrence has seen the present history.
    begun: bool,
    /// `y'` at the end of the last attempt.
    slope: Vec<f64>,
}

impl Stepper for Multistep {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        self.past.start(t, y, slope);
        self.source = Source::Starter;
        self.given_applies = !self.given.is_empty() && ode.stats().steps == 0;
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        _: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        self.begun &= self.past.keep_spacing(step.h);
        self.given_applies &= ode.fixed_step() == Some(step.h.abs());
        if self.past.len() >= self.shape.steps {
            self.source = Source::Formula;
            if !self.begun {
                ode.begin_leg(self.name.clone(), step.t);
                self.recurrence.begin(ode, step, &self.past)?;
                self.begun = true;
            }
            return self.recurrence.attempt(ode, step, &self.past, next, &mut self.slope);
        }
        if self.given_applies {
            self.source = Source::Given;
            next.copy_from_slice(&self.given[self.past.len() - 1]);
        } else {
            self.source = Source::Starter;
            ode.begin_leg(self.starter.name(), step.t);
            next.copy_from_slice(self.starter.cross(ode, step, &self.past)?);
        }
        Ok(ode.rhs(step.end, next, &mut self.slope)?)
    }

    fn accept(&mut self, _: &mut Ode<'_>, step: Step, next: &[f64]) -> f64 {
        if self.source == Source::Formula {
            self.recurrence.accept();
        }
        self.past.push(step.end, next, &self.slope);
        1.0
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        _: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        if self.source == Source::Formula {
            self.past.interpolant(next, &self.slope, self.shape.order, out);
            return Ok(());
        }
        if self.source == Source::Given {
            self.starter.cross(ode, step, &self.past)?;
        }
        self.starter.interpolant(next, out);
        Ok(())
    }

    fn error_estimate(&self) -> Option<&[f64]> {
        self.recurrence.error_estimate().filter(|_| self.source == Source::Formula)
    }
}
