//! Turns steps into the rows that the user asked for.

use super::run::Callback;
use super::schedule::Grid;
use crate::curve::Curve;
use crate::delay::SharedPast;
use crate::options::Options;
use crate::stepper::Step;
use crate::{Output, Solution, Status};

pub(crate) struct Recorder<'a> {
    pub(crate) solution: Solution,
    /// Whether the stream has asked to end the run.
    pub(super) cancelled: bool,
    pub(crate) stream: Option<Callback<'a>>,
    /// If rows are kept for a stream: the parameters, from each row on at which they have changed.
    pub(crate) parameters: Option<Vec<(usize, Vec<f64>)>>,
    past: Option<SharedPast<'a>>,
    output: Output,
    span: (f64, f64),
    /// How many of the output times have been written.
    written: usize,
    /// The time of the latest row, unless the state has jumped since.
    latest: Option<f64>,
    /// The start of the last step whose interpolant was kept.
    kept: Option<f64>,
    y: Vec<f64>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        options: &Options,
        stream: Option<Callback<'a>>,
        past: Option<SharedPast<'a>>,
    ) -> Self {
        let output = match &options.output {
            Output::Dense if stream.is_some() => Output::Steps,
            output => output.clone(),
        };
        let (solution, span) = (Solution::default(), options.span);
        Self {
            solution,
            cancelled: false,
            stream,
            parameters: None,
            past,
            output,
            span,
            written: 0,
            latest: None,
            kept: None,
            y: Vec::new(),
        }
    }

    pub(super) fn set_output(&mut self, options: &Options) {
        *self = Self::new(options, self.stream.take(), self.past.take());
    }

    pub(super) fn rewind(&mut self) {
        self.solution = Solution::default();
        (self.cancelled, self.written, self.latest, self.kept) = (false, 0, None, None);
    }

    #[inline]
    pub(super) fn needs_interpolant(&self, step: Step) -> bool {
        match self.output {
            Output::Dense => true,
            Output::Steps | Output::End => false,
            _ => self.next_time().is_some_and(|t| (step.end - t) * step.h.signum() > 0.0),
        }
    }

    /// The time up to which nothing is written, unless every step is, or rows go to a stream.
    pub(super) fn next_row(&self) -> Option<f64> {
        let is_sparse = !matches!(self.output, Output::Dense | Output::Steps);
        (is_sparse && self.stream.is_none()).then(|| self.next_time().unwrap_or(self.span.1))
    }

    /// Writes what is due now that the solution has reached `y` at `t`, along `curve`.
    #[inline]
    pub(super) fn pass(&mut self, curve: Option<&Curve<'_>>, t: f64, y: &[f64], p: &[f64]) {
        match self.output {
            Output::End => {}
            Output::Steps | Output::Dense => {
                if let (Output::Dense, Some(curve)) = (&self.output, curve)
                    && curve.step.end != curve.step.t
                    && self.kept.replace(curve.step.t) != Some(curve.step.t)
                {
                    self.solution.dense.push(curve.step, curve.interpolant);
                }
                self.write_once(t, y, p);
            }
            _ => self.interpolate_to(curve, t, y, p),
        }
    }

    /// Writes the rows for the output times up to and including `t`, where the state is `y`.
    pub(super) fn interpolate_to(
        &mut self,
        curve: Option<&Curve<'_>>,
        t: f64,
        y: &[f64],
        p: &[f64],
    ) {
        let forward = self.span.0 <= self.span.1;
        let due = |time: &f64| if forward { *time <= t } else { *time >= t };
        let mut row = std::mem::take(&mut self.y);
        while let Some(time) = self.next_time().filter(due).filter(|_| !self.cancelled) {
            y.clone_into(&mut row);
            if let Some(curve) = curve.filter(|_| time != t) {
                curve.value(time, &mut row);
            }
            self.write(time, &row, p);
            self.written += 1;
        }
        self.y = row;
    }

    /// Notes that an event has taken the state from `before` to `after`.
    pub(super) fn jump(&mut self, before: &[f64], after: &[f64]) {
        if before != after {
            self.latest = None;
        }
    }

    /// Writes the last state, if it belongs among the rows.
    pub(super) fn end(&mut self, t: f64, y: &[f64], p: &[f64], status: Status) {
        if status == Status::Stopped || !matches!(self.output, Output::At(_) | Output::Every(_)) {
            self.write_once(t, y, p);
        }
    }

    fn next_time(&self) -> Option<f64> {
        let (start, end) = self.span;
        match self.output {
            Output::At(ref times) => times.get(self.written).copied(),
            Output::Every(_) if self.written == 0 => Some(start),
            Output::Every(interval) => {
                let grid = Grid::new(start, interval.copysign(end - start));
                let inside = |index: usize| {
                    Some(grid.time(index as f64))
                        .filter(|t| (end - t) * (end - start).signum() > grid.rounding(end))
                };
                let end_is_next =
                    || (self.written == 1 && start != end) || inside(self.written - 1).is_some();
                inside(self.written).or_else(|| end_is_next().then_some(end))
            }
            _ => None,
        }
    }

    fn write_once(&mut self, t: f64, y: &[f64], p: &[f64]) {
        if self.latest != Some(t) {
            self.write(t, y, p);
        }
    }

    fn write(&mut self, t: f64, y: &[f64], p: &[f64]) {
        self.latest = Some(t);
        let p = self.past.as_mut().map_or(p, |past| past.filled(t, y, p));
        match &mut self.stream {
            Some(stream) => self.cancelled = self.cancelled || stream(t, y, p).is_break(),
            None => {
                if let Some(all) = &mut self.parameters
                    && all.last().is_none_or(|(_, last)| last != p)
                {
                    all.push((self.solution.times.len(), p.to_vec()));
                }
                self.solution.times.push(t);
                self.solution.states.extend_from_slice(y);
            }
        }
    }
}
