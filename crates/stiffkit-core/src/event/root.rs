//! The root of a scalar function within a bracket.

/// Narrows the bracket from `(t, g(t))` on the near side of a crossing to one on the far side,
/// until it is no wider than `tolerance`, and returns its far end: there `g` has reached zero.
///
/// This is the Illinois variant of regula falsi, with a bisection whenever three of its steps
/// have not halved the bracket.
pub(super) fn far_side<E>(
    mut near: (f64, f64),
    mut far: (f64, f64),
    tolerance: f64,
    mut g: impl FnMut(f64) -> Result<f64, E>,
) -> Result<f64, E> {
    let positive = near.1 > 0.0;
    let (mut last_was_near, mut earlier_width) = (None, f64::INFINITY);
    for iteration in 0.. {
        let width = (far.0 - near.0).abs();
        if width <= tolerance || far.1 == 0.0 {
            break;
        }
        let mut fraction = near.1 / (near.1 - far.1);
        if iteration % 3 == 0 && width > 0.5 * std::mem::replace(&mut earlier_width, width)
            || fraction.is_nan()
        {
            fraction = 0.5;
        }
        let margin = 0.5 * tolerance / width;
        let t = near.0 + fraction.clamp(margin, 1.0 - margin) * (far.0 - near.0);
        if t == near.0 || t == far.0 {
            break;
        }
        let value = g(t)?;
        let is_near = value != 0.0 && (value > 0.0) == positive;
        let (moved, kept) = if is_near { (&mut near, &mut far) } else { (&mut far, &mut near) };
        *moved = (t, value);
        if last_was_near.replace(is_near) == Some(is_near) && kept.1.is_normal() {
            kept.1 *= 0.5;
        }
    }
    Ok(far.0)
}
