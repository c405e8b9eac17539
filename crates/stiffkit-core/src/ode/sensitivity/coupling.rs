//! How each sensitivity's equation depends on `y`: the matrix `∂(J s + ∂f/∂θ)/∂y`.

use super::extended::moving;
use crate::ode::columns::Columns;
use crate::ode::differences::{Demands, Differences, Point};
use crate::ode::field::Field;
use crate::system::gather;
use crate::{Cause, Dual, Wrt};

#[derive(Default)]
pub(crate) struct Coupling {
    /// The nonzero `(row, column, value)`, for all blocks one below the other.
    pub(crate) entries: Vec<(usize, usize, f64)>,
    differences: Differences<Dual>,
    parameters: Vec<Dual>,
}

impl Coupling {
    /// Takes differences of exact first derivatives, at `point` with the sensitivities of `state`.
    pub(super) fn update(
        &mut self,
        field: &mut Field<'_>,
        (point, state): (Point<'_>, &[f64]),
        (all, count): (&[Wrt], usize),
        columns: &Columns,
        demands: Demands,
    ) -> Result<(), Cause> {
        let Self { entries, differences, parameters } = self;
        let (n, t) = (point.y.len(), Dual::from(field.within_window(point.step.t)));
        let system = field.system.differentiable().ok_or(Cause::JacobianNotFinite)?;
        entries.clear();
        differences.resize(n);
        for (pass, wrt) in all.chunks(Dual::LANES).enumerate() {
            let first = pass * Dual::LANES * n;
            parameters.clear();
            parameters.extend(moving(&field.parameters, count, all, pass));
            let Differences { y, f: [here, ..], .. } = differences;
            gather(state, n + first, y, here);
            system.rhs_dual(t, y, parameters, here)?;

            let rhs = |y: &[Dual], f: &mut [Dual]| system.rhs_dual(t, y, parameters, f);
            differences.columns(rhs, point, columns, demands, |j, change, inverse| {
                for &i in columns.rows(j).iter().filter(|&&i| change[i].moves()) {
                    for (lane, &change) in change[i].lanes[..wrt.len()].iter().enumerate() {
                        if change != 0.0 {
                            entries.push((first + lane * n + i, j, change * inverse));
                        }
                    }
                }
            })?;
        }
        Ok(())
    }
}
