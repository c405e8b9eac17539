//! Reads earlier states into the parameters.

use std::cell::RefCell;
use std::rc::Rc;

use super::definition::{Before, Delays, Length, Traits};
use super::history::History;
use crate::{Dual, Scalar};

/// The slope before the start is a difference over this share of the delay.
const DIFFERENCE: f64 = 1e-5;

pub(super) struct Lag {
    pub(super) delay: Traits,
    /// The history's column for each of the delay's reads.
    pub(super) columns: Vec<usize>,
    /// The times between two breaks that the equations read from. Beyond them this stretch is
    /// continued, so that the right side stays smooth within a step.
    pub(super) stretch: [f64; 2],
    /// The length when it was last read.
    pub(super) length: f64,
    /// The latest time that the equations have read since this was reset.
    pub(super) furthest: f64,
}

/// Who reads the past.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reader {
    Equations,
    /// Events and output, which see every delay, and the later side of a break.
    Others,
}

pub(super) struct Past {
    pub(super) lags: Vec<Lag>,
    pub(super) history: History,
    start: f64,
    initial_state: Vec<f64>,
    initial_parameters: Vec<f64>,
    early_state: Vec<f64>,
}

pub(super) struct Formulas<'a> {
    /// One for each lag.
    lengths: Vec<Length<'a>>,
    before: Option<Before<'a>>,
}

/// The past of one run, for all that reads it.
#[derive(Clone)]
pub(crate) struct SharedPast<'a> {
    pub(super) past: Rc<RefCell<Past>>,
    pub(super) formulas: Rc<Formulas<'a>>,
    /// The parameters last filled in.
    filled: Vec<f64>,
}

impl<'a> SharedPast<'a> {
    /// There is none without a delay.
    pub(crate) fn new(Delays { all, before }: Delays<'a>) -> Option<Self> {
        let (lengths, all): (_, Vec<_>) =
            all.into_iter().map(|delay| (delay.length, delay.traits)).unzip();
        let mut history = History::default();
        history.components.extend(all.iter().flat_map(|delay| &delay.reads).map(|read| read.0));
        history.components.sort_unstable();
        history.components.dedup();
        let column = |read: &(usize, usize)| history.components.partition_point(|&i| i < read.0);
        let lag = |delay: Traits| {
            let columns = delay.reads.iter().map(column).collect();
            Lag { delay, columns, stretch: [0.0; 2], length: 0.0, furthest: 0.0 }
        };
        let lags: Vec<_> = all.into_iter().map(lag).collect();
        let (start, initial_state, initial_parameters, early_state) = Default::default();
        let past = Past { lags, history, start, initial_state, initial_parameters, early_state };
        (!past.lags.is_empty()).then(|| Self {
            past: Rc::new(past.into()),
            formulas: Rc::new(Formulas { lengths, before }),
            filled: Vec::new(),
        })
    }

    /// Writes the earlier states into `p`, as events and output see them.
    pub(crate) fn fill(&self, t: f64, y: &[f64], p: &mut [f64]) {
        self.past.borrow_mut().fill(&self.formulas, Reader::Others, t, y, p);
    }

    /// As [`SharedPast::fill`], into a copy.
    pub(crate) fn filled(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        self.filled_for(Reader::Others, t, y, p)
    }

    /// As the equations see them.
    pub(crate) fn filled_for_equations(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        self.filled_for(Reader::Equations, t, y, p)
    }

    fn filled_for(&mut self, reader: Reader, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        p.clone_into(&mut self.filled);
        self.past.borrow_mut().fill(&self.formulas, reader, t, y, &mut self.filled);
        &self.filled
    }
}

impl Past {
    pub(super) fn rewind(&mut self, t: f64, y: &[f64], p: &[f64]) {
        self.start = t;
        y.clone_into(&mut self.initial_state);
        p.clone_into(&mut self.initial_parameters);
        self.history.clear();
        self.lags.iter_mut().for_each(|lag| lag.stretch = [f64::NEG_INFINITY, f64::INFINITY]);
    }

    pub(super) fn fill(
        &mut self,
        formulas: &Formulas<'_>,
        reader: Reader,
        t: f64,
        y: &[f64],
        p: &mut [f64],
    ) {
        for k in 0..self.lags.len() {
            let lag = &mut self.lags[k];
            if reader == Reader::Equations && !lag.delay.is_in_equations {
                continue;
            }
            lag.length = formulas.lengths[k](t, y, p);
            if lag.length == 0.0 {
                lag.delay.reads.iter().for_each(|&(i, slot)| p[slot] = y[i]);
            } else {
                self.read(formulas, k, reader, t, |slot, [value, _]| p[slot] = value);
            }
        }
    }

    /// Gives the values that [`Past::fill`] has just read for the equations their derivatives. No
    /// delay may vary.
    pub(super) fn differentiate(
        &mut self,
        formulas: &Formulas<'_>,
        t: Dual,
        y: &[Dual],
        p: &mut [Dual],
    ) {
        for k in 0..self.lags.len() {
            let Lag { ref delay, length, .. } = self.lags[k];
            if !delay.is_in_equations {
                continue;
            } else if length == 0.0 {
                delay.reads.iter().for_each(|&(i, slot)| p[slot] = y[i]);
                continue;
            }
            let then = t.value() - length;
            if self.segment(k, Reader::Equations, t.value()).is_some() || !t.moves() {
                let write = |slot, [value, slope]: [f64; 2]| p[slot] = t.chain(value, || slope);
                self.read(formulas, k, Reader::Equations, t.value(), write);
                continue;
            }
            // A one-sided difference of second order, as the later side may be beyond the start.
            let h = DIFFERENCE * length;
            self.read(formulas, k, Reader::Equations, t.value(), |slot, [value, _]| {
                p[slot] = value.into()
            });
            for (back, weight) in [(0.0, 1.5), (1.0, -2.0), (2.0, 0.5)] {
                self.recall(formulas, then - back * h);
                for &(i, slot) in &self.lags[k].delay.reads {
                    p[slot] += t.chain(0.0, || weight * self.early_state[i] / h);
                }
            }
        }
    }

    /// The segment that a delay reads at `t`, unless it reads before the first.
    fn segment(&self, k: usize, reader: Reader, t: f64) -> Option<usize> {
        let Lag { stretch: [from, to], length, .. } = self.lags[k];
        let then = t - length;
        self.history.find(match reader {
            Reader::Equations => then.min(to.next_down()).max(from),
            Reader::Others => then + 4.0 * f64::EPSILON * t.abs().max(length),
        })
    }

    /// Gives `write` each parameter of a delay, with its value and slope.
    fn read(
        &mut self,
        formulas: &Formulas<'_>,
        k: usize,
        reader: Reader,
        t: f64,
        mut write: impl FnMut(usize, [f64; 2]),
    ) {
        let (segment, then) = (self.segment(k, reader, t), t - self.lags[k].length);
        if segment.is_none() {
            self.recall(formulas, then);
        }
        let lag = &mut self.lags[k];
        if reader == Reader::Equations {
            lag.furthest = lag.furthest.max(then);
        }
        for (&(i, slot), &column) in lag.delay.reads.iter().zip(&lag.columns) {
            write(
                slot,
                match segment {
                    _ if then.is_nan() => [f64::NAN; 2],
                    Some(segment) => self.history.at(segment, column, then),
                    None => [self.early_state[i], 0.0],
                },
            );
        }
    }

    /// The state at a time before the start.
    pub(super) fn recall(&mut self, formulas: &Formulas<'_>, t: f64) -> &[f64] {
        self.initial_state.clone_into(&mut self.early_state);
        if let Some(before) = &formulas.before {
            before(t.min(self.start), &self.initial_parameters, &mut self.early_state);
        }
        &self.early_state
    }
}
