//! Sums and divided differences of states.

use stiffkit_core::stepper::Interpolant;

/// Adds `weight * term` to `sum`.
#[inline]
pub(crate) fn add_scaled(sum: &mut [f64], weight: f64, term: &[f64]) {
    if weight != 0.0 {
        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += weight * term);
    }
}

/// Writes to `out` the polynomial through `rows` at `nodes`, and overwrites the rows with its
/// divided differences. Where a node is repeated, its second row is the derivative.
pub(super) fn interpolate(nodes: &[f64], rows: &mut [Vec<f64>], out: &mut Interpolant) {
    for level in 1..nodes.len() {
        for j in (level..nodes.len()).rev() {
            let width = nodes[j] - nodes[j - level];
            if width != 0.0 {
                let after_derivative = level == 1 && j > 1 && nodes[j - 1] == nodes[j - 2];
                let (before, rest) = rows.split_at_mut(j);
                let lower = &before[j - 1 - usize::from(after_derivative)];
                rest[0]
                    .iter_mut()
                    .zip(lower)
                    .for_each(|(row, lower)| *row = (*row - lower) / width);
            }
        }
    }
    nodes.iter().zip(&*rows).for_each(|(&node, row)| out.push(node, |i| row[i]));
}
