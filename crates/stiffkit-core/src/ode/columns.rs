//! The columns of the Jacobian, in groups that one directional derivative yields together.

use std::cell::OnceCell;
use std::ops::Range;

use stiffkit_linalg::{Matrix, Pattern};

pub(super) enum Columns {
    /// Each column by itself, given the indices `0..n`.
    Full(Vec<usize>),
    Grouped {
        pattern: Pattern,
        groups: OnceCell<Groups>,
    },
}

/// Made on first use, since a Jacobian that is written whole needs none.
pub(super) struct Groups {
    members: Vec<Vec<usize>>,
    of_column: Vec<usize>,
}

impl Groups {
    #[inline]
    fn of<'g>(pattern: &Pattern, groups: &'g OnceCell<Self>) -> &'g Self {
        groups.get_or_init(|| {
            let (members, mut of_column) = (pattern.column_groups(), vec![0; pattern.size()]);
            for (group, columns) in members.iter().enumerate() {
                columns.iter().for_each(|&j| of_column[j] = group);
            }
            Self { members, of_column }
        })
    }
}

impl Columns {
    pub(super) fn new(n: usize, pattern: Option<Pattern>) -> Self {
        match pattern {
            None => Self::Full((0..n).collect()),
            Some(pattern) => Self::Grouped { pattern, groups: OnceCell::new() },
        }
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
            Self::Grouped { pattern, groups } => Groups::of(pattern, groups).members.len(),
        }
    }

    #[inline]
    pub(super) fn group(&self, group: usize) -> &[usize] {
        match self {
            Self::Full(all) => &all[group..=group],
            Self::Grouped { pattern, groups } => &Groups::of(pattern, groups).members[group],
        }
    }

    #[inline]
    pub(super) fn group_of(&self, column: usize) -> usize {
        match self {
            Self::Full(_) => column,
            Self::Grouped { pattern, groups } => Groups::of(pattern, groups).of_column[column],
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
        let rows = self.rows(column);
        // A sparse column that has just these rows needs no search.
        if let Some((_, entries)) = matrix.sparse_column_mut(column).filter(|own| own.0 == rows) {
            entries.iter_mut().zip(rows).for_each(|(stored, &row)| *stored = entry(row));
            return;
        }
        for &row in rows {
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
