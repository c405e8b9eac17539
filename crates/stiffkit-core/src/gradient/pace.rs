//! What the lengths of steps reveal of thin layers, which later steps or panels must not pass over.

use crate::solution::Dense;
use crate::step::Step;

/// A panel of the quadrature is no wider than so many of any step within it, forwards or backwards.
/// It could miss a thinner layer.
const MOST_STEPS_IN_PANEL: f64 = 30.0;
/// A step of Radau backwards that spans more steps forwards is likely to fail, and to lose its order.
/// It is shortened to no less than the share, since one short step forwards says little.
const MOST_STEPS_IN_STEP: f64 = 8.0;
const MOST_SHORTENED: f64 = 0.25;
/// Where the steps forwards became this much shorter for a while, a step backwards must end.
const DIP: f64 = 4.0;

/// The number of steps before the first that is less than half as long as an earlier one.
pub(super) fn growing(steps: &[(Step, usize)]) -> usize {
    let mut longest = 0.0;
    let grows = |(step, _): &&(Step, usize)| {
        longest = step.h.abs().max(longest);
        2.0 * step.h.abs() >= longest
    };
    steps.iter().take_while(grows).count()
}

/// How far a panel from `t` may go towards `end`, whichever way the steps run.
pub(super) fn panel_end(steps: &[(Step, usize)], t: f64, end: f64) -> f64 {
    reach(steps, t, end, MOST_STEPS_IN_PANEL)
}

/// The length for a step backwards that would go from `t` to `end`, given the steps forwards.
pub(super) fn step_length(steps: &[(Step, usize)], t: f64, end: f64) -> f64 {
    let within = reach(steps, t, end, MOST_STEPS_IN_STEP);
    if within == end {
        f64::INFINITY
    } else {
        (within - t).abs().max(MOST_SHORTENED * (end - t).abs())
    }
}

/// How far from `t` towards `end` a stretch is no longer than `most` of any step within it.
fn reach(steps: &[(Step, usize)], t: f64, end: f64, most: f64) -> f64 {
    let index = |t: f64| Step::index_at(steps, t);
    let (first, last, direction) = (index(t), index(end), (end - t).signum());
    let mut width = (end - t).abs();
    for k in (0..=first.abs_diff(last)).map(|k| if first < last { first + k } else { first - k }) {
        let Some((step, _)) = steps.get(k) else { break };
        let ends = [step.t, step.end].map(|end| direction * (end - t));
        if ends[0].max(ends[1]) > 0.0 && !step.is_instant() {
            width = width.min(ends[0].min(ends[1]).max(most * step.h.abs()));
        }
    }
    if width < (end - t).abs() { t + direction * width } else { end }
}

/// The middle of each step that is much shorter than some before it and some after it. The
/// Jacobian may have a pulse there, which an adjoint at rest would pass over.
pub(super) fn dips(dense: &Dense) -> Vec<f64> {
    let (mut stops, mut longest, mut shortest) = (Vec::new(), 0.0, None::<Step>);
    for &(step, _) in &dense.steps {
        let length = step.h.abs();
        match shortest {
            Some(dip) if length > DIP * dip.h.abs() => {
                stops.push(dip.at(0.5));
                (longest, shortest) = (length, None);
            }
            Some(dip) if length < dip.h.abs() => shortest = Some(step),
            Some(_) => {}
            None if DIP * length < longest => shortest = Some(step),
            None => longest = length.max(longest),
        }
    }
    stops
}
