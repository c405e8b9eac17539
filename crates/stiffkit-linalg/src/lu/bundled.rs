//! The factors of `M - c J` for up to three complex shifts and a real one.
//!
//! Small matrices are factored for all shifts in one pass, with the same pivots. Large ones, and
//! those whose shifts need different pivots, are factored apart, on two threads where that pays.

use super::single::Lu;
use crate::parallel::{both, is_worth_sharing};
use crate::{Bundle, Complex64, Cost, Entry, Error, Goal, Pencil, Quad};

/// The factors for the shifts in the first few lanes of a [`Bundle`], and in its real lane.
#[derive(Debug, Default)]
pub struct BundleLu<Q: Quad> {
    together: Lu<Bundle<Q>>,
    /// The right side of a solve for the real shift alone.
    spread: Vec<Bundle<Q>>,
    apart: Option<Box<Apart>>,
    is_apart: bool,
}

impl<Q: Quad> BundleLu<Q> {
    /// Factors for so many complex shifts and the real one.
    pub fn factor(
        &mut self,
        pencil: Pencil<'_>,
        shifts: Bundle<Q>,
        pairs: usize,
    ) -> Result<(), Error> {
        self.is_apart = self.together.factor_in(pencil, shifts).is_err();
        if !self.is_apart {
            return Ok(());
        }
        self.apart.get_or_insert_default().factor(pencil, shifts.cast(), pairs)
    }

    /// Solves for each shift in its lane. An iterative solve stops at the goal, or fails.
    #[inline]
    pub fn solve(&mut self, x: &mut [Bundle<Q>], goal: Goal<'_>) -> Result<(), Error> {
        match &mut self.apart {
            Some(apart) if self.is_apart => return apart.solve(x, goal),
            _ => solve_together(&mut self.together, x),
        }
        Ok(())
    }

    /// Solves for the real shift alone.
    #[inline(always)]
    pub fn solve_real(&mut self, x: &mut [f64]) {
        if let (true, Some(apart)) = (self.is_apart, &mut self.apart) {
            return apart.real.lu.solve(x);
        }
        self.spread.resize(x.len(), Bundle::default());
        for (spread, &x) in self.spread.iter_mut().zip(&*x) {
            *spread = x.into();
        }
        solve_together(&mut self.together, &mut self.spread);
        for (x, spread) in x.iter_mut().zip(&self.spread) {
            *x = spread.real();
        }
    }

    /// For a sparse matrix: the cost for the real shift, whether its solves iterate, and the
    /// iterations for all shifts since the last call.
    #[inline]
    pub fn measure(&mut self) -> Option<(Cost, bool, u64)> {
        let Apart { complex, real, .. } = &mut **self.apart.as_mut().filter(|_| self.is_apart)?;
        let (cost, iterates, own) = real.lu.measure()?;
        let others = complex.iter_mut().filter_map(|part| part.lu.measure());
        Some((cost, iterates, own + others.map(|measured| measured.2).sum::<u64>()))
    }
}

/// Kept out of line, so that its unrolled sizes are compiled once.
#[inline(never)]
fn solve_together<Q: Quad>(lu: &mut Lu<Bundle<Q>>, x: &mut [Bundle<Q>]) {
    Q::vectorised(
        #[inline(always)]
        || lu.solve(x),
    );
}

/// The factors for one shift, and its lane of a right side.
#[derive(Debug, Default)]
struct Part<T> {
    lu: Lu<T>,
    x: Vec<T>,
}

impl<T: Entry> Part<T> {
    fn solve(&mut self, goal: Goal<'_>) -> Result<(), Error> {
        self.lu.solve_to(&mut self.x, goal)
    }
}

#[derive(Debug, Default)]
struct Apart {
    complex: [Part<Complex64>; 3],
    real: Part<f64>,
    pairs: usize,
    /// Whether a solve is long enough for a thread of its own.
    shares_solves: bool,
}

impl Apart {
    /// Two halves of about equal work. The real shift goes with the second.
    fn halves(&mut self) -> (&mut [Part<Complex64>], &mut [Part<Complex64>], &mut Part<f64>) {
        let (first, second) = self.complex[..self.pairs].split_at_mut(self.pairs.div_ceil(2));
        (first, second, &mut self.real)
    }

    fn factor(&mut self, pencil: Pencil<'_>, shifts: Bundle, pairs: usize) -> Result<(), Error> {
        let cost = pencil.jacobian.layout().cost();
        (self.pairs, self.shares_solves) = (pairs, is_worth_sharing(cost.solve));
        let factor = |parts: &mut [Part<Complex64>], from: usize| {
            (from..).zip(parts).try_for_each(|(m, part)| part.lu.factor_in(pencil, shifts.lane(m)))
        };
        let (first, second, real) = self.halves();
        let middle = first.len();
        let outcomes = both(
            is_worth_sharing(cost.factorization),
            || factor(first, 0),
            || factor(second, middle).and(real.lu.factor_in(pencil, shifts.real())),
        );
        outcomes.0.and(outcomes.1)
    }

    fn solve<Q: Quad>(&mut self, x: &mut [Bundle<Q>], goal: Goal<'_>) -> Result<(), Error> {
        let (complex, real) = (&mut self.complex[..self.pairs], &mut self.real.x);
        complex.iter_mut().for_each(|part| part.x.resize(x.len(), Complex64::ZERO));
        real.resize(x.len(), 0.0);
        for (i, x) in x.iter().enumerate() {
            (0..complex.len()).for_each(|m| complex[m].x[i] = x.lane(m));
            real[i] = x.real();
        }
        let solve =
            |parts: &mut [Part<Complex64>]| parts.iter_mut().try_for_each(|part| part.solve(goal));
        let shared = self.shares_solves;
        let (first, second, real) = self.halves();
        let outcomes = both(shared, || solve(first), || solve(second).and(real.solve(goal)));
        for (i, x) in x.iter_mut().enumerate() {
            *x = Bundle::new(
                self.complex[..self.pairs].iter().map(|part| part.x[i]),
                self.real.x[i],
            );
        }
        outcomes.0.and(outcomes.1)
    }
}
