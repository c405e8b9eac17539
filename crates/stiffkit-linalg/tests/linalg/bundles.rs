//! Several shifts at once, against solutions that are known by construction.

use fastrand::Rng;
use stiffkit_linalg::*;

use super::{layouts, random_matrix};

/// The largest residual in any lane, relative to the size of its terms.
fn backward_error(
    lu: &mut BundleLu<Portable>,
    pencil: Pencil<'_>,
    shifts: Bundle,
    pairs: usize,
) -> f64 {
    let (j, coupling) = (pencil.jacobian.to_array(), pencil.coupling.unwrap_or_default());
    let n = j.nrows();
    let size = if pencil.coupling.is_some() { 2 * n } else { n };
    let m = pencil.mass.map_or_else(|| ndarray::Array2::eye(n), Matrix::to_array);
    let b: Vec<_> = (0..size).map(|i| shifts * (i as f64 + 1.0).sin()).collect();
    let (mut x, mut real): (_, Vec<_>) = (b.clone(), b.iter().map(Bundle::real).collect());
    lu.factor(pencil, shifts, pairs).unwrap();
    lu.solve(&mut x, Goal { weights: &vec![1.0; size], residual: 0.0 }).unwrap();
    lu.solve_real(&mut real);
    assert!(x.iter().map(Bundle::real).eq(real));
    let errors = (0..pairs).chain([3]).map(|lane| {
        let c = shifts.lane(lane);
        let mut a = ndarray::Array2::<Complex64>::zeros((size, size));
        for ((row, column), entry) in a.indexed_iter_mut().filter(|((i, j), _)| i / n == j / n) {
            *entry = m[[row % n, column % n]] - c * j[[row % n, column % n]];
        }
        coupling.iter().for_each(|&(row, column, entry)| a[[n + row, column]] -= c * entry);
        let x: ndarray::Array1<_> = x.iter().map(|x| x.lane(lane)).collect();
        let residual: f64 =
            a.dot(&x).iter().zip(&b).map(|(ax, b)| (ax - b.lane(lane)).norm()).sum();
        residual / a.mapv(|a| a.re.hypot(a.im)).dot(&x.mapv(|x| x.re.hypot(x.im))).sum()
    });
    errors.max_by(f64::total_cmp).unwrap()
}

fn shifts<Q: Quad>(pairs: usize, size: f64) -> Bundle<Q> {
    Bundle::new((1..=pairs).map(|m| Complex64::from_polar(size, 0.4 * m as f64)), size)
}

#[test]
fn every_layout_solves_every_shift() {
    let (mut rng, mut lu, context) = (Rng::with_seed(1), BundleLu::default(), &Context::default());
    let mut cases = layouts(&mut rng);
    for n in [6, 17, 64] {
        let scattered = (0..2 * n).map(|_| (rng.usize(..n), rng.usize(..n)));
        cases.push((Layout::dense(n), Pattern::banded(n, 0, 0).union(scattered)));
    }
    for (layout, pattern) in cases {
        for (pairs, size) in [(1, 0.05), (3, 30.0), (2, 1.0)] {
            let [j, m] = [(); 2].map(|()| random_matrix(&mut rng, &layout, &pattern));
            let n = layout.size();
            let coupling: Vec<_> = (0..n).map(|row| (row, rng.usize(..n), rng.f64())).collect();
            for (mass, coupling) in [(None, None), (Some(&m), None), (None, Some(&coupling[..]))] {
                let pencil = Pencil { context, mass, jacobian: &j, coupling };
                let error = backward_error(&mut lu, pencil, shifts(pairs, size), pairs);
                assert!(error < 1e-13, "{layout:?}: {error:e}");
            }
        }
    }
}

/// The lanes of the solution for three pairs of shifts.
#[derive(Clone, Copy)]
struct Solve<'a>(Pencil<'a>);

impl QuadWork for Solve<'_> {
    type Output = Vec<[Complex64; 4]>;

    fn run<Q: Quad>(self) -> Self::Output {
        let (n, shifts) = (self.0.jacobian.layout().size(), shifts::<Q>(3, 2.0));
        let mut x: Vec<_> = (0..n).map(|i| shifts * (i as f64 + 1.0).sin()).collect();
        let mut lu = BundleLu::default();
        lu.factor(self.0, shifts, 3).unwrap();
        lu.solve(&mut x, Goal { weights: &vec![1.0; n], residual: 0.0 }).unwrap();
        x.iter().map(|x| [0, 1, 2, 3].map(|lane| x.lane(lane))).collect()
    }
}

#[test]
fn the_fastest_instructions_give_the_bits_of_the_portable_ones() {
    let (mut rng, context) = (Rng::with_seed(2), &Context::default());
    for (layout, pattern) in layouts(&mut rng) {
        let jacobian = &random_matrix(&mut rng, &layout, &pattern);
        let solve = Solve(Pencil { context, mass: None, jacobian, coupling: None });
        assert_eq!(with_fastest_quad(solve), solve.run::<Portable>(), "{layout:?}");
    }
}

#[test]
fn a_pivot_that_fails_in_one_lane_is_not_used() {
    // The first pivot is 1 - c for the real shift c = 1, and the largest for the complex ones.
    for layout in [Layout::dense(3), Layout::dense(6), Layout::banded(20, 1, 1)] {
        for nearly in [1.0, 1.0 + 1e-14] {
            let entries = [(0, 0, nearly), (0, 1, 0.3), (1, 0, 0.01), (1, 1, -0.7)];
            let j = Matrix::from_entries(layout.clone(), entries).unwrap();
            let pencil =
                Pencil { context: &Context::default(), mass: None, jacobian: &j, coupling: None };
            let error = backward_error(&mut BundleLu::default(), pencil, shifts(3, 1.0), 3);
            assert!(error < 1e-15, "{layout:?}: {error:e}");
        }
    }
}

#[test]
fn pivots_whose_squares_overflow_or_vanish_are_still_inverted() {
    for layout in [Layout::dense(2), Layout::dense(6), Layout::banded(20, 1, 1)] {
        for size in [1e200, 1e-200] {
            let diagonal = (0..layout.size()).map(|i| (i, i, size));
            let m = Matrix::from_entries(layout.clone(), diagonal).unwrap();
            let pencil = Pencil {
                context: &Context::default(),
                mass: Some(&m),
                jacobian: &m,
                coupling: None,
            };
            let error = backward_error(&mut BundleLu::default(), pencil, shifts(2, 0.5), 2);
            assert!(error < 1e-15, "{layout:?}, {size:e}: {error:e}");
        }
    }
}
