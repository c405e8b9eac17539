//! Polynomials on the unit circle, as real polynomials in `u = 1 - cos θ` or in `t = tan(θ/2)`.

use stiffkit_coeffs::{Number, Polynomial, Ring};

use super::real_roots::value_at;
use super::substituted;

/// The real and imaginary parts of `(1 - it)^degree p(ζ)`, where `ζ = (1 + it) / (1 - it)`.
#[derive(Debug, Clone)]
pub(crate) struct Tangential([Polynomial; 2]);

impl Tangential {
    pub(crate) fn new(p: &Polynomial, degree: usize) -> Self {
        let padding = Polynomial::from_integers(&[1, -1]).pow(degree - p.degree());
        let in_it = &substituted(p, &[1, 1], &[1, -1]) * &padding;
        // The real parts of the powers of i, and their imaginary parts.
        Self([[1, 0, -1, 0], [0, 1, 0, -1]].map(|signs| {
            in_it
                .coefficients()
                .iter()
                .zip(signs.iter().cycle())
                .map(|(c, &sign)| c * Number::from(sign))
                .collect()
        }))
    }

    pub(crate) fn at(&self, t: &Number) -> [Number; 2] {
        self.0.each_ref().map(|part| {
            let (value, divisor) = value_at(part, t);
            value / divisor
        })
    }
}

/// The real part of `f(ζ) conj(g(ζ))` at `ζ = exp(iθ)`, and its imaginary part over `sin θ`.
pub(crate) fn product(f: &Polynomial, g: &Polynomial) -> (Polynomial, Polynomial) {
    let correlation = |f: &Polynomial, g: &Polynomial, shift: usize| -> Number {
        f.coefficients().iter().skip(shift).zip(g.coefficients()).map(|(a, b)| a * b).sum()
    };
    // Chebyshev's recurrence holds both for cos(nθ) and for sin(nθ) / sin θ.
    let twice_cosine = Polynomial::from_integers(&[2, -2]);
    let advance = |[before, now]: [Polynomial; 2]| [now.clone(), &(&twice_cosine * &now) - &before];
    let mut cosines = [Polynomial::integer(1), Polynomial::from_integers(&[1, -1])];
    let mut sines = [Polynomial::integer(0), Polynomial::integer(1)];
    let (mut real, mut imaginary) =
        (Polynomial::constant(correlation(f, g, 0)), Polynomial::default());
    for shift in 1..=f.degree().max(g.degree()) {
        let (ahead, behind) = (correlation(f, g, shift), correlation(g, f, shift));
        real = &real + &cosines[1].scaled(&(&ahead + &behind));
        imaginary = &imaginary + &sines[1].scaled(&(ahead - behind));
        (cosines, sines) = (advance(cosines), advance(sines));
    }
    (real, imaginary)
}
