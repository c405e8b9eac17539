//! What is asked of a method, and how well one meets it.

use std::cmp::Ordering;

use num_complex::Complex64;
use stiffkit_coeffs::{Definition, Error};

use crate::Stability;

/// A root is outside the unit circle beyond doubt if it exceeds it by this.
const ROUNDING: f64 = 1e-7;
/// Simpler fractions are worth so much of the aim.
const INDIFFERENCE: f64 = 1e-4;
/// Most measures of stability improve as a parasitic root nears 1, where the error grows without
/// bound. So a member with one nearer than this counts only if no other qualifies.
const LEAST_GAP: f64 = 0.05;

/// A property that a designed method must have.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Requirement {
    /// The root condition. It is always required.
    ZeroStable,
    /// Stability within this many degrees of the negative real axis.
    Alpha(f64),
    /// Stability in the left half-plane.
    AStable,
    /// A-stability with full damping at infinity.
    LStable,
}

/// What makes one method better than another. Among equals, the error decides.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aim {
    /// The highest order, and then the least size of the error constant over `σ(1)`.
    #[default]
    Error,
    /// The widest stable sector. The negative real axis must be stable.
    Alpha,
    /// The least factor at infinity.
    Damping,
    /// The longest stable part of the negative real axis.
    RealInterval,
}

impl Requirement {
    /// Whether a method has the property. Only an angle is not decided exactly.
    pub(super) fn holds(self, stability: &Stability) -> Result<bool, Error> {
        // Floating point settles most cases at a small part of the cost.
        Ok(self.excess(stability) <= ROUNDING
            && match self {
                Self::ZeroStable => stability.is_zero_stable()?,
                Self::Alpha(0.0) => stability.real_interval()?.is_infinite(),
                Self::Alpha(least) => {
                    stability.a_alpha_degrees()?.is_some_and(|angle| angle >= least)
                }
                Self::AStable => stability.is_a_stable()?,
                Self::LStable => stability.is_l_stable()?,
            })
    }

    pub(super) fn roughly_holds(self, stability: &Stability) -> bool {
        match self {
            Self::Alpha(_) => self.excess(stability) <= ROUNDING,
            _ => self.holds(stability) == Ok(true),
        }
    }

    /// How far the roots leave the unit circle, at points where they must not.
    fn excess(self, stability: &Stability) -> f64 {
        let degrees = match self {
            Self::ZeroStable => None,
            Self::Alpha(degrees) => Some(degrees),
            Self::AStable | Self::LStable => Some(90.0),
        };
        let ray = |degrees: f64| {
            (-8..=16).map(move |k| -Complex64::from_polar(1.8_f64.powi(k), degrees.to_radians()))
        };
        let points = degrees.into_iter().flat_map(ray).chain([Complex64::ZERO]);
        points.map(|z| stability.spectral_radius(z).ln()).fold(0.0, f64::max).min(f64::MAX)
    }
}

/// Lower is better, field by field.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Score {
    /// Below 1 if the method qualifies. It falls towards those that do, to guide a search.
    violation: f64,
    loss: f64,
    negated_order: f64,
    error: f64,
}

impl Score {
    pub(super) const WORST: Self =
        Self { violation: f64::INFINITY, loss: 0.0, negated_order: 0.0, error: 0.0 };

    pub(super) fn of(
        method: &Definition,
        requirements: &[Requirement],
        aim: Aim,
    ) -> Result<Self, Error> {
        let (accuracy, stability) = (method.accuracy(), Stability::of(method)?);
        if accuracy.order == 0 {
            return Ok(Self::WORST);
        }
        let implied =
            if aim == Aim::Alpha { Requirement::Alpha(0.0) } else { Requirement::ZeroStable };
        let all =
            || [Requirement::ZeroStable, implied].into_iter().chain(requirements.iter().copied());
        for requirement in all() {
            if !requirement.holds(&stability)? {
                let mut violation = 1.0 + all().map(|each| each.excess(&stability)).sum::<f64>();
                if requirements.contains(&Requirement::LStable) {
                    violation += stability.damping_at_infinity()?.min(1.0);
                }
                return Ok(Self { violation, ..Self::WORST });
            }
        }
        let loss = match aim {
            Aim::Error => 0.0,
            Aim::Alpha => -stability.a_alpha_degrees()?.unwrap_or(0.0),
            Aim::Damping => stability.damping_at_infinity()?,
            Aim::RealInterval => -stability.real_interval()?,
        };
        let constant = method.normalised_error_constant().map(|constant| constant.to_f64().abs());
        let error = constant.or(accuracy.error_norm).unwrap_or(0.0);
        let mut violation = 0.0;
        if aim != Aim::Error {
            let gaps =
                stability.parasitic_roots()?.into_iter().map(|each| (each.root - 1.0).norm());
            violation = gaps.map(|gap| LEAST_GAP - ROUNDING - gap).fold(0.0, f64::max);
        }
        Ok(Self { violation, loss, negated_order: -(accuracy.order as f64), error })
    }

    pub(super) fn qualifies(&self) -> bool {
        self.violation < 1.0
    }

    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }

    /// Whether this is as good as `best` for any practical purpose.
    pub(super) fn rivals(&self, best: &Self) -> bool {
        let near = |own: f64, best: f64| own == best || own <= best + INDIFFERENCE * best.abs();
        let is_tie = self.loss == best.loss;
        let as_accurate = self.negated_order <= best.negated_order && near(self.error, best.error);
        self.qualifies()
            && self.violation <= best.violation
            && near(self.loss, best.loss)
            && (as_accurate || !is_tie)
    }
}
