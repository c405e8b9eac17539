//! Every kernel against systems whose solution is known by construction.

mod bundles;

use fastrand::Rng;
use ndarray::array;
use rayon::prelude::*;
use stiffkit_linalg::*;

fn random_matrix(rng: &mut Rng, layout: &Layout, pattern: &Pattern) -> Matrix {
    let entries = pattern.entries().map(|(i, j)| (i, j, 2.0 * rng.f64() - 1.0));
    Matrix::from_entries(layout.clone(), entries).unwrap()
}

/// The residual of a solve with `M - c J`, relative to the size of its terms.
fn backward_error<T: Entry + Into<Complex64>>(
    lu: &mut Lu<T>,
    mass: Option<&Matrix>,
    c: T,
    j: &Matrix,
) -> f64 {
    let n = j.layout().size();
    let b: Vec<T> = (0..n).map(|i| c * (i as f64 + 1.0).sin()).collect();
    let mut x = b.clone();
    lu.factor(mass, c, j).unwrap();
    lu.solve(&mut x);
    let m = mass.map_or_else(|| ndarray::Array2::eye(n), Matrix::to_array);
    let a = m.mapv(Complex64::from) - j.to_array().mapv(|v| c.into() * v);
    let x: ndarray::Array1<Complex64> = x.into_iter().map(Into::into).collect();
    let residual: f64 = a.dot(&x).iter().zip(b).map(|(ax, b)| (ax - b.into()).norm()).sum();
    residual / a.mapv(Complex64::norm).dot(&x.mapv(Complex64::norm)).sum()
}

fn layouts(rng: &mut Rng) -> Vec<(Layout, Pattern)> {
    let mut cases = Vec::new();
    for n in (1..=10).chain([23, 41, 70]) {
        cases.push((Layout::dense(n), Pattern::banded(n, n, n)));
    }
    for n in [1, 3, 30] {
        for (lower, upper) in [(0, 0), (1, 1), (2, 1), (3, 3), (1, 4), (7, 2), (0, 6), (9, 0)] {
            cases.push((Layout::banded(n, lower, upper), Pattern::banded(n, lower, upper)));
        }
    }
    // The two ends of a narrow band meet in a way that depends on both numbers.
    for (n, half) in (2..=13).flat_map(|n| (1..=4).map(move |half| (n, half))) {
        cases.push((Layout::banded(n, half, half), Pattern::banded(n, half, half)));
    }
    for n in [5, 60, 300] {
        let scattered: Vec<_> = (0..4 * n).map(|_| (rng.usize(..n), rng.usize(..n))).collect();
        let pattern = Pattern::banded(n, 0, 0).union(scattered);
        cases.push((Layout::sparse(&pattern), pattern));
    }
    cases
}

#[test]
fn every_layout_solves_real_and_complex_shifts() {
    let mut rng = Rng::with_seed(1);
    // One pair of factorisations serves all cases, so changes of layout are covered too.
    let (mut real, mut complex) = (Lu::new(), Lu::new());
    for (layout, pattern) in layouts(&mut rng) {
        // Small shifts need no row exchanges; large ones do.
        for shift in [0.05, 30.0, 0.1] {
            let j = random_matrix(&mut rng, &layout, &pattern);
            let m = random_matrix(&mut rng, &layout, &pattern);
            for mass in [None, Some(&m)] {
                let errors = [
                    backward_error(&mut real, mass, shift, &j),
                    backward_error(&mut complex, mass, Complex64::new(shift, -0.7 * shift), &j),
                ];
                assert!(errors.iter().all(|&e| e < 1e-13), "{layout:?}: {errors:?}");
            }
        }
    }
}

#[test]
fn a_band_that_suits_one_direction_of_elimination_is_solved() {
    let (n, mut lu) = (12, Lu::new());
    // Each second unknown drives its neighbour, on one side or the other, or hardly at all.
    for (from, rate) in [(0, 1e3), (1, 1e3), (0, 0.1), (1, 1e3)] {
        let mut j = Matrix::zeros(Layout::banded(n, 1, 1)).unwrap();
        (0..n).step_by(2).for_each(|i| j[(i + 1 - from, i + from)] = rate);
        let mut x = vec![1.0; n];
        lu.factor(None, 1.0, &j).unwrap();
        lu.solve(&mut x);
        for (i, x) in x.into_iter().enumerate() {
            let exact = if i % 2 == from { 1.0 } else { 1.0 + rate };
            assert!((x - exact).abs() < 1e-12 * exact, "{from} {i} {x}");
        }
    }
}

#[test]
fn any_number_of_blocks_is_solved_with_the_factors_of_one() {
    let (mut rng, mut lu) = (Rng::with_seed(2), Lu::new());
    for ((layout, pattern), blocks) in
        layouts(&mut rng).into_iter().cycle().zip((1..=7).cycle().take(280))
    {
        let (n, j) = (layout.size(), random_matrix(&mut rng, &layout, &pattern));
        let coupling: Vec<_> =
            (0..n * (blocks - 1)).map(|row| (row, rng.usize(..n), rng.f64())).collect();
        let x: Vec<_> = (0..n * blocks).map(|_| rng.f64()).collect();
        let mut b = x.clone();
        for first in (0..x.len()).step_by(n) {
            j.for_each(|row, column, entry| b[first + row] -= 0.05 * entry * x[first + column]);
        }
        coupling.iter().for_each(|&(row, column, entry)| b[n + row] -= 0.05 * entry * x[column]);
        lu.factor_blocks(None, 0.05, &j, &coupling).unwrap();
        lu.solve(&mut b);
        assert!(b.iter().zip(x).all(|(b, x)| (b - x).abs() < 1e-13), "{blocks} of {layout:?}");
    }
}

#[test]
fn a_pattern_holds_each_entry_once_and_in_order() {
    let pattern = Pattern::new(3, [(2, 1), (0, 1), (2, 1), (1, 0), (0, 1)]).unwrap();
    assert_eq!(pattern.entries().collect::<Vec<_>>(), [(1, 0), (0, 1), (2, 1)]);
}

#[test]
fn singular_and_non_finite_matrices_are_errors() {
    for (layout, _) in layouts(&mut Rng::with_seed(2)) {
        let n = layout.size();
        let mut j = Matrix::zeros(layout.clone()).unwrap();
        j[(n / 2, n / 2)] = 1.0;
        assert_eq!(Lu::new().factor(None, 1.0, &j), Err(Error::Singular), "{layout:?}");
        j[(n / 2, n / 2)] = f64::NAN;
        assert!(Lu::new().factor(None, 1.0, &j).is_err(), "{layout:?}");
    }
}

#[test]
fn a_large_factorisation_runs_on_a_rayon_worker() {
    (0..4).into_par_iter().for_each(|seed| {
        let j = random_matrix(
            &mut Rng::with_seed(seed),
            &Layout::dense(200),
            &Pattern::banded(200, 200, 200),
        );
        assert!(backward_error(&mut Lu::new(), None, 0.3, &j) < 1e-13);
        assert!(backward_error(&mut Lu::new(), None, Complex64::new(0.3, 0.2), &j) < 1e-13);
    });
}

#[test]
fn bad_sizes_are_errors() {
    assert_eq!(Matrix::zeros(Layout::dense(1 << 20)).unwrap_err(), Error::TooLarge);
    assert_eq!(Pattern::new(2, [(0, 2)]), Err(Error::OutOfRange { row: 0, column: 2 }));
    let mut j = Matrix::zeros(Layout::banded(9, 1, 1)).unwrap();
    j[(0, 7)] = 0.0;
    assert_eq!(j.stray_entry(), None);
    j[(0, 8)] = 1.0;
    j[(8, 0)] = 0.0;
    assert_eq!((j.stray_entry(), j[(0, 8)]), (Some((0, 8)), 0.0));
    let m = Matrix::zeros(Layout::dense(9)).unwrap();
    assert_eq!(Lu::new().factor(Some(&m), 1.0, &j), Err(Error::ShapeMismatch));
}

#[test]
fn column_groups_share_no_row() {
    assert_eq!(Pattern::banded(100, 2, 2).column_groups().len(), 5);
    assert_eq!(Pattern::banded(70, 70, 70).column_groups().len(), 70);
    for (_, pattern) in layouts(&mut Rng::with_seed(3)) {
        let groups = pattern.column_groups();
        assert_eq!(groups.iter().map(Vec::len).sum::<usize>(), pattern.size());
        for group in groups {
            let mut seen = std::collections::HashSet::new();
            assert!(group.iter().flat_map(|&j| pattern.column(j)).all(|i| seen.insert(i)));
        }
    }
}

#[test]
fn storage_follows_the_pattern() {
    let storage = |pattern: &Pattern| Layout::fitting(pattern).storage();
    let chain = Pattern::banded(1000, 1, 1);
    assert_eq!(storage(&chain), Storage::Banded);
    assert_eq!(storage(&chain.union([(0, 999), (999, 0)])), Storage::Sparse);
    assert_eq!(storage(&Pattern::banded(200, 200, 200)), Storage::Dense);
}

#[test]
fn dependent_rows_span_the_left_null_space() {
    let rows = [
        vec![(0, -1e-6), (1, 1e-6)],
        vec![(1, 0.3), (2, 0.7)],
        vec![],
        vec![(0, 0.1), (1, 0.8), (2, 2.1)], // -1e5 times row 0 plus 3 times row 1
        vec![(3, 1e-30)],
    ];
    let found = dependent_rows(&rows, 1e-12);
    assert_eq!(found.iter().map(|d| d.row).collect::<Vec<_>>(), [2, 3]);
    assert_eq!(found[0].weights, [(2, 1.0)]);
    for (&(row, weight), expected) in found[1].weights.iter().zip([(3, 1.0), (1, -3.0), (0, 1e5)]) {
        assert!(row == expected.0 && (weight / expected.1 - 1.0).abs() < 1e-12, "{found:?}");
    }
}

#[test]
fn eigenvalues_of_a_companion_matrix_are_the_roots() {
    // (z - 2)(z² + 1)
    let companion =
        array![[2.0, -1.0, 2.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].mapv(Complex64::from);
    let found = eigenvalues(companion.view()).unwrap();
    for root in [Complex64::from(2.0), Complex64::I, -Complex64::I] {
        assert!(found.iter().any(|z| (z - root).norm() < 1e-13), "{found}");
    }
    assert_eq!(eigenvalues(array![[Complex64::from(f64::NAN)]].view()), Err(Error::NotFinite));
}

#[test]
fn huge_pages_leave_a_vector_and_its_neighbours_as_they_were() {
    let vectors =
        [10, 100_000, 100_000, 1_000_000].map(|n| in_huge_pages((0..n).collect::<Vec<usize>>()));
    assert!(vectors.iter().all(|vector| vector.iter().copied().eq(0..vector.len())));
}
