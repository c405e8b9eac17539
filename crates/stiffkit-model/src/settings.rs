//! The `@` options that bear on a run.

use crate::error::{Error, Result};

/// What a model's `@` lines say about the run. `None` stands for an option that is not given.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The start time.
    pub t0: Option<f64>,
    /// The length of the run.
    pub total: Option<f64>,
    /// The spacing of the output. If it is negative, time runs backwards.
    pub dt: Option<f64>,
    /// The relative tolerance, `toler`.
    pub rtol: Option<f64>,
    /// The absolute tolerance, `atoler`.
    pub atol: Option<f64>,
    /// The largest step, `dtmax`.
    pub max_step: Option<f64>,
}

impl Settings {
    /// The start and end of the run. By default they are 0 and 20.
    pub fn span(&self) -> (f64, f64) {
        let start = self.t0.unwrap_or(0.0);
        (start, start + self.duration())
    }

    /// The length of the run, negative if time runs backwards.
    pub fn duration(&self) -> f64 {
        self.total.unwrap_or(20.0).copysign(self.dt.unwrap_or(1.0))
    }

    /// Takes note of one option, whose key is in lower case, and says whether it is used. Those for
    /// plots, AUTO and XPPAUT's own methods are not.
    pub(crate) fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        let (setting, rule, holds): (_, _, fn(f64) -> bool) = match key {
            "t0" => (&mut self.t0, "a number", |_| true),
            "total" => (&mut self.total, "a number that is not negative", |x| x >= 0.0),
            "dt" => (&mut self.dt, "a number other than 0", |x| x != 0.0),
            "dtmax" => (&mut self.max_step, "a positive number", |x| x > 0.0),
            "rtol" | "tol" | "toler" | "tolerance" => {
                (&mut self.rtol, "a number from 0 to 1", |x| (0.0..=1.0).contains(&x))
            }
            "atol" | "atoler" | "atolerance" => {
                (&mut self.atol, "a number that is not negative", |x| x >= 0.0)
            }
            _ if key.starts_with("meth") && value.starts_with(['d', 'D']) => {
                return Err(Error::unsupported("discrete maps", "meth=discrete"));
            }
            _ => return Ok(false),
        };
        let number = value.parse().ok().filter(|&x: &f64| x.is_finite() && holds(x));
        *setting = Some(number.ok_or_else(|| Error::invalid(format!("`{key}` must be {rule}")))?);
        Ok(true)
    }
}
