//! A stiff network of reactions, each with a rate constant of its own, and a loss on it.

use std::fmt::Write;

use stiffkit::prelude::*;

/// One species turns into another, at a rate that is proportional to it and to its catalyst, if it
/// has one.
#[derive(Debug, Clone, Copy)]
pub struct Reaction {
    /// The species that is used up, and any catalyst.
    pub from: (usize, Option<usize>),
    /// The product.
    pub to: usize,
}

/// Four reactions for each species, among its near neighbours, with rates from 0.01 to 10,000. The
/// loss is the sum of all squared concentrations at evenly spaced times.
#[derive(Debug, Clone)]
pub struct Reactions {
    /// The reactions.
    pub all: Vec<Reaction>,
    /// Their rate constants.
    pub rates: Vec<f64>,
    /// The initial value.
    pub y0: Vec<f64>,
    /// The times of the loss. The last is the end of the span.
    pub times: Vec<f64>,
}

impl Reactions {
    const END: f64 = 100.0;
    /// The absolute tolerance, as a share of the relative one.
    pub const ATOL: f64 = 1e-3;

    /// The network with so many reactions, observed at so many times.
    pub fn new(count: usize, times: u32) -> Self {
        // Multiples of irrational numbers are spread evenly, and the same everywhere.
        let (n, draw) = (count / 4, |k: usize, root: f64| (k as f64 * root.sqrt()).fract());
        let reaction = |r: usize| {
            let near = |root: f64| (r / 4 + 1 + (3.0 * draw(r, root)) as usize).min(n - 1);
            let behind = (r / 4).saturating_sub(1 + (3.0 * draw(r, 3.0)) as usize);
            let to = if r.is_multiple_of(2) { near(3.0) } else { behind };
            Reaction { from: (r / 4, (r % 4 >= 2).then(|| near(7.0))), to }
        };
        Self {
            all: (0..count).map(reaction).collect(),
            rates: (0..count).map(|r| 10_f64.powf(6.0 * draw(r, 2.0) - 2.0)).collect(),
            y0: (0..n).map(|i| 0.1 + draw(i, 5.0)).collect(),
            times: (1..=times).map(|k| Self::END * f64::from(k) / f64::from(times)).collect(),
        }
    }

    /// The span.
    pub fn span(&self) -> (f64, f64) {
        (0.0, Self::END)
    }

    /// The same network as `.ode` text.
    pub fn text(&self) -> String {
        let (mut text, mut sums) = (String::new(), vec![String::from("0"); self.y0.len()]);
        for (r, (Reaction { from: (a, catalyst), to }, rate)) in
            self.all.iter().zip(&self.rates).enumerate()
        {
            let factor = catalyst.map(|b| format!("*x{b}")).unwrap_or_default();
            let _ = writeln!(text, "par k{r}={rate:e}\nv{r}=k{r}*x{a}{factor}");
            sums[*a] += &format!("-v{r}");
            sums[*to] += &format!("+v{r}");
        }
        for (i, (sum, y0)) in sums.iter().zip(&self.y0).enumerate() {
            let _ = writeln!(text, "x{i}'={sum}\ninit x{i}={y0:e}");
        }
        text
    }
}

impl Rhs for Reactions {
    fn eval<S: Scalar>(&self, _: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        for (&Reaction { from: (a, catalyst), to }, &k) in self.all.iter().zip(p) {
            let rate = catalyst.map_or_else(|| k * y[a], |b| k * y[a] * y[b]);
            dy[a] -= rate;
            dy[to] += rate;
        }
        Ok(())
    }
}

impl Loss for Reactions {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn term<S: Scalar>(&self, _: usize, y: &[S], _: &[S]) -> S {
        y.iter().map(|y| y.powi(2)).sum()
    }
}
