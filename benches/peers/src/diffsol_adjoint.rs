//! diffsol's adjoint by BDF, with derivatives written by hand, and dense and sparse matrices.

use diffsol::{
    AdjointOdeSolverMethod, DenseMatrix, FaerSparseLU, FaerSparseMat, MatrixCommon, NalgebraLU,
    NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverState, Vector,
};
use stiffkit::Rhs;
use stiffkit_benches::cases::{Reaction, Reactions};
use stiffkit_benches::contender::{Contender, Outcome, Team};

/// Above this many unknowns a dense matrix has no chance.
const LARGEST_DENSE: usize = 50;

/// `J v`.
fn along(network: &Reactions, y: &[f64], p: &[f64], v: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (&Reaction { from: (a, catalyst), to }, k) in network.all.iter().zip(p) {
        let change = k * catalyst.map_or(v[a], |b| v[a] * y[b] + y[a] * v[b]);
        out[a] -= change;
        out[to] += change;
    }
}

/// `-Jᵀ w`.
fn by_state(network: &Reactions, y: &[f64], p: &[f64], w: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (&Reaction { from: (a, catalyst), to }, k) in network.all.iter().zip(p) {
        let weight = k * (w[a] - w[to]);
        out[a] += weight * catalyst.map_or(1.0, |b| y[b]);
        if let Some(b) = catalyst {
            out[b] += weight * y[a];
        }
    }
}

/// `-(∂f/∂p)ᵀ w`.
fn by_rates(network: &Reactions, y: &[f64], w: &[f64], out: &mut [f64]) {
    for (&Reaction { from: (a, catalyst), to }, out) in network.all.iter().zip(out) {
        *out = (w[a] - w[to]) * y[a] * catalyst.map_or(1.0, |b| y[b]);
    }
}

/// A function that gives the gradient at a tolerance with one matrix type and linear solver.
macro_rules! solver {
    ($name:ident, $matrix:ty, $lu:ty) => {
        fn $name(network: &Reactions, rtol: f64, controls_gradient: bool) -> Option<Outcome> {
            let mut builder = OdeBuilder::<$matrix>::new();
            if controls_gradient {
                let atol = network.rates.iter().map(|rate| rtol / rate);
                builder = builder.param_rtol(rtol).param_atol(atol);
            }
            let mut problem = builder
                .p(network.rates.clone())
                .rtol(rtol)
                .atol([Reactions::ATOL * rtol])
                .use_coloring(true)
                .rhs_adjoint_implicit(
                    |y, p, t, dy| {
                        dy.fill(0.0);
                        let _ = network.eval(t, y, p, dy);
                    },
                    |y, p, _, v, out| along(network, y, p, v, out),
                    |y, p, _, w, out| by_state(network, y, p, w, out),
                    |y, _, _, w, out| by_rates(network, y, w, out),
                )
                .init_adjoint(
                    |_, _, y| y.copy_from_slice(&network.y0),
                    |_, _, _, out| out.fill(0.0),
                    network.y0.len(),
                )
                .build()
                .ok()?;
            problem.ode_options.max_nonlinear_solver_failures = 1_000_000;
            problem.ode_options.max_error_test_failures = 1_000_000;
            problem.ode_options.min_timestep = 1e-30;
            let mut solver = problem.bdf::<$lu>().ok()?;
            let (path, mut slopes, _) =
                solver.solve_dense_with_checkpointing(&network.times, None).ok()?;
            for (i, j) in
                (0..slopes.nrows()).flat_map(|i| (0..network.times.len()).map(move |j| (i, j)))
            {
                slopes.set_index(i, j, 2.0 * slopes.get_index(i, j));
            }
            let backward =
                problem.bdf_solver_adjoint::<$lu, _>(path, Some(solver), Some(1)).ok()?;
            let (state, _) =
                backward.solve_adjoint_backwards_pass(&network.times, &[&slopes]).ok()?;
            Some(Outcome { y: state.into_common().sg.clone_as_vec(), ..Outcome::default() })
        }
    };
}
solver!(with_nalgebra, NalgebraMat<f64>, NalgebraLU<f64>);
solver!(with_faer_sparse, FaerSparseMat<f64>, FaerSparseLU<f64>);
solver!(with_klu, FaerSparseMat<f64>, crate::diffsol_bdf::BoxedKlu);

/// Each linear solver, with and without the gradient's integral under error control.
pub fn contenders(network: &Reactions) -> Vec<Contender<'_>> {
    type Solve = fn(&Reactions, f64, bool) -> Option<Outcome>;
    let dense = (network.y0.len() <= LARGEST_DENSE).then_some(with_nalgebra as Solve);
    let entries = |solve: Solve| {
        [false, true].map(|controls| {
            Contender::new(Team::Diffsol, "diffsol", move |rtol| solve(network, rtol, controls))
        })
    };
    dense.into_iter().chain([with_faer_sparse as Solve, with_klu]).flat_map(entries).collect()
}
