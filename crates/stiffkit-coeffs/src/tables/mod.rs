//! Published coefficients in `f64`, for steppers to read at compile time.
//!
//! A step goes from `(t, y0)` to `(t + h, y1)`, and `s` in `[0, 1]` is a position inside it.

mod dop853;
mod rosenbrock;
mod runge_kutta;

pub use dop853::DOP853;
pub use rosenbrock::{RODAS4, RODAS4P, RODAS5P};
pub use runge_kutta::{ARK436L2SA_ESDIRK, TSIT5, VERN7};

/// A Rosenbrock method for `M y' = f(t, y)`, in the form that needs no product with `J`:
///
/// ```text
/// (M/(h gamma) - J) u_i = f(t + nodes_i h, y0 + sum_j a_ij u_j) + M sum_j c_ij u_j / h + h d_i f_t
/// y1 = y0 + sum_i m_i u_i
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RosenbrockTable<const S: usize> {
    /// Order of `y1`.
    pub order: usize,
    /// Order of the embedded solution, `y1` minus the error estimate.
    pub embedded_order: usize,
    /// The diagonal coefficient.
    pub gamma: f64,
    /// Weights of earlier stages in the argument of `f`; strictly lower triangular.
    pub a: [[f64; S]; S],
    /// Weights of earlier stages on the right side; strictly lower triangular.
    pub c: [[f64; S]; S],
    /// Stage times, as fractions of the step.
    pub nodes: [f64; S],
    /// Weights of the time derivative of `f`.
    pub d: [f64; S],
    /// Weights of the solution.
    pub m: [f64; S],
    /// Weights of the error estimate `sum_i e_i u_i`.
    pub e: [f64; S],
    /// Dense output: with `q_k = sum_i dense[k][i] u_i`,
    /// `y(s) = (1 - s) y0 + s (y1 + (1 - s) (q_0 + s (q_1 + s q_2)))`.
    pub dense: &'static [[f64; S]],
}

/// A Runge-Kutta pair: `k_i = f(t + nodes_i h, y0 + h sum_j a_ij k_j)`, `y1 = y0 + h sum_i b_i k_i`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RungeKuttaTable<const S: usize> {
    /// Order of `y1`.
    pub order: usize,
    /// Order of the embedded solution, with weights `b - e`.
    pub embedded_order: usize,
    /// Stages that a step needs. Any further ones serve dense output only.
    pub step_stages: usize,
    /// The stage matrix.
    pub a: [[f64; S]; S],
    /// Stage times, as fractions of the step.
    pub nodes: [f64; S],
    /// Weights of the solution.
    pub b: [f64; S],
    /// Weights of the error estimate `h sum_i e_i k_i`.
    pub e: [f64; S],
    /// Dense output: `y(s) = y0 + h sum_j s^(j+1) sum_i dense[j][i] k_i`.
    pub dense: &'static [[f64; S]],
}

/// The Dormand-Prince method of order 8, with two error estimates.
///
/// A step takes stages 0 to 11. Stage 12 is `f(t + h, y1)`, and stages 13 to 15 serve dense output.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Dop853Table {
    /// The stage matrix.
    pub a: [[f64; 16]; 16],
    /// Stage times, as fractions of the step.
    pub nodes: [f64; 16],
    /// Weights of the solution.
    pub b: [f64; 16],
    /// `b` minus the weights of an embedded solution of order 5.
    pub e5: [f64; 16],
    /// `b` minus the weights of an embedded solution of order 3.
    pub e3: [f64; 16],
    /// Dense output of order 7:
    ///
    /// ```text
    /// F0 = y1 - y0,  F1 = h k_0 - F0,  F2 = 2 F0 - h (k_0 + k_12),  F(3+r) = h sum_i dense[r][i] k_i
    /// y(s) = y0 + s (F0 + (1-s) (F1 + s (F2 + (1-s) (F3 + s (F4 + (1-s) (F5 + s F6))))))
    /// ```
    pub dense: [[f64; 16]; 4],
}

/// Fills a row up with zeros.
const fn row<const S: usize>(leading: &[f64]) -> [f64; S] {
    let mut full = [0.0; S];
    full.split_at_mut(leading.len()).0.copy_from_slice(leading);
    full
}
