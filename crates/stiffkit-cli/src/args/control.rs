//! The options that choose how a one-step method estimates its error.

use std::str::FromStr;

use clap::Args;

use super::values::number;

#[derive(Args)]
#[command(next_help_heading = "Step control of a tableau or a Taylor method")]
pub(crate) struct ControlArgs {
    /// half-steps, step-doubling, forward-backward, or pair=METHOD with one of higher order
    /// [default: embedded weights, or else half-steps]
    #[arg(long, value_name = "KIND")]
    pub(crate) estimator: Option<Estimator>,
    /// Add the estimate to each step, which gains an order
    #[arg(long)]
    pub(crate) extrapolate: bool,
    /// Share the tolerance among all steps, by their length
    #[arg(long, conflicts_with = "step")]
    pub(crate) per_unit_step: bool,
    /// The most by which a step may exceed the one before [default: 5]
    #[arg(long, value_name = "FACTOR", value_parser = number, conflicts_with = "step")]
    pub(crate) max_growth: Option<f64>,
}

impl ControlArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.estimator.is_some()
            || self.extrapolate
            || self.per_unit_step
            || self.max_growth.is_some()
    }
}

#[derive(Clone)]
pub(crate) enum Estimator {
    HalfSteps,
    StepDoubling,
    ForwardBackward,
    Pair(String),
}

impl FromStr for Estimator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text.trim(), text.split_once('=')) {
            ("half-steps", _) => Ok(Self::HalfSteps),
            ("step-doubling", _) => Ok(Self::StepDoubling),
            ("forward-backward", _) => Ok(Self::ForwardBackward),
            (_, Some(("pair", method))) => Ok(Self::Pair(method.into())),
            _ => Err("expected half-steps, step-doubling, forward-backward or pair=METHOD"),
        }
    }
}
