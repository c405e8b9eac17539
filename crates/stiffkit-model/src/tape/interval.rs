//! Bounds on what a formula gives over a range of times and states.
//!
//! There is no outward rounding: rounded operations are monotonic too, and it is the rounded
//! formula that the solver sees.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use super::{Op, Value};

/// Both ends are NaN if every value is. If only some may be, the interval is [`Interval::ANY`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interval {
    low: f64,
    high: f64,
}

impl From<f64> for Interval {
    fn from(value: f64) -> Self {
        Self { low: value, high: value }
    }
}

impl Interval {
    const ANY: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The least interval that holds these values.
    pub(crate) fn around<const N: usize>(values: [f64; N]) -> Self {
        match values.iter().filter(|value| value.is_nan()).count() {
            0 => Self {
                low: values.into_iter().fold(f64::INFINITY, f64::min),
                high: values.into_iter().fold(f64::NEG_INFINITY, f64::max),
            },
            count if count == N => f64::NAN.into(),
            _ => Self::ANY,
        }
    }

    /// As [`Interval::around`], for ends that are in order unless one is NaN.
    #[inline]
    pub(crate) fn between(low: f64, high: f64) -> Self {
        if low <= high { Self { low, high } } else { Self::around([low, high]) }
    }

    pub(crate) fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// Whether both hold one value, and the same.
    pub(crate) fn is_same_point(self, other: Self) -> bool {
        self.is_point()
            && other.is_point()
            && (self.low == other.low || self.low.is_nan() && other.low.is_nan())
    }

    fn is_point(self) -> bool {
        self.low == self.high || self.low.is_nan()
    }

    fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    /// 1 where the value is not zero.
    fn truth(self) -> Self {
        match self.contains(0.0) {
            _ if self.low.is_nan() => self,
            true if self.is_point() => 0.0.into(),
            true => Self::around([0.0, 1.0]),
            false => 1.0.into(),
        }
    }
}

impl Value for Interval {
    fn entry(tables: &[Arc<[f64]>], table: Self, index: Self) -> Self {
        /// A wider range is not worth a pass over its entries.
        const WIDEST: f64 = 64.0;
        let at = |index: f64| f64::entry(tables, table.low, index);
        if index.high - index.low > WIDEST {
            return Self::ANY;
        }
        let later = (1..=(index.high - index.low) as u32).map(|k| at(index.low + f64::from(k)));
        later.fold(at(index.low).into(), |hull: Self, next| {
            Self::around([hull.low, hull.high, next])
        })
    }

    /// The common operations are bounded here, unless NaN turns up.
    #[inline(always)]
    fn apply(op: Op, operands: [Self; 3]) -> Self {
        let [a, b, c] = operands;
        let quick = match op {
            Op::Neg => a.negated(),
            Op::Add => a.plus(b),
            Op::Sub => a.plus(b.negated()),
            Op::Mul => a.corners(b, |x, y| x * y),
            Op::Div if b.low > 0.0 || b.high < 0.0 => a.corners(b, |x, y| x / y),
            Op::MulAdd => a.corners(b, |x, y| x * y).plus(c),
            Op::MulSub => a.corners(b, |x, y| x * y).plus(c.negated()),
            Op::SubMul => c.plus(a.corners(b, |x, y| x * y).negated()),
            Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Heav | Op::Min | Op::Max => {
                a.corners(b, |x, y| f64::apply(op, [x, y, y]))
            }
            Op::If if a.low == a.high => {
                if a.low == 0.0 {
                    c
                } else {
                    b
                }
            }
            _ => f64::NAN.into(),
        };
        if quick.low <= quick.high { quick } else { Self::bound(op, operands) }
    }
}

impl Interval {
    #[inline(always)]
    fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }

    /// The hull of a function's values at the corners, with NaN at one end if any is not finite.
    #[inline(always)]
    fn corners(self, other: Self, at: impl Fn(f64, f64) -> f64) -> Self {
        let [a, b] = [at(self.low, other.low), at(self.low, other.high)];
        let [c, d] = [at(self.high, other.low), at(self.high, other.high)];
        let least = |x: f64, y: f64| if x < y { x } else { y };
        let most = |x: f64, y: f64| if x > y { x } else { y };
        let is_finite = (a + b + (c + d)).is_finite();
        let low = if is_finite { least(least(a, b), least(c, d)) } else { f64::NAN };
        Self { low, high: most(most(a, b), most(c, d)) }
    }

    fn bound(op: Op, operands: [Self; 3]) -> Self {
        if operands[..op.arity()].iter().all(|operand| operand.is_point()) {
            return op.apply(operands.map(|operand| operand.low)).into();
        }
        let [a, b, c] = operands;
        let two = |op, a, b| Self::apply(op, [a, b, b]);
        let at = |x, y| op.apply([x, y, y]);
        // The bounds of an operation that is monotonic in each operand.
        let corners = |a: Self, b: Self| {
            if op.arity() == 1 {
                return Self::around([at(a.low, a.low), at(a.high, a.high)]);
            } else if b.is_point() {
                return Self::around([at(a.low, b.low), at(a.high, b.low)]);
            }
            Self::around([
                at(a.low, b.low),
                at(a.low, b.high),
                at(a.high, b.low),
                at(a.high, b.high),
            ])
        };
        let with = |extreme: f64| {
            let ends = corners(a, b);
            Self::around([ends.low, ends.high, extreme])
        };
        let wave = |crest: f64| Self {
            low: if a.meets(crest + PI, TAU) { -1.0 } else { corners(a, b).low },
            high: if a.meets(crest, TAU) { 1.0 } else { corners(a, b).high },
        };
        match op {
            Op::MulAdd => two(Op::Add, two(Op::Mul, a, b), c),
            Op::MulSub => two(Op::Sub, two(Op::Mul, a, b), c),
            Op::SubMul => two(Op::Sub, c, two(Op::Mul, a, b)),
            Op::Sin => wave(FRAC_PI_2),
            Op::Cos => wave(0.0),
            Op::Abs | Op::Cosh if a.contains(0.0) => with(at(0.0, 0.0)),
            Op::Tan if a.meets(FRAC_PI_2, PI) => Self::ANY,
            Op::Asin | Op::Acos if a.low < -1.0 && a.high > 1.0 => Self::ANY,
            Op::Div | Op::Quotient if b.contains(0.0) => Self::ANY,
            Op::Atan2 if a.contains(0.0) && b.low <= 0.0 => Self::around([-PI, PI]),
            Op::Pow if a.low < 0.0 && !b.is_point() => Self::ANY,
            Op::Pow if a.contains(0.0) && b.low < 0.0 => Self::ANY,
            Op::Pow if a.contains(0.0) => with(0.0),
            Op::Mod if !two(Op::Quotient, a, b).is_point() => Self::ANY,
            Op::Lgamma if a.low < 1.5 => Self::ANY,
            // No `J_n` is steeper than 1.
            Op::BesselJ if a.is_point() => {
                let (middle, reach) = (at(a.low, 0.5 * (b.low + b.high)), 0.5 * (b.high - b.low));
                Self::around([middle - reach, middle + reach, at(a.low, b.low)])
            }
            Op::BesselJ | Op::BesselY | Op::BesselI => Self::ANY,
            Op::Eq | Op::Ne if a.low <= b.high && b.low <= a.high => Self::around([0.0, 1.0]),
            Op::Not | Op::And | Op::Or => corners(a.truth(), b.truth()),
            Op::If => match a.truth() {
                Self { low: 1.0, .. } => b,
                Self { high: 0.0, .. } => c,
                _ => Self::around([b.low, b.high, c.low, c.high]),
            },
            _ => corners(a, b),
        }
    }
}
