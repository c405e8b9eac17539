//! Fits Robertson's three rate constants to noisy data, by the Levenberg-Marquardt method of the
//! `rmpfit` crate. Sensitivities supply its Jacobian.

use rmpfit::{MPError, MPFitter, MPPar, MPResult, MPSide};
use stiffkit::prelude::*;
use stiffkit::problems::Robertson;

const TRUE_RATES: [f64; 3] = [0.04, 1e4, 3e7];
/// The standard deviation of a measurement, as a fraction of it.
const NOISE: f64 = 0.01;

/// The unknowns are the logarithms of the rates, which keeps those positive and alike in scale.
struct Fit {
    times: Vec<f64>,
    /// The three concentrations at each time.
    data: Vec<f64>,
    unknowns: [MPPar; 3],
}

fn kinetics(rates: [f64; 3], times: &[f64]) -> Problem<'static, stiffkit::Fixed<3>> {
    let problem = Problem::generic(Robertson, [1.0, 0.0, 0.0], (0.0, times[times.len() - 1]));
    problem.parameters(rates).rtol(1e-8).atol(1e-14).output(Output::At(times.to_vec()))
}

fn rates(logarithms: &[f64]) -> [f64; 3] {
    std::array::from_fn(|k| logarithms[k].exp())
}

impl MPFitter for Fit {
    fn eval(&mut self, logarithms: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let solution = kinetics(rates(logarithms), &self.times).solve().or(Err(MPError::Eval))?;
        for ((residual, y), datum) in residuals.iter_mut().zip(solution.states()).zip(&self.data) {
            *residual = (y - datum) / (NOISE * datum);
        }
        Ok(())
    }

    fn jacobian(
        &mut self,
        logarithms: &[f64],
        residuals: &mut [f64],
        columns: &mut [Option<Vec<f64>>],
    ) -> MPResult<()> {
        let rates = rates(logarithms);
        let problem = kinetics(rates, &self.times).sensitivities([0, 1, 2]);
        let solution = problem.solve().or(Err(MPError::Eval))?;
        for (row, &t) in self.times.iter().enumerate() {
            for ((i, k), slope) in solution.sensitivities(t).or(Err(MPError::Eval))?.indexed_iter()
            {
                if let Some(column) = &mut columns[k] {
                    column[3 * row + i] = rates[k] * slope / (NOISE * self.data[3 * row + i]);
                }
            }
        }
        self.eval(logarithms, residuals)
    }

    fn number_of_points(&self) -> usize {
        self.data.len()
    }

    fn parameters(&self) -> &[MPPar] {
        &self.unknowns
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let times: Vec<_> = (-8..=10).map(|k| 10_f64.powf(f64::from(k) / 2.0)).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let measure = |y: &f64| y * (1.0 + NOISE * 12_f64.sqrt() * (random.f64() - 0.5));
    let data = kinetics(TRUE_RATES, &times).solve()?.states().iter().map(measure).collect();

    let unknowns = std::array::from_fn(|_| MPPar { side: MPSide::User, ..MPPar::default() });
    let mut logarithms = [0.1, 1e3, 1e7].map(f64::ln);
    let fit =
        Fit { times, data, unknowns }.mpfit(&mut logarithms).map_err(|error| error.to_string())?;

    println!("χ² = {:.1} for {} data, after {} iterations", fit.best_norm, fit.n_func, fit.n_iter);
    for (k, rate) in rates(&logarithms).into_iter().enumerate() {
        let (percent, truth) = (100.0 * fit.xerror[k], TRUE_RATES[k]);
        println!("k{} = {rate:.4e} ± {percent:.2}%, true value {truth:e}", k + 1);
    }
    Ok(())
}
