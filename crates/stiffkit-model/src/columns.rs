//! The columns of a table of results.

use std::sync::Arc;

use stiffkit_core::{Dual, InputError, Quantity, Scalar, Wrt};

use crate::description::Named;
use crate::program::Program;
use crate::start::moving;
use crate::tape::Machine;

/// Turns states into rows. Unless others are [selected](crate::Model::select_columns), the columns
/// of a `.ode` text are its differential variables, its `aux` quantities, and then its algebraic
/// variables.
#[derive(Debug, Clone)]
pub struct Columns {
    names: Arc<[String]>,
    /// Of the model's state and parameters.
    sizes: [usize; 2],
    values: Machine<f64>,
    /// For the columns of sensitivities.
    slopes: Option<(Arc<[Wrt]>, Machine<Dual>)>,
    row: Vec<f64>,
}

impl Columns {
    pub(crate) fn new(
        program: &Program,
        columns: &[Named],
        wrt: &[Wrt],
        name_of: impl Fn(Wrt) -> String,
    ) -> Self {
        let slopes = wrt.iter().flat_map(|&wrt| {
            let by = name_of(wrt);
            columns.iter().map(move |(name, _)| format!("d{name}/d{by}"))
        });
        let tape = program.tape_of_columns(columns);
        Self {
            names: columns.iter().map(|column| column.0.clone()).chain(slopes).collect(),
            sizes: program.sizes(),
            values: Machine::new(&tape),
            slopes: (!wrt.is_empty()).then(|| (wrt.into(), Machine::new(&tape))),
            row: Vec::new(),
        }
    }

    /// The name of each column.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The row for a state, which is followed by the sensitivities that the columns were made for.
    /// Events and delays change `p` during a run, and `Problem::stream` hands it over as it is.
    pub fn row(&mut self, t: f64, y: &[f64], p: &[f64]) -> Result<&[f64], InputError> {
        let [size, parameters] = self.sizes;
        let count = self.slopes.as_ref().map_or(0, |(wrt, _)| wrt.len());
        Quantity::State.sized(y.len(), size * (1 + count))?;
        if p.len() != parameters * (1 + count) {
            Quantity::Parameters.sized(p.len(), parameters)?;
        }

        let ((y, blocks), (p, changes)) = (y.split_at(size), p.split_at(parameters));
        self.row.clear();
        self.row.extend(self.values.eval(t, y, p));
        if let Some((wrt, machine)) = &mut self.slopes {
            let duals = |values: &[f64], slopes: &[f64]| -> Vec<_> {
                values.iter().zip(slopes).map(|(&value, &slope)| Dual::new(value, slope)).collect()
            };
            let mut changes = changes.chunks_exact(parameters.max(1));
            for (&wrt, s) in wrt.iter().zip(blocks.chunks_exact(size.max(1))) {
                machine.set_parameters(
                    &changes.next().map_or_else(|| moving(p, wrt), |by| duals(p, by)),
                );
                self.row.extend(machine.run(t.into(), &duals(y, s)).map(Dual::slope));
            }
        }
        Ok(&self.row)
    }

    /// The row without any sensitivities, on any scalar, as a [`Loss`](stiffkit_core::Loss) needs it.
    pub fn evaluate<S: Scalar>(&self, t: S, y: &[S], p: &[S]) -> Result<Vec<S>, InputError> {
        Quantity::State.sized(y.len(), self.sizes[0])?;
        Quantity::Parameters.sized(p.len(), self.sizes[1])?;
        let mut machine = Machine::<S>::new(self.values.tape());
        machine.set_parameters(p);
        Ok(machine.run(t, y).collect())
    }
}
