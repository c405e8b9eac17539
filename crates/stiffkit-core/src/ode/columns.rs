//! The columns of the Jacobian, in groups that one directional derivative yields together.

use std::ops::Range;

use stiffkit_linalg::{Matrix, Pattern};

pub(super) enum Columns {
    /// Each column by itself, given the indices `0..n`.
    Full(Vec<usize>),
    Grouped {
        pattern: Pattern,
        groups: Vec<Vec<usize>>,
        group_of: Vec<usize>,
    },
}

impl Columns {
    pub(super) fn new(n: usize, pattern: Option<Pattern>) -> Self {
        let Some(pattern) = pattern else { return Self::Full((0..n).collect()) };
        let (groups, mut group_of) = (pattern.column_groups(), vec![0; n]);
        for (group, columns) in groups.iter().enumerate() {
            columns.iter().for_each(|&j| group_of[j] = group);
        }
        Self::Grouped { pattern, groups, group_of }
    }

    #[inline]
    pub(super) fn pattern(&self) -> Option<&Pattern> {
        match self {
            Self::Full(_) => None,
            Self::Grouped { pattern, .. } => Some(pattern),
        }
    }

    #[inline]
    pub(super) fn group_count(&self) -> usize {
        match self {
            Self::Full(all) => all.len(),
            Self::Grouped { groups, .. } => groups.len(),
        }
    }

    #[inline]
    pub(super) fn group(&self, group: usize) -> &[usize] {
        match self {
            Self::Full(all) => &all[group..=group],
            Self::Grouped { groups, .. } => &groups[group],
        }
    }

    #[inline]
    pub(super) fn group_of(&self, column: usize) -> usize {
        match self {
            Self::Full(_) => column,
            Self::Grouped { group_of, .. } => group_of[column],
        }
    }

    /// The columns among which those of these groups lie.
    #[inline]
    pub(super) fn covering(&self, groups: Range<usize>) -> Range<usize> {
        match self {
            Self::Full(all) => groups.start..groups.end.min(all.len()),
            Self::Grouped { pattern, .. } => 0..pattern.size(),
        }
    }

    /// Sets the entries of a column that may be nonzero, given by row.
    #[inline(always)]
    pub(super) fn write(&self, matrix: &mut Matrix, column: usize, entry: impl Fn(usize) -> f64) {
        if let (Self::Full(_), Some(entries)) = (self, matrix.dense_column_mut(column)) {
            for (row, stored) in entries.iter_mut().enumerate() {
                *stored = entry(row);
            }
            return;
        }
        for &row in self.rows(column) {
            matrix[(row, column)] = entry(row);
        }
    }

    #[inline]
    pub(super) fn rows(&self, column: usize) -> &[usize] {
        match self {
            Self::Full(all) => all,
            Self::Grouped { pattern, .. } => pattern.column(column),
        }
    }
}
