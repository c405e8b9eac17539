//! Rooted trees, each built by grafting one smaller tree on the root of another.

use std::ops::Range;

use crate::{Error, Limit};

/// A rooted tree in a list of [`Trees`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tree {
    /// The number of nodes.
    pub order: usize,
    /// The density `γ`: the exact solution has the elementary weight `1/γ`.
    pub density: u64,
    /// The number `σ` of symmetries.
    pub symmetry: u64,
    /// The indices of the trunk and of the branch grafted on its root; `None` for the single node.
    /// The branch is the subtree of the root that comes last in the list.
    pub graft: Option<(usize, usize)>,
    /// How many subtrees of the root equal the branch.
    repeats: u64,
}

/// All rooted trees up to some order, by rising order.
#[derive(Debug, Clone)]
pub struct Trees {
    trees: Vec<Tree>,
    /// The number of trees up to each order, from order 0.
    ends: Vec<usize>,
}

impl Trees {
    /// The trees with at most `order` nodes.
    pub fn up_to(order: usize) -> Result<Self, Error> {
        Limit::TreeOrder.check(order)?;
        let mut trees = Self::empty();
        (0..order).for_each(|_| trees.grow());
        Ok(trees)
    }

    pub(crate) fn empty() -> Self {
        Self { trees: Vec::new(), ends: vec![0] }
    }

    /// The trees.
    pub fn as_slice(&self) -> &[Tree] {
        &self.trees
    }

    /// The indices of the trees with exactly `order` nodes.
    pub fn of_order(&self, order: usize) -> Range<usize> {
        self.ends.get(order).map_or(0..0, |&end| self.ends[order.saturating_sub(1)]..end)
    }

    /// A tree in bracket notation, with `.` for the single node: `[.,[.]]`.
    pub fn name(&self, index: usize) -> Option<String> {
        let Some((trunk, branch)) = self.trees.get(index)?.graft else { return Some(".".into()) };
        let (trunk, branch) = (self.name(trunk)?, self.name(branch)?);
        Some(
            trunk
                .strip_suffix(']')
                .map_or(format!("[{branch}]"), |open| format!("{open},{branch}]")),
        )
    }

    /// Appends the trees of the next order.
    pub(crate) fn grow(&mut self) {
        let order = self.ends.len();
        if order == 1 {
            self.trees.push(Tree { order, density: 1, symmetry: 1, graft: None, repeats: 0 });
        }
        for branch in 0..self.ends[order - 1] {
            for trunk in self.of_order(order - self.trees[branch].order) {
                let (base, added) = (self.trees[trunk], self.trees[branch]);
                let repeats = match base.graft {
                    Some((_, last)) if last > branch => continue,
                    Some((_, last)) if last == branch => base.repeats + 1,
                    _ => 1,
                };
                self.trees.push(Tree {
                    order,
                    density: base.density / base.order as u64 * added.density * order as u64,
                    symmetry: base.symmetry * added.symmetry * repeats,
                    graft: Some((trunk, branch)),
                    repeats,
                });
            }
        }
        self.ends.push(self.trees.len());
    }
}
