//! The right side of a system together with its sensitivity equations.

use stiffkit_linalg::{Layout, Matrix, Pattern};

use crate::{Differentiable, Dual, InputError, Refused, Relief, Reverse, System, Wrt};

/// The first `count` parameters, with a lane for each block of one pass. Their slopes are those that
/// follow them, if any do. As in [`gather`](crate::system::gather), lanes that are left over repeat
/// the last.
pub(super) fn moving(
    p: &[f64],
    count: usize,
    wrt: &[Wrt],
    pass: usize,
) -> impl Iterator<Item = Dual> {
    let blocks: [_; Dual::LANES] =
        std::array::from_fn(|lane| (pass * Dual::LANES + lane).min(wrt.len() - 1));
    (0..count).map(move |j| {
        let unchanged = |k: usize| f64::from(wrt[k] == Wrt::Parameter(j));
        let slope = |k: usize| p.get((k + 1) * count + j).copied().unwrap_or_else(|| unchanged(k));
        Dual { value: p[j], lanes: blocks.map(slope) }
    })
}

/// Given a state with sensitivities, it evaluates all blocks. In all else it is the posed system.
pub(super) struct Extended<'a> {
    posed: Box<dyn System + 'a>,
    wrt: Vec<Wrt>,
    /// For each call on dual numbers, the parameters with the directions of its blocks.
    parameters: Vec<Vec<Dual>>,
    /// If parameters go on with blocks: those that the dual numbers were made from.
    carried: Option<Vec<f64>>,
    n: usize,
    count: usize,
    scratch: Vec<Dual>,
}

impl<'a> Extended<'a> {
    pub(super) fn new(
        posed: Box<dyn System + 'a>,
        n: usize,
        wrt: &[Wrt],
        p: &[f64],
        carries_parameters: bool,
    ) -> Self {
        let seeded = |pass| moving(p, p.len(), wrt, pass).collect();
        Self {
            posed,
            wrt: wrt.to_vec(),
            parameters: (0..wrt.len().div_ceil(Dual::LANES)).map(seeded).collect(),
            carried: carries_parameters.then(Vec::new),
            n,
            count: p.len(),
            scratch: vec![Dual::default(); 2 * n],
        }
    }
}

impl System for Extended<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        if y.len() == self.n {
            return self.posed.rhs(t, y, &p[..self.count], dy);
        }
        if let Some(carried) = self.carried.as_mut().filter(|carried| *carried != p) {
            p.clone_into(carried);
            for (pass, duals) in self.parameters.iter_mut().enumerate() {
                duals.clear();
                duals.extend(moving(p, self.count, &self.wrt, pass));
            }
        }
        let (system, mut first) = (self.posed.differentiable().ok_or(Refused)?, self.n);
        for duals in &mut self.parameters {
            // Writing half of a pair that is then loaded whole would stall the processor.
            for (dual, &p) in duals.iter_mut().zip(p) {
                if dual.value.to_bits() != p.to_bits() {
                    dual.value = p;
                }
            }
            system.rhs_blocks(t, y, duals, dy, first, &mut self.scratch)?;
            first += Dual::LANES * self.n;
        }
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        if self.carried.is_some() { Some(self) } else { self.posed.differentiable() }
    }

    fn kept_layout(&mut self) -> Option<Layout> {
        self.posed.kept_layout()
    }

    fn pattern(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
        self.posed.pattern(t, y, &p[..self.count])
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.posed.next_discontinuity(t, end, &p[..self.count])
    }

    fn uses_time(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
        self.posed.uses_time(t, y, &p[..self.count])
    }

    fn relief(&mut self) -> Option<&mut dyn Relief> {
        self.posed.relief()
    }

    fn reverse(&mut self) -> Option<&mut dyn Reverse> {
        self.posed.reverse()
    }

    fn initial_sensitivity(
        &mut self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        self.posed.initial_sensitivity(t, p, wrt, s)
    }
}

/// The posed system, without the blocks of the parameters.
impl Differentiable for Extended<'_> {
    fn rhs_dual(
        &mut self,
        t: Dual,
        y: &[Dual],
        p: &[Dual],
        dy: &mut [Dual],
    ) -> Result<(), Refused> {
        self.posed.differentiable().ok_or(Refused)?.rhs_dual(t, y, &p[..self.count], dy)
    }

    fn write_jacobian(
        &mut self,
        (t, y, p): (f64, &[f64], &[f64]),
        matrix: &mut Matrix,
        by_time: Option<&mut [f64]>,
    ) -> bool {
        let at = (t, y, &p[..self.count]);
        self.posed.differentiable().is_some_and(|posed| posed.write_jacobian(at, matrix, by_time))
    }
}
