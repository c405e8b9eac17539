//! Runge-Kutta tableaux, exact or of rounded decimals.

use super::conditions::{self, Stages, is_negligible};
use super::stability_function::stability_polynomial;
use crate::error::{require, require_length};
use crate::field::{Matrix, dot, is_zero_from_diagonal, matrix_to_f64, zip_with};
use crate::tables::{Dop853Table, RungeKuttaTable};
use crate::{Bivariate, Error, ErrorKind, Limit, Number, TreeOrder, to_f64};

/// The significant digits that a table of `f64` is trusted to.
pub(crate) const DOUBLE_DIGITS: usize = 15;

/// The relative tolerance for decimals with this many significant digits.
pub(crate) fn decimal_tolerance(digits: usize) -> f64 {
    1.0 / 10f64.powi(digits.min(DOUBLE_DIGITS) as i32 - 1)
}

/// The tolerance for the order conditions of a table with these entries.
pub(crate) fn table_tolerance<'a>(
    digits: usize,
    entries: impl IntoIterator<Item = &'a Number>,
) -> f64 {
    let largest = entries.into_iter().map(|entry| entry.to_f64().abs()).fold(1.0, f64::max);
    // Huge entries must not excuse a residual that no rounding explains.
    decimal_tolerance(digits) * largest.min(1e3).ceil()
}

pub(crate) fn exact_row(row: &[f64]) -> Result<Vec<Number>, Error> {
    let exact = row.iter().map(|&entry| Number::from_f64(entry)).collect::<Option<_>>();
    Ok(exact.ok_or(ErrorKind::Parameter("every coefficient must be finite"))?)
}

pub(crate) fn exact_matrix(rows: &[impl AsRef<[f64]>]) -> Result<Matrix, Error> {
    rows.iter().map(|row| exact_row(row.as_ref())).collect()
}

/// Checks that a matrix has a row for each stage, and fills in trailing zeros.
pub(crate) fn square(
    what: &'static str,
    mut matrix: Matrix,
    stages: usize,
) -> Result<Matrix, Error> {
    require_length(what, matrix.len(), stages)?;
    for row in &mut matrix {
        require_length("a row of the matrix", row.len().max(stages), stages)?;
        row.resize(stages, Number::ZERO);
    }
    Ok(matrix)
}

/// A Runge-Kutta method: `k_i = f(t + c_i h, y + h sum_j a_ij k_j)`, `y1 = y + h sum_i b_i k_i`.
#[derive(Debug, Clone, PartialEq)]
pub struct Tableau {
    a: Matrix,
    b: Vec<Number>,
    c: Vec<Number>,
    b_embedded: Option<Vec<Number>>,
    tolerance: Option<f64>,
}

/// A [`Tableau`] in floating point.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TableauWeights {
    /// The square stage matrix, by rows.
    pub a: Vec<Vec<f64>>,
    /// The weights of the solution.
    pub b: Vec<f64>,
    /// The stage times.
    pub c: Vec<f64>,
    /// The weights of the embedded solution.
    pub b_embedded: Option<Vec<f64>>,
}

impl Tableau {
    /// An exact tableau, with `c` the row sums of `a`. Rows may leave out trailing zeros.
    pub fn new(a: Vec<Vec<Number>>, b: Vec<Number>) -> Result<Self, Error> {
        require(!a.is_empty(), "a tableau needs at least one stage")?;
        let stages = a.len();
        Limit::Stages.check(stages.max(b.len()))?;
        require_length("b", b.len(), stages)?;
        let a = square("a", a, stages)?;
        let c = a.iter().map(|row| row.iter().cloned().sum()).collect();
        Ok(Self { a, b, c, b_embedded: None, tolerance: None })
    }

    /// A tableau of rounded numbers, whose conditions are checked to a tolerance.
    pub fn from_f64(a: &[impl AsRef<[f64]>], b: &[f64]) -> Result<Self, Error> {
        Ok(Self::new(exact_matrix(a)?, exact_row(b)?)?.rounded_to(DOUBLE_DIGITS))
    }

    /// A published pair, without the stages that only serve dense output.
    pub fn from_table<const S: usize>(table: &RungeKuttaTable<S>) -> Result<Self, Error> {
        Self::from_pair(&table.a, &table.nodes, &table.b, &table.e, table.step_stages.min(S))
    }

    /// The twelve stages of a DOP853 step, with the embedded solution of order 5.
    pub fn from_dop853(table: &Dop853Table) -> Result<Self, Error> {
        Self::from_pair(&table.a, &table.nodes, &table.b, &table.e5, 12)
    }

    fn from_pair(
        a: &[impl AsRef<[f64]>],
        c: &[f64],
        b: &[f64],
        e: &[f64],
        stages: usize,
    ) -> Result<Self, Error> {
        let a: Vec<_> = a[..stages].iter().map(|row| &row.as_ref()[..stages]).collect();
        let tableau = Self::from_f64(&a, &b[..stages])?.with_c(exact_row(&c[..stages])?)?;
        let embedded = zip_with(&tableau.b, &exact_row(e)?, |b, e| b - e);
        tableau.with_embedded(embedded)
    }

    /// Euler's method.
    pub fn euler() -> Result<Self, Error> {
        Self::new(vec![vec![]], vec![Number::ONE])
    }

    /// The explicit two-stage method of order 2 with the weights `(1 - theta, theta)`:
    /// improved Euler at 1/2, Ralston's at 3/4, and the midpoint rule at 1.
    pub fn two_stage(theta: &Number) -> Result<Self, Error> {
        require(!theta.is_zero(), "theta must not be zero")?;
        Self::new(
            vec![vec![], vec![Number::ratio(1, 2) / theta]],
            vec![Number::ONE - theta, theta.clone()],
        )
    }

    /// The classical method of order 4.
    pub fn rk4() -> Result<Self, Error> {
        let over =
            |row: &[i64], denominator| row.iter().map(|&n| Number::ratio(n, denominator)).collect();
        Self::new(
            vec![vec![], over(&[1], 2), over(&[0, 1], 2), over(&[0, 0, 1], 1)],
            over(&[1, 2, 2, 1], 6),
        )
    }

    /// Sets the stage times. See [`Tableau::row_sum_mismatch`].
    pub fn with_c(self, c: Vec<Number>) -> Result<Self, Error> {
        require_length("c", c.len(), self.stages())?;
        Ok(Self { c, ..self })
    }

    /// Sets the weights of an embedded solution.
    pub fn with_embedded(self, b_embedded: Vec<Number>) -> Result<Self, Error> {
        require_length("b_embedded", b_embedded.len(), self.stages())?;
        Ok(Self { b_embedded: Some(b_embedded), ..self })
    }

    /// Sets the tolerance on each order condition. Zero asks for exact checks.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        require(
            tolerance == 0.0 || (1e-15..=1e-2).contains(&tolerance),
            "the tolerance must be 0, or between 1e-15 and 1e-2",
        )?;
        Ok(Self { tolerance: (tolerance > 0.0).then_some(tolerance), ..self })
    }

    pub(crate) fn rounded_to(self, digits: usize) -> Self {
        Self {
            tolerance: Some(table_tolerance(digits, self.a.iter().flatten().chain(&self.b))),
            ..self
        }
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.b.len()
    }

    /// The square stage matrix, by rows.
    pub fn a(&self) -> &[Vec<Number>] {
        &self.a
    }

    /// The weights of the solution.
    pub fn b(&self) -> &[Number] {
        &self.b
    }

    /// The stage times.
    pub fn c(&self) -> &[Number] {
        &self.c
    }

    /// The weights of the embedded solution.
    pub fn b_embedded(&self) -> Option<&[Number]> {
        self.b_embedded.as_deref()
    }

    /// The tolerance on each order condition, if the entries are rounded.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// Whether each stage uses only those before it.
    pub fn is_explicit(&self) -> bool {
        is_zero_from_diagonal(&self.a, 0)
    }

    /// The first stage, from 0, whose time is not its row sum. The orders reported then hold
    /// only for equations that do not depend on `t`.
    pub fn row_sum_mismatch(&self) -> Option<usize> {
        let gap = |(row, c): (&Vec<Number>, &Number)| row.iter().cloned().sum::<Number>() - c;
        self.a.iter().zip(&self.c).map(gap).position(|gap| !is_negligible(&gap, self.tolerance))
    }

    /// The order of the solution.
    pub fn order(&self) -> TreeOrder {
        self.order_of(&self.b, None)
    }

    /// The order of the embedded solution.
    pub fn embedded_order(&self) -> Option<TreeOrder> {
        Some(self.order_of(self.b_embedded()?, None))
    }

    /// The largest `q` for which the stages and the solution integrate polynomials below degree
    /// `q` exactly: the conditions `B(q)` and `C(q)`.
    pub fn stage_order(&self) -> usize {
        let one = Number::ONE;
        let rows = || self.a.iter().zip(&self.c).chain([(&self.b, &one)]);
        let holds = |&degree: &usize| {
            let powers: Vec<_> = self.c.iter().map(|c| c.pow(degree)).collect();
            rows().all(|(row, end)| {
                let integral = end.pow(degree + 1) / Number::from(degree + 1);
                is_negligible(&(dot(row, &powers) - integral), self.tolerance)
            })
        };
        // Any higher degree would need more points than the stages and the origin give.
        (0..=self.stages()).take_while(holds).count()
    }

    /// The exact error coefficients `(Φ(t) - 1/γ(t)) / σ(t)` of all [`Trees`](crate::Trees) up to an order.
    pub fn error_coefficients(&self, order: usize) -> Result<Vec<Number>, Error> {
        conditions::error_coefficients(Stages::new(self.a.clone(), None), &self.b, order)
    }

    /// The same error coefficients, computed in floating point.
    pub fn error_coefficients_f64(&self, order: usize) -> Result<Vec<f64>, Error> {
        conditions::error_coefficients(
            Stages::new(matrix_to_f64(&self.a), None),
            &to_f64(&self.b),
            order,
        )
    }

    /// `Q(z) ζ - P(z)`, where `P/Q` is the stability function.
    pub fn stability_polynomial(&self) -> Result<Bivariate, Error> {
        stability_polynomial(&self.a, &self.b)
    }

    /// The tableau in floating point.
    pub fn to_f64(&self) -> TableauWeights {
        TableauWeights {
            a: matrix_to_f64(&self.a),
            b: to_f64(&self.b),
            c: to_f64(&self.c),
            b_embedded: self.b_embedded().map(to_f64),
        }
    }

    /// The order of these weights; with `gamma`, as a Rosenbrock method.
    pub(crate) fn order_of(&self, weights: &[Number], gamma: Option<&Matrix>) -> TreeOrder {
        if self.tolerance.is_none() {
            return conditions::order(Stages::new(self.a.clone(), gamma.cloned()), weights, None);
        }
        let stages = Stages::new(matrix_to_f64(&self.a), gamma.map(|gamma| matrix_to_f64(gamma)));
        conditions::order(stages, &to_f64(weights), self.tolerance)
    }
}
