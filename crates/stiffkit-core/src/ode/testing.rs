//! An equation for the unit tests of mechanisms.

use std::marker::PhantomData;

use super::{Field, Ode, Structure};
use crate::size::Dynamic;
use crate::system::Closure;
use crate::tolerance::Tolerance;

/// `y' = f(y)`, at the default tolerances.
pub(crate) fn scalar(fixed_step: Option<f64>, f: fn(f64) -> f64) -> Ode<'static> {
    let rhs = move |_: f64, y: &[f64], _: &[f64], dy: &mut [f64]| dy[0] = f(y[0]);
    let field = Field::new(Box::new(Closure(rhs, PhantomData::<Dynamic>)), None, Vec::new());
    Ode::new(field, Tolerance::new(1e-6, vec![1e-10]), None, Structure::Unknown, fixed_step)
}
