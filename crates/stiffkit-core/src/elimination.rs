//! Gauss-Jordan elimination on a few rows, for where the sign of the determinant matters.

/// Turns the square on the left of these rows into the identity, and returns the sign of its
/// determinant, which is zero if it is singular or not finite.
pub(crate) fn eliminate(rows: &mut [f64], width: usize) -> f64 {
    let (count, mut sign) = (rows.len() / width, 1.0);
    for k in 0..count {
        let size = |row: &usize| rows[row * width + k].abs();
        let best = (k..count).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(k);
        let pivot = rows[best * width + k];
        if pivot == 0.0 || !pivot.is_finite() {
            return 0.0;
        }
        sign *= if best == k { pivot.signum() } else { -pivot.signum() };
        for j in 0..width {
            rows.swap(k * width + j, best * width + j);
            rows[k * width + j] /= pivot;
        }
        for i in (0..count).filter(|&i| i != k) {
            let factor = rows[i * width + k];
            for j in 0..width {
                rows[i * width + j] -= factor * rows[k * width + j];
            }
        }
    }
    sign
}

#[cfg(test)]
mod tests {
    use super::eliminate;

    #[test]
    fn solves_and_gives_the_sign() {
        let mut rows = [0.0, 2.0, 6.0, 4.0, 2.0, 10.0];
        assert_eq!(eliminate(&mut rows, 3), -1.0);
        assert_eq!(rows, [1.0, 0.0, 1.0, 0.0, 1.0, 3.0]);
        assert_eq!(eliminate(&mut [1.0, 2.0, 2.0, 4.0], 2), 0.0);
    }
}
