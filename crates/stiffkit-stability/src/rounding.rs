//! Restores to a stability polynomial the identities that rounded coefficients nearly satisfy.
//!
//! On the imaginary axis near 0, `|ζ|` differs from 1 only in a high power of `z`. Rounding adds
//! lower powers of either sign, and they would decide every exact verdict. So the verdicts are
//! taken on the nearby polynomial that has the order and the symmetry exactly.

use stiffkit_coeffs::{Bivariate, Number, Polynomial};

/// The coefficients of `Φ` that are not zero, and the changes that keep the identities so far.
struct Restoration {
    /// The powers of `ζ` and of `z`.
    powers: Vec<(usize, usize)>,
    original: Vec<Number>,
    values: Vec<Number>,
    directions: Vec<Vec<Number>>,
}

impl Restoration {
    fn new(phi: &Bivariate) -> Self {
        // Stabilised methods cancel about one digit for each degree in `z`.
        let digits = 24 + phi.transposed().degree();
        let terms = phi.coefficients().iter().enumerate().flat_map(|(i, p)| {
            let used = p.coefficients().iter().enumerate().filter(|(_, c)| !c.is_zero());
            used.map(move |(j, c)| {
                ((i, j), if c.bits() > 8 * digits { c.round_to_digits(digits) } else { c.clone() })
            })
        });
        let (powers, values): (Vec<_>, Vec<Number>) = terms.unzip();
        // Each direction has about the size of its coefficient, so that changes are relative.
        let direction = |(index, value): (usize, &Number)| {
            let mut direction = vec![Number::ZERO; values.len()];
            direction[index] = value.round_to_digits(1);
            direction
        };
        let directions = values.iter().enumerate().map(direction).collect();
        Self { powers, original: values.clone(), values, directions }
    }

    /// Makes the sum of `weight(i, j) c_ij` vanish, unless that moves a coefficient by more than
    /// the relative amount `slack`.
    fn impose(&mut self, slack: f64, weight: impl Fn(usize, usize) -> Number) -> bool {
        let weights: Vec<_> = self.powers.iter().map(|&(i, j)| weight(i, j)).collect();
        let apply = |vector: &Vec<Number>| -> Number {
            weights.iter().zip(vector).map(|(w, x)| w * x).sum()
        };
        let residual = apply(&self.values);
        let mut effects: Vec<_> = self.directions.iter().map(apply).collect();
        let strongest =
            (0..effects.len()).filter(|&i| !effects[i].is_zero()).max_by_key(|&i| effects[i].abs());
        let Some(pivot) = strongest else { return residual.is_zero() };
        let values = moved(&self.values, &self.directions[pivot], &(residual / &effects[pivot]));
        if values
            .iter()
            .zip(&self.original)
            .any(|(new, old)| ((new - old) / old).to_f64().abs() > slack)
        {
            return false;
        }
        self.values = values;
        let (used, effect) = (self.directions.swap_remove(pivot), effects.swap_remove(pivot));
        for (direction, own) in
            self.directions.iter_mut().zip(effects).filter(|(_, own)| !own.is_zero())
        {
            *direction = moved(direction, &used, &(own / &effect));
        }
        true
    }

    fn polynomial(self) -> Bivariate {
        self.powers.into_iter().zip(self.values).fold(Bivariate::default(), |sum, ((i, j), c)| {
            &sum + &Bivariate::monomial(Polynomial::monomial(c, j), i)
        })
    }
}

fn moved(vector: &[Number], direction: &[Number], amount: &Number) -> Vec<Number> {
    vector.iter().zip(direction).map(|(x, d)| x - d * amount).collect()
}

/// Drops the highest powers of `z` in the numerator of an implicit one-step method while they are
/// mere rounding, as in a method that is L-stable without being stiffly accurate.
fn without_noise(phi: &Bivariate, tolerance: f64) -> Bivariate {
    if phi.degree() != 1 || phi.leading().degree() == 0 {
        return phi.clone();
    }
    phi.map(|p| {
        let c = p.coefficients();
        let is_last = |&degree: &usize| {
            !c[degree].is_zero()
                && c[degree + 1..]
                    .iter()
                    .all(|rest| (rest / &c[degree]).to_f64().abs() <= tolerance)
        };
        (0..c.len()).find(is_last).map_or(p.clone(), |degree| p.truncated(degree))
    })
}

/// The polynomial near `phi` that has exactly this order, and any symmetry or further order that
/// `phi` has to within the tolerance.
pub(crate) fn restored(phi: &Bivariate, order: usize, tolerance: f64) -> Bivariate {
    // An identity that is known to hold may need a larger change than one that is only suspected.
    let (suspected, known) = (10.0 * tolerance, tolerance.sqrt());
    let phi = without_noise(phi, suspected);
    let steps = phi.degree();
    let mut restoration = Restoration::new(&phi);
    for (i, j) in restoration.powers.clone().into_iter().filter(|&(i, _)| 2 * i < steps) {
        let is_negative = |i| phi.coefficient(i).coefficient(j).is_negative();
        let sign = if is_negative(i) == is_negative(steps - i) { -1 } else { 1 };
        restoration.impose(suspected, |row, column| {
            Number::from(
                i32::from((row, column) == (i, j))
                    + sign * i32::from((row, column) == (steps - i, j)),
            )
        });
    }
    for power in 0..=restoration.powers.len() {
        // The coefficient of `z^power` in `Φ(exp(z), z) exp(-kz/2)`.
        let weight = |i: usize, j: usize| {
            let node = Number::ratio(2 * i as i64 - steps as i64, 2);
            power
                .checked_sub(j)
                .map_or(Number::ZERO, |rest| node.pow(rest) / Number::factorial(rest))
        };
        if !restoration.impose(if power <= order { known } else { suspected }, weight) {
            break;
        }
    }
    // A parasitic root at -1.
    restoration.impose(suspected, |i, j| Number::from(-1).pow(i) * Number::from(i32::from(j == 0)));
    restoration.polynomial()
}
