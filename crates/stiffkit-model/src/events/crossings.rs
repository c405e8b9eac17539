//! Events that act where a function crosses zero, as XPPAUT's `global` does.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use stiffkit_core::{Event, Place};

use super::notes::Notes;
use crate::description::{Crossing, Direction, Slot};
use crate::dynamics::Trigger;
use crate::error::Result;
use crate::tape::{Graph, Machine, Tape};

#[derive(Debug)]
pub(crate) struct Compiled {
    direction: Direction,
    condition: Trigger,
    /// One output for each target, and then any that asks to end the run.
    action: Arc<Tape>,
    targets: Vec<Slot>,
}

impl Compiled {
    pub(crate) fn new(graph: &mut Graph, crossing: &Crossing) -> Result<Self> {
        let (targets, mut values): (_, Vec<_>) = crossing.assignments.iter().copied().unzip();
        values.extend(crossing.stop);
        Ok(Self {
            direction: crossing.direction,
            condition: Trigger::new(graph, crossing.function)?,
            action: Arc::new(Tape::new(graph, &values)),
            targets,
        })
    }

    /// What the event assigns, if it can act at the start.
    pub(crate) fn targets_at_start(&self) -> &[Slot] {
        if self.direction == Direction::Either { &self.targets } else { &[] }
    }

    /// The number of registers that the event takes.
    pub(crate) fn size(&self) -> usize {
        self.condition.machine().size() + self.action.len()
    }
}

/// The events together, since one's action can set off another.
pub(crate) struct Crossings {
    all: Arc<[Compiled]>,
    conditions: Vec<Machine<f64>>,
    actions: Vec<Machine<f64>>,
}

impl Crossings {
    pub(crate) fn new(all: &Arc<[Compiled]>) -> Self {
        Self {
            conditions: all.iter().map(|event| event.condition.machine()).collect(),
            actions: all.iter().map(|event| Machine::new(&event.action)).collect(),
            all: Arc::clone(all),
        }
    }

    /// Applies the events of either direction whose function is zero at the start, and says whether
    /// there are any.
    pub(crate) fn start(
        &mut self,
        t: f64,
        y: &mut [f64],
        p: &mut [f64],
        notes: &mut Option<Notes<'_>>,
    ) -> bool {
        let mut acts = false;
        for k in 0..self.conditions.len() {
            let either = self.all[k].direction == Direction::Either;
            if either && self.conditions[k].value(t, y, p) == 0.0 {
                self.act(k, t, y, p, notes);
                acts = true;
            }
        }
        acts
    }

    /// The events for a problem with so many unknowns and parameters.
    pub(crate) fn into_events(self, sizes: [usize; 2]) -> impl Iterator<Item = Event<'static>> {
        let all = Arc::clone(&self.all);
        let shared = Rc::new(RefCell::new(self));
        (0..all.len()).map(move |k| {
            let acting = Rc::clone(&shared);
            let event = (all[k].condition.event(sizes)).then_traced(
                all[k].condition.clocks(),
                move |t, y, p, trace| {
                    Ok(acting.borrow_mut().fire(k, t, y, p, trace.map(Notes::new)))
                },
            );
            match all[k].direction {
                Direction::Rising => event.rising(),
                Direction::Falling => event.falling(),
                Direction::Either => event,
            }
        })
    }

    /// Applies an event, and then, once each, those whose function it carries across zero.
    fn fire(
        &mut self,
        first: usize,
        t: f64,
        y: &mut [f64],
        p: &mut [f64],
        mut notes: Option<Notes<'_>>,
    ) -> ControlFlow<()> {
        let mut before: Vec<_> =
            self.conditions.iter_mut().map(|g| Some(g.value(t, y, p))).collect();
        let (mut next, mut stop) = (Some(first), false);
        while let Some(k) = next {
            before[k] = None;
            stop |= self.act(k, t, y, p, &mut notes);
            next = (0..before.len()).find(|&k| {
                let Some(before) = before[k] else { return false };
                let after = self.conditions[k].value(t, y, p);
                match self.all[k].direction {
                    Direction::Rising => before < 0.0 && after >= 0.0,
                    Direction::Falling => before > 0.0 && after <= 0.0,
                    Direction::Either => false,
                }
            });
        }
        if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Makes an event's assignments, and says whether they end the run.
    fn act(
        &mut self,
        k: usize,
        t: f64,
        y: &mut [f64],
        p: &mut [f64],
        notes: &mut Option<Notes<'_>>,
    ) -> bool {
        if let Some(notes) = notes {
            let values = notes.linearise(&self.actions[k], (t, y, p));
            notes
                .trace
                .assign_together(self.all[k].targets.iter().copied().map(Place::from).zip(values));
        }
        let mut values = self.actions[k].eval(t, y, p);
        for (target, value) in self.all[k].targets.iter().zip(&mut values) {
            *target.of(y, p) = value;
        }
        values.next().is_some_and(|stop| stop != 0.0)
    }
}
