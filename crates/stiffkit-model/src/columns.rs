//! The columns of a table of results.

use std::sync::Arc;

use stiffkit_core::{Dual, InputError, Quantity, Wrt};

use crate::compile::Program;
use crate::sensitivity::aux_slopes;
use crate::syntax::Kind;
use crate::tape::Machine;

const KINDS: [Kind; 3] = [Kind::Differential, Kind::Aux, Kind::Algebraic];

/// Turns states into rows: the differential variables, the `aux` quantities, and then the
/// algebraic variables.
#[derive(Debug, Clone)]
pub struct Columns {
    program: Arc<Program>,
    aux: Machine<f64>,
    row: Vec<f64>,
    slopes: Option<Slopes>,
}

/// The columns of sensitivities.
#[derive(Debug, Clone)]
struct Slopes {
    names: Arc<[String]>,
    wrt: Arc<[Wrt]>,
    aux: Machine<Dual>,
}

impl Columns {
    pub(crate) fn new(
        program: &Arc<Program>,
        wrt: &[Wrt],
        name_of: impl Fn(Wrt) -> String,
    ) -> Self {
        let names = wrt.iter().flat_map(|&wrt| {
            let by = name_of(wrt);
            program.symbols.names(&KINDS).map(move |name| format!("d{name}/d{by}"))
        });
        let slopes = (!wrt.is_empty()).then(|| Slopes {
            names: names.collect(),
            wrt: wrt.into(),
            aux: Machine::new(&program.aux),
        });
        Self {
            program: Arc::clone(program),
            aux: Machine::new(&program.aux),
            row: Vec::new(),
            slopes,
        }
    }

    /// The name of each column.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let slopes = self.slopes.iter().flat_map(|slopes| slopes.names.iter().map(String::as_str));
        self.program.symbols.names(&KINDS).chain(slopes)
    }

    /// The row for a state, which is followed by the sensitivities that the columns were made for.
    pub fn row(&mut self, t: f64, y: &[f64], p: &[f64]) -> Result<&[f64], InputError> {
        let size = self.program.dynamics.size();
        let count = self.slopes.as_ref().map_or(0, |slopes| slopes.wrt.len());
        Quantity::State.sized(y.len(), size * (1 + count))?;
        Quantity::Parameters.sized(p.len(), self.program.parameters.len())?;

        let differential = self.program.symbols.ids(Kind::Differential).len();
        let (y, blocks) = y.split_at(size);
        y[..differential].clone_into(&mut self.row);
        self.row.extend(self.aux.eval(t, y, p));
        self.row.extend(&y[differential..]);
        if let Some(Slopes { wrt, aux, .. }) = &mut self.slopes {
            for (&wrt, s) in wrt.iter().zip(blocks.chunks_exact(size.max(1))) {
                self.row.extend(&s[..differential]);
                self.row.extend(aux_slopes(aux, t, [y, s], p, wrt));
                self.row.extend(&s[differential..]);
            }
        }
        Ok(&self.row)
    }
}
