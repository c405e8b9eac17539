//! Writes the derivatives of what events compute into a trace.

use stiffkit_core::{Linearised, Place, Trace};

use crate::tape::Machine;

pub(crate) struct Notes<'t> {
    pub(crate) trace: &'t mut Trace,
    /// The first algebraic variable, if those have been solved for since the trace began. It does
    /// not tell how they have changed then.
    pub(crate) unknown_from: Option<usize>,
}

impl<'t> Notes<'t> {
    pub(crate) fn new(trace: &'t mut Trace) -> Self {
        Self { trace, unknown_from: None }
    }

    pub(crate) fn linearise(
        &mut self,
        formulas: &Machine<f64>,
        at: (f64, &[f64], &[f64]),
    ) -> Vec<Linearised> {
        let all = formulas.tape().linearise(at);
        let is_unknown = |place: Place| matches!((place, self.unknown_from), (Place::State(i), Some(first)) if i >= first);
        self.trace.is_incomplete |=
            all.iter().flat_map(|one| &one.terms).any(|term| is_unknown(term.0));
        all
    }

    /// The value as it is now, whatever is assigned later.
    pub(crate) fn keep(&mut self, Linearised { value, terms }: Linearised) -> Linearised {
        Linearised { value, terms: vec![(self.trace.keep(terms), 1.0)] }
    }
}

pub(crate) fn product(a: &Linearised, b: &Linearised) -> Linearised {
    let scaled = |of: &Linearised, by: f64| {
        of.terms.iter().map(|&(place, slope)| (place, by * slope)).collect::<Vec<_>>()
    };
    Linearised {
        value: a.value * b.value,
        terms: [scaled(a, b.value), scaled(b, a.value)].concat(),
    }
}
