//! The quantities that a fit may change.

use stiffkit_core::Wrt;
use stiffkit_model::Model;

use crate::error::{Error, explained};

/// Without a bound, further starts lie within this factor of the first.
const SPREAD: f64 = 100.0;

/// A parameter, or the initial value of a variable, that a fit may change.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Free {
    name: String,
    start: Option<f64>,
    bounds: [f64; 2],
    is_log: bool,
}

impl Free {
    /// The quantity of this name, as [`Model::set`] takes it, or `X(0)` for an initial value. It
    /// starts from its value in the model, and has no bounds.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            start: None,
            bounds: [f64::NEG_INFINITY, f64::INFINITY],
            is_log: false,
        }
    }

    /// Starts from this value.
    pub fn start(self, value: f64) -> Self {
        Self { start: Some(value), ..self }
    }

    /// Keeps it between these, either of which may be infinite.
    pub fn bounds(self, low: f64, high: f64) -> Self {
        Self { bounds: [low, high], ..self }
    }

    /// Varies its logarithm. That keeps it positive, and suits a value whose size is not known.
    pub fn log(self) -> Self {
        Self { is_log: true, ..self }
    }
}

/// Reads `NAME[=START][:LOW:HIGH][:log]`, in which either bound may be left empty.
impl std::str::FromStr for Free {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let malformed = || {
            Error::Settings(
                "expected NAME[=START][:LOW:HIGH][:log], such as k=0.1:1e-3:10:log".into(),
            )
        };
        let number = |text: &str| {
            text.replace('\u{2212}', "-")
                .parse()
                .ok()
                .filter(|value: &f64| !value.is_nan())
                .ok_or_else(malformed)
        };
        let mut parts: Vec<_> = text.split(':').map(str::trim).collect();
        let is_log =
            parts.len() > 1 && parts.pop_if(|last| last.eq_ignore_ascii_case("log")).is_some();
        let (name, start) = parts[0]
            .split_once('=')
            .map_or((parts[0], None), |(name, start)| (name.trim(), Some(start.trim())));
        let bound = |text: &str, open: f64| if text.is_empty() { Ok(open) } else { number(text) };
        let free = Self { start: start.map(number).transpose()?, is_log, ..Self::new(name) };
        match parts[1..] {
            _ if name.is_empty() => Err(malformed()),
            [] => Ok(free),
            [low, high] => {
                Ok(free.bounds(bound(low, f64::NEG_INFINITY)?, bound(high, f64::INFINITY)?))
            }
            _ => Err(malformed()),
        }
    }
}

/// A free quantity that has been found in the model.
#[derive(Debug, Clone)]
pub(crate) struct Unknown {
    pub(crate) name: String,
    pub(crate) wrt: Wrt,
    pub(crate) start: f64,
    pub(crate) bounds: [f64; 2],
    pub(crate) is_log: bool,
}

impl Unknown {
    pub(crate) fn new(free: &Free, model: &Model) -> Result<Self, Error> {
        let Free { ref name, start, bounds: [low, high], is_log } = *free;
        let refusal =
            |reason: String| Error::Settings(format!("`{name}` cannot be free: {reason}"));
        let wrt = model.find(name).map_err(|error| Error::Settings(explained(&error)))?;
        let own = match wrt {
            Wrt::Parameter(k) => model.parameters()[k],
            Wrt::InitialValue(i) => model.start(model.settings().span().0).0[i],
            _ => f64::NAN,
        };
        if low.partial_cmp(&high) != Some(std::cmp::Ordering::Less) {
            return Err(refusal(format!(
                "its lower bound {low:?} is not below its upper bound {high:?}"
            )));
        }
        let middle = if is_log { low.sqrt() * high.sqrt() } else { 0.5 * low + 0.5 * high };
        let inside = [own, middle, own.clamp(low, high)]
            .into_iter()
            .find(|value| value.is_finite() && (low..=high).contains(value));
        let start = start.or(inside).unwrap_or(own);
        if !start.is_finite() || !(low..=high).contains(&start) {
            return Err(refusal(format!(
                "its start {start:?} is not a number between {low:?} and {high:?}"
            )));
        } else if is_log && (start <= 0.0 || low.is_finite() && low < 0.0) {
            return Err(refusal(
                "a logarithmic scale needs a positive start, and no negative bound".into(),
            ));
        }
        for value in [start, start.next_up()] {
            model.clone().set(name, value).map_err(|error| Error::Settings(explained(&error)))?;
        }
        Ok(Self {
            name: name.clone(),
            wrt,
            start,
            bounds: [if is_log { low.max(0.0) } else { low }, high],
            is_log,
        })
    }

    /// A change that is significant at this value.
    pub(crate) fn scale(&self, value: f64) -> f64 {
        const NEAR_ZERO: f64 = 1e-3;
        let usual = [self.start.abs(), self.bounds[1] - self.bounds[0]]
            .into_iter()
            .find(|size| size.is_normal());
        if self.is_log {
            value
        } else {
            value.abs().max(if value == 0.0 { 1.0 } else { NEAR_ZERO } * usual.unwrap_or(1.0))
        }
    }

    /// The value at a share of the way through the range in which starts are drawn.
    pub(crate) fn drawn(&self, share: f64) -> f64 {
        let ([low, high], start) = (self.bounds, self.start);
        let geometric = |from: f64, to: f64| from * (to / from).powf(share);
        let value = if self.is_log {
            geometric(
                if low > 0.0 { low } else { start / SPREAD },
                if high.is_finite() { high } else { start * SPREAD },
            )
        } else if (high - low).is_finite() {
            low + share * (high - low)
        } else if start == 0.0 {
            low.max(-1.0) + share * (high.min(1.0) - low.max(-1.0))
        } else {
            geometric((start / SPREAD).clamp(low, high), (start * SPREAD).clamp(low, high))
        };
        value.clamp(low, high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_form_is_read() {
        let read = |text: &str| text.parse::<Free>().ok();
        assert_eq!(read("log"), Some(Free::new("log")));
        assert_eq!(read("x(0)=2:log"), Some(Free::new("x(0)").start(2.0).log()));
        assert_eq!(read("k:-1:"), Some(Free::new("k").bounds(-1.0, f64::INFINITY)));
        assert_eq!(
            read("k = 1 : 0.1 : 1e1 : LOG"),
            Some(Free::new("k").start(1.0).bounds(0.1, 10.0).log())
        );
        for bad in ["", "k:1", "k=", "k=nan", "k:1:2:3", "=1", "k:log:1:2"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}
