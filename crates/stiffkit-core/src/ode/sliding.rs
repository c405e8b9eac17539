//! The motion along surfaces that the right side pushes towards from both sides.
//!
//! With `f⁰` on the far side of all surfaces and `fᵏ` on the near side of surface `k` alone, the
//! solution follows `f⁰ + Σ σₖ (fᵏ - f⁰)`, where the shares `σₖ` keep it on every surface
//! (Filippov, *Differential Equations with Discontinuous Righthand Sides*, 1988). It leaves a
//! surface when its share leaves [0, 1].

use super::surface::{Ground, Surface};
use crate::Refused;
use crate::elimination::eliminate;

/// Shares go on smoothly this far beyond their range, so that a step can end just past the exit.
const OVERRUN: f64 = 1.0;
/// The right side on a wall is taken a rounding error inside, where a root of it is not yet zero.
const WALL_SLACK: f64 = 0.05;

#[derive(Default)]
pub(crate) struct Sliding {
    pub(crate) surfaces: Vec<Surface>,
    /// The error allowed in each component when the last surface was met.
    allowed: Vec<f64>,
    duration: f64,
    /// The shares at the last evaluation.
    shares: Vec<f64>,
    /// How fast the near side of each surface approaches it, less how fast the far side does.
    closing: Vec<f64>,
    /// The time of an evaluation that found a share out of range.
    pub(crate) strayed: Option<f64>,
    /// The point last measured, and whether that succeeded with no surface added since.
    point: Vec<f64>,
    is_measured: bool,
    moved: Vec<f64>,
    /// `fᵏ - f⁰`, one after the other.
    jumps: Vec<f64>,
    /// The Gram matrix of the normals beside its inverse, and the equations for the shares.
    gram: Vec<f64>,
    balance: Vec<f64>,
}

impl Sliding {
    pub(crate) fn push(&mut self, surface: Surface, allowed: &[f64], duration: f64) {
        self.surfaces.push(surface);
        allowed.clone_into(&mut self.allowed);
        (self.duration, self.strayed, self.is_measured) = (duration, None, false);
    }

    /// Measures the surfaces at a point, and prepares for [`Sliding::move_to`].
    pub(crate) fn measure(
        &mut self,
        ground: &mut impl Ground,
        t: f64,
        y: &[f64],
    ) -> Result<(), Refused> {
        let Self { surfaces, point, gram, allowed, .. } = self;
        let is_still = point.split_last().is_some_and(|(_, last)| last == y);
        y.clone_into(point);
        point.push(t);
        // A state that is held at rest needs no new gradients.
        if is_still
            && self.is_measured
            && gram.len() == 2 * surfaces.len().pow(2)
            && surfaces.iter().all(|surface| surface.stands_still(ground, point))
        {
            return Ok(());
        }
        surfaces.iter_mut().for_each(|surface| surface.measure(ground, point, self.duration));
        gram.clear();
        for (k, row) in surfaces.iter().enumerate() {
            let product =
                |other: &Surface| row.along(|j| allowed[j] * (allowed[j] * other.normal[j]));
            gram.extend(surfaces.iter().map(product));
            gram.extend((0..surfaces.len()).map(|l| f64::from(k == l)));
        }
        self.is_measured = eliminate(gram, 2 * surfaces.len()) > 0.0;
        if self.is_measured { Ok(()) } else { Err(Refused) }
    }

    /// The point nearest to the one measured at which each function has the value `level` gives.
    pub(crate) fn move_to(&mut self, level: impl Fn(usize, &Surface) -> f64) -> &[f64] {
        let Self { surfaces, moved, allowed, gram, .. } = self;
        moved.clone_from(&self.point);
        let m = surfaces.len();
        for (surface, row) in surfaces.iter().zip(gram.chunks(2 * m)) {
            let gaps = surfaces.iter().enumerate().map(|(l, other)| level(l, other) - other.value);
            let weight: f64 = gaps.zip(&row[m..]).map(|(gap, inverse)| gap * inverse).sum();
            for &j in surface.support.iter().filter(|&&j| j < allowed.len()) {
                moved[j] += weight * allowed[j] * (allowed[j] * surface.normal[j]);
            }
        }
        moved
    }

    /// The state on all surfaces that is nearest to the one measured.
    pub(crate) fn projection(&mut self) -> &[f64] {
        let n = self.allowed.len();
        &self.move_to(|_, surface| surface.level(false).max(0.0))[..n]
    }

    /// Writes the right side of the sliding motion.
    #[cold]
    pub(crate) fn rhs(
        &mut self,
        ground: &mut impl Ground,
        t: f64,
        y: &[f64],
        dy: &mut [f64],
    ) -> Result<(), Refused> {
        let (n, m) = (y.len(), self.surfaces.len());
        self.measure(ground, t, y)?;
        ground.posed_rhs(self.move_to(|_, surface| surface.level(false)), dy)?;
        self.jumps.resize(m * n, 0.0);
        for k in 0..m {
            self.move_to(|l, surface| surface.level(l == k));
            let jump = &mut self.jumps[k * n..][..n];
            ground.posed_rhs(&self.moved, jump)?;
            (0..n).for_each(|i| jump[i] -= dy[i]);
        }
        self.find_shares(dy)?;
        if !self.is_in_range() {
            self.strayed.get_or_insert(t);
        }
        for (share, jump) in self.shares.iter().zip(self.jumps.chunks(n)) {
            let share = share.clamp(-OVERRUN, 1.0 + OVERRUN);
            (0..n).for_each(|i| dy[i] += share * jump[i]);
        }
        Ok(())
    }

    fn find_shares(&mut self, far: &[f64]) -> Result<(), Refused> {
        let Self { surfaces, jumps, balance, closing, .. } = self;
        let (n, m) = (far.len(), surfaces.len());
        balance.clear();
        closing.clear();
        for (k, surface) in surfaces.iter().enumerate() {
            balance.extend(jumps.chunks(n).map(|jump| surface.along(|i| jump[i])));
            let own = &mut balance[k * (m + 1) + k];
            closing.push(-*own);
            // Where the jump has vanished, any push at all takes the solution off the surface.
            *own = if *own == 0.0 { -1e-200 } else { *own };
            balance.push(-surface.normal[n] - surface.along(|i| far[i]));
        }
        if eliminate(balance, m + 1) == 0.0 {
            return Err(Refused);
        }
        self.shares.clear();
        self.shares.extend(balance.chunks(m + 1).map(|row| row[m]));
        Ok(())
    }

    /// How far a share was out of range: positive towards the near side, or else negative or zero.
    pub(crate) fn excess(&self, k: usize) -> f64 {
        let lowest = if self.surfaces[k].is_wall { -WALL_SLACK } else { 0.0 };
        self.shares[k] - self.shares[k].clamp(lowest, 1.0)
    }

    pub(crate) fn is_in_range(&self) -> bool {
        (0..self.surfaces.len()).all(|k| self.excess(k) == 0.0)
    }

    /// Whether both sides pushed towards a surface, as time runs in this direction.
    pub(crate) fn holds(&self, k: usize, direction: f64) -> bool {
        self.excess(k) == 0.0 && direction * self.closing[k] > 0.0
    }

    /// How many tolerances the solution would have left a surface by in unit time.
    pub(crate) fn escape_rate(&self, k: usize) -> f64 {
        self.excess(k).abs() * self.strength(k)
    }

    /// The same for a share that is out of range by 1.
    pub(crate) fn strength(&self, k: usize) -> f64 {
        self.closing[k].abs()
    }

    /// How many tolerances the point measured lies beyond the layer around a surface.
    pub(crate) fn distance(&self, k: usize) -> f64 {
        self.surfaces[k].value.abs() - self.surfaces[k].level(true)
    }

    pub(crate) fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// Lets go of a surface, and moves `y` to the side that the solution leaves on.
    pub(crate) fn release(&mut self, k: usize, y: &mut [f64]) {
        let near = self.excess(k) >= 0.0;
        let level = |l, surface: &Surface| {
            if l == k { surface.level(near) } else { surface.level(false).max(0.0) }
        };
        y.copy_from_slice(&self.move_to(level)[..y.len()]);
        self.surfaces.remove(k);
    }
}
