//! What a model adds to sensitivities: initial values and `aux` quantities that depend on
//! parameters, and the knowledge of where its right side jumps.

use stiffkit_core::{Dual, InputError, Wrt};

use crate::compile::Program;
use crate::tape::Machine;

/// The parameters, moving along `wrt`.
fn moving(p: &[f64], wrt: Wrt) -> Vec<Dual> {
    p.iter().enumerate().map(|(k, &p)| Dual::new(p, f64::from(wrt == Wrt::Parameter(k)))).collect()
}

impl Program {
    /// Writes the derivatives of the initial values of the text, or refuses `wrt`.
    pub(crate) fn initial_sensitivity(
        &self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        let parameter = if let Wrt::Parameter(k) = wrt { Some(k) } else { None };
        if parameter.is_some_and(|k| self.pins.contains_key(&k)) {
            return Err(InputError::NotDifferentiable(
                wrt,
                "the structure of the model depends on it",
            ));
        }
        if self.dynamics.has_moving_step(parameter) {
            return Err(InputError::NotDifferentiable(
                wrt,
                "the right side switches at a time that depends on it or on a variable; `min`, `max`, `abs` and smooth switches are supported",
            ));
        }
        let mut machine = Machine::<Dual>::new(&self.initial);
        machine.set_parameters(&moving(p, wrt));
        s.iter_mut().zip(machine.run(t.into(), &[])).for_each(|(s, value)| *s = value.slope());
        Ok(())
    }
}

/// The derivatives of the `aux` quantities, given those of the state.
pub(crate) fn aux_slopes<'m>(
    aux: &'m mut Machine<Dual>,
    t: f64,
    [y, s]: [&[f64]; 2],
    p: &[f64],
    wrt: Wrt,
) -> impl Iterator<Item = f64> + use<'m> {
    let state: Vec<_> = y.iter().zip(s).map(|(&y, &s)| Dual::new(y, s)).collect();
    aux.set_parameters(&moving(p, wrt));
    aux.run(t.into(), &state).map(Dual::slope)
}
