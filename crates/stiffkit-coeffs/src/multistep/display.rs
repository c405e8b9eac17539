//! Prints a formula in the syntax that the parser reads.

use std::fmt;

use super::names::{step_factor, value_name};
use crate::{Formula, Number, Term};

/// A positive weight, ready to precede its value. Rounded weights stay decimals.
fn weight_factor(weight: &Number, tolerance: Option<f64>) -> String {
    match tolerance {
        _ if *weight == Number::ONE => String::new(),
        Some(tolerance) if weight.bits() > 16 => {
            let decimals = -tolerance.log10().round() as usize;
            let rounded = format!("{:.decimals$e}", weight.to_f64());
            format!("{}*", rounded.parse().unwrap_or(f64::NAN))
        }
        _ if weight.is_rational() => format!("{weight}*"),
        _ => format!("({weight})*"),
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} =", value_name(0, self.target()))?;
        for (index, Term { derivative, node, weight }) in self.terms().iter().enumerate() {
            let sign = match (index, weight.is_negative()) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => "+ ",
                (_, true) => "- ",
            };
            let weight = weight_factor(&weight.abs(), self.tolerance());
            write!(
                f,
                " {sign}{weight}{}{}",
                step_factor(*derivative),
                value_name(*derivative, node)
            )?;
        }
        if self.terms().is_empty() { f.write_str(" 0") } else { Ok(()) }
    }
}
