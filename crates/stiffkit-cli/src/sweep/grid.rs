//! The values that a sweep gives to its members.

use std::str::FromStr;

use crate::args::{count, number};
use crate::fault::Message;

const MOST_MEMBERS: u64 = 100_000_000;

/// One `--vary`.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(super) name: String,
    pub(super) ends: [f64; 2],
    count: u64,
    logarithmic: bool,
}

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str = "expected NAME=FROM:TO:COUNT, such as k=0:1:11 or k=1e-3:1e3:7:log";
        let (name, range) = text.split_once('=').ok_or(FORM)?;
        let (from, to, values, logarithmic) =
            match range.split(':').map(str::trim).collect::<Vec<_>>()[..] {
                [from, to, count] | [from, to, count, "lin"] => (from, to, count, false),
                [from, to, count, "log"] => (from, to, count, true),
                _ => return Err(FORM.into()),
            };
        if number(values) == Ok(0.0) {
            return Err("the grid is empty, since COUNT is 0".into());
        }
        let [from, to] = [number(from)?, number(to)?];
        if logarithmic && !(from.min(to) > 0.0 || from.max(to) < 0.0) {
            return Err("the ends of a logarithmic grid must be nonzero and of one sign".into());
        }
        let count = count(values).map_err(|cause| format!("COUNT: {cause}"))?;
        Ok(Self { name: name.trim().into(), ends: [from, to], count, logarithmic })
    }
}

impl Axis {
    fn value(&self, index: u64) -> f64 {
        let [from, to] = self.ends;
        if index == 0 || from == to {
            return from;
        } else if index == self.count - 1 {
            return to;
        }
        let (done, all) = (index as f64, (self.count - 1) as f64);
        // Dividing last gives 0.3, and not 0.30000000000000004, where the ends are whole.
        let between = |from: f64, to: f64| match (from * (all - done) + to * done) / all {
            value if value.is_finite() => value,
            _ => from * (1.0 - done / all) + to * (done / all),
        };
        let value = if self.logarithmic {
            10_f64.powf(between(from.abs().log10(), to.abs().log10())).copysign(from)
        } else {
            between(from, to)
        };
        value.clamp(from.min(to), from.max(to))
    }
}

/// Every combination of the values of some axes. None is stored.
pub(super) struct Grid<'a> {
    pub(super) axes: &'a [Axis],
    pub(super) len: u64,
}

impl<'a> Grid<'a> {
    pub(super) fn new(axes: &'a [Axis]) -> Result<Self, Message> {
        let len: f64 = axes.iter().map(|axis| axis.count as f64).product();
        if len > MOST_MEMBERS as f64 {
            let names: Vec<_> = axes.iter().map(|axis| format!("`{}`", axis.name)).collect();
            return Err(Message::new(format!(
                "--vary: the grid over {} is too large: {len:.2e} members exceed the limit of {MOST_MEMBERS}",
                names.join(", ")
            )));
        }
        Ok(Self { axes, len: len as u64 })
    }

    /// A member's value on each axis.
    pub(super) fn values(&self, member: u64) -> impl Iterator<Item = f64> {
        self.axes.iter().scan(self.len, move |stride, axis| {
            *stride /= axis.count;
            Some(axis.value(member / *stride % axis.count))
        })
    }
}
