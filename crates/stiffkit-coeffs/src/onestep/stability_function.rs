//! The stability function `R(z) = 1 + z b^T (I - z A)^-1 1`, as a ratio of polynomials.

use crate::field::{Matrix, apply, dot, is_zero_from_diagonal};
use crate::{Bivariate, Error, Limit, Number, Polynomial};

/// `Q(z) ζ - P(z)`, the stability polynomial of a one-step method with `R = P/Q`.
pub(crate) fn one_step(numerator: &Polynomial, denominator: Polynomial) -> Bivariate {
    Bivariate::new(vec![numerator.scaled(&(-1).into()), denominator])
}

/// The stability polynomial of the stage matrix `a` and the weights `b`, with `Q = det(I - z A)`.
pub(crate) fn stability_polynomial(a: &[Vec<Number>], b: &[Number]) -> Result<Bivariate, Error> {
    // Integers spare a greatest common divisor in every operation.
    let mut unit = Number::ONE;
    for row in a.iter().map(Vec::as_slice).chain([b]) {
        unit = Number::content(row.iter().chain([&unit]));
        Limit::NumberBits.check(unit.bits())?;
    }
    let integers = |row: &[Number]| row.iter().map(|entry| entry / &unit).collect::<Vec<_>>();
    let a: Matrix = a.iter().map(|row| integers(row)).collect();
    let stages = b.len();
    check_work(&a)?;

    // Berkowitz's recursion: each leading minor is the one before times a Schur complement.
    let mut denominator = Polynomial::constant(Number::ONE);
    for n in 0..stages {
        let column = a[..n].iter().map(|row| row[n].clone()).collect();
        let coupling = resolvent_series(&a[n], &a[..n], column).map(|term| -term);
        let complement = [Number::ONE, -&a[n][n]].into_iter().chain(coupling).collect();
        denominator = (&denominator * &complement).truncated(n + 1);
    }
    let b = integers(b);
    let series = resolvent_series(&b, &a, vec![Number::ONE; stages]);
    let numerator =
        (&denominator * &std::iter::once(Number::ONE).chain(series).collect()).truncated(stages);
    Ok(one_step(&numerator.stretched(&unit), denominator.stretched(&unit)))
}

/// Refuses a matrix whose minors would be too long to work with.
fn check_work(a: &[Vec<Number>]) -> Result<(), Error> {
    let bits = a.iter().flatten().map(Number::bits).max().unwrap_or(0);
    let is_full = !is_zero_from_diagonal(a, 1);
    let products = if is_full { a.len().pow(4) / 4 } else { a.len().pow(3) / 2 } as f64;
    let words = bits.div_ceil(64) as f64;
    // A product takes an entry times a minor, which has up to one entry's length for each stage.
    let work = products * words * words * a.len() as f64 / 2.0;
    Limit::DeterminantWork.check((work / 1e6) as usize)
}

/// `row . A^j . column` for `j` below the size of `A`.
fn resolvent_series(
    row: &[Number],
    a: &[Vec<Number>],
    column: Vec<Number>,
) -> impl Iterator<Item = Number> {
    let next = |column: &Vec<Number>| column.iter().any(|c| !c.is_zero()).then(|| apply(a, column));
    std::iter::successors(Some(column), next).take(a.len()).map(|column| dot(row, &column))
}
