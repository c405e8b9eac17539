//! When an estimated error is large enough to warn of.

/// A result that is off by more than this share is not to be trusted.
const WRONG: f64 = 0.01;
/// An error below the smaller of so many atol and this share of a component's largest size is
/// noise beside the rest of the run. One below a few atol always is.
const NOISE_ATOLS: f64 = 1e4;
const NOISE_SHARE: f64 = 1e-4;
const FEW_ATOLS: f64 = 10.0;
/// Within a sharp front the least delay is a large error. So a component must be off for this
/// share of the time elapsed.
const MOMENT: f64 = 0.01;

/// A component of a result that its estimated error puts in doubt.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Doubt {
    /// Which component.
    pub component: usize,
    /// The time from which it is off.
    pub from: f64,
    /// Whether a second solve got there, so that the error is known.
    pub measured: bool,
}

/// The size that a relative error refers to, given the largest size of the component in the run,
/// which is negated if it changes sign.
pub(crate) fn scale(value: f64, size: f64) -> f64 {
    value.abs().max(-size)
}

/// The earliest doubt about these rows, each with its errors.
pub(crate) fn first<'r>(
    start: f64,
    rows: impl Iterator<Item = ((f64, &'r [f64]), &'r [f64])>,
    sizes: &[f64],
    atol: &[f64],
) -> Option<Doubt> {
    let rows: Vec<_> = rows.collect();
    let time = |row: usize| rows[row].0.0;
    let doubt = |component: usize| {
        let (size, atol) = (sizes[component], atol[component]);
        let noise = (NOISE_ATOLS * atol).min(NOISE_SHARE * size.abs()).max(FEW_ATOLS * atol);
        let (mut spell, mut lasted) = (None, 0.0);
        for (row, &((t, y), errors)) in rows.iter().enumerate() {
            let error = errors[component].abs();
            if error <= WRONG * scale(y[component], size) + noise {
                spell = None;
                continue;
            }
            let from = *spell.get_or_insert(t);
            let before = (t - row.checked_sub(1).map_or(start, time)).abs();
            let after = rows.get(row + 1).map(|_| (time(row + 1) - t).abs());
            lasted += after.map_or(MOMENT, |after| {
                before.min(after) / (t - start).abs().max(f64::MIN_POSITIVE)
            });
            if lasted >= MOMENT {
                return Some(Doubt { component, from, measured: error.is_finite() });
            }
        }
        None
    };
    (0..sizes.len())
        .filter_map(doubt)
        .min_by(|a, b| (a.from - start).abs().total_cmp(&(b.from - start).abs()))
}
