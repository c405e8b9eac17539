//! The stages of a tableau, in the smallest groups that can be solved one after another.

use std::ops::Range;

use stiffkit_core::Ode;
use stiffkit_core::stepper::{Iteration, Lu, Rejection, Solver, Step};
use stiffkit_linalg::{Layout, Matrix};

use crate::slopes::{Slopes, add_terms};

/// A tableau in floating point.
#[derive(Debug, PartialEq)]
pub(super) struct Table {
    pub(super) a: Vec<Vec<f64>>,
    pub(super) b: Vec<f64>,
    pub(super) c: Vec<f64>,
    pub(super) order: u32,
    /// The weights of the error estimate, and the power of `h` in it.
    pub(super) estimate: Option<(Vec<f64>, u32)>,
}

/// Stages that use only each other and earlier ones: `xᵢ = baseᵢ + h Σ Cᵢⱼ f(xⱼ)`.
pub(super) struct Block {
    stages: Range<usize>,
    /// Which of the solvers is for this `C`.
    solver: usize,
    /// `C⁻¹`, which gives the slopes from the states. Evaluating `f` instead would multiply the
    /// error of the iteration by the stiffness.
    inverse: Option<Vec<Vec<f64>>>,
    times: Vec<f64>,
    base: Vec<f64>,
    x: Vec<f64>,
}

/// The blocks on the diagonal of `a`, for states of size `n`. Equal blocks share a solver, and so
/// a factorisation.
pub(super) fn partition(
    a: &[Vec<f64>],
    n: usize,
    iteration: Iteration,
) -> (Vec<Block>, Vec<Solver>) {
    let (mut blocks, mut couplings, mut first, mut reach) = (Vec::new(), Vec::new(), 0, 0);
    for (i, row) in a.iter().enumerate() {
        reach = reach.max(i).max(row.iter().rposition(|&a| a != 0.0).unwrap_or(0));
        if reach > i {
            continue;
        }
        let coupling: Vec<_> = a[first..=i].iter().map(|row| row[first..=i].to_vec()).collect();
        let solver = couplings.iter().position(|c| *c == coupling).unwrap_or(couplings.len());
        let (times, base) = (vec![0.0; coupling.len()], vec![0.0; n * coupling.len()]);
        let x = if coupling == [[0.0]] { Vec::new() } else { base.clone() };
        let inverse = inverse(&coupling);
        blocks.push(Block { stages: first..i + 1, solver, inverse, times, base, x });
        couplings.extend((solver == couplings.len()).then_some(coupling));
        first = i + 1;
    }
    let solver = |coupling: Vec<Vec<f64>>| {
        if coupling == [[0.0]] {
            Solver::Explicit
        } else {
            Solver::implicit(n, coupling, iteration)
        }
    };
    (blocks, couplings.into_iter().map(solver).collect())
}

impl Block {
    /// Writes the slopes of these stages into `k`, which holds those of the earlier ones.
    pub(super) fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        table: &Table,
        step: Step,
        y: &[f64],
        k: &mut [f64],
        (solvers, slopes): (&mut [Solver], &mut Slopes),
    ) -> Result<(), Rejection> {
        let Self { stages, times, base, x, .. } = self;
        let (n, first) = (y.len(), stages.start);
        let (earlier, k) = k[..n * stages.end].split_at_mut(n * first);
        for (i, base) in stages.clone().zip(base.chunks_exact_mut(n)) {
            times[i - first] = if table.c[i] == 1.0 { step.end } else { step.at(table.c[i]) };
            base.copy_from_slice(y);
            add_terms(base, step.h, &table.a[i], earlier);
        }
        x.chunks_exact_mut(n).for_each(|x| x.copy_from_slice(y));
        let evaluate = |ode: &mut Ode<'_>, x: &[f64], k: &mut [f64]| {
            let mut stages = times.iter().zip(x.chunks_exact(n).zip(k.chunks_exact_mut(n)));
            stages.try_for_each(|(&t, (x, k))| ode.rhs(t, x, k))
        };
        match &mut solvers[self.solver] {
            // The first and the last stage may be the ends of the step.
            Solver::Explicit if first == 0 || table.a[first] == table.b => {
                k.copy_from_slice(slopes.at(ode, times[0], base)?);
                return Ok(());
            }
            Solver::Explicit => return Ok(evaluate(ode, base, k)?),
            Solver::Single(implicit) => {
                let c = step.h * table.a[first][first];
                // A fixed step has no second try if the closer guess leads to another root.
                match earlier.rchunks_exact(n).next().filter(|_| ode.is_adaptive()) {
                    Some(slope) => (0..n).for_each(|i| k[i] = base[i] + c * slope[i]),
                    None => k.copy_from_slice(y),
                }
                implicit.solve(ode, times[0], c, base, k, x)?;
            }
            Solver::Coupled(coupled) => {
                coupled.solve(ode, step.h, times, y, x, &mut |ode, x, image| {
                    evaluate(ode, x, k)?;
                    image.copy_from_slice(base);
                    for (i, image) in stages.clone().zip(image.chunks_exact_mut(n)) {
                        add_terms(image, step.h, &table.a[i][first..], k);
                    }
                    Ok(())
                })?;
            }
        }
        let Some(inverse) = &self.inverse else { return Ok(evaluate(ode, x, k)?) };
        x.iter_mut().zip(base).for_each(|(x, base)| *x -= *base);
        k.fill(0.0);
        for (row, k) in inverse.iter().zip(k.chunks_exact_mut(n)) {
            add_terms(k, 1.0 / step.h, row, x);
        }
        Ok(())
    }
}

/// The inverse of a matrix, unless it is singular or nearly so.
fn inverse(rows: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    let m = rows.len();
    let entries = (0..m * m).map(|k| (k % m, k / m, rows[k / m][k % m]));
    let transposed = Matrix::from_entries(Layout::dense(m), entries).ok()?;
    let mut lu = Lu::new();
    lu.factor(Some(&transposed), 0.0, &transposed).ok()?;
    let row = |i: usize| {
        let mut row: Vec<_> = (0..m).map(|j| f64::from(i == j)).collect();
        lu.solve(&mut row);
        row.iter().all(|entry| entry.abs() < 1e5).then_some(row)
    };
    (0..m).map(row).collect()
}
