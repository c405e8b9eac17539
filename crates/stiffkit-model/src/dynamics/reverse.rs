//! A right side backwards, and its branches.

use std::sync::{Arc, OnceLock};

use stiffkit_core::{Linearised, Recording, Refused, Reverse};

use crate::tape::{Branches, Machine, Pullback, Tape};

type At<'a> = (f64, &'a [f64], &'a [f64]);

/// The tapes, which are worked out when first needed and then shared.
#[derive(Debug, Default)]
pub(super) struct ReverseTapes {
    pullback: OnceLock<Option<Pullback>>,
    branches: OnceLock<Option<Branches>>,
}

pub(super) struct TapeReverse {
    rhs: Arc<Tape>,
    tapes: Arc<ReverseTapes>,
    /// To the state and to the parameters.
    machines: [Option<Machine<f64>>; 2],
    outcomes: Option<Machine<f64>>,
    /// The state followed by the weights.
    inputs: Vec<f64>,
    /// Takes the place of the tapes where there are none.
    recording: Recording,
}

impl TapeReverse {
    pub(super) fn new(rhs: &Arc<Tape>, tapes: &Arc<ReverseTapes>) -> Self {
        let branches = tapes.branches.get_or_init(|| Branches::new(rhs).ok());
        let outcomes = branches.as_ref().map(|branches| Machine::new(&branches.outcomes));
        let (machines, inputs, recording) = Default::default();
        Self {
            rhs: Arc::clone(rhs),
            tapes: Arc::clone(tapes),
            machines,
            outcomes,
            inputs,
            recording,
        }
    }

    fn pull(&mut self, to: usize, (t, y, p): At<'_>, w: &[f64], out: &mut [f64]) {
        let Some(pullback) = self.tapes.pullback.get_or_init(|| Pullback::new(&self.rhs, p.len()))
        else {
            self.rhs.record((t, y, p), &mut self.recording);
            return out.copy_from_slice(self.recording.pull(w)[to]);
        };
        y.clone_into(&mut self.inputs);
        self.inputs.extend_from_slice(w);
        self.machines[to].get_or_insert_with(|| Machine::new(&pullback.0[to])).write(
            t,
            &self.inputs,
            p,
            out,
        );
    }
}

impl Reverse for TapeReverse {
    fn pull_to_state(&mut self, at: At<'_>, w: &[f64], out: &mut [f64]) -> Result<(), Refused> {
        self.pull(0, at, w, out);
        Ok(())
    }

    fn pull_to_parameters(
        &mut self,
        at: At<'_>,
        w: &[f64],
        out: &mut [f64],
    ) -> Result<(), Refused> {
        self.pull(1, at, w, out);
        Ok(())
    }

    fn branches(&mut self, (t, y, p): At<'_>, out: &mut Vec<f64>) {
        out.clear();
        if let Some(machine) = &mut self.outcomes {
            // Adding zero makes the two zeros one.
            out.extend(machine.eval(t, y, p).map(|outcome| outcome + 0.0));
        }
    }

    fn margins(&mut self, at: At<'_>) -> Vec<Linearised> {
        let branches = self.tapes.branches.get().into_iter().flatten();
        branches.flat_map(|branches| branches.margins.linearise(at)).collect()
    }

    fn shows_all_branches(&self) -> bool {
        self.outcomes.is_some()
    }
}
