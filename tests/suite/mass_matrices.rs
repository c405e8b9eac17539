//! `M y' = f`, with `M` regular or singular.

use stiffkit::Cause;
use stiffkit::prelude::*;

use crate::{ALL, STIFF, assert_close, each, failure, scalar};

/// `x' = f₀` and `0 = f₁`.
fn semi_explicit(
    f: impl Fn(f64, f64, f64) -> [f64; 2] + 'static,
    y0: [f64; 2],
    end: f64,
) -> Problem<'static> {
    let rhs = move |t, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&f(t, y[0], y[1]));
    Problem::new(rhs, y0.to_vec(), (0.0, end))
        .mass_matrix(MassMatrix::diagonal([1.0, 0.0]))
        .rtol(1e-8)
}

#[test]
fn a_regular_mass_matrix_has_no_algebraic_part() {
    let ramp = |mass: f64, method| {
        scalar(|_, _| 2.0, 0.0, (0.0, 1.0)).mass_matrix([[mass]]).solve_with(method).unwrap()
    };
    each(ALL, |method| assert_close(ramp(1.0, method).final_state(), &[2.0], 1e-12));
    each(STIFF, |method| assert_close(ramp(-4.0, method).final_state(), &[-0.5], 1e-12));
}

#[test]
fn algebraic_unknowns_are_right_between_steps() {
    each(STIFF, |method| {
        let cubic = semi_explicit(|t, x, z| [3.0 * t * t, x - z], [0.0; 2], 1.0);
        for (t, y) in cubic.output(Output::Every(0.1)).solve_with(method).unwrap().rows() {
            assert_close(y, &[t.powi(3); 2], 1e-7);
        }
        // Nothing but the interpolant's own error limits these steps.
        let driven =
            semi_explicit(|t, _, z| [0.0, z - (5.0 * t).sin()], [1.0, 0.0], 10.0).atol(1e-8);
        for (t, y) in driven.output(Output::Every(0.1)).solve_with(method).unwrap().rows() {
            assert_close(y, &[1.0, (5.0 * t).sin()], 1e-6);
        }
    });
}

#[test]
fn an_inconsistent_start_is_corrected() {
    each(STIFF, |method| {
        let solution = semi_explicit(|t, x, z| [x + z, x + z - t.sin()], [1.0, 2.0], 10.0)
            .solve_with(method)
            .unwrap();
        assert_close(&solution.at(0.0).unwrap().to_vec(), &[1.0, -1.0], 1e-10);
        assert_close(solution.final_state(), &[2.839071529076, -3.383092639966], 1e-6);

        // Undamped Newton iteration diverges from this guess.
        let far = semi_explicit(|_, x, z| [-z, (z - x).atan()], [1.0, 30.0], 1.0)
            .solve_with(method)
            .unwrap();
        assert_close(far.final_state(), &[(-1.0_f64).exp(); 2], 1e-6);
    });
}

#[test]
fn constraints_hidden_in_nonzero_rows_hold_at_the_start_and_after_events() {
    each(STIFF, |method| {
        // The sum s = a + b decays, and the difference of the rows says that a = 2 b.
        let rhs = |_, y: &[f64], dy: &mut [f64]| {
            dy.copy_from_slice(&[-y[0] - y[1], 0.3 * (-y[0] - y[1]) + y[0] - 2.0 * y[1]])
        };
        let kick = Event::new(|t, _| t - 1.0).then(|_, y, _| y[1] += 3.0);
        let problem =
            Problem::new(rhs, vec![3.0, 0.0], (0.0, 2.0)).mass_matrix([[1.0, 1.0], [0.3, 0.3]]);
        let solution = problem.rtol(1e-8).event(kick).solve_with(method).unwrap();
        let decayed = (-1.0_f64).exp();
        for (t, b) in
            [(0.0, 1.0), (solution.events()[0].t, decayed + 1.0), (2.0, decayed * (decayed + 1.0))]
        {
            assert_close(&solution.at(t).unwrap().to_vec(), &[2.0 * b, b], 1e-6);
        }
    });
}

#[test]
fn a_jump_in_a_constraint_is_followed() {
    each(STIFF, |method| {
        let switched =
            semi_explicit(|t, _, z| [z, z - if t < 1.0 { 1.0 } else { 3.0 }], [0.0, 1.0], 2.0);
        assert_close(
            switched.discontinuities([1.0]).solve_with(method).unwrap().final_state(),
            &[4.0, 3.0],
            1e-9,
        );
    });
}

#[test]
fn a_higher_index_or_an_unsolvable_constraint_is_named() {
    each(STIFF, |method| {
        let index_two = |t: f64, x, z| [z, x - t.sin()];
        failure(semi_explicit(index_two, [0.0, 1.0], 1.0).solve_with(method), &[Cause::HighIndex]);

        // The same system in the unknowns (x + z, x - z) / 2, with its rows mixed.
        let mixed = |t: f64, y: &[f64], dy: &mut [f64]| {
            let [a, b] = index_two(t, y[0] + y[1], y[0] - y[1]);
            dy.copy_from_slice(&[a + 0.7 * b, 0.1 * a - b]);
        };
        let problem =
            Problem::new(mixed, vec![0.5, -0.5], (0.0, 1.0)).mass_matrix([[1.0, 1.0], [0.1, 0.1]]);
        failure(problem.solve_with(method), &[Cause::HighIndex]);

        let no_root = semi_explicit(|_, x, z| [z, z * z + x], [1.0, 0.7], 1.0);
        assert_eq!(
            failure(no_root.solve_with(method), &[Cause::Inconsistent]).solution().final_state(),
            [1.0, 0.7]
        );
    });
}
