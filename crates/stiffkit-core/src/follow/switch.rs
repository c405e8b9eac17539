//! Finds where the right side takes another branch within a step, and jumps by that.

use crate::Ode;
use crate::curve::Curve;
use crate::trace::Linearised;

/// A change of `f` below this share of it may be a rounding error.
const NOISE: f64 = 1e-9;
/// A jump that would move the state by less than this share of its tolerance in the whole run is a
/// corner.
const NEGLIGIBLE: f64 = 1e-3;

/// A point of the solution, without any sensitivities.
#[derive(Debug, Clone, Default)]
pub(super) struct Side {
    /// On the stretched curve of the step.
    pub(super) place: f64,
    pub(super) t: f64,
    pub(super) y: Vec<f64>,
    pub(super) branches: Vec<f64>,
}

impl Side {
    /// Moves to a state, which may go on with sensitivities.
    pub(super) fn set(&mut self, ode: &mut Ode<'_>, place: f64, t: f64, state: &[f64]) {
        (self.place, self.t) = (place, t);
        state[..ode.posed_size()].clone_into(&mut self.y);
        let (system, p) = ode.posed_system();
        if let Some(system) = system.reverse() {
            system.branches((t, &self.y, p), &mut self.branches);
        }
    }

    pub(super) fn set_on(
        &mut self,
        ode: &mut Ode<'_>,
        curve: &Curve<'_>,
        place: f64,
        state: &mut [f64],
    ) {
        curve.value(place, state);
        self.set(ode, place, ode.field.within_window(curve.time(place)), state);
    }

    /// The decisions that differ on the other side.
    fn changes<'s>(&'s self, other: &'s Self) -> impl Iterator<Item = usize> + 's {
        let differs = |&k: &usize| self.branches[k].to_bits() != other.branches[k].to_bits();
        (0..self.branches.len().min(other.branches.len())).filter(differs)
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.changes(other).next().is_none()
    }
}

/// Two neighbouring points of the solution, between which decisions change.
#[derive(Debug, Default)]
pub(super) struct Switch {
    pub(super) near: Side,
    pub(super) far: Side,
    /// The start and the end of what is left of the step.
    pub(super) ends: [Side; 2],
    middle: Side,
    f: [Vec<f64>; 2],
}

impl Switch {
    /// Looks for the first jump between the ends. `duration` is that of the run.
    pub(super) fn find(&mut self, ode: &mut Ode<'_>, curve: &Curve<'_>, duration: f64) -> bool {
        let resolution = 2.0 * f64::EPSILON * curve.step.t.abs().max(curve.step.end.abs());
        while !self.ends[0].is_like(&self.ends[1]) {
            let (Self { near, far, middle, ends, .. }, mut state) =
                (&mut *self, vec![0.0; ode.size()]);
            [*near, *far] = ends.clone();
            while (far.place - near.place).abs() > resolution {
                middle.set_on(ode, curve, 0.5 * (near.place + far.place), &mut state);
                let side = if middle.is_like(near) { &mut *near } else { &mut *far };
                std::mem::swap(side, middle);
            }
            if self.jumps(ode, duration) {
                return true;
            }
            self.ends[0].clone_from(&self.far);
        }
        false
    }

    /// Whether `f` differs between the sides.
    pub(super) fn jumps(&mut self, ode: &mut Ode<'_>, duration: f64) -> bool {
        let (Self { near, far, f, .. }, (system, p)) = (self, ode.posed_system());
        for (side, f) in [&near, &far].into_iter().zip(&mut *f) {
            f.resize(side.y.len(), 0.0);
            if system.rhs(side.t, &side.y, p, f).is_err() {
                return false;
            }
        }
        f[0].iter().zip(&f[1]).enumerate().any(|(i, (a, b))| {
            let beyond_noise = (b - a).abs() - NOISE * (a.abs() + b.abs());
            beyond_noise * duration > NEGLIGIBLE * ode.tolerance.allowed(i, near.y[i])
        })
    }

    /// The functions of the decisions that change.
    pub(super) fn margins(&self, ode: &mut Ode<'_>) -> Vec<Linearised> {
        let (system, p) = ode.posed_system();
        let Some(system) = system.reverse() else { return Vec::new() };
        let mut all = system.margins((self.near.t, &self.near.y, p));
        self.near.changes(&self.far).filter_map(|k| all.get_mut(k).map(std::mem::take)).collect()
    }
}
