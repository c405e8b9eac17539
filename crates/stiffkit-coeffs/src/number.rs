//! Exact real numbers: the rationals, extended by square roots of integers.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_int::ops::{Abs, BitTest, Gcd, SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// An exact number such as `-23/2160` or `1/4 + sqrt(7)/12`.
///
/// It parses from and prints as such text. As with integers, `/` panics on a zero divisor;
/// [`Number::recip`] does not.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Number {
    rational: RBig,
    /// Nonzero multiples of the roots of square-free integers above 1, by rising radicand.
    /// These roots are linearly independent, so equal numbers have equal parts.
    surds: Vec<(UBig, RBig)>,
}

/// The nearest `f64` of each number.
pub(crate) fn to_f64(numbers: &[Number]) -> Vec<f64> {
    numbers.iter().map(Number::to_f64).collect()
}

impl Number {
    /// Zero.
    pub const ZERO: Self = Self::rational(RBig::ZERO);
    /// One.
    pub const ONE: Self = Self::rational(RBig::ONE);

    const fn rational(rational: RBig) -> Self {
        Self { rational, surds: Vec::new() }
    }

    /// The fraction `numerator / denominator`.
    ///
    /// # Panics
    /// If the denominator is zero.
    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator) / Self::from(denominator)
    }

    /// The shortest decimal that rounds to `value`, so that `0.1` is 1/10. `None` if not finite.
    pub fn from_f64(value: f64) -> Option<Self> {
        value.is_finite().then(|| format!("{value:e}").parse().ok())?
    }

    /// Reads back exactly what `Display` has printed, without the limits on typed input.
    pub fn from_printed(text: &str) -> Option<Self> {
        let fraction = |text: &str| {
            let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
            let denominator = denominator.parse::<UBig>().ok().filter(|d| !d.is_zero())?;
            Some(Self::rational(RBig::from_parts(numerator.parse().ok()?, denominator)))
        };
        let term = |text: &str| {
            let Some((factor, rest)) = text.split_once("sqrt(") else { return fraction(text) };
            let (radicand, divisor) = rest.split_once(')')?;
            let factor = factor.strip_suffix('*').map_or(format!("{factor}1"), String::from);
            let radicand: UBig = radicand.parse().ok()?;
            // A radicand that is too large to factor is a product of square-free ones.
            let root = Self::rational(radicand.clone().into()).sqrt();
            let root =
                root.unwrap_or(Self { rational: RBig::ZERO, surds: vec![(radicand, RBig::ONE)] });
            Some(fraction(&(factor + divisor))? * root)
        };
        text.replace(" - ", " + -")
            .split(" + ")
            .try_fold(Self::ZERO, |sum, text| Some(sum + term(text)?))
    }

    /// `digits * 10^exponent`, for a string of decimal digits.
    pub(crate) fn decimal(digits: &str, exponent: isize) -> Option<Self> {
        let digits: UBig = digits.parse().ok()?;
        Some(Self::rational(RBig::from(digits) * RBig::from(10).pow(exponent)))
    }

    /// Whether this is zero.
    pub fn is_zero(&self) -> bool {
        self.rational.is_zero() && self.surds.is_empty()
    }

    /// Whether this is below zero.
    pub fn is_negative(&self) -> bool {
        let negative = |x: &RBig| *x.numerator() < IBig::ZERO;
        if self.surds.is_empty() {
            negative(&self.rational)
        } else {
            negative(&self.close_rational())
        }
    }

    /// Whether this is free of square roots.
    pub fn is_rational(&self) -> bool {
        self.surds.is_empty()
    }

    fn as_integer(&self) -> Option<&IBig> {
        (self.surds.is_empty() && self.rational.is_int()).then(|| self.rational.numerator())
    }

    /// The value, if it is an integer that fits.
    pub fn to_i64(&self) -> Option<i64> {
        self.as_integer()?.try_into().ok()
    }

    /// The value in floating point.
    pub fn to_f64(&self) -> f64 {
        self.close_rational().to_f64().value()
    }

    /// The absolute value.
    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// This number to a power; `0^0` is 1.
    pub fn pow(&self, exponent: usize) -> Self {
        if self.is_rational() {
            return Self::rational(self.rational.pow(exponent as isize));
        }
        let Some(highest_bit) = exponent.checked_ilog2() else { return Self::ONE };
        (0..highest_bit).rev().fold(self.clone(), |power, bit| {
            if exponent >> bit & 1 == 1 { &power * &power * self } else { &power * &power }
        })
    }

    /// The reciprocal, or `None` for zero.
    pub fn recip(&self) -> Option<Self> {
        let Some((first, _)) = self.surds.first() else {
            return (!self.is_zero()).then(|| Self::rational(RBig::ONE / &self.rational));
        };
        // Find a factor that divides each radicand or is coprime to it. Multiplying by the
        // conjugate under its root removes that root.
        let factor = self.radicands().fold(first.clone(), |factor, radicand| {
            Some((&factor).gcd(radicand)).filter(|common| !common.is_one()).unwrap_or(factor)
        });
        let mut conjugate = self.clone();
        for (radicand, multiple) in &mut conjugate.surds {
            if (&*radicand % &factor).is_zero() {
                *multiple = -&*multiple;
            }
        }
        Some((self * &conjugate).recip()? * conjugate)
    }

    /// The square root of a rational that is not negative. Unless it is a square, its numerator
    /// times its denominator must be at most 10^12.
    pub fn sqrt(&self) -> Option<Self> {
        if !self.is_rational() {
            return None;
        }
        let denominator = self.rational.denominator();
        let (outside, radicand) =
            split_square(UBig::try_from(self.rational.numerator() * denominator).ok()?)?;
        let mut root = Self::ZERO;
        root.add_part(radicand, RBig::from_parts(outside.into(), denominator.clone()));
        Some(root)
    }

    /// A decimal fraction that agrees with this number to about `digits` significant digits.
    pub fn round_to_digits(&self, digits: usize) -> Self {
        let leading = (self.log2() as f64 * std::f64::consts::LOG10_2).floor() as isize;
        let scale = RBig::from(10).pow(digits as isize - leading);
        Self::rational(RBig::from((self.close_rational_to(4 * digits) * &scale).round()) / scale)
    }

    /// The binary logarithm of the absolute value, to within 1. It is 0 for zero.
    pub fn log2(&self) -> isize {
        let close = self.close_rational();
        close.numerator().unsigned_abs().bit_len().max(1) as isize
            - close.denominator().bit_len() as isize
    }

    /// The bits that the number takes to write down: a measure of the cost of arithmetic on it.
    pub fn bits(&self) -> usize {
        self.parts().map(|part| part.numerator().bit_len() + part.denominator().bit_len()).sum()
    }

    /// The positive rational that leaves coprime integer parts when it divides all the numbers.
    /// It is 1 if all are zero.
    pub fn content<'a>(numbers: impl IntoIterator<Item = &'a Self>) -> Self {
        let (mut divisor, mut multiple) = (UBig::ZERO, UBig::ONE);
        for part in numbers.into_iter().flat_map(Self::parts).filter(|part| !part.is_zero()) {
            divisor = divisor.gcd(part.numerator().unsigned_abs());
            multiple = &multiple / (&multiple).gcd(part.denominator()) * part.denominator();
        }
        Self::rational(RBig::from_parts(divisor.max(UBig::ONE).into(), multiple))
    }

    /// `n!`.
    pub fn factorial(n: usize) -> Self {
        (1..=n).map(Self::from).product()
    }

    fn radicands(&self) -> impl Iterator<Item = &UBig> {
        self.surds.iter().map(|(radicand, _)| radicand)
    }

    /// The square root that this number is a rational multiple of, if there is one.
    pub(crate) fn root(&self) -> Option<Self> {
        let radicand = self.radicands().next()?.clone();
        Some(Self { rational: RBig::ZERO, surds: vec![(radicand, RBig::ONE)] })
    }

    fn parts(&self) -> impl Iterator<Item = &RBig> {
        std::iter::once(&self.rational).chain(self.surds.iter().map(|(_, multiple)| multiple))
    }

    /// Adds `multiple * sqrt(radicand)`, for a square-free radicand.
    fn add_part(&mut self, radicand: UBig, multiple: RBig) {
        if radicand.is_one() {
            self.rational += multiple;
            return;
        }
        match self.surds.binary_search_by(|(known, _)| known.cmp(&radicand)) {
            Ok(index) => self.surds[index].1 += multiple,
            Err(index) => self.surds.insert(index, (radicand, multiple)),
        }
        self.surds.retain(|(_, multiple)| !multiple.is_zero());
    }

    fn close_rational(&self) -> RBig {
        self.close_rational_to(0)
    }

    /// A rational with a relative error below `2^-(64 + extra_bits)`, however much the parts cancel.
    fn close_rational_to(&self, extra_bits: usize) -> RBig {
        let mut bits = 128;
        loop {
            let unit = RBig::from_parts(IBig::ONE, UBig::ONE << bits);
            let (mut value, mut error) = (self.rational.clone(), RBig::ZERO);
            for (radicand, multiple) in &self.surds {
                let step = multiple * &unit;
                value += &step * (radicand << (2 * bits)).sqrt();
                error += step.abs();
            }
            if error.is_zero() || error * (UBig::ONE << (64 + extra_bits)) < value.clone().abs() {
                return value;
            }
            bits *= 2;
        }
    }

    fn sum(&self, other: &Self) -> Self {
        if let (Some(a), Some(b)) = (self.as_integer(), other.as_integer()) {
            return Self::rational((a + b).into());
        }
        let mut sum =
            Self { rational: &self.rational + &other.rational, surds: self.surds.clone() };
        for (radicand, multiple) in &other.surds {
            sum.add_part(radicand.clone(), multiple.clone());
        }
        sum
    }

    fn difference(&self, other: &Self) -> Self {
        self.sum(&-other)
    }

    fn product(&self, other: &Self) -> Self {
        if let (Some(a), Some(b)) = (self.as_integer(), other.as_integer()) {
            return Self::rational((a * b).into());
        }
        let mut product = Self::rational(&self.rational * &other.rational);
        for (p, a) in &self.surds {
            product.add_part(p.clone(), a * &other.rational);
            for (q, b) in &other.surds {
                let common = p.gcd(q);
                product.add_part(p / &common * (q / &common), a * b * common);
            }
        }
        for (q, b) in &other.surds {
            product.add_part(q.clone(), &self.rational * b);
        }
        product
    }

    fn quotient(&self, other: &Self) -> Self {
        if self.is_rational() && other.is_rational() {
            return Self::rational(&self.rational / &other.rational);
        }
        self * other.recip().expect("division by zero")
    }
}

/// Writes `n` as `outside^2 * radicand` with a square-free radicand.
fn split_square(n: UBig) -> Option<(UBig, UBig)> {
    let root = n.sqrt();
    if root.sqr() == n {
        return Some((root, UBig::ONE));
    }
    let mut rest = u64::try_from(n).ok().filter(|&n| n <= 1_000_000_000_000)?;
    let (mut outside, mut radicand, mut factor) = (1u64, 1, 2);
    // Past the cube root, what is left is a square or has no repeated factor.
    while factor * factor * factor <= rest {
        while rest % (factor * factor) == 0 {
            rest /= factor * factor;
            outside *= factor;
        }
        if rest % factor == 0 {
            rest /= factor;
            radicand *= factor;
        }
        factor += 1;
    }
    if rest.isqrt().pow(2) == rest {
        outside *= rest.isqrt()
    } else {
        radicand *= rest
    }
    Some((outside.into(), radicand.into()))
}

macro_rules! operators {
    ($($Trait:ident $method:ident $by:ident),*) => {$(
        operators!(@one $Trait $method $by, Number, Number);
        operators!(@one $Trait $method $by, Number, &Number);
        operators!(@one $Trait $method $by, &Number, Number);
        operators!(@one $Trait $method $by, &Number, &Number);
    )*};
    (@one $Trait:ident $method:ident $by:ident, $Left:ty, $Right:ty) => {
        impl $Trait<$Right> for $Left {
            type Output = Number;
            fn $method(self, other: $Right) -> Number {
                Number::$by(&self, &other)
            }
        }
    };
}
operators!(Add add sum, Sub sub difference, Mul mul product, Div div quotient);

macro_rules! from_integers {
    ($($Integer:ty),*) => {$(
        impl From<$Integer> for Number {
            fn from(value: $Integer) -> Self {
                Self::rational(value.into())
            }
        }
    )*};
}
from_integers!(i32, i64, u64, usize);

impl Neg for Number {
    type Output = Self;
    fn neg(self) -> Self {
        let surds = self.surds.into_iter().map(|(radicand, multiple)| (radicand, -multiple));
        Self { rational: -self.rational, surds: surds.collect() }
    }
}

impl Neg for &Number {
    type Output = Number;
    fn neg(self) -> Number {
        -self.clone()
    }
}

impl Sum for Number {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Product for Number {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::ONE, Mul::mul)
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.surds == other.surds {
            self.rational.cmp(&other.rational)
        } else if (self - other).is_negative() {
            Ordering::Less
        } else {
            Ordering::Greater
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shows_rational = !self.rational.is_zero() || self.surds.is_empty();
        let mut text = if shows_rational { self.rational.to_string() } else { String::new() };
        for (radicand, multiple) in &self.surds {
            text += match (text.is_empty(), *multiple < RBig::ZERO) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let numerator = multiple.numerator().unsigned_abs();
            if !numerator.is_one() {
                text += &format!("{numerator}*");
            }
            text += &format!("sqrt({radicand})");
            if !multiple.is_int() {
                text += &format!("/{}", multiple.denominator());
            }
        }
        f.pad(&text)
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
