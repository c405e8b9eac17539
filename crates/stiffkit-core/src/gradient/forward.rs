//! The gradient from a run with sensitivities, by the chain rule.

use super::loss::{Part, Parts, Slopes, dot};
use super::quadrature::Quadrature;
use crate::driver::Course;
use crate::{Cause, Wrt};

/// The sizes of a state and of parameters that go on with a block for each of `wrt`.
struct Blocks<'w> {
    wrt: &'w [Wrt],
    n: usize,
    count: usize,
}

impl Blocks<'_> {
    fn posed<'s>(&self, t: f64, state: &'s [f64], p: &'s [f64]) -> (f64, &'s [f64], &'s [f64]) {
        (t, &state[..self.n], &p[..self.count])
    }

    /// Adds the value of a part and then its derivatives to `sums`.
    fn add(&self, part: &Slopes<'_>, state: &[f64], p: &[f64], sums: &mut [f64]) {
        sums[0] += part.value;
        for (k, &wrt) in (1..).zip(self.wrt) {
            sums[k] += dot(part.by_state, &state[k * self.n..][..self.n]);
            sums[k] += match (p.get(k * self.count..(k + 1) * self.count), wrt) {
                (Some(changes), _) => dot(part.by_parameters, changes),
                (None, Wrt::Parameter(j)) => part.by_parameters[j],
                (None, Wrt::InitialValue(_)) => 0.0,
            };
        }
    }
}

/// The loss, followed by its derivatives.
pub(super) fn gradient(
    course: &mut Course<'_>,
    mut loss: Parts<'_>,
    wrt: &[Wrt],
) -> Result<Vec<f64>, Cause> {
    course.open()?;
    let (ode, mut state) = (&course.advance.ode, course.advance.y.clone());
    let blocks = Blocks { wrt, n: ode.posed_size(), count: ode.posed_parameter_count() };
    let mut integrals = Quadrature::new(1 + wrt.len(), ode.rtol());
    let (mut sums, mut terms, mut p) =
        (vec![0.0; 1 + wrt.len()], 0.., ode.field.parameters.clone());
    let has_integral =
        loss.at(Part::Integrand, blocks.posed(course.advance.t, &state, &p)).is_some();
    course.take_passage();
    loop {
        let from = course.advance.t;
        let has_stepped = course.try_step(has_integral)?;
        let rows = &mut course.recorder.solution;
        for ((&t, row), index) in
            rows.times.iter().zip(rows.states.chunks_exact(state.len())).zip(&mut terms)
        {
            let term = loss.at(Part::Term(index), blocks.posed(t, row, &p));
            term.iter().for_each(|term| blocks.add(term, row, &p, &mut sums));
        }
        rows.forget_rows();
        if !has_stepped {
            return Ok(sums
                .iter()
                .zip(integrals.sums)
                .map(|(terms, integral)| terms + integral)
                .collect());
        }
        let (advance, t, mut before) = (&course.advance, course.advance.t, 0.0);
        if let Some(curve) = advance.curve().filter(|_| has_integral) {
            curve.value(t, &mut state);
            if let Some(h) = loss.at(Part::Integrand, blocks.posed(t, &state, &p)) {
                before = h.value;
                for (k, floor) in integrals.floors.iter_mut().enumerate() {
                    let error = |i: usize| {
                        h.by_state[i].abs() * advance.ode.tolerance.atol[k * blocks.n + i]
                    };
                    *floor = (t - from).abs() * (0..blocks.n).map(error).fold(0.0, f64::max);
                }
            }
            integrals.add(
                (from, t),
                |_, end| end,
                |panel, s, values| {
                    let t = panel.at(s);
                    curve.value(t, &mut state);
                    values.fill(0.0);
                    let h = loss.at(Part::Integrand, blocks.posed(t, &state, &p));
                    h.iter().for_each(|h| blocks.add(h, &state, &p, values));
                    Ok(())
                },
            )?;
        }
        if course.take_passage().is_some() {
            p.clone_from(&course.advance.ode.field.parameters);
            // The integrand jumps at a time that moves.
            let jump = before - loss.integrand(blocks.posed(t, &course.advance.y, &p));
            let changes = course.follower.iter().flat_map(|follower| &follower.changes);
            sums[1..].iter_mut().zip(changes).for_each(|(sum, change)| *sum += jump * change.time);
        }
    }
}
