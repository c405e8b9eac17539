//! What a builder has been told so far.

use super::expr::{Compound, Expr, Symbol};
use crate::description::Traits;
use crate::error::Warning;

#[derive(Debug, Clone, Default)]
pub(super) struct Draft {
    pub(super) symbols: Vec<Declared>,
    pub(super) compounds: Vec<Compound>,
    pub(super) constraints: Vec<Expr>,
    pub(super) events: Vec<Rule>,
    pub(super) columns: Vec<Symbol>,
    pub(super) warnings: Vec<Warning>,
}

#[derive(Debug, Clone)]
pub(super) struct Declared {
    pub(super) name: String,
    pub(super) initial: Expr,
    pub(super) role: Role,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Role {
    Parameter,
    Formula(Expr),
    Differential { slow: Expr, fast: Option<Expr> },
    Algebraic,
}

/// An event that makes assignments when its condition turns from false to true.
///
/// Events that are due at one time are executed one by one, and each can set off or cancel
/// others. The highest priority goes first, and equal ones in a random order that is the same in
/// every run. Those without a priority go last, in the order in which they were set off.
#[derive(Debug, Clone)]
#[must_use = "a rule does nothing until it is given to `Builder::event`"]
pub struct Rule {
    pub(super) name: String,
    pub(super) condition: Expr,
    pub(super) traits: Traits,
    pub(super) delay: Option<Expr>,
    pub(super) priority: Option<Expr>,
    /// Each target, value and factor.
    pub(super) assignments: Vec<(Symbol, Expr, Expr)>,
}

impl Rule {
    /// An event without assignments. The name is for messages.
    pub fn new(name: impl Into<String>, condition: impl Into<Expr>) -> Self {
        Self {
            name: name.into(),
            condition: condition.into(),
            traits: Traits {
                held_before_start: true,
                persistent: true,
                values_from_trigger_time: true,
            },
            delay: None,
            priority: None,
            assignments: Vec::new(),
        }
    }

    /// Adds an assignment to a parameter or a differential variable. All values of an event are
    /// computed before any is assigned.
    pub fn assign(self, target: Symbol, value: impl Into<Expr>) -> Self {
        self.assign_scaled(target, value, 1.0)
    }

    /// As [`Rule::assign`], times a factor that is always taken at the time of execution.
    #[doc(hidden)]
    pub fn assign_scaled(
        mut self,
        target: Symbol,
        value: impl Into<Expr>,
        factor: impl Into<Expr>,
    ) -> Self {
        self.assignments.push((target, value.into(), factor.into()));
        self
    }

    /// Executes the event this long after its condition has turned true.
    pub fn delay(self, delay: impl Into<Expr>) -> Self {
        Self { delay: Some(delay.into()), ..self }
    }

    /// Orders the event among others that are due at the same time.
    pub fn priority(self, priority: impl Into<Expr>) -> Self {
        Self { priority: Some(priority.into()), ..self }
    }

    /// Whether a condition that is true at the start sets the event off. By default it does not.
    pub fn fires_at_start(mut self, fires: bool) -> Self {
        self.traits.held_before_start = !fires;
        self
    }

    /// Whether the event is executed even if its condition turns false first. By default it is.
    pub fn persistent(mut self, persistent: bool) -> Self {
        self.traits.persistent = persistent;
        self
    }

    /// Whether values are computed when the condition turns true, the default, or at execution.
    pub fn values_from_trigger_time(mut self, from_trigger_time: bool) -> Self {
        self.traits.values_from_trigger_time = from_trigger_time;
        self
    }
}
