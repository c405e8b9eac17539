//! Restarted GMRES in its flexible form (Saad, SIAM J. Sci. Comput. 14, 1993).
//!
//! The preconditioner acts from the right, so the residual that is judged is that of the system
//! itself. A bad preconditioner then costs iterations, and cannot feign convergence.

use crate::entry::{inner_product, subtract_multiple};
use crate::{Entry, in_huge_pages, vectorised};

/// The vectors of a basis, after which the iteration starts again from its residual.
const RESTART: usize = 20;
const MOST_CYCLES: usize = 10;
/// A cycle that leaves more than this share of its residual is not worth another.
const STAGNATION: f64 = 0.5;
/// However small a right side is, the solution is to show its size and direction.
const LEAST_REDUCTION: f64 = 0.25;
/// Rounding errors allow no more.
const MOST_REDUCTION: f64 = 1e-13;
/// For a symmetric matrix, a new vector is orthogonal to all but so many before it. A matrix counts
/// as that once the others take less than this share of what is left. Passing them over pays for
/// vectors of this length, which outgrow the caches.
const NEIGHBOURS: usize = 2;
const SKEW: f64 = 0.3;
const LEAST_TRUNCATED: usize = 1 << 14;
/// So many entries of a vector stay in the nearest cache while the basis passes by.
const CHUNK: usize = 512;

/// When an iterative solve has converged: the root mean square of `weights[i] * r[i]` for its
/// residual `r` is at most `residual`.
#[derive(Debug, Clone, Copy)]
pub struct Goal<'a> {
    /// One positive number for each row.
    pub weights: &'a [f64],
    /// The bound.
    pub residual: f64,
}

/// A matrix `A` with a preconditioner `P`, and their rows' weights `W`.
pub trait Operator<T> {
    /// Writes `z = P⁻¹ W⁻¹ v`.
    fn precondition(&mut self, weights: &[f64], v: &[T], z: &mut [T]);

    /// Writes `W A z`, with NaN if it cannot.
    fn multiply(&mut self, weights: &[f64], z: &[T], product: &mut [T]);

    /// Writes `W A W⁻¹ v` for a `v` of this norm and says so, if `P` is the identity. No `z` is then
    /// stored.
    fn multiply_bare(&mut self, _weights: &[f64], _v: (&[T], f64), _product: &mut [T]) -> bool {
        false
    }
}

/// The memory of GMRES. Each vector is allocated when an iteration first reaches it.
#[derive(Debug, Default)]
pub struct Gmres<T> {
    /// An orthogonal basis of weighted residuals, and the preconditioned vector of each.
    basis: Vec<Vec<T>>,
    directions: Vec<Vec<T>>,
    right_side: Vec<T>,
    iterations: u64,
}

impl<T: Entry> Gmres<T> {
    /// The iterations of the last solve.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Overwrites `x` with `A⁻¹ x`, and says whether that meets the goal. If it does not, `x` is
    /// as it was.
    #[must_use]
    pub fn solve(&mut self, operator: &mut dyn Operator<T>, x: &mut [T], goal: Goal<'_>) -> bool {
        let (n, weights) = (x.len(), &goal.weights[..x.len()]);
        self.iterations = 0;
        reach(&mut self.basis, 0, n);
        self.right_side.resize(n, T::default());
        let (saved, residual) = (&mut self.right_side[..n], &mut self.basis[0][..n]);
        for i in 0..n {
            saved[i] = std::mem::take(&mut x[i]);
            residual[i] = saved[i] * weights[i];
        }
        let mut size = norm(residual);
        let target = (goal.residual * (n as f64).sqrt())
            .min(LEAST_REDUCTION * size)
            .max(MOST_REDUCTION * size);
        for cycle in 0..if size.is_finite() { MOST_CYCLES } else { 0 } {
            let may_truncate = cycle == 0 && n >= LEAST_TRUNCATED;
            let converged = size <= target
                || vectorised(
                    #[inline(always)]
                    || self.cycle(operator, weights, x, [size, target], may_truncate),
                );
            if converged {
                return true;
            }
            let residual = &mut self.basis[0][..n];
            operator.multiply(weights, x, residual);
            for i in 0..n {
                residual[i] = self.right_side[i] * weights[i] - residual[i];
            }
            let before = std::mem::replace(&mut size, norm(residual));
            if size.is_nan() || size > STAGNATION * before && !may_truncate {
                break;
            }
        }
        x.copy_from_slice(&self.right_side);
        false
    }

    /// Improves `x`, whose residual is the first of the basis and has this size.
    #[inline(always)]
    fn cycle(
        &mut self,
        operator: &mut dyn Operator<T>,
        weights: &[f64],
        x: &mut [T],
        [size, target]: [f64; 2],
        may_truncate: bool,
    ) -> bool {
        let (n, zero) = (x.len(), T::default());
        // The basis is not normalised, which spares a pass. `scales` would make it so.
        let mut scales = [1.0 / size; RESTART + 1];
        let mut problem = LeastSquares::new(size);
        let (mut is_bare, mut is_symmetric, mut first) = (false, false, 0);
        for k in 0..RESTART {
            reach(&mut self.basis, k + 1, n);
            let (basis, next) = self.basis.split_at_mut(k + 1);
            let next = &mut next[0][..n];
            is_bare = operator.multiply_bare(weights, (&basis[k], 1.0 / scales[k]), next);
            if !is_bare {
                reach(&mut self.directions, k, n);
                operator.precondition(weights, &basis[k], &mut self.directions[k]);
                operator.multiply(weights, &self.directions[k], next);
            }
            self.iterations += 1;

            let distant = (k + 1).saturating_sub(NEIGHBOURS);
            first = if is_symmetric { distant } else { 0 };
            let mut column = [zero; RESTART + 1];
            for (c, next) in next.chunks(CHUNK).enumerate() {
                for j in first..=k {
                    column[j] = column[j] + inner_product(&basis[j][c * CHUNK..], next);
                }
            }
            let mut square = 0.0;
            for (c, next) in next.chunks_mut(CHUNK).enumerate() {
                for j in first..=k {
                    let share = column[j] * scales[j] * scales[j];
                    subtract_multiple(next, share, &basis[j][c * CHUNK..]);
                }
                square += inner_product(next, next).magnitude();
            }
            for j in 0..=k {
                column[j] = column[j] * scales[j] * scales[k];
            }
            scales[k + 1] = 1.0 / square.sqrt();
            let below = square.sqrt() * scales[k];
            is_symmetric |=
                is_bare && may_truncate && distant > 0 && norm(&column[..distant]) < SKEW * below;
            let left = problem.add(column, below);
            if left.is_nan() || left <= target {
                break;
            }
        }
        let ((coefficients, rounding), residual) = (problem.solve(), problem.residual());
        let (basis, count) = (&self.basis[..=problem.count], problem.count);
        let directions = &if is_bare { basis } else { &self.directions }[..count];
        let (mut sum, mut square) = ([zero; CHUNK], 0.0);
        for (c, x) in x.chunks_mut(CHUNK).enumerate() {
            let (at, sum) = (c * CHUNK, &mut sum[..x.len()]);
            combine(sum, &coefficients, &scales, directions, at);
            for ((x, &sum), weight) in x.iter_mut().zip(&*sum).zip(&weights[at..]) {
                *x = *x + if is_bare { sum * (1.0 / weight) } else { sum };
            }
            // A basis that is not orthogonal does not give the size of the residual by itself.
            if first > 0 {
                combine(sum, &residual, &scales, basis, at);
                square += inner_product(sum, sum).magnitude();
            }
        }
        let left = if first > 0 { square.sqrt() } else { norm(&residual[..=count]) };
        left + rounding <= target
    }
}

/// Writes a chunk of `Σ coefficients[j] scales[j] vectors[j]`, from the entry `at` on.
#[inline(always)]
fn combine<T: Entry>(
    sum: &mut [T],
    coefficients: &[T],
    scales: &[f64],
    vectors: &[Vec<T>],
    at: usize,
) {
    sum.fill(T::default());
    for (j, vector) in vectors.iter().enumerate() {
        subtract_multiple(sum, coefficients[j] * -scales[j], &vector[at..]);
    }
}

fn reach<T: Entry>(vectors: &mut Vec<Vec<T>>, index: usize, n: usize) {
    if vectors.len() <= index {
        vectors.push(in_huge_pages(vec![T::default(); n]));
    }
    vectors[index].resize(n, T::default());
}

#[inline(always)]
fn norm<T: Entry>(x: &[T]) -> f64 {
    inner_product(x, x).magnitude().sqrt()
}

/// The Hessenberg problem of a cycle, kept triangular by Givens rotations.
struct LeastSquares<T> {
    columns: [[T; RESTART + 1]; RESTART],
    rotations: [(T, f64); RESTART],
    right_side: [T; RESTART + 1],
    count: usize,
}

impl<T: Entry> LeastSquares<T> {
    fn new(size: f64) -> Self {
        let (columns, rotations, mut right_side): (_, _, [T; RESTART + 1]) = Default::default();
        right_side[0] = T::from(size);
        Self { columns, rotations, right_side, count: 0 }
    }

    /// Adds a column with this entry below its diagonal, and returns the least residual.
    fn add(&mut self, mut column: [T; RESTART + 1], below: f64) -> f64 {
        let k = self.count;
        let rotate = |(cos, sin): (T, f64), pair: &mut [T]| {
            (pair[0], pair[1]) =
                (cos.conjugate() * pair[0] + pair[1] * sin, cos * pair[1] - pair[0] * sin);
        };
        for j in 0..k {
            rotate(self.rotations[j], &mut column[j..]);
        }
        let length = norm(&[column[k], T::from(below)]);
        self.rotations[k] = (column[k] * (1.0 / length), below / length);
        column[k] = T::from(length);
        rotate(self.rotations[k], &mut self.right_side[k..]);
        (self.columns[k], self.count) = (column, k + 1);
        norm(&self.right_side[k + 1..k + 2])
    }

    /// The least residual, in the basis.
    fn residual(&self) -> [T; RESTART + 1] {
        let mut r = [T::default(); RESTART + 1];
        r[self.count] = self.right_side[self.count];
        for (k, &(cos, sin)) in self.rotations[..self.count].iter().enumerate().rev() {
            (r[k], r[k + 1]) = (r[k + 1] * -sin, cos.conjugate() * r[k + 1]);
        }
        r
    }

    /// The coefficients, and the rounding errors of their terms that cancel.
    fn solve(&self) -> ([T; RESTART + 1], f64) {
        let (mut x, mut rounding) = (self.right_side, 0.0);
        for k in (0..self.count).rev() {
            let (column, known) = (&self.columns[k][..=k], x[k] * self.columns[k][k].reciprocal());
            x[k] = known;
            subtract_multiple(&mut x[..k], known, column);
            rounding += f64::EPSILON * known.magnitude() * norm(column);
        }
        (x, rounding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex64;

    /// A diagonal matrix, and a preconditioner that multiplies component `i` by `scale(i)`.
    struct Diagonal<T>(Vec<T>, fn(usize) -> f64);

    impl<T: Entry> Operator<T> for Diagonal<T> {
        fn precondition(&mut self, weights: &[f64], v: &[T], z: &mut [T]) {
            (0..v.len()).for_each(|i| z[i] = v[i] * (self.1(i) / weights[i]));
        }

        fn multiply(&mut self, weights: &[f64], z: &[T], product: &mut [T]) {
            (0..z.len()).for_each(|i| product[i] = self.0[i] * z[i] * weights[i]);
        }
    }

    /// The iterations for `A x = 1`, if they converge.
    fn iterations<T: Entry>(mut a: Diagonal<T>) -> Option<u64> {
        let weights: Vec<_> = (0..a.0.len()).map(|i| 1.0 + (i % 7) as f64).collect();
        let (mut x, mut gmres) = (vec![T::from(1.0); a.0.len()], Gmres::default());
        if !gmres.solve(&mut a, &mut x, Goal { weights: &weights, residual: 1e-9 }) {
            assert!(x.iter().all(|&x| x == T::from(1.0)));
            return None;
        }
        assert!(x.iter().zip(a.0).all(|(&x, a)| (a * x - T::from(1.0)).magnitude() < 1e-7));
        Some(gmres.iterations())
    }

    #[test]
    fn it_takes_one_iteration_for_each_distinct_eigenvalue() {
        let eigenvalue = |i: usize| Complex64::new(1.0 + (i % 5) as f64, (i % 5).pow(2) as f64);
        assert_eq!(iterations(Diagonal((0..1200).map(eigenvalue).collect(), |_| 1.0)), Some(5));
    }

    #[test]
    fn it_restarts_and_does_not_mind_the_scale_of_the_preconditioner() {
        let spread = || (0..700).map(|i| 1.0 + 0.05 * f64::from(i)).collect::<Vec<_>>();
        let plain = iterations(Diagonal(spread(), |_| 1.0));
        assert!(plain > Some(RESTART as u64));
        assert_eq!(iterations(Diagonal(spread(), |_| 0.5_f64.powi(12))), plain);
        assert_eq!(iterations(Diagonal(spread(), |i| 1.0 / (1.0 + 0.05 * i as f64))), Some(1));
    }

    /// `2 x[i] - (1 + skew) x[i - 1] - (1 - skew) x[i + 1] + shift x[i]` on a ring, with no preconditioner.
    struct Ring {
        skew: f64,
        shift: f64,
    }

    impl Ring {
        fn row(&self, i: usize, n: usize, x: impl Fn(usize) -> f64) -> f64 {
            let [before, after] = [n - 1, 1].map(|offset| x((i + offset) % n));
            (2.0 + self.shift) * x(i) - (1.0 + self.skew) * before - (1.0 - self.skew) * after
        }
    }

    impl Operator<f64> for Ring {
        fn precondition(&mut self, _: &[f64], _: &[f64], _: &mut [f64]) {
            unreachable!("there is no preconditioner");
        }

        fn multiply(&mut self, weights: &[f64], z: &[f64], out: &mut [f64]) {
            (0..z.len()).for_each(|i| out[i] = weights[i] * self.row(i, z.len(), |j| z[j]));
        }

        fn multiply_bare(&mut self, w: &[f64], (v, _): (&[f64], f64), out: &mut [f64]) -> bool {
            (0..v.len()).for_each(|i| out[i] = w[i] * self.row(i, v.len(), |j| v[j] / w[j]));
            true
        }
    }

    #[test]
    fn a_truncated_basis_still_meets_the_goal_in_the_true_residual() {
        let (n, mut rng) = (LEAST_TRUNCATED + 7, fastrand::Rng::with_seed(4));
        let weights: Vec<_> = (0..n).map(|_| 1.0 + 0.3 * rng.f64()).collect();
        let b: Vec<_> = (0..n).map(|_| rng.f64() - 0.5).collect();
        for skew in [0.0, 0.05, 0.1, 0.2, 1.0] {
            for residual in [1e-2, 1e-3, 1e-4, 1e-5, 1e-9] {
                let (mut a, mut x) = (Ring { skew, shift: 0.5 }, b.clone());
                assert!(Gmres::default().solve(
                    &mut a,
                    &mut x,
                    Goal { weights: &weights, residual }
                ));
                let left = (0..n).map(|i| (weights[i] * (b[i] - a.row(i, n, |j| x[j]))).powi(2));
                let left = (left.sum::<f64>() / n as f64).sqrt();
                assert!(
                    left <= residual && left > 0.1 * residual,
                    "{skew}: {left:e} for {residual:e}"
                );
            }
        }
    }

    #[test]
    fn a_broken_preconditioner_is_a_failure() {
        let broken: [fn(usize) -> f64; 3] = [|_| 0.0, |_| f64::NAN, |i| f64::from(i != 3)];
        for scale in broken {
            assert_eq!(iterations(Diagonal(vec![2.0; 50], scale)), None);
        }
    }
}
