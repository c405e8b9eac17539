//! Chooses the free parameters of a family of methods.
//!
//! A grid over the ranges gives starting points, a simplex search improves the best of them, and
//! the result is moved to the simplest fractions that are as good. Every member that is tried has
//! exact coefficients, so no rounding comes after its verdicts.

mod range;
mod score;
mod simplex;

use ndarray::Array2;
use range::Range;
use rayon::prelude::*;
use score::Score;
pub use score::{Aim, Requirement};
use stiffkit_coeffs::{Definition, Error, ErrorKind, Number};

use crate::Stability;

/// The intervals of the grid on each axis, for one parameter, for two, and so on.
const INTERVALS: [usize; 6] = [240, 24, 8, 4, 3, 2];
/// The points of the grid from which a search starts.
const STARTS: usize = 4;
/// A simplex stalls on an edge of the domain, so it starts again, with edges of these many cells.
const RESTARTS: [f64; 3] = [1.0, -0.5, 0.1];
/// The share of a range to which a search resolves it.
const RESOLUTION: f64 = 1e-8;
/// Simple fractions are looked for within 1, 1/2, 1/4, ... of the range: so many widths.
const WIDTHS: i32 = 24;

/// A family of methods, and what is asked of its members.
///
/// ```
/// use stiffkit_stability::coeffs::Number;
/// use stiffkit_stability::{Definition, Design, Requirement};
///
/// let text = "y[n+1] = y[n] + h*(a*f[n+1] + ?*f[n])";
/// let family = |values: &[Number]| Definition::with_parameters(text, &[("a", values[0].clone())]);
/// let design = Design::new(family, [[0.into(), 3.into()]]).require(Requirement::LStable);
/// let best = design.best()?.unwrap();
/// assert_eq!(best.definition.formula().unwrap(), "y[n+1] = y[n] + h*f[n+1]");
/// # Ok::<(), stiffkit_stability::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Design<F> {
    family: F,
    ranges: Vec<Range>,
    requirements: Vec<Requirement>,
    aim: Aim,
}

/// The result of a [`Design`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Designed {
    /// The value of each parameter.
    pub values: Vec<Number>,
    /// The member that they give.
    pub definition: Definition,
}

type Scored = (Vec<Number>, Score);

impl<F: Fn(&[Number]) -> Result<Definition, Error> + Sync> Design<F> {
    /// `family` gives the member for one value from each range, ends included. There may be one to
    /// six ranges. Values for which it fails are passed over.
    pub fn new(family: F, ranges: impl IntoIterator<Item = [Number; 2]>) -> Self {
        let range = |mut ends: [Number; 2]| {
            ends.sort();
            Range(ends)
        };
        Self {
            family,
            ranges: ranges.into_iter().map(range).collect(),
            requirements: Vec::new(),
            aim: Aim::default(),
        }
    }

    /// Adds a requirement to consistency and zero-stability.
    pub fn require(mut self, requirement: Requirement) -> Self {
        self.requirements.push(requirement);
        self
    }

    /// Sets the aim.
    pub fn aim(self, aim: Aim) -> Self {
        Self { aim, ..self }
    }

    /// The best member that the search finds, if any qualifies. It is not proved to be the best.
    /// Fails with the family's own error if no member can be built.
    pub fn best(&self) -> Result<Option<Designed>, Error> {
        let intervals = INTERVALS.get(self.ranges.len().wrapping_sub(1));
        let intervals =
            *intervals.ok_or(ErrorKind::Parameter("a design varies one to six parameters"))?;
        let mut tried = self.grid(intervals)?;
        tried.sort_by(|a, b| a.1.compare(&b.1));
        let starts = tried[..STARTS.min(tried.len())].par_iter();
        let found: Vec<_> =
            starts.flat_map_iter(|start| self.improved(&start.0, 1.0 / intervals as f64)).collect();
        tried.extend(found);
        let best =
            tried.iter().map(|scored| scored.1).min_by(Score::compare).unwrap_or(Score::WORST);
        let rivals = tried.into_iter().filter(|scored| scored.1.rivals(&best));
        let Some((mut values, _)) =
            rivals.min_by_key(|scored| scored.0.iter().map(Number::bits).sum::<usize>())
        else {
            return Ok(None);
        };
        // The aim may not depend on some parameter.
        for (k, range) in self.ranges.iter().enumerate() {
            let simpler = widths().map(|width| {
                let mut values = values.clone();
                values[k] = range.near(range.share(&values[k]), width);
                values
            });
            let simpler = simpler
                .take_while(|simpler| *simpler != values)
                .find(|values| self.score(values).rivals(&best));
            values = simpler.unwrap_or(values);
        }
        Ok(Some(Designed { definition: (self.family)(&values)?, values }))
    }

    /// Which consistent members have each property, with a row for each `y` and a column for each
    /// `x`. `values(x, y)` gives all parameters. For speed, an angle is tested only at 25 points on
    /// the edge of its sector.
    pub fn domains<const N: usize>(
        &self,
        properties: [Requirement; N],
        [xs, ys]: [&[Number]; 2],
        values: impl Fn(&Number, &Number) -> Vec<Number> + Sync,
    ) -> Array2<[bool; N]> {
        crate::grids::grid(xs, ys, |x, y| {
            let member =
                (self.family)(&values(x, y)).ok().filter(|member| member.accuracy().order > 0);
            let stability = member.and_then(|member| Stability::of(&member).ok());
            let stability =
                stability.filter(|stability| Requirement::ZeroStable.holds(stability) == Ok(true));
            properties.map(|property| {
                stability.as_ref().is_some_and(|stability| property.roughly_holds(stability))
            })
        })
    }

    fn score(&self, values: &[Number]) -> Score {
        self.try_score(values).unwrap_or(Score::WORST)
    }

    fn try_score(&self, values: &[Number]) -> Result<Score, Error> {
        Score::of(&(self.family)(values)?, &self.requirements, self.aim)
    }

    fn near(&self, shares: &[f64], radius: f64) -> Vec<Number> {
        self.ranges.iter().zip(shares).map(|(range, &share)| range.near(share, radius)).collect()
    }

    /// The simplest fractions of each cell, since that is where the notable methods are.
    fn grid(&self, intervals: usize) -> Result<Vec<Scored>, Error> {
        let (n, cell) = (self.ranges.len() as u32, 1.0 / intervals as f64);
        let scored = (0..(intervals + 1).pow(n)).into_par_iter().map(|index| {
            let share = |axis| (index / (intervals + 1).pow(axis) % (intervals + 1)) as f64 * cell;
            let values = self.near(&(0..n).map(share).collect::<Vec<_>>(), 0.49 * cell);
            self.try_score(&values).map(|score| (values, score))
        });
        let scored: Vec<_> = scored.collect();
        if scored.iter().all(Result::is_err) {
            // A simple value is the likeliest to fail for a reason of its own.
            self.try_score(&self.near(&vec![0.618; self.ranges.len()], RESOLUTION))?;
        }
        Ok(scored.into_iter().flatten().collect())
    }

    /// The end of a search, and ever simpler fractions around it.
    fn improved(&self, start: &[Number], cell: f64) -> Vec<Scored> {
        let mut shares: Vec<_> =
            self.ranges.iter().zip(start).map(|(range, value)| range.share(value)).collect();
        let score = |shares: &[f64]| self.score(&self.near(shares, RESOLUTION));
        for edge in RESTARTS {
            shares = simplex::minimise(score, &shares, edge * cell).0;
        }
        let mut around: Vec<_> =
            widths().chain([RESOLUTION]).map(|width| self.near(&shares, width)).collect();
        around.dedup();
        around.into_iter().map(|values| (values.clone(), self.score(&values))).collect()
    }
}

fn widths() -> impl Iterator<Item = f64> {
    (0..WIDTHS).map(|k| 0.5_f64.powi(k))
}
