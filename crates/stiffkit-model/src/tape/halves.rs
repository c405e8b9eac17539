//! Cuts a long tape in two, for two threads. Each half computes what its outputs need, by the same
//! operations, so the results are the same to the bit.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use stiffkit_linalg::has_threads;

use super::{Halves, Tape};

/// A shorter tape is over before a thread has woken.
const LEAST_INSTRUCTIONS: usize = 150_000;
/// Cutting costs about as much as two threads save in so many runs.
const RUNS_TO_REPAY: u32 = 300;
/// What both halves need is computed twice. Neither may have more than this share of the work.
const LARGEST_SHARE: f64 = 0.8;

impl Tape {
    /// The tapes of the earlier and the later outputs, if one more run is to use them.
    #[inline]
    pub(super) fn halves(&self) -> Option<&[Arc<Tape>; 2]> {
        let Halves { runs, tapes, is_half } = &self.halves;
        let is_whole = *is_half || tapes.get().is_some_and(Option::is_none);
        if self.operands.len() < LEAST_INSTRUCTIONS || is_whole || !has_threads() {
            return None;
        }
        let is_due = tapes.get().is_some() || runs.fetch_add(1, Relaxed) >= RUNS_TO_REPAY;
        is_due.then(|| tapes.get_or_init(|| self.cut()))?.as_ref()
    }

    #[cold]
    fn cut(&self) -> Option<[Arc<Tape>; 2]> {
        let (graph, roots) = self.to_graph().ok()?;
        let halves = <[_; 2]>::from(roots.split_at(roots.len() / 2)).map(|roots| {
            let halves = Halves { is_half: true, ..Halves::default() };
            Arc::new(Self { halves, ..Self::new(&graph, roots) })
        });
        halves.iter().all(|half| half.work() <= LARGEST_SHARE * self.work()).then_some(halves)
    }
}

#[test]
fn two_threads_give_the_bits_of_one() {
    use super::{Graph, Machine, Op, Term};
    let (n, mut graph) = (LEAST_INSTRUCTIONS / 2, Graph::default());
    let rate = graph.insert(Term::Parameter(0), None).unwrap();
    let states: Vec<_> =
        (0..=n as u32).map(|i| graph.insert(Term::State(i), None).unwrap()).collect();
    let mut flux = |pair: &[_]| {
        let gap = graph.apply(Op::Sub, pair).unwrap();
        let scaled = graph.apply(Op::Mul, &[rate, gap]).unwrap();
        graph.apply(Op::Div, &[scaled, pair[0]]).unwrap()
    };
    let roots: Vec<_> = states.windows(2).map(&mut flux).collect();
    let tape = Arc::new(Tape::new(&graph, &roots));
    tape.halves.runs.store(RUNS_TO_REPAY - 1, Relaxed);

    let y: Vec<_> = (1..=n + 1).map(|i| (i as f64).sqrt()).collect();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let mut machine = Machine::new(&tape);
    for (rate, is_cut) in [(0.3, false), (0.3, true), (0.7, true)] {
        let found: Vec<_> = pool.install(|| machine.eval(0.0, &y, &[rate]).collect());
        assert!(y.windows(2).map(|y| rate * (y[0] - y[1]) / y[0]).eq(found));
        assert_eq!(tape.halves.tapes.get().is_some_and(Option::is_some), is_cut);
    }
}
