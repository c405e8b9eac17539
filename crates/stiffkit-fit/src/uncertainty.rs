//! What the Jacobian at the best point says about it.
//!
//! With its columns scaled to length 1, `J = U S Vᵀ`. A singular value near zero is a combination of
//! the unknowns that the data do not determine, and the others give the covariance `V S⁻² Vᵀ`.

use crate::estimate::{Estimate, Parameter, Warning};
use crate::objective::{Jacobian, Objective, RTOL, dot};

/// A singular value below this is an error of the derivatives, if those are sensitivities, and if
/// they are differences.
const SINGULAR: [f64; 2] = [3e-6, 3e-4];
/// An unknown takes part in an undetermined combination if it has this share of its length.
const INVOLVED: f64 = 0.01;
const CORRELATED: f64 = 0.999;
/// The residuals are known to within this share of the data.
const NOISE: f64 = 10.0 * RTOL;
/// At a minimum, no change of one unknown by up to its own size gains more than this share of the
/// sum of squares.
const STATIONARY: f64 = 1e-5;
/// The sum of squares is too large for the standard deviations beyond this multiple of its expected
/// value, plus this allowance for chance with few measurements.
const POOR_FIT: [f64; 2] = [4.0, 10.0];
const MOST_SWEEPS: usize = 60;

/// The singular values with their right vectors, by Hestenes's rotations of pairs of columns. They
/// find small singular values to the accuracy of the entries.
fn singular_pairs(mut columns: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let n = columns.len();
    let mut vectors: Vec<Vec<f64>> =
        (0..n).map(|k| (0..n).map(|j| f64::from(j == k)).collect()).collect();
    for _ in 0..MOST_SWEEPS {
        let mut is_orthogonal = true;
        for (j, k) in (0..n).flat_map(|k| (0..k).map(move |j| (j, k))) {
            let [a, b, c] = [(j, j), (k, k), (j, k)].map(|(j, k)| dot(&columns[j], &columns[k]));
            if c.abs() <= 1e-14 * (a * b).sqrt() || a.min(b) < 1e-30 {
                continue;
            }
            is_orthogonal = false;
            let (sin, cos) = (0.5 * (2.0 * c / (b - a)).atan()).sin_cos();
            for all in [&mut columns, &mut vectors] {
                let (before, after) = all.split_at_mut(k);
                for (x, y) in before[j].iter_mut().zip(&mut after[0]) {
                    (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
                }
            }
        }
        if is_orthogonal {
            break;
        }
    }
    columns.iter().map(|column| dot(column, column).sqrt()).zip(vectors).collect()
}

/// The sets of unknowns that undetermined combinations link, given the projection onto those.
fn linked(n: usize, projection: impl Fn(usize, usize) -> f64) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for k in (0..n).filter(|&k| projection(k, k) > INVOLVED * INVOLVED) {
        let is_linked = |group: &mut Vec<usize>| {
            group.iter().any(|&j| projection(j, k).abs() > INVOLVED * INVOLVED)
        };
        let mut joined: Vec<_> = groups.extract_if(.., is_linked).flatten().chain([k]).collect();
        joined.sort_unstable();
        groups.push(joined);
    }
    groups
}

/// The estimate at the best point, before anything is known of other starts.
pub(crate) fn assess(
    objective: &Objective<'_>,
    values: &[f64],
    residuals: &[f64],
    jacobian: Jacobian,
) -> Estimate {
    let (unknowns, sum_of_squares) = (&objective.unknowns, dot(residuals, residuals));
    let noise = NOISE
        * objective.measurements().map(|it| (it.value * it.weight()).powi(2)).sum::<f64>().sqrt();
    let lengths: Vec<_> =
        jacobian.columns.iter().map(|column| dot(column, column).sqrt()).collect();
    let is_stationary = |k: usize| {
        let (slope, unknown) = (dot(&jacobian.columns[k], residuals), &unknowns[k]);
        let room = (unknown.bounds[usize::from(slope < 0.0)] - values[k])
            .abs()
            .min(unknown.scale(values[k]));
        let gain = (slope / lengths[k]).powi(2).min(2.0 * slope.abs() * room);
        gain <= STATIONARY * sum_of_squares + noise * (noise + 2.0 * sum_of_squares.sqrt())
    };
    let converged = (0..values.len()).all(is_stationary);
    let mut warnings = Vec::from_iter((!converged).then_some(Warning::NotConverged));

    let (felt, unfelt): (Vec<_>, Vec<_>) =
        (0..values.len()).partition(|&k| lengths[k] * unknowns[k].scale(values[k]) > 0.1 * noise);
    let name = |k: usize| unknowns[k].name.clone();
    warnings.extend(unfelt.into_iter().map(name).map(Warning::NoEffect));
    let scaled =
        felt.iter().map(|&k| jacobian.columns[k].iter().map(|entry| entry / lengths[k]).collect());
    let least = SINGULAR[usize::from(jacobian.obstacle.is_some())];
    let (determined, free): (Vec<_>, Vec<_>) =
        singular_pairs(scaled.collect()).into_iter().partition(|pair| pair.0 > least);
    let groups = linked(felt.len(), |j, k| free.iter().map(|(_, v)| v[j] * v[k]).sum());
    warnings.extend(groups.iter().map(|group| match group[..] {
        [only] => Warning::NoEffect(name(felt[only])),
        _ => Warning::Indistinguishable(group.iter().map(|&j| name(felt[j])).collect()),
    }));

    let degrees_of_freedom = residuals.len().saturating_sub(determined.len());
    let scatter =
        (degrees_of_freedom > 0).then(|| (sum_of_squares / degrees_of_freedom as f64).sqrt());
    let has_deviations = objective.measurements().all(|it| it.deviation.is_some());
    let is_poor =
        has_deviations && sum_of_squares > POOR_FIT[0] * degrees_of_freedom as f64 + POOR_FIT[1];
    warnings.extend(scatter.filter(|_| is_poor).map(Warning::PoorFit));
    let scatter = if has_deviations { Some(1.0) } else { scatter };
    warnings.extend(scatter.is_none().then_some(Warning::NoFreedom));

    let covariance =
        |j: usize, k: usize| determined.iter().map(|(s, v)| v[j] * v[k] / (s * s)).sum::<f64>();
    let known: Vec<_> =
        (0..felt.len()).filter(|j| !groups.iter().any(|group| group.contains(j))).collect();
    let parameter = |(k, &value)| Parameter { name: name(k), value, standard_error: None };
    let mut parameters: Vec<_> = values.iter().enumerate().map(parameter).collect();
    for (place, &k) in known.iter().enumerate() {
        parameters[felt[k]].standard_error =
            scatter.map(|scatter| scatter * covariance(k, k).sqrt() / lengths[felt[k]]);
        let correlations = known[..place]
            .iter()
            .map(|&j| (j, covariance(j, k) / (covariance(j, j) * covariance(k, k)).sqrt()));
        let closest = correlations
            .filter(|pair| pair.1.abs() > CORRELATED)
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        warnings.extend(closest.map(|(j, correlation)| {
            Warning::Correlated([name(felt[j]), name(felt[k])], correlation)
        }));
    }
    warnings.extend(
        (0..values.len())
            .filter(|&k| unknowns[k].bounds.contains(&values[k]))
            .map(name)
            .map(Warning::AtBound),
    );
    warnings.extend(jacobian.obstacle.map(Warning::Differences));
    Estimate {
        converged,
        sum_of_squares,
        parameters,
        measurements: residuals.len(),
        degrees_of_freedom,
        starts: Vec::new(),
        warnings,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn singular_values_are_those_of_a_known_matrix() {
        // The eigenvalues of AᵀA = [[25, 20], [20, 25]] are 45 and 5.
        let mut pairs = singular_pairs(vec![vec![3.0, 4.0], vec![0.0, 5.0]]);
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for ((value, vector), (square, product)) in pairs.iter().zip([(5.0, -0.5), (45.0, 0.5)]) {
            assert!(
                (value * value - square).abs() < 1e-12
                    && (vector[0] * vector[1] - product).abs() < 1e-14
            );
        }
    }
}
