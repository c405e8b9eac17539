//! Robertson's kinetics over eleven decades of time.

use stiffkit::prelude::*;

fn main() -> Result<(), stiffkit::Error> {
    let robertson = |_t, y: &[f64; 3], dy: &mut [f64; 3]| {
        dy[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        dy[2] = 3e7 * y[1] * y[1];
        dy[1] = -dy[0] - dy[2];
    };
    let solution =
        Problem::new(robertson, [1.0, 0.0, 0.0], (0.0, 1e11)).rtol(1e-8).atol(1e-14).solve()?;

    for t in (-1..=11).step_by(2).map(|decade| 10_f64.powi(decade)) {
        println!("t = {t:<5.0e} y = {:.6e}", solution.at(t)?);
    }
    println!("{:#?}", solution.stats());
    Ok(())
}
