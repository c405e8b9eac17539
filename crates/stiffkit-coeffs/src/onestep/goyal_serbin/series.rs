//! The recursion (22)-(27) for the B-series of the stages, with each term divided by the density.

use super::Coefficients;
use crate::field::{apply, dot, zip_with};
use crate::onestep::conditions::Series;
use crate::{Field, Tree};

/// The coefficients of one tree, for each stage.
struct Entry<T> {
    /// `f` at the arguments with the weights `a`, `b`, `d` and `e`.
    slopes: [Vec<T>; 4],
    /// `f_y` at the `b` argument times `f` at the `d` argument.
    product: Vec<T>,
    stage: Vec<T>,
}

pub(super) struct SchemeSeries<'a, T> {
    scheme: &'a Coefficients<T>,
    entries: Vec<Entry<T>>,
}

impl<'a, T: Field> SchemeSeries<'a, T> {
    pub(super) fn new(scheme: &'a Coefficients<T>) -> Self {
        Self { scheme, entries: Vec::new() }
    }

    /// The `slopes` and the `product` of a tree.
    fn evaluations(&self, tree: &Tree) -> ([Vec<T>; 4], Vec<T>) {
        let Coefficients { a, b, d, e, m, .. } = self.scheme;
        let Some((trunk, branch)) = tree.graft else {
            return ([(); 4].map(|()| vec![T::integer(1); m.len()]), vec![T::default(); m.len()]);
        };
        let (trunk, branch) = (&self.entries[trunk], &self.entries[branch]);
        let arguments = [a, b, d, e].map(|matrix| apply(matrix, &branch.stage));
        // The new branch either differentiates f_y once more, or is the f that f_y multiplies.
        let differentiated = zip_with(&trunk.product, &arguments[1], T::times);
        let multiplied = zip_with(&trunk.slopes[1], &branch.slopes[2], T::times);
        (
            std::array::from_fn(|i| zip_with(&trunk.slopes[i], &arguments[i], T::times)),
            zip_with(&differentiated, &multiplied, T::plus),
        )
    }
}

impl<T: Field> Series<T> for SchemeSeries<'_, T> {
    fn next(&mut self, tree: &Tree, earlier: &[Tree]) -> Vec<T> {
        let Coefficients { gamma_squared, c, phi, theta, .. } = self.scheme;
        let only_branch =
            |tree: &Tree| tree.graft.filter(|&(trunk, _)| trunk == 0).map(|(_, branch)| branch);
        let child = only_branch(tree);
        let grandchild = child.and_then(|child| only_branch(&earlier[child]));
        let (slopes, product) = self.evaluations(tree);
        let mut stage = Vec::new();
        for i in 0..phi.len() {
            let mut sum = slopes[0][i].plus(&theta[i].times(&product[i])).plus(&dot(&c[i], &stage));
            if let Some(child) = child {
                sum = sum.plus(&phi[i].times(&self.entries[child].slopes[3][i]));
            }
            if let Some(grandchild) = grandchild {
                sum = sum.plus(&gamma_squared.times(&self.entries[grandchild].stage[i]));
            }
            stage.push(sum);
        }
        self.entries.push(Entry { slopes, product, stage: stage.clone() });
        stage
    }
}
