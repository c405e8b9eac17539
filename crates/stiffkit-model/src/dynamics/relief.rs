//! Bounds the features of a right side over a piece of a step, by interval arithmetic.

use std::sync::Arc;

use stiffkit_core::{Piece, Relief};
use stiffkit_linalg::same_bits;

use super::features::{Features, Role};
use crate::tape::{Interval, Machine};

/// An exponential or a sigmoid is gentle while its argument changes by less than this, and a
/// quotient while its divisor changes by less than this factor.
const GENTLE: f64 = 1.5;
const GENTLE_RATIO: f64 = 4.0;
/// A sigmoid changes within this distance of zero, and so does `1 / (1 + exp(x))`.
const TRANSITION: f64 = 2.0;
/// Below this argument an exponential is nothing, whatever it is multiplied by.
const VANISHED: f64 = -100.0;
/// A divisor that changes by this factor may switch its quotient on or off, as Hill's does.
const STEEP_RATIO: f64 = 1e3;

pub(super) struct TapeRelief {
    roles: Arc<[Role]>,
    first_divisor: usize,
    bounds: Machine<Interval>,
    points: Machine<f64>,
    edges: Machine<f64>,
    /// The parameters that `bounds` holds.
    parameters: Option<Vec<f64>>,
    state: Vec<Interval>,
    ranges: Vec<[f64; 2]>,
    values: [Vec<f64>; 2],
}

fn is_gentle(role: Role, [low, high]: [f64; 2]) -> bool {
    match role {
        _ if low.is_nan() => true,
        Role::Switch => low == high,
        Role::Exponent => high - low < GENTLE || high < VANISHED,
        Role::Sigmoid => high - low < GENTLE || low > TRANSITION || high < -TRANSITION,
        Role::Divisor => {
            low == high || GENTLE_RATIO * low > high.abs() || GENTLE_RATIO * high < -low.abs()
        }
    }
}

/// How often the formula may turn the right side on or off within its range. One turn shows at
/// the ends of the piece, and two may cancel.
fn turns(role: Role, [low, high]: [f64; 2], [first, last]: [f64; 2]) -> u32 {
    let hidden = |may_hide: bool| 2 * u32::from(may_hide);
    match role {
        Role::Switch => 1 + hidden(first == last || high - low > 1.0),
        Role::Exponent => {
            let spans_transition = low < -TRANSITION && high > TRANSITION;
            hidden(
                high > first.max(last) + GENTLE
                    || low < first.min(last).min(TRANSITION) - GENTLE && high > TRANSITION
                    || spans_transition,
            )
        }
        Role::Sigmoid => 2,
        Role::Divisor => {
            let least = low.max(-high).max(0.0);
            let dips = GENTLE_RATIO * least < first.abs().min(last.abs());
            hidden(dips) + u32::from(high.max(-low) > STEEP_RATIO * least)
        }
    }
}

impl TapeRelief {
    pub(super) fn new(features: &Features) -> Self {
        let (parameters, state, ranges, values) = Default::default();
        Self {
            roles: Arc::clone(&features.roles),
            first_divisor: features.roles.partition_point(|&role| role < Role::Divisor),
            bounds: Machine::new(&features.watched),
            points: Machine::new(&features.watched),
            edges: Machine::new(&features.edges),
            parameters,
            state,
            ranges,
            values,
        }
    }
}

fn evaluate<'v>(
    machine: &mut Machine<f64>,
    t: f64,
    y: &[f64],
    p: &[f64],
    values: &'v mut Vec<f64>,
) -> &'v [f64] {
    values.clear();
    values.extend(machine.eval(t, y, p));
    values
}

impl Relief for TapeRelief {
    fn edges(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        evaluate(&mut self.edges, t, y, p, &mut self.values[0])
    }

    fn divisors(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        if self.first_divisor == self.roles.len() {
            return &[];
        }
        &evaluate(&mut self.points, t, y, p, &mut self.values[0])[self.first_divisor..]
    }

    fn has_features(&self) -> bool {
        !self.roles.is_empty()
    }

    fn is_plain(&mut self, piece: Piece<'_>, p: &[f64]) -> bool {
        let Self { roles, bounds, state, ranges, values, .. } = self;
        if !self.parameters.as_ref().is_some_and(|loaded| same_bits(loaded, p)) {
            bounds.set_parameters(p);
            p.clone_into(self.parameters.get_or_insert_default());
        }
        let [low, high] = piece.bounds;
        state.clear();
        state.extend(low.iter().zip(high).map(|(&low, &high)| Interval::between(low, high)));
        ranges.clear();
        ranges.extend(bounds.run(Interval::around(piece.times), state).map(Interval::ends));
        let is_removable = |k: usize| {
            k.checked_sub(self.first_divisor).and_then(|k| piece.removable.get(k)) == Some(&true)
        };
        let mut sharp = (0..roles.len())
            .filter(|&k| !is_gentle(roles[k], ranges[k]) && !is_removable(k))
            .peekable();
        if sharp.peek().is_none() {
            return true;
        }
        for (end, values) in values.iter_mut().enumerate() {
            evaluate(&mut self.points, piece.times[end], piece.ends[end], p, values);
        }
        sharp.map(|k| turns(roles[k], ranges[k], [values[0][k], values[1][k]])).sum::<u32>() < 2
    }
}
