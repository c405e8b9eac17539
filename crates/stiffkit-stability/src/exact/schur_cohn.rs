//! The Schur-Cohn test with Miller's extension to roots on the unit circle, at one point or along
//! a whole axis at once.
//!
//! With `p*` the reversed conjugate of `p`, let `T p = (p*(0) p - p(0) p*) / ζ`. The root condition
//! holds for `p` exactly if it holds for `T p` and the margin `|p*(0)|² - |p(0)|²` is positive, or
//! else `T p` vanishes and all roots of `p'` are strictly inside. When the coefficients are
//! polynomials in `z`, so are the margins, and the method is stable where all are positive.

use stiffkit_coeffs::{Bivariate, Error, Number, Polynomial};

use super::real_roots::first_negative;
use super::{Axis, Budget, coefficients, primitive, reflected, substituted};

/// What the variable of the coefficients stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Variable {
    Real,
    Imaginary,
    /// The imaginary unit itself.
    Unit,
}

impl Variable {
    fn conjugate(self, p: &Polynomial) -> Polynomial {
        if self == Self::Real { p.clone() } else { reflected(p) }
    }

    fn reduce(self, p: Polynomial) -> Polynomial {
        if self == Self::Unit { p.divide(&Polynomial::from_integers(&[1, 0, 1])).1 } else { p }
    }

    /// A margin as a real polynomial: in `x`, or in `y²` for the variable `iy`.
    fn real_form(self, margin: &Polynomial) -> Polynomial {
        match self {
            Self::Real => margin.clone(),
            _ => reflected(&margin.coefficients().iter().step_by(2).cloned().collect()),
        }
    }
}

/// The margins of a polynomial that is stable for small positive values of its variable.
struct Margins {
    margins: Vec<Polynomial>,
    touches_circle: bool,
}

fn transform(p: &Bivariate, variable: Variable) -> Bivariate {
    let reversed: Bivariate =
        p.coefficients().iter().rev().map(|c| variable.conjugate(c)).collect();
    let difference = &p.scaled(&reversed.coefficient(0)) - &reversed.scaled(&p.coefficient(0));
    difference.coefficients().iter().skip(1).map(|c| variable.reduce(c.clone())).collect()
}

fn margins(phi: &Bivariate, variable: Variable) -> Result<Option<Margins>, Error> {
    let mut found = Margins { margins: Vec::new(), touches_circle: false };
    let mut p = primitive(&phi.without_zero_roots());
    // The margin of two transforms ago divides the next one, as in Bareiss's elimination.
    let mut divisors = [None, None];
    while p.degree() > 0 {
        let length = |c: &Polynomial| c.coefficients().iter().filter(|x| !x.is_zero()).count();
        let terms: usize = p.coefficients().iter().map(length).sum();
        // The transforms to come cost more than this one, so a hopeless test stops early.
        Budget::default().spend(3 * terms * length(&p.leading()) * p.degree(), coefficients(&p))?;
        let mut next = transform(&p, variable);
        if next.is_zero() && !found.touches_circle {
            found.touches_circle = true;
            (p, divisors) = (primitive(&p.derivative()), [None, None]);
            continue;
        }
        if let Some(divisor) = &divisors[0] {
            next = next.map(|c| c.divide(divisor).0);
        }
        let margin = next.coefficient(p.degree() - 1);
        let real_form = variable.real_form(&margin);
        if margin.is_zero() || real_form.without_zero_roots().coefficient(0).is_negative() {
            return Ok(None);
        }
        found.margins.push(real_form);
        (p, divisors) = (next, [divisors[1].take(), Some(margin)]);
    }
    Ok(Some(found))
}

fn constant_margins(p: &Polynomial) -> Result<Option<Margins>, Error> {
    margins(&p.map(|c| Polynomial::constant(c.clone())), Variable::Real)
}

/// Whether all roots lie in the closed unit disc, and those on its edge are simple.
pub(crate) fn has_root_condition(p: &Polynomial) -> Result<bool, Error> {
    Ok(constant_margins(p)?.is_some())
}

/// Whether all roots lie strictly inside the unit circle.
pub(crate) fn is_schur(p: &Polynomial) -> Result<bool, Error> {
    Ok(constant_margins(p)?.is_some_and(|found| !found.touches_circle))
}

/// Whether all roots have a positive real part: the Routh-Hurwitz problem, mapped to the disc.
pub(crate) fn has_roots_on_the_right(p: &Polynomial) -> Result<bool, Error> {
    let mapped = substituted(p, &[1, 1], &[1, -1]);
    Ok(mapped.degree() == p.degree() && is_schur(&mapped)?)
}

/// Whether the root condition holds at this distance along an axis.
pub(crate) fn is_stable_at(phi: &Bivariate, axis: Axis, distance: &Number) -> Result<bool, Error> {
    let at_point = phi.map(|c| match axis {
        Axis::Real => Polynomial::constant(c.at(&-distance)),
        Axis::Imaginary => Variable::Unit.reduce(c.stretched(distance)),
    });
    Ok(at_point.degree() == phi.degree() && margins(&at_point, Variable::Unit)?.is_some())
}

/// Whether, on the imaginary axis, the roots are symmetric about the unit circle.
pub(crate) fn is_symmetric(phi: &Bivariate) -> bool {
    transform(phi, Variable::Imaginary).is_zero()
}

/// How far along an axis the root condition holds, except at isolated points.
pub(crate) fn stable_length(phi: &Bivariate, axis: Axis) -> Result<f64, Error> {
    let found = match axis {
        Axis::Real => margins(&phi.map(reflected), Variable::Real)?,
        Axis::Imaginary => margins(phi, Variable::Imaginary)?,
    };
    let Some(found) = found else { return Ok(0.0) };
    let mut end = None;
    for margin in &found.margins {
        end = first_negative(margin, end.as_ref())?.or(end);
    }
    // Overflow must not turn a bounded interval into an unbounded one.
    let length = end.map_or(f64::INFINITY, |end| end.to_f64().min(f64::MAX));
    Ok(if axis == Axis::Real { length } else { length.sqrt() })
}
