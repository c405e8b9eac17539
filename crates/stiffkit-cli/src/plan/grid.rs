//! The values that a sweep gives to its members.

use crate::args::Axis;
use crate::fault::Message;

const MOST_MEMBERS: u64 = 100_000_000;

/// Every combination of the values of some axes. None is stored.
pub(crate) struct Grid<'a> {
    pub(crate) axes: &'a [Axis],
    pub(crate) len: u64,
}

impl<'a> Grid<'a> {
    pub(crate) fn new(axes: &'a [Axis]) -> Result<Self, Message> {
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
    pub(crate) fn values(&self, member: u64) -> impl Iterator<Item = f64> {
        self.axes.iter().scan(self.len, move |stride, axis| {
            *stride /= axis.count;
            Some(value(axis, member / *stride % axis.count))
        })
    }
}

fn value(axis: &Axis, index: u64) -> f64 {
    let [from, to] = axis.ends;
    if index == 0 || from == to {
        return from;
    } else if index == axis.count - 1 {
        return to;
    }
    let (done, all) = (index as f64, (axis.count - 1) as f64);
    // Dividing last gives 0.3, and not 0.30000000000000004, where the ends are whole.
    let between = |from: f64, to: f64| match (from * (all - done) + to * done) / all {
        value if value.is_finite() => value,
        _ => from * (1.0 - done / all) + to * (done / all),
    };
    let value = if axis.logarithmic {
        10_f64.powf(between(from.abs().log10(), to.abs().log10())).copysign(from)
    } else {
        between(from, to)
    };
    value.clamp(from.min(to), from.max(to))
}
