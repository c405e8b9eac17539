//! Times the analysis of the shipped methods, and the order conditions of a large tableau.
//! Exits with a failure if a target is missed.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use stiffkit_stability::coeffs::goyal_serbin::TwoStage;
use stiffkit_stability::coeffs::lambert::VaryingFormula;
use stiffkit_stability::coeffs::liniger_odeh::Average;
use stiffkit_stability::coeffs::tables::{DOP853, RODAS5P};
use stiffkit_stability::coeffs::{
    Formula, Number, PredictorCorrector, Quadrature, Rosenbrock, Tableau, sun,
};
use stiffkit_stability::{Definition, Error, Stability, analyze};

const MULTISTEP_TARGET_MS: f64 = 50.0;
const CONDITIONS_TARGET_MS: f64 = 1000.0;

/// The least time of five runs, in milliseconds.
fn time<T>(run: impl Fn() -> Result<T, Error>) -> Result<f64, Error> {
    (0..5).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        black_box(run()?);
        Ok(least.min(1e3 * start.elapsed().as_secs_f64()))
    })
}

/// The time to derive and analyse the slowest member of a family.
fn family<M: Into<Definition>>(
    name: &str,
    members: impl IntoIterator<Item = usize>,
    derive: impl Fn(usize) -> Result<M, Error>,
) -> Result<f64, Error> {
    let slowest = members.into_iter().try_fold(0.0, |slowest: f64, k| {
        time(|| Ok(analyze(&derive(k)?.into()))).map(|time| slowest.max(time))
    })?;
    Ok(report(name, slowest))
}

fn report(name: &str, milliseconds: f64) -> f64 {
    println!("{name:<52}{milliseconds:>9.2} ms");
    milliseconds
}

fn multistep() -> Result<f64, Error> {
    let times = [
        family("Adams-Bashforth, 1 to 12 steps", 1..=12, Formula::adams_bashforth)?,
        family("Adams-Moulton, 1 to 12 steps", 1..=12, Formula::adams_moulton)?,
        family("Adams PECE, orders 1 to 12", 1..=12, |k| PredictorCorrector::adams(k, k))?,
        family("Nystrom, 2 to 12 steps", 2..=12, Formula::nystrom)?,
        family("Milne-Simpson, 2 to 12 steps", 2..=12, Formula::milne_simpson)?,
        family("BDF, 1 to 7 steps", 1..=7, Formula::bdf)?,
        family("Enright, 1 to 7 steps", 1..=7, Formula::enright)?,
        family("H2M at nu*, 1 to 7 steps", 1..=7, |k| sun::h2m(k, &sun::optimal_nu(k)?))?,
        family("Obrechkoff", [1], |k| Formula::obrechkoff(k, 2))?,
        family("A4", [4], |k| Average::linearised(2, k, &4.into(), &[7.into(), 2.into()]))?,
        family("Lambert (3.17)", [2], |_| VaryingFormula::two_step(&Number::ratio(1, 6)))?,
        family("Lambert (3.23)", [4], |_| VaryingFormula::four_step(&Number::ZERO, &Number::ZERO))?,
    ];
    Ok(times.into_iter().fold(0.0, f64::max))
}

fn main() -> Result<ExitCode, Error> {
    let multistep = multistep()?;
    family("Radau IIA, 3 stages", [3], |s| Tableau::from_quadrature(Quadrature::RadauIIA, s))?;
    family("Rodas5P", [8], |_| Rosenbrock::from_table(&RODAS5P))?;
    family("DOP853", [12], |_| Tableau::from_dop853(&DOP853))?;
    family("Goyal-Serbin, Table 3", [2], |_| TwoStage::TABLE_3.scheme())?;
    family("Adams-Bashforth, 32 steps", [32], Formula::adams_bashforth)?;

    // The weights of a dense output row bring all 16 stages into play.
    let tableau = Tableau::from_f64(&DOP853.a, &DOP853.dense[0])?;
    assert_eq!(tableau.error_coefficients_f64(12)?.len(), 7813);
    let conditions = report(
        "7,813 conditions, 16 stages, floating point",
        time(|| tableau.error_coefficients_f64(12))?,
    );
    report("7,813 conditions, 16 stages, exact", time(|| tableau.error_coefficients(12))?);

    let bdf6 = Stability::of(&Formula::bdf(6)?.into())?;
    let axis: Vec<_> = (0..400).map(|i| 0.1 * f64::from(i - 200)).collect();
    report("Region of BDF6, 400 by 400 points", time(|| Ok(bdf6.region(&axis, &axis)))?);

    let is_met = multistep < MULTISTEP_TARGET_MS && conditions < CONDITIONS_TARGET_MS;
    Ok(if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
