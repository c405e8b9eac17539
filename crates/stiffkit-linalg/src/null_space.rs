//! The left null space of a sparse matrix.

use std::collections::{BTreeMap, BTreeSet};

/// A row of a matrix that is a combination of the rows before it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Dependency {
    /// The dependent row.
    pub row: usize,
    /// The `(row, weight)` pairs whose weighted rows sum to zero. The dependent row has weight 1,
    /// and no other dependent row appears.
    pub weights: Vec<(usize, f64)>,
}

/// A row after elimination: `entries` is the original row minus `multipliers` times earlier ones.
struct Reduced {
    entries: Vec<(usize, f64)>,
    pivot: (usize, f64),
    multipliers: Vec<(usize, f64)>,
}

/// Finds a basis of the left null space of the matrix whose rows are lists of `(column, value)`.
/// An entry that elimination reduces to `tolerance` times its terms counts as zero, so the result
/// does not depend on the scaling of the rows.
pub fn dependent_rows(rows: &[Vec<(usize, f64)>], tolerance: f64) -> Vec<Dependency> {
    let columns = rows.iter().flatten().map(|&(column, _)| column + 1).max().unwrap_or(0);
    let mut elimination = Elimination {
        reduced: Vec::with_capacity(rows.len()),
        pivot_row: vec![None; columns],
        work: vec![(0.0, 0.0); columns],
    };
    let mut dependencies = Vec::new();
    for (row, entries) in rows.iter().enumerate() {
        if !elimination.add_row(entries, tolerance) {
            dependencies.push(Dependency { row, weights: elimination.weights(row) });
        }
    }
    dependencies
}

struct Elimination {
    reduced: Vec<Reduced>,
    /// The row that has its pivot in each column.
    pivot_row: Vec<Option<usize>>,
    /// The row being reduced: each entry's value, and the largest term that went into it.
    work: Vec<(f64, f64)>,
}

impl Elimination {
    /// Reduces a row by those before it, and says whether anything is left of it.
    fn add_row(&mut self, row: &[(usize, f64)], tolerance: f64) -> bool {
        let significant = |(value, largest): (f64, f64)| value.abs() > tolerance * largest;
        let (mut touched, mut pending, mut multipliers) = (Vec::new(), BTreeSet::new(), Vec::new());
        let (mut terms, mut factor) = (row, 1.0);
        loop {
            for &(column, value) in terms {
                let (sum, largest) = &mut self.work[column];
                if *largest == 0.0 {
                    touched.push(column);
                    pending.extend(self.pivot_row[column]);
                }
                *sum += factor * value;
                *largest = largest.max((factor * value).abs());
            }
            let Some(earlier) = pending.pop_first() else { break };
            let Reduced { entries, pivot: (column, pivot), .. } = &self.reduced[earlier];
            let entry = std::mem::take(&mut self.work[*column]);
            (terms, factor) = (&[], -entry.0 / pivot);
            if significant(entry) {
                multipliers.push((earlier, -factor));
                terms = entries;
            }
        }
        let left =
            touched.into_iter().map(|column| (column, std::mem::take(&mut self.work[column])));
        let mut entries: Vec<_> =
            left.filter(|e| significant(e.1)).map(|(j, e)| (j, e.0)).collect();
        let largest =
            (0..entries.len()).max_by(|&a, &b| entries[a].1.abs().total_cmp(&entries[b].1.abs()));
        let pivot = largest.map(|k| entries.swap_remove(k));
        if let Some((column, _)) = pivot {
            self.pivot_row[column] = Some(self.reduced.len());
        }
        self.reduced.push(Reduced { entries, pivot: pivot.unwrap_or_default(), multipliers });
        pivot.is_some()
    }

    /// Writes a reduced row in terms of the original rows.
    fn weights(&self, row: usize) -> Vec<(usize, f64)> {
        let mut pending = BTreeMap::from([(row, 1.0)]);
        let mut weights = Vec::new();
        while let Some((row, weight)) = pending.pop_last() {
            weights.push((row, weight));
            for &(earlier, multiplier) in &self.reduced[row].multipliers {
                *pending.entry(earlier).or_default() -= weight * multiplier;
            }
        }
        weights
    }
}
