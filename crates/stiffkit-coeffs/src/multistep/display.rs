//! Prints a formula in the syntax that the parser reads.

use std::fmt;

use crate::{Formula, Number, Term};

/// `n`, `n+2`, `n-1/2` and the like.
pub(crate) fn node_name(node: &Number) -> String {
    match node.to_string() {
        _ if node.is_zero() => "n".into(),
        text if text.starts_with('-') => format!("n{text}"),
        text => format!("n+{text}"),
    }
}

/// The power of `h` that goes with a derivative, ready to precede it.
pub(crate) fn step_factor(derivative: usize) -> String {
    match derivative {
        0 => String::new(),
        1 => "h*".into(),
        _ => format!("h^{derivative}*"),
    }
}

/// `y[n]`, `f[n+1]`, `g[n]`, `y'''[n]` and the like.
pub(crate) fn value_name(derivative: usize, node: &Number) -> String {
    let node = node_name(node);
    match derivative {
        1 => format!("f[{node}]"),
        2 => format!("g[{node}]"),
        _ => format!("y{}[{node}]", "'".repeat(derivative)),
    }
}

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
