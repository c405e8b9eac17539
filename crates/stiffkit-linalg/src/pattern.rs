//! Which entries of a square matrix may be nonzero.

use faer::sparse::SymbolicSparseColMatRef;

use crate::Error;

/// The positions of the entries of a square matrix that may be nonzero.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    /// Column `j` has the rows `rows[starts[j]..starts[j + 1]]`, in increasing order.
    pub(crate) starts: Vec<usize>,
    pub(crate) rows: Vec<usize>,
}

impl Pattern {
    /// The `n` by `n` pattern with the given `(row, column)` entries, in any order.
    pub fn new(n: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let entries: Vec<_> = entries.into_iter().collect();
        match entries.iter().find(|&&(row, column)| row >= n || column >= n) {
            Some(&(row, column)) => Err(Error::OutOfRange { row, column }),
            None => Ok(Self::compress(n, entries)),
        }
    }

    /// The band of `lower` diagonals below the main one and `upper` above it.
    pub fn banded(n: usize, lower: usize, upper: usize) -> Self {
        let mut pattern = Self { starts: vec![0], rows: Vec::new() };
        for j in 0..n {
            pattern.rows.extend(j.saturating_sub(upper)..=j.saturating_add(lower).min(n - 1));
            pattern.starts.push(pattern.rows.len());
        }
        pattern
    }

    /// This pattern together with more entries. Those outside the matrix are ignored.
    pub fn union(&self, more: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let n = self.size();
        let absent = |&(i, j): &(usize, usize)| i < n && j < n && self.position(i, j).is_none();
        let mut entries: Vec<_> = more.into_iter().filter(absent).collect();
        if entries.is_empty() {
            return self.clone();
        }
        entries.extend(self.entries());
        Self::compress(n, entries)
    }

    /// The entries for which `keep(row, column)` holds.
    #[doc(hidden)]
    pub fn filtered(&self, mut keep: impl FnMut(usize, usize) -> bool) -> Self {
        let mut pattern = Self { starts: vec![0], rows: Vec::with_capacity(self.rows.len()) };
        for j in 0..self.size() {
            pattern.rows.extend(self.column(j).iter().filter(|&&i| keep(i, j)));
            pattern.starts.push(pattern.rows.len());
        }
        pattern
    }

    /// The first so many rows and columns.
    pub(crate) fn leading(&self, n: usize) -> Self {
        let mut pattern = self.filtered(|i, j| i < n && j < n);
        pattern.starts.truncate(n + 1);
        pattern
    }

    pub(crate) fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let n = self.size();
        SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.rows)
    }

    /// A counting sort by column, and then a sort within each.
    pub(crate) fn compress(n: usize, entries: Vec<(usize, usize)>) -> Self {
        let mut starts = vec![0; n + 1];
        for &(_, column) in &entries {
            starts[column] += 1;
        }
        for j in 0..n {
            starts[j + 1] += starts[j];
        }
        let mut rows = vec![0; entries.len()];
        for (row, column) in entries.into_iter().rev() {
            starts[column] -= 1;
            rows[starts[column]] = row;
        }
        let mut kept = 0;
        for j in 0..n {
            let column = std::mem::replace(&mut starts[j], kept)..starts[j + 1];
            rows[column.clone()].sort_unstable();
            for k in column {
                if kept == starts[j] || rows[kept - 1] != rows[k] {
                    rows[kept] = rows[k];
                    kept += 1;
                }
            }
        }
        starts[n] = kept;
        rows.truncate(kept);
        Self { starts, rows }
    }

    /// The number of rows, which is also the number of columns.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    pub fn entry_count(&self) -> usize {
        self.rows.len()
    }

    /// The rows that a column has entries in, in increasing order.
    #[inline]
    pub fn column(&self, column: usize) -> &[usize] {
        match self.starts.get(column..) {
            Some(&[start, end, ..]) => &self.rows[start..end],
            _ => &[],
        }
    }

    /// Every `(row, column)`, column by column.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.size()).flat_map(move |j| self.column(j).iter().map(move |&i| (i, j)))
    }

    /// How many diagonals below and above the main one the entries reach.
    pub fn bandwidths(&self) -> (usize, usize) {
        self.entries().fold((0, 0), |(lower, upper), (i, j)| {
            (lower.max(i.saturating_sub(j)), upper.max(j.saturating_sub(i)))
        })
    }

    /// Groups the columns so that no two in a group share a row (Curtis, Powell and Reid, 1974).
    /// One directional derivative then yields every column of a group.
    pub fn column_groups(&self) -> Vec<Vec<usize>> {
        // Bit b of `taken[i]` says that a column of group `first + b` has an entry in row i.
        let mut taken = vec![0_u64; self.size()];
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut waiting: Vec<usize> = (0..self.size()).collect();
        while !waiting.is_empty() {
            let first = groups.len();
            taken.fill(0);
            waiting.retain(|&j| {
                let rows = self.column(j);
                let free = rows.iter().fold(0, |bits, &i| bits | taken[i]).trailing_ones();
                if free == u64::BITS {
                    return true;
                }
                rows.iter().for_each(|&i| taken[i] |= 1 << free);
                match groups.get_mut(first + free as usize) {
                    Some(group) => group.push(j),
                    None => groups.push(vec![j]),
                }
                false
            });
        }
        groups
    }

    /// Where an entry stands in the column-by-column order.
    pub(crate) fn position(&self, row: usize, column: usize) -> Option<usize> {
        self.column(column).binary_search(&row).ok().map(|k| self.starts[column] + k)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_needs_as_many_groups_as_it_has_diagonals() {
        for (lower, upper) in [(0, 0), (1, 1), (3, 1), (40, 50)] {
            let (groups, width) =
                (Pattern::banded(300, lower, upper).column_groups(), lower + 1 + upper);
            let expected = (0..width).map(|first| (first..300).step_by(width).collect::<Vec<_>>());
            assert_eq!(groups, expected.collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_full_row_parts_all_columns_and_a_full_column_only_itself() {
        let diagonal = Pattern::banded(130, 0, 0);
        assert_eq!(diagonal.union((0..130).map(|j| (7, j))).column_groups().len(), 130);
        let groups = diagonal.union((0..130).map(|i| (i, 0))).column_groups();
        assert_eq!(groups, [vec![0], (1..130).collect()]);
    }
}
