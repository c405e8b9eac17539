//! Events that act when a condition turns true, perhaps after a delay and in order of priority.
//!
//! The driver locates the zeros of the comparisons in the conditions, and the time at which the
//! next delayed event is due. At each of those, and at the start, the queue does the rest.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use stiffkit_core::{Cause, Linearised, Place, Problem};

use super::notes::{Notes, product};
use crate::description::{Description, SLACK, Slot, Traits};
use crate::dynamics::Trigger;
use crate::equilibrium::Equilibrium;
use crate::error::Result;
use crate::limits::Limit;
use crate::tape::{Id, Machine, Tape};

type Outcome = std::result::Result<(), Cause>;

/// Events that still set each other off after this many at one time will never end.
const MOST_AT_ONE_TIME: usize = 100_000;

#[derive(Debug)]
pub(crate) struct Compiled {
    /// One output for each event.
    conditions: Arc<Tape>,
    events: Vec<Event<Arc<Tape>>>,
    /// The watched functions, and then that of the alarm.
    triggers: Vec<Trigger>,
    alarm: Option<usize>,
    equilibrium: Option<Arc<Equilibrium>>,
    differential_count: usize,
}

/// One event, with its formulas as tapes or as machines.
#[derive(Debug)]
struct Event<F> {
    traits: Traits,
    targets: Vec<Slot>,
    delay: F,
    priority: Option<F>,
    values: F,
    factors: F,
}

impl Compiled {
    pub(crate) fn new(
        model: &mut Description,
        equilibrium: Option<Arc<Equilibrium>>,
    ) -> Result<Self> {
        let Description { graph, transitions, differential_count, .. } = model;
        let mut work = 0;
        let mut tape = |roots: &[Id]| {
            let tape = Tape::new(graph, roots);
            work += tape.len();
            Limit::Expansion.check(work).map(|()| Arc::new(tape))
        };
        let mut events = Vec::new();
        for event in &transitions.events {
            let assignments = event.assignments.iter();
            events.push(Event {
                traits: event.traits,
                targets: assignments.clone().map(|assignment| assignment.0).collect(),
                delay: tape(&[event.delay])?,
                priority: event.priority.map(|priority| tape(&[priority])).transpose()?,
                values: tape(&assignments.clone().map(|a| a.1).collect::<Vec<_>>())?,
                factors: tape(&assignments.map(|a| a.2).collect::<Vec<_>>())?,
            });
        }
        let conditions: Vec<_> = transitions.events.iter().map(|event| event.condition).collect();
        let conditions = tape(&conditions)?;
        let watched = transitions.watched.iter().map(|watched| watched.0);
        let functions: Vec<_> = watched.chain(transitions.alarm.map(|alarm| alarm.1)).collect();
        functions.iter().try_for_each(|&function| tape(&[function]).map(drop))?;
        let triggers = functions.into_iter().map(|function| Trigger::new(graph, function));
        let (triggers, alarm) = (triggers.collect::<Result<_>>()?, transitions.alarm.map(|a| a.0));
        Ok(Self {
            conditions,
            events,
            triggers,
            alarm,
            equilibrium,
            differential_count: *differential_count,
        })
    }

    /// How many events [`Compiled::add_to`] adds.
    pub(crate) fn trigger_count(&self) -> usize {
        self.triggers.len()
    }

    /// Gives the events to a problem with so many unknowns and parameters.
    pub(crate) fn add_to(&self, problem: Problem<'static>, sizes: [usize; 2]) -> Problem<'static> {
        if self.events.is_empty() {
            return problem;
        }
        let queue = Rc::new(RefCell::new(Queue::new(self)));
        let problem = self.triggers.iter().fold(problem, |problem, trigger| {
            let queue = Rc::clone(&queue);
            problem.event(trigger.event(sizes).then_traced(
                trigger.clocks(),
                move |t, y, p, trace| {
                    queue
                        .borrow_mut()
                        .execute_due(t, y, p, trace.map(Notes::new))
                        .map(ControlFlow::Continue)
                },
            ))
        });
        problem.at_start_traced(move |t, y, p, trace| {
            let mut queue = queue.borrow_mut();
            queue.rewind();
            let unknown_from = Some(queue.differential_count);
            queue.execute_due(t, y, p, trace.map(|trace| Notes { trace, unknown_from }))
        })
    }
}

impl Event<Machine<f64>> {
    /// See [`Pending::slopes`].
    fn note_setting_off(
        &self,
        notes: &mut Notes<'_>,
        at: (f64, &[f64], &[f64]),
    ) -> (Place, Vec<Linearised>) {
        let delay = notes.linearise(&self.delay, at).into_iter().flat_map(|delay| delay.terms);
        let due = notes.trace.keep(delay.chain([(Place::Time, 1.0)]).collect());
        let values = if self.traits.values_from_trigger_time {
            notes.linearise(&self.values, at)
        } else {
            Vec::new()
        };
        (due, values.into_iter().map(|value| notes.keep(value)).collect())
    }

    fn note_assignments(
        &self,
        notes: &mut Notes<'_>,
        kept: Option<Vec<Linearised>>,
        at: (f64, &[f64], &[f64]),
    ) {
        let values = kept.unwrap_or_else(|| notes.linearise(&self.values, at));
        let factors = notes.linearise(&self.factors, at);
        let products = values.iter().zip(&factors).map(|(value, factor)| product(value, factor));
        notes.trace.assign_together(self.targets.iter().copied().map(Place::from).zip(products));
    }
}

/// The latest time that counts as `t`. The alarm rings one slack early, and must be clear of zero
/// once it is set again.
fn now(t: f64) -> f64 {
    t + 4.0 * SLACK * t.abs()
}

/// An event that has been set off and not yet executed.
struct Pending {
    event: usize,
    due: f64,
    /// If they were computed then.
    values: Option<Vec<f64>>,
    /// Where derivatives are taken: those of the time at which it is due, and of any values.
    slopes: Option<(Place, Vec<Linearised>)>,
}

struct Queue {
    conditions: Machine<f64>,
    events: Vec<Event<Machine<f64>>>,
    alarm: Option<usize>,
    equilibrium: Option<Arc<Equilibrium>>,
    differential_count: usize,
    /// Whether each condition held when it was last looked at.
    held: Vec<bool>,
    pending: Vec<Pending>,
    /// Conditions see no earlier time than this. It runs ahead by some roundings when a delay ends,
    /// so that an event which is set off at the same time competes by its priority.
    clock: f64,
    random: fastrand::Rng,
}

impl Queue {
    const SEED: u64 = 0;

    fn new(compiled: &Compiled) -> Self {
        let events = compiled.events.iter().map(|event| Event {
            traits: event.traits,
            targets: event.targets.clone(),
            delay: Machine::new(&event.delay),
            priority: event.priority.as_ref().map(Machine::new),
            values: Machine::new(&event.values),
            factors: Machine::new(&event.factors),
        });
        Self {
            conditions: Machine::new(&compiled.conditions),
            events: events.collect(),
            alarm: compiled.alarm,
            equilibrium: compiled.equilibrium.clone(),
            differential_count: compiled.differential_count,
            held: Vec::new(),
            pending: Vec::new(),
            clock: f64::MIN,
            random: fastrand::Rng::with_seed(Self::SEED),
        }
    }

    fn rewind(&mut self) {
        self.held = self.events.iter().map(|event| event.traits.held_before_start).collect();
        self.pending.clear();
        self.clock = f64::MIN;
        self.random.seed(Self::SEED);
    }

    fn execute_due(
        &mut self,
        t: f64,
        y: &mut [f64],
        p: &mut [f64],
        mut notes: Option<Notes<'_>>,
    ) -> Outcome {
        if self.pending.iter().any(|pending| pending.due <= now(t)) {
            self.clock = now(t);
        }
        for _ in 0..MOST_AT_ONE_TIME {
            self.follow_conditions(t, y, p, &mut notes)?;
            let Some(next) = self.next_due(t, y, p) else {
                if let Some(slot) = self.alarm {
                    let first = self.pending.iter().min_by(|a, b| a.due.total_cmp(&b.due));
                    p[slot] = first.map_or(f64::MAX, |first| first.due.min(f64::MAX));
                    let due =
                        first.and_then(|first| first.slopes.as_ref()).map(|slopes| (slopes.0, 1.0));
                    notes.into_iter().for_each(|notes| {
                        notes.trace.assign(Place::Parameter(slot), Vec::from_iter(due))
                    });
                }
                return Ok(());
            };
            let Pending { event, values, slopes, .. } = self.pending.remove(next);
            let event = &mut self.events[event];
            if let (Some(notes), Some((_, kept))) = (&mut notes, slopes) {
                event.note_assignments(notes, values.is_some().then_some(kept), (t, y, p));
                notes.unknown_from = Some(self.differential_count);
            }
            let values = values.unwrap_or_else(|| event.values.eval(t, y, p).collect());
            let factors = event.factors.eval(t, y, p);
            for ((target, value), factor) in event.targets.iter().zip(values).zip(factors) {
                *target.of(y, p) = Some(value * factor)
                    .filter(|value| value.is_finite())
                    .ok_or(Cause::AssignmentNotFinite)?;
            }
            if let Some(equilibrium) = &self.equilibrium {
                equilibrium.settle(t, y, p);
            }
        }
        Err(Cause::EndlessEvents)
    }

    /// Sets off the events whose condition has turned true, and cancels those that need it to hold.
    fn follow_conditions(
        &mut self,
        t: f64,
        y: &[f64],
        p: &[f64],
        notes: &mut Option<Notes<'_>>,
    ) -> Outcome {
        for (k, value) in self.conditions.eval(t.max(self.clock), y, p).enumerate() {
            let (event, holds) = (&mut self.events[k], value > 0.0);
            match (std::mem::replace(&mut self.held[k], holds), holds) {
                (false, true) => {
                    let delay = Some(event.delay.value(t, y, p)).filter(|delay| *delay >= 0.0);
                    let delay = delay.ok_or(Cause::NegativeEventDelay)?;
                    let early = event.traits.values_from_trigger_time;
                    let values = early.then(|| event.values.eval(t, y, p).collect());
                    let slopes =
                        notes.as_mut().map(|notes| event.note_setting_off(notes, (t, y, p)));
                    self.pending.push(Pending { event: k, due: t + delay, values, slopes });
                }
                (true, false) if !event.traits.persistent => {
                    self.pending.retain(|pending| pending.event != k);
                }
                _ => {}
            }
        }
        (self.pending.len() <= Limit::Equations.maximum()).then_some(()).ok_or(Cause::EndlessEvents)
    }

    /// The place of the pending event to execute now.
    fn next_due(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<usize> {
        let (mut best, mut highest, mut ties) = (None, None, 0);
        for (place, pending) in
            self.pending.iter().enumerate().filter(|(_, next)| next.due <= now(t))
        {
            let priority = self.events[pending.event].priority.as_mut();
            let priority = priority.map(|rank| rank.value(t, y, p)).filter(|rank| !rank.is_nan());
            if best.is_none() || priority > highest {
                (best, highest, ties) = (Some(place), priority, 1);
            } else if priority.is_some() && priority == highest {
                ties += 1;
                if self.random.u32(..ties) == 0 {
                    best = Some(place);
                }
            }
        }
        best
    }
}
