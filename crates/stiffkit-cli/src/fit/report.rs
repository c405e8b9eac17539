//! An estimate as text and as JSON.

use std::fmt::Write;

use serde::ser::{Serialize, Serializer};
use serde_json::json;
use stiffkit::Status;
use stiffkit::fit::{Estimate, Parameter};

use crate::output::status_word;

/// A start has reached the best fit if its sum of squares is within this share of that.
const SAME_MINIMUM: f64 = 1e-4;

pub(super) fn text(estimate: &Estimate) -> String {
    let Estimate { sum_of_squares, parameters, measurements, degrees_of_freedom, starts, .. } =
        estimate;
    let width =
        parameters.iter().map(|it| it.name.chars().count()).fold("parameter".len(), usize::max);
    let mut text = format!("{:width$}  {:>13}  standard error\n", "parameter", "value");
    for Parameter { name, value, standard_error, .. } in parameters {
        let error = standard_error.map_or("not determined".into(), |error| format!("{error:.3e}"));
        let _ = writeln!(text, "{name:width$}  {value:>13.6e}  {error:>14}");
    }
    let sum = if (0.1..1e6).contains(sum_of_squares) {
        format!("{sum_of_squares:.6}")
    } else {
        format!("{sum_of_squares:.6e}")
    };
    let _ = writeln!(
        text,
        "\nsum of squares {sum}, from {measurements} measurements with {degrees_of_freedom} degrees of freedom"
    );
    if starts.len() > 1 {
        let reached =
            starts.iter().filter(|&end| *end <= (1.0 + SAME_MINIMUM) * sum_of_squares).count();
        let _ = writeln!(text, "{reached} of {} starts reached it", starts.len());
    }
    text
}

/// An object by name, in the order of `--free`.
struct ByName<'e>(&'e [Parameter]);

impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(
            self.0.iter().map(|it| {
                (&it.name, json!({"value": it.value, "standard_error": it.standard_error}))
            }),
        )
    }
}

pub(super) fn json(estimate: &Estimate) -> String {
    #[derive(serde::Serialize)]
    struct Report<'e> {
        status: &'static str,
        sum_of_squares: f64,
        parameters: ByName<'e>,
        warnings: Vec<String>,
        measurements: usize,
        degrees_of_freedom: usize,
        starts: &'e [f64],
    }
    let report = Report {
        status: status_word(if estimate.converged { Status::Completed } else { Status::Failed }),
        sum_of_squares: estimate.sum_of_squares,
        parameters: ByName(&estimate.parameters),
        warnings: estimate.warnings.iter().map(ToString::to_string).collect(),
        measurements: estimate.measurements,
        degrees_of_freedom: estimate.degrees_of_freedom,
        starts: &estimate.starts,
    };
    serde_json::to_string(&report).expect("an estimate is plain data") + "\n"
}
