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
    /// The most that a varying delay can be, `delay`.
    pub max_delay: Option<f64>,
    /// XPPAUT writes one row in so many, `nout`.
    pub nout: Option<u64>,
    /// XPPAUT writes no rows before this time, `trans`.
    pub trans: Option<f64>,
    /// XPPAUT writes only these columns, if there are any.
    pub only: Vec<String>,
    /// XPPAUT wraps these variables around a circle. For each `x`, the model has a quantity
    /// `fold(x)` with that value.
    pub fold: Vec<String>,
    /// The length of that circle, `tor_per`.
    pub period: Option<f64>,
}

/// What became of an option.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    Whole,
    /// Its value has more text after the number.
    WithTail,
    /// It has no bearing on the solution.
    Aside,
}

/// The finite number that a text starts with, and the rest. It is all that XPPAUT reads of a value.
pub(crate) fn leading_number(text: &str) -> Option<(f64, &str)> {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let after = |from: usize, signs: &[char]| from + usize::from(text[from..].starts_with(signs));
    let mantissa = digits(after(digits(after(0, &['+', '-'])), &['.']));
    let exponent = digits(after(after(mantissa, &['e', 'E']), &['+', '-']));
    let number = |end: usize| Some((text[..end].parse::<f64>().ok()?, &text[end..]));
    number(exponent).or_else(|| number(mantissa)).filter(|number| number.0.is_finite())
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

    /// Takes note of one option, whose key is in lower case. Those for plots, AUTO and XPPAUT's own
    /// methods are passed over.
    pub(crate) fn set(&mut self, key: &str, value: &str) -> Result<Reading> {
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
            _ => {
                self.set_leniently(key, value);
                return Ok(Reading::Aside);
            }
        };
        let number = leading_number(value).filter(|number| holds(number.0));
        let (number, tail) =
            number.ok_or_else(|| Error::invalid(format!("`{key}` must be {rule}")))?;
        *setting = Some(number);
        Ok(if tail.is_empty() { Reading::Whole } else { Reading::WithTail })
    }

    /// A value that makes no sense counts as none.
    fn set_leniently(&mut self, key: &str, value: &str) {
        let number = leading_number(value).map(|number| number.0);
        match key {
            "nout" | "njmp" => self.nout = number.map(|count| count as u64).filter(|&n| n > 0),
            "delay" => self.max_delay = number.filter(|&longest| longest > 0.0),
            "fold" => self.fold.push(value.into()),
            "tor_per" => self.period = number.filter(|&period| period > 0.0),
            _ if key.starts_with("trans") => self.trans = number,
            _ => {}
        }
    }
}
