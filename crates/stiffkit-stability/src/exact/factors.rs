//! Common and repeated factors of polynomials.

use stiffkit_coeffs::{Bivariate, Error, Number, Polynomial, Ring};

use super::Budget;

/// A greatest common divisor, by Euclid's algorithm.
pub(crate) fn gcd(a: &Polynomial, b: &Polynomial) -> Result<Polynomial, Error> {
    let (mut a, mut b) = (normal(a), normal(b));
    if are_plainly_coprime(&a, &b)? {
        return Ok(Polynomial::integer(1));
    }
    let mut budget = Budget::default();
    while !b.is_zero() {
        let passes = a.degree().saturating_sub(b.degree()) + 1;
        // This multiple keeps the division in integers.
        let dividend = a.scaled(&b.leading().pow(passes));
        budget.spend((passes + 2) * a.degree(), dividend.coefficients())?;
        (a, b) = (b.clone(), normal(&dividend.divide(&b).1));
    }
    Ok(a)
}

/// The multiple with coprime integer parts and a leading coefficient that is a positive integer.
fn normal(p: &Polynomial) -> Polynomial {
    let leading = p.leading();
    match leading.recip() {
        Some(inverse) if !leading.is_rational() => p.scaled(&inverse).primitive(),
        _ if leading.is_negative() => p.scaled(&(-1).into()).primitive(),
        _ => p.primitive(),
    }
}

/// A quick test that never errs when it says yes. Far beyond the roots a common factor is large,
/// and it divides the value of each integer polynomial there.
fn are_plainly_coprime(a: &Polynomial, b: &Polynomial) -> Result<bool, Error> {
    let all = || a.coefficients().iter().chain(b.coefficients());
    if a.is_zero() || b.is_zero() || !all().all(Number::is_rational) {
        return Ok(false);
    }
    if a.degree().min(b.degree()) == 0 {
        return Ok(true);
    }
    let far = Number::from(2).pow(all().map(Number::bits).max().unwrap_or(0) + 64);
    let degree = a.degree().max(b.degree());
    Budget::default().spend(degree * degree, [&far])?;
    let far = far + Number::ONE;
    Ok(Number::content(&[a.at(&far), b.at(&far)]) * Number::from(2) < far)
}

/// The product of the distinct factors of `p`, and what is left of `p` without them.
pub(crate) fn distinct_factors(p: &Polynomial) -> Result<(Polynomial, Polynomial), Error> {
    let repeated = gcd(p, &p.derivative())?;
    Ok((p.divide(&repeated).0, repeated))
}

/// A polynomial with simple roots that has the sign of `p` wherever `p` is not zero.
pub(crate) fn odd_part(p: &Polynomial) -> Result<Polynomial, Error> {
    if p.degree() == 0 {
        return Ok(p.clone());
    }
    let (distinct, repeated) = distinct_factors(p)?;
    // The factors of even multiplicity in `p` are those of odd multiplicity in `repeated`.
    Ok(distinct.divide(&odd_part(&repeated)?).0.primitive())
}

/// Splits off the factor that depends on the inner variable alone. Returns the rest, and it.
pub(crate) fn without_content(phi: &Bivariate) -> Result<(Bivariate, Polynomial), Error> {
    let content =
        phi.coefficients().iter().try_fold(Polynomial::default(), |common, c| gcd(&common, c))?;
    Ok((phi.map(|c| c.divide(&content).0), content))
}
