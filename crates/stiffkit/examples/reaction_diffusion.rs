//! A sparse system: Fisher's equation on a square, from its right side alone. The pattern and
//! the exact Jacobian are derived from it.

use stiffkit::prelude::*;

const SIDE: usize = 60;

struct Fisher;

impl Rhs for Fisher {
    fn eval<S: Scalar>(&self, _t: S, u: &[S], _p: &[S], du: &mut [S]) -> Result<(), Refused> {
        let diffusion = 0.1 * (SIDE * SIDE) as f64;
        for here in 0..u.len() {
            du[here] += u[here] * (-u[here] + 1.0);
            let left = (here % SIDE > 0).then(|| here - 1);
            for neighbour in [left, here.checked_sub(SIDE)].into_iter().flatten() {
                let flow = (u[neighbour] - u[here]) * diffusion;
                du[here] += flow;
                du[neighbour] -= flow;
            }
        }
        Ok(())
    }
}

fn main() -> Result<(), stiffkit::Error> {
    let mut u0 = vec![0.0; SIDE * SIDE];
    u0[0] = 1.0;
    let solution = Problem::generic(Fisher, u0, (0.0, 14.0)).output(Output::Every(2.0)).solve()?;

    for (t, u) in solution.rows() {
        println!("t = {t:4}   mean {:.5}", u.iter().sum::<f64>() / u.len() as f64);
    }
    println!("{:#?}", solution.stats());
    Ok(())
}
