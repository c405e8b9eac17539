//! The range and ticks of an axis. A logarithmic axis is a linear one of exponents.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// Values are cut to this size, so that their differences are finite.
const LARGEST: f64 = 1e300;

#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    pub(crate) label: String,
    pub(crate) log: bool,
    pub(crate) range: Option<(f64, f64)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    log: bool,
}

impl Axis {
    /// The axis that holds these values, with a margin that is a fraction of their range.
    pub(crate) fn fit(settings: &Settings, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let log = settings.log;
        let bounds = |values: &mut dyn Iterator<Item = f64>| {
            let places = values.filter_map(|value| place(value, log)).map(|at| (at, at));
            places.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        let given = settings.range.and_then(|(from, to)| bounds(&mut [from, to].into_iter()));
        let (low, high) = given.or_else(|| bounds(&mut { values })).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            _ if size < 1.0 / LARGEST => 1.0,
            length if length <= 1e-13 * size => 0.1 * size,
            _ if given.is_some() => 0.0,
            length => margin * length,
        };
        Self { low: low - margin, high: high + margin, log }
    }

    pub(crate) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// How far along the axis a value lies, from 0 to 1, if it can be shown on such an axis.
    pub(crate) fn fraction(&self, value: f64) -> Option<f64> {
        place(value, self.log).map(|at| ((at - self.low) / self.length()).clamp(-1e9, 1e9))
    }

    /// The distance between ticks: 1, 2 or 5 times a power of ten.
    fn spacing(&self) -> f64 {
        let rough = self.length() / 9.0;
        let power = 10_f64.powf(rough.log10().floor());
        let multiple = [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= rough).unwrap_or(10.0);
        multiple * power
    }

    fn ticks(&self) -> Vec<f64> {
        let multiples = |low: f64, high: f64, spacing: f64| {
            let first = (low / spacing - 1e-9).ceil();
            let ticks = (0..12).map(move |k| (first + f64::from(k)) * spacing);
            ticks.filter(move |tick| *tick <= high + 1e-9 * spacing)
        };
        match self.length() {
            _ if !self.log => multiples(self.low, self.high, self.spacing()).collect(),
            2.5.. => multiples(self.low, self.high, self.spacing().max(1.0)).collect(),
            0.8.. => multiples(self.low.floor(), self.high, 1.0)
                .flat_map(|decade| [1.0_f64, 2.0, 5.0].map(|m| decade + m.log10()))
                .filter(|tick| (self.low..=self.high).contains(tick))
                .collect(),
            _ => {
                let [low, high] = [self.low, self.high].map(|at| 10_f64.powf(at));
                Self { low, high, log: false }.ticks().into_iter().map(f64::log10).collect()
            }
        }
    }
}

fn place(value: f64, log: bool) -> Option<f64> {
    let at = if log { value.log10() } else { value };
    at.is_finite().then(|| at.clamp(-LARGEST, LARGEST))
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, at: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * (at - self.low) / self.length()).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &at: &f64) -> String {
        let value = if self.log { 10_f64.powf(at) } else { at + 0.0 };
        let digits = if self.log { 10 } else { 14 };
        let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
        let plain = value == 0.0 || (1e-3..1e5).contains(&value.abs());
        if plain && !(self.log && self.length() > 5.0) {
            value.to_string()
        } else {
            format!("{value:e}")
        }
    }
}
