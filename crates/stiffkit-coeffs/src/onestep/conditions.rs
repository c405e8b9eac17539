//! Order conditions: the B-series of a method against that of the exact solution.

use crate::field::{Matrix, apply, dot, zip_with};
use crate::{Error, Field, Limit, Tree, Trees};

/// The outcome of checking the order conditions of a one-step method.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct TreeOrder {
    /// The highest order whose conditions all hold, up to [`Limit::TreeOrder`].
    pub order: usize,
    /// The 2-norm of the error coefficients of the next order. `None` if every condition up to the
    /// limit holds, so that the true order may be higher.
    pub error_norm: Option<f64>,
    /// The tolerance on each condition, or `None` if the check was exact.
    pub tolerance: Option<f64>,
    /// The largest relative residual of the next order.
    pub(crate) miss: f64,
}

/// The recursion that gives the B-series of a method's stages, tree by tree.
pub(crate) trait Series<T> {
    /// The coefficient of each stage at the next tree. Trees come in the order of their list.
    fn next(&mut self, tree: &Tree, earlier: &[Tree]) -> Vec<T>;
}

/// The stages of a Runge-Kutta method, or with `gamma` those of a Rosenbrock method.
pub(crate) struct Stages<T> {
    a: Matrix<T>,
    gamma: Option<Matrix<T>>,
    /// For each tree: the coefficients of `f` at the stage arguments, and of the stages.
    slopes: Matrix<T>,
    stages: Matrix<T>,
    /// The coefficients of the arguments, found only once a tree serves as a branch.
    arguments: Matrix<T>,
}

impl<T> Stages<T> {
    pub(crate) fn new(a: Matrix<T>, gamma: Option<Matrix<T>>) -> Self {
        Self { a, gamma, slopes: Vec::new(), stages: Vec::new(), arguments: Vec::new() }
    }
}

impl<T: Field> Series<T> for Stages<T> {
    fn next(&mut self, tree: &Tree, _: &[Tree]) -> Vec<T> {
        let slope = tree.graft.map_or(vec![T::integer(1); self.a.len()], |(trunk, branch)| {
            while self.arguments.len() <= branch {
                self.arguments.push(apply(&self.a, &self.stages[self.arguments.len()]));
            }
            zip_with(&self.slopes[trunk], &self.arguments[branch], T::times)
        });
        let stage = match (&self.gamma, tree.graft) {
            // The Jacobian acts only where the root has a single branch.
            (Some(gamma), Some((0, branch))) => {
                zip_with(&slope, &apply(gamma, &self.stages[branch]), T::plus)
            }
            _ => slope.clone(),
        };
        self.slopes.push(slope);
        self.stages.push(stage.clone());
        stage
    }
}

/// The residuals `Φ(t) - 1/γ(t)` of the trees of one order. Lower orders must have come before.
fn residuals<T: Field>(
    series: &mut impl Series<T>,
    weights: &[T],
    trees: &Trees,
    order: usize,
) -> Vec<(Tree, T)> {
    let all = trees.as_slice();
    let residual = |tree: &Tree| {
        let exact = T::integer(1).over(&T::integer(tree.density as i64));
        (*tree, dot(weights, &series.next(tree, all)).minus(&exact))
    };
    all[trees.of_order(order)].iter().map(residual).collect()
}

fn error_coefficient<T: Field>((tree, residual): &(Tree, T)) -> T {
    residual.over(&T::integer(tree.symmetry as i64))
}

/// The error coefficients `(Φ(t) - 1/γ(t)) / σ(t)` of all trees up to an order.
pub(crate) fn error_coefficients<T: Field>(
    mut series: impl Series<T>,
    weights: &[T],
    order: usize,
) -> Result<Vec<T>, Error> {
    let trees = Trees::up_to(order)?;
    let all = (1..=order).flat_map(|order| residuals(&mut series, weights, &trees, order));
    Ok(all.map(|residual| error_coefficient(&residual)).collect())
}

pub(crate) fn is_negligible<T: Field>(value: &T, tolerance: Option<f64>) -> bool {
    tolerance.map_or(value.vanishes(), |tolerance| value.approximate().abs() <= tolerance)
}

/// Checks one order after another until a condition fails.
pub(crate) fn order<T: Field>(
    mut series: impl Series<T>,
    weights: &[T],
    tolerance: Option<f64>,
) -> TreeOrder {
    let mut trees = Trees::empty();
    for order in 0..Limit::TreeOrder.maximum() {
        trees.grow();
        let next = residuals(&mut series, weights, &trees, order + 1);
        if !next.iter().all(|(_, residual)| is_negligible(residual, tolerance)) {
            let norm =
                next.iter().map(|r| error_coefficient(r).approximate()).fold(0.0, f64::hypot);
            let relative = next.iter().map(|(tree, r)| r.approximate().abs() * tree.density as f64);
            return TreeOrder {
                order,
                error_norm: Some(norm),
                tolerance,
                miss: relative.fold(0.0, f64::max),
            };
        }
    }
    TreeOrder {
        order: Limit::TreeOrder.maximum(),
        error_norm: None,
        tolerance,
        miss: f64::INFINITY,
    }
}
