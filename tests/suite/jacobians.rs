//! Every source and every storage of the Jacobian gives the same solution.

use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator2d, Robertson, TestProblem, zoo};
use stiffkit::stepper::{Derivatives, Rejection, Size, Step, Stepper};
use stiffkit::{Cause, InputError, Method, Ode, Storage};

use crate::{STIFF, assert_close, each, failure};

/// A "method" whose one step returns the first row of the Jacobian, plus `∂f/∂t` in front.
struct Differentiate;

impl Stepper for Differentiate {
    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let jacobian = ode.update_jacobian(step, y, None, Derivatives::Accurate(next))?;
        (1..y.len()).for_each(|j| next[j] = jacobian[(0, j)]);
        Ok(())
    }
}

impl Method for Differentiate {
    fn name(&self) -> std::borrow::Cow<'static, str> {
        "differentiate".into()
    }

    fn stepper<D: Size>(&self, _: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(Self))
    }
}

/// One elementary function of each unknown, all added into the first row.
struct Elementary;

impl Rhs for Elementary {
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let functions: [fn(S) -> S; 26] = [
            S::recip,
            S::sqrt,
            S::cbrt,
            S::exp,
            S::exp_m1,
            S::ln,
            S::ln_1p,
            S::log10,
            S::sin,
            S::cos,
            S::tan,
            S::asin,
            S::acos,
            S::atan,
            S::sinh,
            S::cosh,
            S::tanh,
            |x| (-x).abs(),
            |x| x.powi(-3),
            |x| x.powf(x),
            |x| x.powf(2.5),
            |x| x.atan2(x * x + 1.0),
            |x| x.max(0.1) * x.min(0.1),
            |x| (x - 2.0) / (x * x) / 3.0,
            |x| 2.0 / (1.0 + 3.0 * x),
            |x| (1.0 - x).exp(),
        ];
        dy[0] = (t * 3.0).sin() + functions.iter().zip(&y[1..]).map(|(f, &x)| f(x)).sum::<S>();
        Ok(())
    }
}

/// The same right side with its generic form hidden, so that differences are taken.
fn opaque(rhs: impl Rhs + 'static, y0: Vec<f64>, span: (f64, f64)) -> Problem<'static> {
    Problem::parametric(
        move |t, y: &[f64], p: &[f64], dy: &mut [f64]| rhs.eval(t, y, p, dy),
        y0,
        span,
    )
}

#[test]
fn dual_numbers_agree_with_differences() {
    let (y, span) = (vec![0.4; 27], (1.0, 1.1));
    let [exact, differences] =
        [Problem::generic(Elementary, y.clone(), span), opaque(Elementary, y, span)].map(
            |problem| {
                problem.fixed_step(1.0).output(Output::End).solve_with(Differentiate).unwrap()
            },
        );
    assert_close(exact.final_state(), differences.final_state(), 1e-7);
    assert_close(
        &exact.final_state()[..3],
        &[3.0 * 3.0_f64.cos(), -6.25, 0.5 / 0.4_f64.sqrt()],
        1e-14,
    );
    assert_close(&exact.final_state()[25..], &[-6.0 / 4.84, -(0.6_f64.exp())], 1e-14);
}

#[test]
fn differences_cope_with_badly_scaled_unknowns() {
    each(STIFF, |method| {
        let exact = Robertson.problem().into_dynamic().atol(1e-12).solve_with(method).unwrap();
        let problem = opaque(Robertson, vec![1.0, 0.0, 0.0], Robertson.span())
            .parameters(Robertson.parameters());
        let solution = problem.atol(1e-12).solve_with(method).unwrap();
        assert!(Robertson.error(solution.final_state(), 1e-6).unwrap() < 1e-4);
        assert!(solution.stats().steps < exact.stats().steps * 5 / 4, "{:?}", solution.stats());

        // As a DAE, a tiny y3 is added to y1 = 1.
        let conserved = |t, y: &[f64], dy: &mut [f64]| {
            Robertson
                .eval(t, y, &Robertson.parameters(), dy)
                .map(|()| dy[2] = y[0] + y[1] + y[2] - 1.0)
        };
        let problem = Problem::new(conserved, vec![1.0, 0.0, 0.0], Robertson.span()).atol(1e-12);
        let solution =
            problem.mass_matrix(MassMatrix::diagonal([1.0, 1.0, 0.0])).solve_with(method).unwrap();
        assert!(Robertson.error(solution.final_state(), 1e-6).unwrap() < 1e-4);
    });
}

#[test]
fn storage_follows_the_structure_and_leaves_the_solution_alone() {
    let grid = Brusselator2d::new(10);
    let short = (0.0, 1.0);
    let generic = || Problem::generic(grid, grid.initial_value(), short);
    let reference = generic().rtol(1e-11).solve_with(Dop853).unwrap();
    let neighbours = (0..200).flat_map(|i: usize| {
        let along = |offset: usize| i / 20 * 20 + (i + offset) % 20;
        [i, i ^ 1, along(2), along(18), (i + 20) % 200, (i + 180) % 200].map(|j| (i, j))
    });
    let pattern = Pattern::new(200, neighbours).unwrap();
    each(
        &[NamedMethod::Radau, NamedMethod::Hybrid, NamedMethod::Rodas5P, NamedMethod::Bdf],
        |method| {
            let closure = || opaque(grid, grid.initial_value(), short);
            for (problem, storage) in [
                (generic(), Storage::Sparse),
                (closure().sparsity(pattern.clone()), Storage::Sparse),
                (closure(), Storage::Dense),
            ] {
                let solution = problem.rtol(1e-5).solve_with(method).unwrap();
                assert_eq!(solution.stats().storage, Some(storage));
                assert_close(solution.final_state(), reference.final_state(), 1e-3);
            }
        },
    );
    let bruss = zoo().into_iter().find(|problem| problem.name() == "bruss").unwrap();
    assert_eq!(bruss.problem(1e-4).solve().unwrap().stats().storage, Some(Storage::Banded));
}

/// A chain whose first unknown is stiffly tied to the last, but only from `t = 1` on.
struct LateCoupling;

impl Rhs for LateCoupling {
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        (0..y.len()).for_each(|i| dy[i] = -y[i]);
        if t > 1.0 {
            let flow = (y[y.len() - 1] - y[0]) * 1e7;
            dy[0] += flow;
            dy[y.len() - 1] -= flow;
        }
        Ok(())
    }
}

#[test]
fn a_branch_taken_later_widens_a_detected_pattern_and_contradicts_a_declared_one() {
    let problem = || {
        Problem::generic(LateCoupling, (0..30).map(f64::from).collect::<Vec<_>>(), (0.0, 2.0))
            .discontinuities([1.0])
    };
    each(STIFF, |method| {
        let solution = problem().solve_with(method).unwrap();
        assert_close(&solution.final_state()[..1], &[14.5 * (-2.0_f64).exp()], 1e-4);
        assert!(solution.stats().steps < 500, "{:?}", solution.stats());
        failure(problem().banded(1, 1).solve_with(method), &[Cause::OutsidePattern { row: 0 }]);
    });
}

#[test]
fn a_given_jacobian_that_is_out_of_range_or_nan_is_named() {
    let problem = || crate::scalar(|_, y| -y, 1.0, (0.0, 1.0));
    failure(
        problem().jacobian(|_, _, j| j[(1, 0)] = 1.0).solve_with(Radau),
        &[Cause::OutsidePattern { row: 1 }],
    );
    failure(
        problem().jacobian(|_, _, j| j[(0, 0)] = f64::NAN).solve_with(Rodas5P),
        &[Cause::JacobianNotFinite],
    );
}

#[test]
fn a_dense_jacobian_that_cannot_be_stored_is_named() {
    let huge = || Problem::new(|_, _: &[f64], _: &mut [f64]| {}, vec![1.0; 100_000], (0.0, 1.0));
    failure(huge().solve_with(Radau), &[Cause::TooLarge]);
    let direct = huge().linear_solver(stiffkit::LinearSolver::Direct);
    failure(direct.solve_with(Bdf), &[Cause::TooLarge]);
    assert_eq!(huge().output(Output::End).solve_with(Bdf).unwrap().stats().storage, None);
}
