//! Arithmetic on lanes, and a small LU with its own row exchanges in each lane.

use stiffkit_core::lanes::{LANES, Lanes};

#[inline(always)]
pub(super) fn each(value: impl Fn(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; LANES];
    for lane in 0..LANES {
        lanes[lane] = value(lane);
    }
    lanes
}

#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Exchanges two entries in the lanes where `gain` is positive.
#[inline(always)]
fn exchange(x: &mut [Lanes], [i, j]: [usize; 2], gain: &Lanes) {
    let (a, b) = (x[i], x[j]);
    x[i] = each(|l| if gain[l] > 0.0 { b[l] } else { a[l] });
    x[j] = each(|l| if gain[l] > 0.0 { a[l] } else { b[l] });
}

pub(super) struct LaneLu {
    /// Column by column, with reciprocal pivots.
    factors: Vec<Lanes>,
    /// The exchanges of rows that any lane has made.
    exchanges: Vec<([usize; 2], Lanes)>,
}

impl LaneLu {
    pub(super) fn new(n: usize) -> Self {
        Self { factors: vec![[0.0; LANES]; n * n], exchanges: Vec::with_capacity(n * n) }
    }

    /// Factors `I - shift J`. Solves in a lane where that is singular are not finite.
    #[inline(always)]
    pub(super) fn factor(&mut self, n: usize, shift: &Lanes, jacobian: &[Lanes]) {
        let (a, jacobian) = (&mut self.factors[..n * n], &jacobian[..n * n]);
        for j in 0..n {
            for i in 0..n {
                a[j * n + i] = each(|l| f64::from(i == j) - shift[l] * jacobian[j * n + i][l]);
            }
        }
        self.exchanges.clear();
        for k in 0..n {
            for i in k + 1..n {
                let gain = each(|l| a[k * n + i][l].abs() - a[k * n + k][l].abs());
                if gain.iter().fold(false, |any, &gain| any | (gain > 0.0)) {
                    for j in 0..n {
                        exchange(a, [j * n + k, j * n + i], &gain);
                    }
                    self.exchanges.push(([k, i], gain));
                }
            }
            let inverse = each(|l| 1.0 / a[k * n + k][l]);
            a[k * n + k] = inverse;
            for i in k + 1..n {
                let multiplier = each(|l| a[k * n + i][l] * inverse[l]);
                a[k * n + i] = multiplier;
                for j in k + 1..n {
                    a[j * n + i] = each(|l| a[j * n + i][l] - multiplier[l] * a[j * n + k][l]);
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn solve(&self, x: &mut [Lanes]) {
        let n = x.len();
        let a = &self.factors[..n * n];
        for (rows, gain) in &self.exchanges {
            exchange(x, *rows, gain);
        }
        for i in 0..n {
            let mut sum = x[i];
            for k in 0..i {
                sum = each(|l| sum[l] - a[k * n + i][l] * x[k][l]);
            }
            x[i] = sum;
        }
        for i in (0..n).rev() {
            let mut sum = x[i];
            for k in i + 1..n {
                sum = each(|l| sum[l] - a[k * n + i][l] * x[k][l]);
            }
            x[i] = each(|l| sum[l] * a[i * n + i][l]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_finds_its_own_pivots() {
        // I - J is a cyclic shift by the lane's number, times 2.
        let n = 5;
        let entry =
            |i: usize, j: usize, l: usize| f64::from(i == j) - 2.0 * f64::from((i + l) % n == j);
        let jacobian: Vec<_> = (0..n * n).map(|k| each(|l| entry(k % n, k / n, l))).collect();
        let mut x: Vec<_> = (0..n).map(|i| each(|l| 2.0 * ((i + l) % n) as f64)).collect();
        let mut lu = LaneLu::new(n);
        lu.factor(n, &[1.0; LANES], &jacobian);
        lu.solve(&mut x);
        assert_eq!(x, (0..n).map(|i| [i as f64; LANES]).collect::<Vec<_>>());
    }
}
