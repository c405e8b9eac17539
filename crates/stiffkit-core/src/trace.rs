//! What events do to small changes of the state, as a list of linear assignments.
//!
//! Sensitivities run through the list forwards and adjoints run through it backwards, so an action
//! is executed once, whatever is derived from it.

use std::ops::{Index, IndexMut};

/// A number that an event can read.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Time,
    State(usize),
    Parameter(usize),
    /// One that an event has [kept](Trace::keep).
    Memory(usize),
}

/// The nonzero partial derivatives of a formula.
pub(crate) type Terms = Vec<(Place, f64)>;

/// The value of a formula with its derivatives.
#[doc(hidden)]
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Linearised {
    pub value: f64,
    pub terms: Vec<(Place, f64)>,
}

/// The assignments of the events at one time.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Trace {
    assignments: Vec<(Place, Terms)>,
    /// How many values have been kept since the start of the run.
    kept: usize,
    /// Whether an action has done something that the assignments do not tell.
    pub is_incomplete: bool,
}

impl Trace {
    /// Notes that `target` gets a value with these derivatives.
    pub fn assign(&mut self, target: Place, terms: Vec<(Place, f64)>) {
        self.assignments.push((target, terms));
    }

    /// As [`Trace::assign`], for values that were all computed before any was assigned.
    pub fn assign_together(&mut self, all: impl IntoIterator<Item = (Place, Linearised)>) {
        let keep = |(target, value): (Place, Linearised)| (target, self.keep(value.terms));
        for (target, kept) in all.into_iter().map(keep).collect::<Vec<_>>() {
            self.assign(target, vec![(kept, 1.0)]);
        }
    }

    /// A place for a value that is used later, perhaps by another event.
    pub fn keep(&mut self, terms: Vec<(Place, f64)>) -> Place {
        let place = Place::Memory(self.kept);
        self.kept += 1;
        self.assign(place, terms);
        place
    }

    /// Hands over the assignments so far.
    pub(crate) fn take(&mut self) -> Vec<(Place, Terms)> {
        std::mem::take(&mut self.assignments)
    }
}

/// A number for each place: its derivative by one quantity, or that of a loss by it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Places {
    pub(crate) time: f64,
    pub(crate) state: Vec<f64>,
    pub(crate) parameters: Vec<f64>,
    memory: Vec<f64>,
}

impl Places {
    pub(crate) fn new(state: Vec<f64>, parameters: Vec<f64>) -> Self {
        Self { state, parameters, ..Self::default() }
    }

    /// The sum of the terms. An infinite slope does not count where nothing changes.
    pub(crate) fn along(&self, terms: &[(Place, f64)]) -> f64 {
        let moving = terms.iter().filter(|term| self[term.0] != 0.0);
        moving.map(|&(place, slope)| slope * self[place]).sum()
    }

    /// The transpose of [`Places::along`].
    pub(crate) fn spread(&mut self, weight: f64, terms: &[(Place, f64)]) {
        if weight != 0.0 {
            terms.iter().for_each(|&(place, slope)| self[place] += weight * slope);
        }
    }
}

impl Index<Place> for Places {
    type Output = f64;

    fn index(&self, place: Place) -> &f64 {
        match place {
            Place::Time => &self.time,
            Place::State(i) => &self.state[i],
            Place::Parameter(k) => &self.parameters[k],
            Place::Memory(k) => self.memory.get(k).unwrap_or(&0.0),
        }
    }
}

impl IndexMut<Place> for Places {
    fn index_mut(&mut self, place: Place) -> &mut f64 {
        match place {
            Place::Time => &mut self.time,
            Place::State(i) => &mut self.state[i],
            Place::Parameter(k) => &mut self.parameters[k],
            Place::Memory(k) => {
                self.memory.resize(self.memory.len().max(k + 1), 0.0);
                &mut self.memory[k]
            }
        }
    }
}

/// The way across one time `τ` at which events act or the right side jumps.
///
/// A change `s` of the state just before is `s + y'⁻ δτ` at the event, which the assignments turn
/// into some `d`, and that is `d - y'⁺ δτ` just after.
#[derive(Debug, Default)]
pub(crate) struct Passage {
    /// `δτ`, in terms of the changes just before. It is empty if the time is fixed.
    pub(crate) shift: Terms,
    /// `y'` before and after, unless the time is fixed.
    pub(crate) slopes: [Vec<f64>; 2],
    pub(crate) assignments: Vec<(Place, Terms)>,
}

impl Passage {
    pub(crate) fn changes_nothing(&self) -> bool {
        self.shift.is_empty() && self.assignments.is_empty()
    }

    /// Takes changes across, and leaves `δτ` as that of the time.
    pub(crate) fn push_forward(&self, changes: &mut Places) {
        let ([before, after], shift) = (&self.slopes, changes.along(&self.shift));
        changes.time = shift;
        changes.state.iter_mut().zip(before).for_each(|(s, slope)| *s += slope * shift);
        for (target, terms) in &self.assignments {
            changes[*target] = changes.along(terms);
        }
        changes.state.iter_mut().zip(after).for_each(|(s, slope)| *s -= slope * shift);
    }

    /// Takes the derivatives of a loss back across. That by the time is the one by `τ` itself.
    pub(crate) fn pull_back(&self, weights: &mut Places) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        weights.time -= dot(&weights.state, &self.slopes[1]);
        for (target, terms) in self.assignments.iter().rev() {
            let weight = std::mem::take(&mut weights[*target]);
            weights.spread(weight, terms);
        }
        let by_time = std::mem::take(&mut weights.time) + dot(&weights.state, &self.slopes[0]);
        weights.spread(by_time, &self.shift);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Place::*;

    #[test]
    fn pulling_back_is_the_transpose_of_pushing_forward() {
        let mut trace = Trace::default();
        let linear = |terms| Linearised { value: 0.0, terms };
        trace.assign_together([
            (State(0), linear(vec![(State(1), 2.0), (Time, 0.5)])),
            (State(1), linear(vec![(State(0), -1.0), (Parameter(0), 3.0)])),
        ]);
        trace.assign(Parameter(0), vec![(State(0), 4.0)]);
        let passage = Passage {
            shift: vec![(State(0), 0.25), (Parameter(0), -1.0)],
            slopes: [vec![1.0, 2.0], vec![-3.0, 5.0]],
            assignments: trace.take(),
        };
        let mut changes = Places::new(vec![4.0, 1.0], vec![2.0]);
        passage.push_forward(&mut changes);
        // δτ = -1, and the changes at the event are (3, -1).
        assert_eq!((&changes.state[..], changes.parameters[0]), (&[-5.5, 8.0][..], -10.0));

        let mut weights = Places::new(vec![1.0, 10.0], vec![100.0]);
        passage.pull_back(&mut weights);
        let pulled = 4.0 * weights.state[0] + weights.state[1] + 2.0 * weights.parameters[0];
        assert_eq!(pulled, -5.5 + 80.0 - 1000.0);
    }
}
