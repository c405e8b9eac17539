//! A first-order system that is `U'' = G(U, t)` with its components in another order.

use std::borrow::Cow;
use std::sync::Arc;

use super::jacobian::Structure;
use super::{Field, Ode};
use crate::stepper::{Damping, Interpolant, Method, Rejection, Size, Step, Stepper};
use crate::tolerance::Tolerance;
use crate::{Cause, Dynamic, InputError, Quantity, System};

/// Shows a method the second-order form of a problem that is posed in first order. The solution,
/// the events and all settings keep the posed order of the components.
#[derive(Clone)]
pub struct AsSecondOrder<M> {
    method: M,
    /// The place in the posed state of each component of `(U, U')`.
    places: Arc<[usize]>,
    acceleration: Arc<dyn Fn() -> Box<dyn System> + Send + Sync>,
}

impl<M> AsSecondOrder<M> {
    /// `pairs` has the places of each position and of its velocity in the posed state.
    /// `acceleration` makes `G`, which takes the positions in that order and the same parameters.
    #[doc(hidden)]
    pub fn new<G: System + 'static>(
        method: M,
        pairs: &[[usize; 2]],
        acceleration: impl Fn() -> G + Send + Sync + 'static,
    ) -> Self {
        let places = (0..2).flat_map(|half| pairs.iter().map(move |pair| pair[half])).collect();
        Self { method, places, acceleration: Arc::new(move || Box::new(acceleration())) }
    }
}

impl<M: Method> Method for AsSecondOrder<M> {
    fn name(&self) -> Cow<'static, str> {
        self.method.name()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let (n, g) = (ode.posed_size(), (self.acceleration)());
        let mut sorted = self.places.to_vec();
        sorted.sort_unstable();
        if !sorted.into_iter().eq(0..n) {
            return Err(InputError::InvalidMethod(
                "the pairs must name each component once".into(),
            ));
        }
        Quantity::State.sized(n / 2, g.size().unwrap_or(n / 2))?;
        let form = Ode::of_second_order(
            Field::new(g, None, Vec::new()),
            rearranged(&ode.tolerance, &self.places),
            None,
            Structure::Unknown,
            ode.fixed_step,
        );
        let stepper = self.method.stepper::<Dynamic>(&form)?;
        let (y, next, interpolant) = (vec![0.0; n], vec![0.0; n], Interpolant::new(n));
        Ok(Box::new(Rearranged {
            stepper,
            form,
            places: self.places.clone(),
            y,
            next,
            interpolant,
        }))
    }
}

impl<M: std::fmt::Debug> std::fmt::Debug for AsSecondOrder<M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AsSecondOrder").field("method", &self.method).finish_non_exhaustive()
    }
}

fn rearranged(tolerance: &Tolerance, places: &[usize]) -> Tolerance {
    Tolerance::new(tolerance.rtol, places.iter().map(|&place| tolerance.atol[place]).collect())
}

fn gather(places: &[usize], posed: &[f64], state: &mut [f64]) {
    for (value, &place) in state.iter_mut().zip(places) {
        *value = posed[place];
    }
}

fn scatter(places: &[usize], state: &[f64], posed: &mut [f64]) {
    for (&value, &place) in state.iter().zip(places) {
        posed[place] = value;
    }
}

struct Rearranged {
    stepper: Box<dyn Stepper>,
    form: Ode<'static>,
    places: Arc<[usize]>,
    /// The ends of the last attempt, as `(U, U')`.
    y: Vec<f64>,
    next: Vec<f64>,
    interpolant: Interpolant,
}

impl Stepper for Rearranged {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        self.form.tolerance = rearranged(&ode.tolerance, &self.places);
        gather(&self.places, y, &mut self.y);
        gather(&self.places, slope, &mut self.next);
        ode.lend(&mut self.form, |form| self.stepper.start(form, t, &self.y, &self.next))
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        gather(&self.places, y, &mut self.y);
        ode.lend(&mut self.form, |form| self.stepper.attempt(form, step, &self.y, &mut self.next))?;
        scatter(&self.places, &self.next, next);
        Ok(())
    }

    fn accept(&mut self, ode: &mut Ode<'_>, step: Step, next: &[f64]) -> f64 {
        gather(&self.places, next, &mut self.next);
        ode.lend(&mut self.form, |form| self.stepper.accept(form, step, &self.next))
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        _: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        let Self { stepper, form, places, y, next: end, interpolant } = self;
        gather(places, next, end);
        interpolant.clear();
        ode.lend(form, |form| stepper.interpolant(form, step, y, end, interpolant))?;
        for term in interpolant.terms().chunks_exact(1 + end.len()) {
            scatter(places, &term[1..], end);
            out.push(term[0], |i| end[i]);
        }
        Ok(())
    }

    fn misses_jumps(&self) -> bool {
        self.stepper.misses_jumps()
    }

    fn error_exponent(&self) -> Option<u32> {
        self.stepper.error_exponent()
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        self.stepper.damping()?;
        Some(self)
    }
}

impl Damping for Rearranged {
    fn damp(&mut self, defect: &mut [f64]) {
        gather(&self.places, defect, &mut self.next);
        self.stepper.damping().into_iter().for_each(|damping| damping.damp(&mut self.next));
        scatter(&self.places, &self.next, defect);
    }
}
