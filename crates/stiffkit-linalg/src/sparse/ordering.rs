//! The order of elimination: block triangular form, and approximate minimum degree on `A + Aᵀ`
//! within the blocks (Amestoy, Davis and Duff, SIAM J. Matrix Anal. Appl. 17, 1996).
//!
//! The diagonal of `M - c J` is mostly a good pivot. An order that counts on that can leave dense
//! rows and columns to the end, where they cause no fill.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::components;
use crate::{Error, Pattern};

/// Marks the lack of an index.
pub(super) const NONE: usize = usize::MAX;

#[derive(Debug)]
pub(crate) struct Ordering {
    /// The unknowns in their order, which is a postorder of the elimination tree.
    pub(super) order: Vec<usize>,
    /// The place of each unknown in that.
    pub(super) place: Vec<usize>,
    /// Where each diagonal block starts, and where the last ends.
    pub(super) blocks: Vec<usize>,
    /// The entries that the factors will have off their diagonal, at most.
    pub(super) fill: f64,
    /// The multiplications of a factorisation, at most.
    pub(super) products: f64,
}

impl Ordering {
    pub(super) fn new(pattern: &Pattern) -> Result<Self, Error> {
        let (n, block) = (pattern.size(), components::blocks(pattern));
        let inner = pattern.filtered(|i, j| block[i] == block[j]);
        let (mut order, mut place) = (vec![0; n], vec![0; n]);
        let need = amd::order_scratch::<usize>(n, inner.entry_count());
        let mut scratch = MemBuffer::try_new(need).map_err(|_| Error::TooLarge)?;
        let stack = MemStack::new(&mut scratch);
        let count = amd::order(&mut order, &mut place, inner.view(), Default::default(), stack)
            .map_err(|_| Error::TooLarge)?;
        order.sort_by_key(|&i| block[i]);

        let tree = elimination_tree(&earlier_neighbours(&inner, &inverse(&order)));
        let order: Vec<_> = postorder(&tree).into_iter().map(|k| order[k]).collect();
        let is_start = |&k: &usize| k == 0 || k == n || block[order[k]] != block[order[k - 1]];
        Ok(Self {
            place: inverse(&order),
            blocks: (0..=n).filter(is_start).collect(),
            order,
            fill: 2.0 * count.n_div,
            products: count.n_mult_subs_lu,
        })
    }
}

pub(super) fn inverse(order: &[usize]) -> Vec<usize> {
    let mut place = vec![0; order.len()];
    order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
    place
}

/// The strict upper triangle of `A + Aᵀ`, with each unknown moved to its place.
pub(super) fn earlier_neighbours(pattern: &Pattern, place: &[usize]) -> Pattern {
    let pairs = pattern.entries().filter(|(i, j)| i != j).map(|(i, j)| (place[i], place[j]));
    Pattern::compress(place.len(), pairs.map(|(i, j)| (i.min(j), i.max(j))).collect())
}

/// For each column, the first later one that its elimination changes (Liu, ACM TOMS 12, 1986).
pub(super) fn elimination_tree(upper: &Pattern) -> Vec<usize> {
    let (mut parent, mut ancestor) = (vec![NONE; upper.size()], vec![NONE; upper.size()]);
    for (mut i, j) in upper.entries() {
        while i < j {
            let above = std::mem::replace(&mut ancestor[i], j);
            if above == NONE {
                parent[i] = j;
            }
            i = above;
        }
    }
    parent
}

/// The nodes in an order that keeps each subtree together, and siblings as they were.
fn postorder(parent: &[usize]) -> Vec<usize> {
    let n = parent.len();
    let mut size = vec![1; n + 1];
    for j in 0..n {
        size[parent[j].min(n)] += size[j];
    }
    // A parent comes after its children, so going backwards hands each a stretch of its parent's.
    let (mut end, mut order) = (vec![n; n + 1], vec![0; n]);
    for j in (0..n).rev() {
        let above = parent[j].min(n);
        end[j] = end[above] - 1;
        end[above] -= size[j];
        order[end[j]] = j;
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_row_and_column_come_last_and_cause_no_fill() {
        let n = 500;
        let arrow = Pattern::banded(n, 0, 0).union((0..n).flat_map(|i| [(0, i), (i, 0)]));
        let ordering = Ordering::new(&arrow).unwrap();
        assert_eq!((ordering.order[n - 1], ordering.fill), (0, 2.0 * (n - 1) as f64));
    }

    #[test]
    fn a_triangular_matrix_needs_no_elimination() {
        let ordering = Ordering::new(&Pattern::banded(50, 7, 0)).unwrap();
        assert_eq!((ordering.blocks.len(), ordering.products), (51, 0.0));
    }

    #[test]
    fn subtrees_stay_together() {
        assert_eq!(postorder(&[2, 3, 4, 4, NONE, NONE]), [0, 2, 1, 3, 4, 5]);
    }
}
