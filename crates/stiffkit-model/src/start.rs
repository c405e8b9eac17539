//! The values with which a run starts, and their derivatives.

use std::collections::BTreeMap;

use stiffkit_core::{Dual, InputError, Trace, Wrt};

use crate::description::Slot;
use crate::events::crossings::Crossings;
use crate::events::notes::Notes;
use crate::program::Program;
use crate::tape::Machine;

/// Initial values that depend on algebraic variables are found by substituting in turn.
const MOST_ROUNDS: usize = 200;
/// The relative change at which those rounds have converged.
const CONVERGED: f64 = 1e-13;

/// The initial values of states that the user has replaced.
pub(crate) type Replaced = BTreeMap<usize, f64>;

/// The parameters, moving along `wrt`.
pub(crate) fn moving(p: &[f64], wrt: Wrt) -> Vec<Dual> {
    p.iter().enumerate().map(|(k, &p)| Dual::new(p, f64::from(wrt == Wrt::Parameter(k)))).collect()
}

impl Program {
    /// The initial state as its formulas give it. Parameters that have formulas get their values.
    pub(crate) fn initial_values(&self, t: f64, p: &mut [f64], replaced: &Replaced) -> Vec<f64> {
        let model = &self.description;
        let mut y = vec![0.0; model.state_names.len()];
        for (&(slot, _), value) in
            model.initial.iter().zip(Machine::new(&self.initial).eval(t, &[], p))
        {
            // The solver takes finite parameters only. An inlined formula keeps the true value.
            let is_shadow = || model.overrides.get(&slot).is_some_and(|known| known.is_inlined);
            *slot.of(&mut y, p) = if !value.is_finite() && is_shadow() { 0.0 } else { value };
        }
        replaced.iter().for_each(|(&i, &value)| y[i] = value);
        y
    }

    /// The state in equilibrium, and after the crossings that act at the start.
    pub(crate) fn start(&self, t: f64, p: &mut [f64], replaced: &Replaced) -> Vec<f64> {
        let mut y = self.settled(t, p, replaced);
        Crossings::new(&self.crossings).start(t, &mut y, p, &mut None);
        y
    }

    /// Notes what those crossings have done to a run that starts from `(y, p)`, in a model that has
    /// the parameters `posed`.
    pub(crate) fn trace_start(
        &self,
        (t, y, p): (f64, &[f64], &[f64]),
        (posed, replaced): (&[f64], &Replaced),
        trace: &mut Trace,
    ) {
        let targets = || self.crossings.iter().flat_map(|crossing| crossing.targets_at_start());
        let (mut state, mut parameters) = (y.to_vec(), p.to_vec());
        for &target in targets() {
            if let Slot::Parameter(k) = target {
                parameters[k] = posed[k];
            }
        }
        let mut settled = self.settled(t, &mut parameters.clone(), replaced);
        let mut unchanged = parameters.clone();
        targets().for_each(|target| {
            *target.of(&mut state, &mut parameters) = *target.of(&mut settled, &mut unchanged)
        });
        let unknown_from = Some(self.description.differential_count);
        let notes = &mut Some(Notes { trace: &mut *trace, unknown_from });
        if Crossings::new(&self.crossings).start(t, &mut state, &mut parameters, notes) {
            let misleads = |k: usize| p[k] != unchanged[k] && self.initial.reads_parameter(k);
            trace.is_incomplete |= state != y || parameters != p || (0..p.len()).any(misleads);
        }
    }

    fn settled(&self, t: f64, p: &mut [f64], replaced: &Replaced) -> Vec<f64> {
        let mut y = self.initial_values(t, p, replaced);
        // Delayed values are the initial ones, until the driver writes its own.
        self.description.lags.all.iter().flat_map(|lag| &lag.reads).for_each(|&(i, k)| p[k] = y[i]);
        if let Some(equilibrium) = &self.equilibrium
            && self.description.settles_at_start
        {
            equilibrium.settle(t, &mut y, p);
            let read: Vec<_> = self.algebraic_inputs().collect();
            for round in 0..if read.is_empty() { 0 } else { MOST_ROUNDS } {
                let mut replaced = replaced.clone();
                for &(i, flag, value) in &read {
                    (p[flag], p[value]) = (1.0, y[i]);
                    replaced.insert(i, y[i]);
                }
                y = self.initial_values(t, p, &replaced);
                equilibrium.settle(t, &mut y, p);
                let moved = |&&(i, _, value): &&(usize, usize, usize)| {
                    (y[i] - p[value]).abs() > CONVERGED * y[i].abs()
                };
                match read.iter().find(moved) {
                    None => break,
                    Some(&(i, ..)) if round + 1 == MOST_ROUNDS => y[i] = f64::NAN,
                    Some(_) => {}
                }
            }
        }
        y
    }

    /// The algebraic variables that other initial values read, each with the slots of its override.
    fn algebraic_inputs(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let model = &self.description;
        (model.differential_count..model.state_names.len()).filter_map(|i| {
            model.overrides.get(&Slot::State(i)).map(|known| (i, known.flag, known.value))
        })
    }

    /// Writes the derivatives of the initial values that have formulas, or refuses `wrt`.
    pub(crate) fn initial_sensitivity(
        &self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        let model = &self.description;
        let refuse = |reason| Err(InputError::NotDifferentiable(wrt, reason));
        if let Some(reason) = self.obstacle(wrt) {
            return refuse(reason);
        }
        let own = match wrt {
            Wrt::Parameter(k) => Some(Slot::Parameter(k)),
            Wrt::InitialValue(i) => Some(Slot::State(i)),
            _ => None,
        };
        let is_read = matches!(wrt, Wrt::Parameter(k) if self.initial.reads_parameter(k));
        if !is_read && own.is_none_or(|own| !model.overrides.contains_key(&own)) {
            return Ok(());
        }
        let mut moving = moving(p, wrt);
        if let Some(known) = own.and_then(|own| model.overrides.get(&own)) {
            let mut value = p[known.value];
            if p[known.flag] == 0.0 && known.is_inlined {
                return refuse("a formula gives its value; set it to a number first");
            } else if let (0.0, Wrt::InitialValue(i)) = (p[known.flag], wrt) {
                value = self.initial_values(t, &mut p.to_vec(), &Replaced::new())[i];
            }
            (moving[known.flag], moving[known.value]) = (1.0.into(), Dual::new(value, 1.0));
        }
        let mut machine = Machine::<Dual>::new(&self.initial);
        machine.set_parameters(&moving);
        for (&(slot, _), value) in model.initial.iter().zip(machine.run(t.into(), &[])) {
            let follows = || model.overrides.get(&slot).is_some_and(|known| known.is_inlined);
            match slot {
                Slot::State(i) => s[i] = value.slope(),
                _ if value.slope() == 0.0 || Some(slot) == own || follows() => {}
                _ => return refuse("a constant takes its value from it and from a variable"),
            }
        }
        Ok(())
    }

    fn obstacle(&self, wrt: Wrt) -> Option<&'static str> {
        let model = &self.description;
        let parameter = if let Wrt::Parameter(k) = wrt { Some(k) } else { None };
        Some(if parameter.is_some_and(|k| model.pins.contains_key(&k)) {
            "the structure of the model depends on it"
        } else if model.fast.is_some() {
            "the model has fast reactions"
        } else if self.algebraic_inputs().next().is_some() {
            "an initial value depends on an algebraic variable"
        } else {
            return None;
        })
    }
}
