//! The range of a parameter, and the simple fractions in it.

use stiffkit_coeffs::Number;

/// No continued fraction of a float is longer.
const MOST_QUOTIENTS: u32 = 40;

#[derive(Debug, Clone)]
pub(super) struct Range(pub(super) [Number; 2]);

impl Range {
    /// The simplest fraction within `radius` of `share`. Both are shares of the range.
    pub(super) fn near(&self, share: f64, radius: f64) -> Number {
        let [low, high] = &self.0;
        let at = |share: f64| low.to_f64() + share * (high - low).to_f64();
        // The margin lets in an end that floating point misses.
        let [from, to] = [(share - radius).max(-1e-12), (share + radius).min(1.0 + 1e-12)].map(at);
        simplest(from, to, MOST_QUOTIENTS).clamp(low.clone(), high.clone())
    }

    pub(super) fn share(&self, value: &Number) -> f64 {
        let [low, high] = &self.0;
        (high - low).recip().map_or(0.0, |scale| ((value - low) * scale).to_f64())
    }
}

/// The fraction of least denominator in an interval.
fn simplest(low: f64, high: f64, quotients: u32) -> Number {
    let exact = |value: f64| Number::from_f64(value).unwrap_or_default();
    if low.ceil() <= high {
        return exact(0.0_f64.clamp(low.ceil(), high.floor()));
    }
    let whole = low.floor();
    let Some(left) = quotients.checked_sub(1) else { return exact(whole) };
    let rest = simplest(1.0 / (high - whole), 1.0 / (low - whole), left);
    exact(whole) + rest.recip().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplest_fractions_are_the_known_ones() {
        let pi = std::f64::consts::PI;
        assert_eq!(simplest(pi - 2e-3, pi + 2e-3, 40), Number::ratio(22, 7));
        assert_eq!(simplest(-pi - 3e-7, -pi + 3e-7, 40), Number::ratio(-355, 113));
        assert_eq!(simplest(-2.5, 7.0, 40), Number::ZERO);
        let range = Range([Number::ratio(-9, 10), Number::ratio(9, 10)]);
        assert_eq!(range.near(1.0, 1e-3), Number::ratio(9, 10));
    }
}
