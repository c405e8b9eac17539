//! The hybrid methods of Sun Geng, *A class of two-stage implicit hybrid methods for ordinary
//! equations*. Equation numbers are the paper's.

use super::families::{check_steps, unknowns};
use crate::{Error, ErrorKind, Formula, HybridPair, Number, Term};

/// H2M (3.1): the `k`-step hybrid method of order `k + 2` that equals Enright's on linear systems.
pub fn h2m(k: usize, nu: &Number) -> Result<HybridPair, Error> {
    let auxiliary = auxiliary(k, nu)?;
    HybridPair::from_second_derivative(&Formula::enright(k)?, auxiliary)
}

/// The off-step point `nu*` of (3.6), at which the principal formula of H2M has order `k + 3`.
pub fn optimal_nu(k: usize) -> Result<Number, Error> {
    let enright = Formula::enright(k)?;
    let shift = enright.error_constant() * Number::from((k + 1) * (k + 2)) / enright.weight(2, k);
    Ok(Number::from(k) + shift)
}

/// The auxiliary formula (3.1b), of order `k + 1`: `y[n+nu]` from `y[n..n+k]` and `f[n+k]`.
pub fn auxiliary(k: usize, nu: &Number) -> Result<Formula, Error> {
    interpolation(k, nu, 0)
}

/// The auxiliary formula (3.7b), of order `k + 2`, which also uses `f[n+k-1]`.
pub fn improved_auxiliary(k: usize, nu: &Number) -> Result<Formula, Error> {
    interpolation(k, nu, 1)
}

/// The method (3.7) of order `k + 3` behind the error estimate: the principal formula at `nu*`
/// with the improved auxiliary formula.
pub fn improved(k: usize) -> Result<HybridPair, Error> {
    let nu = optimal_nu(k)?;
    HybridPair::new(h2m(k, &nu)?.principal().clone(), improved_auxiliary(k, &nu)?)
}

/// The one-step method (2.6), of order 4, which equals Obrechkoff's on linear systems.
pub fn fourth_order() -> Result<HybridPair, Error> {
    two_parameter(&Number::ONE, &Number::ratio(1, 2))
}

/// The one-step family (2.7), of order at least 3. On linear systems it equals Liniger and
/// Willoughby's formula with `b = 1/3` and `a = (1 + 2 alpha (nu - 1))/3`.
pub fn two_parameter(alpha: &Number, nu: &Number) -> Result<HybridPair, Error> {
    let principal = h2m(1, nu)?.principal().clone();
    let slope = Term::new(1, 0, alpha * nu * (nu - Number::ONE).pow(2));
    let unknown = unknowns(0, 0..=1).chain(unknowns(1, 1..=1));
    HybridPair::new(principal, Formula::derive(nu.clone(), [slope], unknown)?)
}

/// The formula of the closing remark: Enright's `k`-step form, of order `k + 1`, with the weight
/// `-β²/4` on `g` beside `β` on the newest `f`. Its iteration matrix is `(I - β h J / 2)²`.
pub fn equal_roots(k: usize) -> Result<Formula, Error> {
    check_steps(k)?;
    let member = |beta: Number| {
        let known = [Term::new(0, k - 1, 1), Term::new(1, k, beta)];
        Formula::derive(k, known, unknowns(1, 0..=k - 1).chain(unknowns(2, k..=k)))
    };
    // The weight of g is linear in β. Of the two roots, the larger is the more stable.
    let offset = member(Number::ZERO)?.weight(2, k);
    let slope = member(Number::ONE)?.weight(2, k) - &offset;
    let root = (slope.pow(2) - offset).sqrt();
    let root = root.ok_or(ErrorKind::Parameter("equal roots are derived for up to 6 steps"))?;
    member(Number::from(2) * (root - slope))
}

/// [`equal_roots`] as a hybrid method, with its off-step point in the middle of the step.
pub fn equal_roots_hybrid(k: usize) -> Result<HybridPair, Error> {
    let auxiliary = auxiliary(k, &(Number::from(k) - Number::ratio(1, 2)))?;
    HybridPair::from_second_derivative(&equal_roots(k)?, auxiliary)
}

/// Hermite interpolation at `nu`, with slopes at `k` and at `earlier_slopes` points before it.
fn interpolation(k: usize, nu: &Number, earlier_slopes: usize) -> Result<Formula, Error> {
    check_steps(k)?;
    if nu.to_i64().is_some_and(|node| (0..=k as i64).contains(&node)) {
        return Err(ErrorKind::NuOnNode(nu.to_string()).into());
    }
    Formula::derive(nu.clone(), [], unknowns(0, 0..=k).chain(unknowns(1, k - earlier_slopes..=k)))
}
