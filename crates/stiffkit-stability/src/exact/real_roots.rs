//! Real roots by exact bisection, with Descartes's rule of signs to discard intervals.

use stiffkit_coeffs::{Error, Number, Polynomial};

use super::factors::odd_part;
use super::{Budget, substituted};

/// Roots are located to a relative width of 2 to the minus this.
const PRECISION: isize = 64;

/// A polynomial on the interval from `start` to `end`, which the positive axis of `s` covers as
/// `x = (start + end s) / (1 + s)`.
struct Piece {
    start: Number,
    end: Number,
    /// The coefficients of a positive multiple of `(1 + s)^n p(x)`.
    coefficients: Vec<Number>,
}

impl Piece {
    fn new(p: &Polynomial, end: &Number) -> Self {
        let mut coefficients =
            substituted(&p.stretched(end).primitive(), &[0, 1], &[1, 1]).coefficients().to_vec();
        coefficients.resize(p.degree() + 1, Number::ZERO);
        Self { start: Number::ZERO, end: end.clone(), coefficients }
    }

    /// For each coefficient that is not zero, whether it is negative. The first gives the sign
    /// just after the start, and the last the sign just before the end.
    fn signs(&self) -> Vec<bool> {
        self.coefficients.iter().filter(|c| !c.is_zero()).map(Number::is_negative).collect()
    }

    /// The number of roots inside, or that plus an even number.
    fn sign_changes(&self) -> usize {
        self.signs().windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    fn is_narrow(&self) -> bool {
        (&self.end - &self.start).log2() + PRECISION < self.end.log2()
    }

    /// The upper half and the lower half: the order in which a stack must take them.
    fn halves(self, budget: &mut Budget) -> Result<[Self; 2], Error> {
        budget.spend(self.coefficients.len().pow(2), [])?;
        let middle = (&self.start + &self.end) / Number::from(2);
        let mut lower = upper_half(self.coefficients.iter().rev().cloned().collect());
        lower.reverse();
        Ok([
            Self {
                start: middle.clone(),
                end: self.end,
                coefficients: upper_half(self.coefficients),
            },
            Self { start: self.start, end: middle, coefficients: lower },
        ])
    }
}

/// The coefficients of `q(1 + 2s)`.
fn upper_half(mut q: Vec<Number>) -> Vec<Number> {
    let mut power = Number::ONE;
    for done in 0..q.len() {
        for i in (done..q.len() - 1).rev() {
            q[i] = &q[i] + &q[i + 1];
        }
        q[done] = &q[done] * &power;
        power = &power + &power;
    }
    q
}

/// A power of two beyond every root, after Fujiwara.
fn root_bound(p: &Polynomial) -> Number {
    let leading = p.leading().log2();
    let lower = p.coefficients().iter().rev().zip(0..).skip(1).filter(|(c, _)| !c.is_zero());
    let exponent =
        lower.map(|(c, gap): (_, isize)| (c.log2() - leading + 2) / gap).fold(0, isize::max);
    Number::from(2).pow(exponent as usize + 2)
}

/// The point after which `p` first turns negative on the positive axis, from just below, if that
/// is before `end`. Touching zero does not count.
pub(crate) fn first_negative(
    p: &Polynomial,
    end: Option<&Number>,
) -> Result<Option<Number>, Error> {
    search(&p.without_zero_roots(), end, false)
}

fn search(
    p: &Polynomial,
    end: Option<&Number>,
    has_simple_roots: bool,
) -> Result<Option<Number>, Error> {
    if !p.coefficients().iter().any(Number::is_negative) {
        return Ok(None);
    }
    let mut budget = Budget::default();
    let mut stack = vec![Piece::new(p, &end.cloned().unwrap_or_else(|| root_bound(p)))];
    while let Some(piece) = stack.pop() {
        match piece.signs()[..] {
            ref signs if !signs.contains(&true) => {}
            [true, ..] => return Ok(Some(piece.start)),
            _ if piece.sign_changes() == 1 => return Ok(Some(bisect(p, piece).start)),
            [.., true] if piece.is_narrow() => return Ok(Some(piece.start)),
            // A double root looks like two close ones at every depth, so remove any first.
            _ if piece.is_narrow() && !has_simple_roots => return search(&odd_part(p)?, end, true),
            _ => stack.extend(piece.halves(&mut budget)?),
        }
    }
    Ok(None)
}

/// Points close to all the roots of `p` strictly between 0 and `end`, and perhaps to some complex
/// roots that nearly lie there.
pub(crate) fn possible_roots(p: &Polynomial, end: &Number) -> Result<Vec<Number>, Error> {
    let p = p.without_zero_roots().primitive();
    let (mut roots, mut budget) = (Vec::new(), Budget::default());
    let mut stack = vec![Piece::new(&p, end)];
    while let Some(piece) = stack.pop() {
        match piece.sign_changes() {
            0 => {}
            1 => roots.push(bisect(&p, piece).end),
            _ if piece.is_narrow() => roots.push(piece.end),
            _ => {
                let halves = piece.halves(&mut budget)?;
                if halves[0].coefficients[0].is_zero() {
                    roots.push(halves[0].start.clone());
                }
                stack.extend(halves);
            }
        }
    }
    Ok(roots)
}

/// Narrows the ends of a piece around its only root.
fn bisect(p: &Polynomial, mut piece: Piece) -> Piece {
    let starts_negative = piece.signs()[0];
    while !piece.is_narrow() {
        let middle = (&piece.start + &piece.end) / Number::from(2);
        let is_before = value_at(p, &middle).0.is_negative() == starts_negative;
        *(if is_before { &mut piece.start } else { &mut piece.end }) = middle;
    }
    piece
}

/// `p(x)` as a value and its positive divisor. For integer coefficients this reduces no fraction.
pub(crate) fn value_at(p: &Polynomial, x: &Number) -> (Number, Number) {
    let denominator = Number::ONE / Number::content([x, &Number::ONE]);
    let numerator = x * &denominator;
    p.coefficients().iter().rev().fold((Number::ZERO, Number::ONE), |(sum, divisor), c| {
        let divisor = divisor * &denominator;
        (sum * &numerator + c * &divisor, divisor)
    })
}
