//! The pattern in the order of elimination, parted into its diagonal blocks and the rest.

use std::ops::Range;

use super::ordering::Ordering;
use crate::Pattern;

/// Lists of items, stored one after another.
#[derive(Debug, Clone)]
pub(super) struct Lists<T> {
    starts: Vec<usize>,
    pub(super) items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// Ends the list that the items pushed since the last call form.
    pub(super) fn close(&mut self) {
        self.starts.push(self.items.len());
    }

    pub(super) fn clear(&mut self) {
        self.starts.truncate(1);
        self.items.clear();
    }

    #[inline(always)]
    pub(super) fn range(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    #[inline(always)]
    pub(super) fn get(&self, list: usize) -> &[T] {
        &self.items[self.range(list)]
    }
}

impl<T: Copy> Lists<T> {
    /// So many lists, from items beside the index of theirs. Each list keeps the order of its items.
    pub(super) fn sorted(count: usize, all: &[(usize, T)]) -> Self {
        let mut starts = vec![0; count + 1];
        for &(list, _) in all {
            starts[list] += 1;
        }
        for list in 0..count {
            starts[list + 1] += starts[list];
        }
        let mut items: Vec<_> = all.iter().map(|pair| pair.1).collect();
        for &(list, item) in all.iter().rev() {
            starts[list] -= 1;
            items[starts[list]] = item;
        }
        Self { starts, items }
    }
}

/// An entry's place in some vector, and its position among the values of the matrix.
pub(super) type Source = (u32, u32);

#[derive(Debug)]
pub(crate) struct Reordered {
    /// The rows of each column within its diagonal block.
    pub(super) inner: Lists<Source>,
    /// The rows of each column above that block.
    pub(super) outer: Lists<Source>,
}

impl Reordered {
    pub(super) fn new(pattern: &Pattern, ordering: &Ordering) -> Self {
        let (mut inner, mut outer) = (Lists::default(), Lists::default());
        for block in ordering.blocks.windows(2) {
            for &j in &ordering.order[block[0]..block[1]] {
                for position in pattern.starts[j]..pattern.starts[j + 1] {
                    let row = ordering.place[pattern.rows[position]];
                    let part = if row < block[0] { &mut outer } else { &mut inner };
                    part.items.push((row as u32, position as u32));
                }
                inner.close();
                outer.close();
            }
        }
        Self { inner, outer }
    }
}
