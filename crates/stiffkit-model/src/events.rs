//! The `global` events of a model.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use stiffkit_core::Event;

use crate::compile::Program;
use crate::dynamics::Trigger;
use crate::syntax::Direction;
use crate::tape::{Machine, Tape};

#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) direction: Direction,
    pub(crate) condition: Trigger,
    /// One output for each target.
    pub(crate) action: Arc<Tape>,
    pub(crate) targets: Vec<Target>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    State(usize),
    Parameter(usize),
    /// Ends the run if the value is not zero.
    Stop,
}

/// The rules together, since one's action can set off another.
pub(crate) struct Rules {
    program: Arc<Program>,
    conditions: Vec<Machine<f64>>,
    actions: Vec<Machine<f64>>,
}

impl Rules {
    pub(crate) fn new(program: &Arc<Program>) -> Self {
        Self {
            conditions: program.rules.iter().map(|rule| rule.condition.machine()).collect(),
            actions: program.rules.iter().map(|rule| Machine::new(&rule.action)).collect(),
            program: Arc::clone(program),
        }
    }

    /// Applies the rules of direction 0 whose condition is zero at the start.
    pub(crate) fn start(&mut self, t: f64, y: &mut [f64], p: &mut [f64]) {
        for k in 0..self.conditions.len() {
            let either = self.program.rules[k].direction == Direction::Either;
            if either && self.conditions[k].value(t, y, p) == 0.0 {
                self.act(k, t, y, p);
            }
        }
    }

    pub(crate) fn into_events(self) -> impl Iterator<Item = Event<'static>> {
        let program = Arc::clone(&self.program);
        let shared = Rc::new(RefCell::new(self));
        (0..program.rules.len()).map(move |k| {
            let (acting, sizes) =
                (Rc::clone(&shared), [program.dynamics.size(), program.parameters.len()]);
            let event = (program.rules[k].condition.event(sizes))
                .then_decide(move |t, y, p| acting.borrow_mut().fire(k, t, y, p));
            match program.rules[k].direction {
                Direction::Rising => event.rising(),
                Direction::Falling => event.falling(),
                Direction::Either => event,
            }
        })
    }

    /// Applies a rule, and then, once each, those whose condition it carries across zero.
    fn fire(&mut self, first: usize, t: f64, y: &mut [f64], p: &mut [f64]) -> ControlFlow<()> {
        let mut before: Vec<_> =
            self.conditions.iter_mut().map(|g| Some(g.value(t, y, p))).collect();
        let (mut next, mut stop) = (Some(first), false);
        while let Some(k) = next {
            before[k] = None;
            stop |= self.act(k, t, y, p);
            next = (0..before.len()).find(|&k| {
                let Some(before) = before[k] else { return false };
                let after = self.conditions[k].value(t, y, p);
                match self.program.rules[k].direction {
                    Direction::Rising => before < 0.0 && after >= 0.0,
                    Direction::Falling => before > 0.0 && after <= 0.0,
                    Direction::Either => false,
                }
            });
        }
        if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Makes a rule's assignments, and says whether they end the run.
    fn act(&mut self, k: usize, t: f64, y: &mut [f64], p: &mut [f64]) -> bool {
        let mut stop = false;
        for (value, target) in self.actions[k].eval(t, y, p).zip(&self.program.rules[k].targets) {
            match *target {
                Target::State(i) => y[i] = value,
                Target::Parameter(i) => p[i] = value,
                Target::Stop => stop = value != 0.0,
            }
        }
        stop
    }
}
