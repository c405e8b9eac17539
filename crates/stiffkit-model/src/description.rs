//! A model as nodes of one graph. Every front end ends here, and nothing here knows of syntax.

use rustc_hash::FxHashMap;
use stiffkit_core::Place;

use crate::error::{Error, ErrorKind, Result, Warning};
use crate::settings::Settings;
use crate::tape::{Graph, Id, Term};

/// In the condition of a [`Transition`], sides that differ by less than this share of their size
/// count as equal. So `t >= 0.3` holds in the row for 0.3 and `t > 0.3` does not, however
/// that time was rounded, and `t == 0.3` holds for long enough to be found. It is no whole
/// number of roundings, so that no function is exactly 0.
pub(crate) const SLACK: f64 = 70.3 * f64::EPSILON;

/// A place in the state `y` or in the parameters `p`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Slot {
    State(usize),
    Parameter(usize),
}

/// A formula with a name.
pub(crate) type Named = (String, Id);

#[derive(Debug, Default)]
pub(crate) struct Description {
    pub(crate) graph: Graph,
    /// The differential variables, then the algebraic ones.
    pub(crate) state_names: Vec<String>,
    pub(crate) differential_count: usize,
    /// The derivative of each differential variable, then the formulas that must be zero.
    pub(crate) equations: Vec<Id>,
    /// The part of each derivative that is always in equilibrium, if any has one.
    pub(crate) fast: Option<Vec<Id>>,
    pub(crate) parameter_names: Vec<String>,
    /// The named parameters, then the slots that the model keeps for itself.
    pub(crate) parameters: Vec<f64>,
    pub(crate) pins: FxHashMap<usize, Pin>,
    /// Values at the start, as formulas in the time and the parameters.
    pub(crate) initial: Vec<(Slot, Id)>,
    pub(crate) overrides: FxHashMap<Slot, Override>,
    /// States before the start, as formulas like `initial`. The others had their initial value.
    pub(crate) history: Vec<(usize, Id)>,
    pub(crate) lags: Lags,
    pub(crate) crossings: Vec<Crossing>,
    pub(crate) transitions: Transitions,
    /// All that can be asked for as a column.
    pub(crate) quantities: Vec<Named>,
    /// The columns unless others are asked for.
    pub(crate) columns: Vec<Named>,
    pub(crate) settings: Settings,
    /// Whether the default `atol` follows the size of the initial values.
    pub(crate) scales_atol: bool,
    /// Whether algebraic variables are solved for before the solver gets the initial state.
    pub(crate) settles_at_start: bool,
    pub(crate) ignores_case: bool,
    pub(crate) warnings: Vec<Warning>,
}

/// The parameters through which a value that the user sets takes the place of a formula.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Override {
    /// Is 1 once the value is set.
    pub(crate) flag: usize,
    pub(crate) value: usize,
    /// Whether the equations read the formula too, so that derivatives pass through it.
    pub(crate) is_inlined: bool,
}

/// Why a parameter must keep the value that the text gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Pin {
    /// It sets the limit of a `sum` or the offset of a `shift`.
    Structure,
    /// It is a zero that switches noise off.
    Silence,
}

impl Pin {
    pub(crate) fn refusal(self, name: &str) -> Error {
        let reason = match self {
            Self::Structure => "it sets the limit of a `sum` or the offset of a `shift`",
            Self::Silence => "it switches off noise, which is not supported",
        };
        Error::new(ErrorKind::Unsupported, format!("`{name}` cannot be changed: {reason}"))
    }
}

/// An event that acts where a function crosses zero.
#[derive(Debug)]
pub(crate) struct Crossing {
    pub(crate) direction: Direction,
    pub(crate) function: Id,
    pub(crate) assignments: Vec<(Slot, Id)>,
    /// Ends the run if it is not zero.
    pub(crate) stop: Option<Id>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Rising,
    Falling,
    Either,
}

/// The events that act when a condition turns true.
#[derive(Debug, Default)]
pub(crate) struct Transitions {
    pub(crate) events: Vec<Transition>,
    /// The functions at whose zeros a condition can change, each with an event that has it.
    pub(crate) watched: Vec<(Id, usize)>,
    /// If events can be delayed: the parameter that holds the time at which the next is due, and
    /// a function that rises through zero then.
    pub(crate) alarm: Option<(usize, Id)>,
}

#[derive(Debug)]
pub(crate) struct Transition {
    pub(crate) name: String,
    pub(crate) condition: Id,
    pub(crate) traits: Traits,
    pub(crate) delay: Id,
    pub(crate) priority: Option<Id>,
    /// Each target, its value, and a factor that is evaluated when the value is assigned.
    pub(crate) assignments: Vec<(Slot, Id, Id)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Traits {
    pub(crate) held_before_start: bool,
    pub(crate) persistent: bool,
    pub(crate) values_from_trigger_time: bool,
}

/// The earlier states that formulas read. The driver writes them into parameters.
#[derive(Debug, Default)]
pub(crate) struct Lags {
    /// A delay reads only what stands before it.
    pub(crate) all: Vec<Lag>,
    by_delay: FxHashMap<Id, usize>,
    by_read: FxHashMap<(Id, usize), Id>,
}

#[derive(Debug)]
pub(crate) struct Lag {
    pub(crate) delay: Id,
    /// Each state, and the parameter that receives it.
    pub(crate) reads: Vec<(usize, usize)>,
}

impl Lags {
    /// The node for a state as it was `delay` ago. A new one takes a slot in `parameters`.
    pub(crate) fn read(
        &mut self,
        graph: &mut Graph,
        parameters: &mut Vec<f64>,
        state: usize,
        delay: Id,
    ) -> Result<Id> {
        if graph[delay].constant() == Some(0.0) {
            return graph.insert(Term::State(state as u32), None);
        } else if let Some(&known) = self.by_read.get(&(delay, state)) {
            return Ok(known);
        }
        let lag = *self.by_delay.entry(delay).or_insert_with(|| {
            self.all.push(Lag { delay, reads: Vec::new() });
            self.all.len() - 1
        });
        self.all[lag].reads.push((state, parameters.len()));
        let node = graph.insert(Term::Parameter(parameters.len() as u32), None)?;
        parameters.push(0.0);
        self.by_read.insert((delay, state), node);
        Ok(node)
    }
}

impl From<Slot> for Place {
    fn from(slot: Slot) -> Self {
        match slot {
            Slot::State(i) => Self::State(i),
            Slot::Parameter(k) => Self::Parameter(k),
        }
    }
}

impl Slot {
    pub(crate) fn of<'v>(self, y: &'v mut [f64], p: &'v mut [f64]) -> &'v mut f64 {
        match self {
            Self::State(i) => &mut y[i],
            Self::Parameter(k) => &mut p[k],
        }
    }
}
