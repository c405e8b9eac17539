//! Whether all fast modes of the adjoint equation die out, without its eigenvalues.
//!
//! Let `z` be a shift times an eigenvalue. The factor `z / (1 - z)` takes the slow modes out of a
//! probe. Cayley's `(1 + z) / (1 - z)` then takes out those near `z = -1`, for one shift after
//! another. Unlike an L-stable step, it keeps all of a mode that oscillates without decay.

use std::iter::successors;

use stiffkit_linalg::{Lu, all_finite};

use crate::ode::{Derivatives, irregular};
use crate::step::Step;
use crate::{Cause, Ode};

/// A mode is fast if its rate is so many times the reciprocal of the time at hand.
const FAST: f64 = 16.0;
/// The ratio of one shift to the next, and the solves with each. A pass over all shifts leaves
/// 3e-4 of a real mode at most.
const SHIFT_RATIO: f64 = 8.0;
const SOLVES: usize = 5;
/// The shifts end where even the largest diagonal entry gives less than this `z`.
const LEAST_Z: f64 = 0.1;
/// After the first pass, a shift is used again while its solves leave less than this share, as they
/// do of an oscillation that dies out within some ten periods.
const PROMISING: f64 = 0.8;
/// So many further passes also take out oscillations that are well damped. Each must leave no more
/// than this share of what the last has left.
const MOST_PASSES: usize = 4;
const PROGRESS: f64 = 0.3;
/// What may be left of a probe whose components are up to 1.
const REMNANT: f64 = 3e-3;

#[derive(Default)]
pub(super) struct Modes {
    lu: Lu<f64>,
    probe: Vec<f64>,
    image: Vec<f64>,
}

impl Modes {
    /// An irregular adjoint, with each component in the unit of its absolute tolerance.
    pub(super) fn probe(&mut self, ode: &Ode<'_>) -> &[f64] {
        let component = |(i, atol): (usize, &f64)| irregular(i) * atol;
        self.probe.clear();
        self.probe.extend(ode.atol().iter().enumerate().map(component));
        &self.probe
    }

    /// Whether the modes that are fast beside this step die out, by the Jacobian at its start.
    pub(super) fn die_out(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
    ) -> Result<bool, Cause> {
        let (mut fastest, mut before) = (0.0, f64::INFINITY);
        let jacobian = ode.update_jacobian(step, y, None, Derivatives::Approximate)?;
        (0..y.len()).for_each(|i| fastest = jacobian[(i, i)].abs().max(fastest));
        self.probe(ode);
        let largest = step.h / FAST;
        let smaller = |shift: &f64| {
            Some(shift / SHIFT_RATIO).filter(|shift| fastest * shift.abs() >= LEAST_Z)
        };
        for pass in 0..=MOST_PASSES {
            for shift in successors(Some(largest), smaller) {
                ode.factor(&mut self.lu, shift)?;
                if pass == 0 && shift == largest {
                    self.filter(1.0);
                }
                let (mut earlier, mut left) = (f64::INFINITY, self.left(ode));
                while left > REMNANT && left < PROMISING * earlier {
                    self.filter(2.0);
                    (earlier, left) = (left, self.left(ode));
                    if pass == 0 {
                        break;
                    }
                }
                if left <= REMNANT {
                    return Ok(all_finite(&self.probe));
                }
            }
            let left = self.left(ode);
            if pass > 0 && left > PROGRESS * std::mem::replace(&mut before, left) {
                break;
            }
        }
        Ok(false)
    }

    /// The largest component of the probe.
    fn left(&self, ode: &Ode<'_>) -> f64 {
        self.probe.iter().zip(ode.atol()).map(|(left, atol)| left.abs() / atol).fold(0.0, f64::max)
    }

    /// Applies `weight / (1 - z) - 1` to the probe, several times.
    fn filter(&mut self, weight: f64) {
        for _ in 0..SOLVES {
            self.image.clone_from(&self.probe);
            self.lu.solve(&mut self.image);
            for (value, image) in self.probe.iter_mut().zip(&self.image) {
                *value = weight * image - *value;
            }
        }
    }
}
