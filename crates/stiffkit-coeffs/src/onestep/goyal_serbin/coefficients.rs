//! The numbers that define a scheme.

/// The coefficients of the `s`-stage scheme (3)-(5), with `J = f_y(y0)` and sums over `j < i`:
///
/// ```text
/// (I - γ² h² J²) k_i = f(y0 + h sum a_ij k_j) + phi_i h J f(y0 + h sum e_ij k_j)
///                    + theta_i h f_y(y0 + h sum b_ij k_j) f(y0 + h sum d_ij k_j) + sum c_ij k_j
/// y1 = y0 + h sum m_i k_i
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Coefficients<T> {
    /// `γ²`.
    pub gamma_squared: T,
    /// Weights in the argument of the first `f`.
    pub a: Vec<Vec<T>>,
    /// Weights in the argument of `f_y`.
    pub b: Vec<Vec<T>>,
    /// Weights of the earlier stages themselves.
    pub c: Vec<Vec<T>>,
    /// Weights in the argument of the `f` that `f_y` multiplies.
    pub d: Vec<Vec<T>>,
    /// Weights in the argument of the `f` that `J` multiplies.
    pub e: Vec<Vec<T>>,
    /// Weights of the terms in `J`.
    pub phi: Vec<T>,
    /// Weights of the terms in `f_y`.
    pub theta: Vec<T>,
    /// Weights of the solution.
    pub m: Vec<T>,
}
