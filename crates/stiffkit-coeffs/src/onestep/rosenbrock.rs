//! Rosenbrock methods, in the classical form on which the order conditions are stated.

use super::stability_function::stability_polynomial;
use super::tableau::{DOUBLE_DIGITS, exact_matrix, exact_row, square, table_tolerance};
use crate::error::require;
use crate::field::{Matrix, apply, dot, is_zero_from_diagonal, zip_with};
use crate::tables::RosenbrockTable;
use crate::{Bivariate, Error, Number, Tableau, TreeOrder};

/// The method `k_i = h f(y + sum_j alpha_ij k_j) + h J sum_j gamma_ij k_j`, `y1 = y + sum_i b_i k_i`.
#[derive(Debug, Clone, PartialEq)]
pub struct Rosenbrock {
    tableau: Tableau,
    gamma: Matrix,
}

impl Rosenbrock {
    /// A method from an explicit tableau, which holds `alpha` and the weights, and a lower
    /// triangular `gamma`.
    pub fn new(tableau: Tableau, gamma: Vec<Vec<Number>>) -> Result<Self, Error> {
        let gamma = square("gamma", gamma, tableau.stages())?;
        let is_lower = is_zero_from_diagonal(&gamma, 1);
        require(
            tableau.is_explicit() && is_lower,
            "alpha must be strictly lower triangular, and gamma lower triangular",
        )?;
        Ok(Self { tableau, gamma })
    }

    /// A published method, brought back from the transformed form.
    pub fn from_table<const S: usize>(table: &RosenbrockTable<S>) -> Result<Self, Error> {
        let (a, c) = (exact_matrix(&table.a)?, exact_matrix(&table.c)?);
        let (m, diagonal) = (exact_row(&table.m)?, exact_row(&[table.gamma])?.remove(0));
        // The columns of gamma = (I/diagonal - C)^-1, by forward substitution.
        let mut columns = vec![Vec::new(); S];
        for (j, column) in columns.iter_mut().enumerate() {
            for (i, row) in c.iter().enumerate() {
                column.push((dot(row, column) + Number::from(i32::from(i == j))) * &diagonal);
            }
        }
        let times_gamma = |row: &Vec<Number>| apply(&columns, row);
        let embedded = zip_with(&m, &exact_row(&table.e)?, |m, e| m - e);
        let tableau = Tableau::new(a.iter().map(times_gamma).collect(), times_gamma(&m))?
            .with_c(exact_row(&table.nodes)?)?
            .with_embedded(times_gamma(&embedded))?
            .with_tolerance(table_tolerance(DOUBLE_DIGITS, a.iter().chain(&c).flatten()))?;
        Self::new(
            tableau,
            (0..S).map(|i| columns.iter().map(|column| column[i].clone()).collect()).collect(),
        )
    }

    /// The explicit tableau that holds `alpha`, the stage times and the weights.
    pub fn tableau(&self) -> &Tableau {
        &self.tableau
    }

    /// The matrix `gamma`, by rows. Its row sums weigh the time derivative of `f`.
    pub fn gamma(&self) -> &[Vec<Number>] {
        &self.gamma
    }

    /// The order of the solution, with an exact Jacobian.
    pub fn order(&self) -> TreeOrder {
        self.tableau.order_of(self.tableau.b(), Some(&self.gamma))
    }

    /// The order of the embedded solution.
    pub fn embedded_order(&self) -> Option<TreeOrder> {
        Some(self.tableau.order_of(self.tableau.b_embedded()?, Some(&self.gamma)))
    }

    /// `Q(z) ζ - P(z)`, where `P/Q` is the stability function.
    pub fn stability_polynomial(&self) -> Result<Bivariate, Error> {
        let beta = zip_with(self.tableau.a(), &self.gamma, |a, g| zip_with(a, g, |a, g| a + g));
        stability_polynomial(&beta, self.tableau.b())
    }
}
