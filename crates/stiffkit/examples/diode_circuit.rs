//! A DAE: a half-wave rectifier. The node before the diode has no capacitor, so its equation is
//! algebraic, and its initial voltage is only a guess.

use std::f64::consts::TAU;

use stiffkit::prelude::*;

fn main() -> Result<(), stiffkit::Error> {
    let currents = |t: f64, v: &[f64; 2], into: &mut [f64; 2]| {
        let source = 5.0 * (TAU * 50.0 * t).cos();
        let diode = 1e-12 * ((v[0] - v[1]) / 0.026).exp_m1();
        *into = [(source - v[0]) / 100.0 - diode, diode - v[1] / 1e4];
    };
    let solution = Problem::new(currents, [0.0, 0.0], (0.0, 0.1))
        .mass_matrix(MassMatrix::diagonal([0.0, 47e-6]))
        .output(Output::Every(0.005))
        .solve()?;

    for (t, v) in solution.rows() {
        println!("t = {t:.3} s   before the diode {:6.3} V   output {:.3} V", v[0], v[1]);
    }
    Ok(())
}
