//! Sparse and iterative linear solvers under the methods, on heat equations with known solutions.

use std::cell::Cell;
use std::f64::consts::PI;

use stiffkit::prelude::*;
use stiffkit::rayon::ThreadPoolBuilder;
use stiffkit::{Cause, Error, InputError, LinearSolver, Preconditioner};

const END: f64 = 0.05;

/// `u' = p Δu` on a square grid with zero around it, and if there is one more unknown, `z' = Σ uᵏ`.
#[derive(Clone, Copy)]
struct Heat {
    side: usize,
    power: i32,
}

impl Rhs for Heat {
    fn eval<S: Scalar>(&self, _: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (side, n) = (self.side, self.side * self.side);
        for k in 0..n {
            let mut sum = y[k] * -4.0;
            self.neighbours(k).for_each(|j| sum += y[j]);
            dy[k] = p[0] * sum * ((side + 1) as f64).powi(2);
        }
        if let Some(total) = dy.get_mut(n) {
            *total = y[..n].iter().map(|u| u.powi(self.power)).sum();
        }
        Ok(())
    }
}

impl Heat {
    fn new(side: usize) -> Self {
        Self { side, power: 1 }
    }

    fn neighbours(self, k: usize) -> impl Iterator<Item = usize> {
        let (side, i, j) = (self.side, k / self.side, k % self.side);
        let steps = [
            (j > 0, -1),
            (j + 1 < side, 1),
            (i > 0, -(side as isize)),
            (i + 1 < side, side as isize),
        ];
        steps.into_iter().filter(|step| step.0).map(move |step| k.wrapping_add_signed(step.1))
    }

    /// The sum of a slow and a fast mode, each of which decays by its eigenvalue.
    fn exact(self, t: f64) -> Vec<f64> {
        let points = (self.side + 1) as f64;
        let mode = |k: usize, waves: f64| {
            let rate = 8.0 * (points * (0.5 * waves * PI / points).sin()).powi(2);
            let wave = |i: usize| (waves * PI * (i + 1) as f64 / points).sin();
            wave(k / self.side) * wave(k % self.side) * (-rate * t).exp()
        };
        (0..self.side * self.side).map(|k| mode(k, 1.0) + mode(k, 7.0)).collect()
    }

    fn problem(self) -> Problem<'static> {
        Problem::generic(self, self.exact(0.0), (0.0, END)).parameters([1.0]).atol(1e-8)
    }

    fn closure(self, y0: Vec<f64>, end: f64) -> Problem<'static> {
        let f = move |t, y: &[f64], dy: &mut [f64]| self.eval(t, y, &[1.0], dy);
        Problem::new(f, y0, (0.0, end)).atol(1e-8)
    }

    #[track_caller]
    fn check(self, solution: &Solution) {
        let exact = self.exact(solution.final_time());
        let errors = solution.final_state().iter().zip(exact).map(|(y, exact)| (y - exact).abs());
        let error = errors.fold(0.0, f64::max);
        assert!(error < 5e-6, "{error:e} after {:?}", solution.stats());
    }
}

/// Multiplies each component by a function of its index.
struct Scaling(fn(usize) -> f64);

impl Preconditioner for Scaling {
    fn prepare(&mut self, _: f64, _: &[f64], _: &[f64], _: f64) {}

    fn apply(&mut self, x: &mut [f64]) {
        x.iter_mut().enumerate().for_each(|(i, x)| *x *= self.0(i));
    }
}

fn cause(outcome: Result<Solution, Error>) -> Cause {
    match outcome {
        Err(Error::Failed(failure)) => failure.cause(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_stiff_method_takes_either_solver() {
    let heat = Heat::new(14);
    for method in [NamedMethod::Bdf, NamedMethod::Radau, NamedMethod::Rodas5P, NamedMethod::Hybrid]
    {
        for solver in [LinearSolver::Direct, LinearSolver::Krylov] {
            let solution = heat.problem().linear_solver(solver).solve_with(method).unwrap();
            heat.check(&solution);
            assert_eq!(solution.stats().linear_iterations > 0, solver == LinearSolver::Krylov);
        }
    }
}

#[test]
fn gmres_goes_with_events_sensitivities_and_the_error_estimate() {
    let (heat, centre) = (Heat::new(11), 60);
    let posings: [&dyn Fn() -> Problem<'static>; 2] =
        [&|| heat.problem().linear_solver(LinearSolver::Krylov), &|| {
            heat.problem().preconditioner(Scaling(|_| 0.5))
        }];
    for pose in posings {
        let level = heat.exact(0.03)[centre];
        let event = Event::new(move |_, y: &[f64]| y[centre] - level).terminal();
        let stopped = pose().event(event).solve_with(Bdf).unwrap();
        assert!((stopped.final_time() - 0.03).abs() < 1e-6);

        // The solution depends on p t alone, so ∂u/∂p = t u'.
        let solution = pose().sensitivities([0]).output(Output::End).solve_with(Bdf).unwrap();
        let slope = (heat.exact(END + 1e-6)[centre] - heat.exact(END - 1e-6)[centre]) / 2e-6;
        let row = solution.rows().last().unwrap().1;
        assert!((row[121 + centre] - END * slope).abs() < 1e-5);

        let judged =
            pose().rtol(1e-3).output(Output::End).error_estimate().solve_with(Bdf).unwrap();
        let error = (judged.final_state()[centre] - heat.exact(END)[centre]).abs();
        let estimate = judged.errors().unwrap()[(0, centre)].abs();
        assert!((0.5..2.0).contains(&(estimate / error)), "{estimate:e} for {error:e}");
    }
}

#[test]
fn a_closure_without_a_pattern_needs_no_matrix() {
    let heat = Heat::new(30);
    let pose = || {
        heat.closure(heat.exact(0.0), 0.5).output(Output::End).linear_solver(LinearSolver::Krylov)
    };
    for method in [NamedMethod::Auto, NamedMethod::Bdf] {
        let solution = pose().solve_with(method).unwrap();
        heat.check(&solution);
        assert_eq!((solution.stats().jacobians, solution.stats().storage), (0, None));
        assert!(solution.stats().linear_iterations > 0);
    }
    assert_eq!(cause(pose().solve_with(Radau)), Cause::NeedsMatrix);
}

#[test]
fn the_default_brings_in_a_matrix_only_when_iterations_grow() {
    let heat = Heat::new(48);
    let until = |end| Problem::generic(heat, heat.exact(0.0), (0.0, end)).parameters([1.0]);
    for (end, needs_matrix) in [(1e-3, false), (2.0, true)] {
        let solution = until(end).atol(1e-8).output(Output::End).solve_with(Bdf).unwrap();
        heat.check(&solution);
        assert!(solution.stats().linear_iterations > 0);
        assert_eq!(solution.stats().jacobians > 0, needs_matrix, "{:?}", solution.stats());
    }
}

#[test]
fn a_bad_preconditioner_never_gives_a_wrong_answer() {
    let heat = Heat::new(8);
    let solve =
        |scale| heat.problem().preconditioner(Scaling(scale)).max_steps(3000).solve_with(Bdf);
    heat.check(&solve(|_| 1e-20).unwrap());
    heat.check(&solve(|i| if i % 2 == 0 { -1.0 } else { 1.0 }).unwrap());
    assert_eq!(cause(solve(|_| f64::NAN)), Cause::KrylovFailed);
    assert_eq!(cause(solve(|_| 0.0)), Cause::KrylovFailed);
    // Steps that are short enough need no correction of the component that this one hides.
    solve(|i| f64::from(i != 27)).iter().for_each(|solution| heat.check(solution));
}

#[test]
fn mass_matrices_are_scaled_or_refused() {
    let (heat, n) = (Heat::new(12), 144);
    let tiny = heat.problem().parameters([1e-9]).mass_matrix(MassMatrix::diagonal(vec![1e-9; n]));
    heat.check(&tiny.linear_solver(LinearSolver::Krylov).solve_with(Bdf).unwrap());

    let algebraic =
        || heat.problem().mass_matrix(MassMatrix::diagonal((0..n).map(|i| f64::from(i > 0))));
    for refused in [
        algebraic().linear_solver(LinearSolver::Krylov),
        algebraic().preconditioner(Scaling(|_| 1.0)),
        heat.problem().linear_solver(LinearSolver::Direct).preconditioner(Scaling(|_| 1.0)),
    ] {
        assert!(matches!(refused.integrator(Bdf), Err(InputError::KrylovUnsupported(_))));
    }
}

/// Counts the evaluations of a right side, on numbers of any kind.
struct Counted<'c>(Heat, &'c Cell<u64>);

impl Rhs for Counted<'_> {
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        self.1.set(self.1.get() + 1);
        self.0.eval(t, y, p, dy)
    }
}

#[test]
fn a_full_row_costs_few_evaluations() {
    let (heat, n) = (Heat { side: 20, power: 2 }, 400);
    let y0 = [heat.exact(0.0), vec![0.0]].concat();
    let calls = Cell::new(0);
    let generic = Problem::generic(Counted(heat, &calls), y0.clone(), (0.0, END)).parameters([1.0]);
    let solution = generic.atol(1e-8).solve_with(Rodas5P).unwrap();
    heat.check(&solution);
    assert!(calls.get() < 20 * (solution.stats().steps + solution.stats().rejected));
    // The modes are orthogonal, and the squares of each add up to (21 / 2)².
    let rate = |waves: f64| 16.0 * (21.0 * (waves * PI / 42.0).sin()).powi(2);
    let total: f64 =
        [1.0, 7.0].map(|m| 110.25 * (1.0 - (-rate(m) * END).exp()) / rate(m)).iter().sum();
    assert!((solution.final_state()[n] / total - 1.0).abs() < 1e-6);

    let entries = (0..n).flat_map(|k| heat.neighbours(k).chain([k, n]).map(move |i| (i, k)));
    let pattern = Pattern::new(n + 1, entries).unwrap();
    for (power, is_plain_sum) in [(1, true), (2, false)] {
        let closure = Heat { power, ..heat }.closure(y0.clone(), END).sparsity(pattern.clone());
        let solution = closure.linear_solver(LinearSolver::Direct).solve_with(Bdf).unwrap();
        heat.check(&solution);
        assert_eq!(solution.stats().f_calls < 2 * n as u64, is_plain_sum);
    }
}

#[test]
fn results_do_not_depend_on_threads_or_on_earlier_runs() {
    let heat = Heat::new(70);
    for (method, solver) in
        [(NamedMethod::Radau, LinearSolver::Direct), (NamedMethod::Bdf, LinearSolver::Auto)]
    {
        let pose =
            || heat.problem().rtol(1e-2).atol(1e-2).linear_solver(solver).output(Output::End);
        let last = |threads, rates: &[f64]| {
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let members = rates.iter().map(|&rate| Member::parameters([rate]));
            pool.install(|| Ensemble::with_method(pose, method).solve(members))
                .pop()
                .unwrap()
                .unwrap()
        };
        let alone = last(2, &[1.0]);
        assert!(alone == last(1, &[100.0, 1.0]));
    }
}
