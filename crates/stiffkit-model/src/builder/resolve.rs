//! Formulas to nodes of the graph: symbols become slots, or what defines them.
//!
//! The walk keeps its own stack, so a chain of definitions may be of any length.

use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Declared, Draft, Role};
use super::expr::{Compound, Expr, Form, Symbol};
use super::truth::compare;
use crate::description::{Description, Override, Slot};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limit;
use crate::tape::{Id, Op, Term};

/// How much a fast derivative counts. The distance from equilibrium falls with it, and the
/// rounding errors of Newton's matrix grow with it.
const HASTE: f64 = 1e9;

/// What is asked of a formula.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct View {
    /// Its value at the start, and not during the run.
    initial: bool,
    /// Its value this long before.
    lag: Option<Id>,
    /// Whether it is true, as the condition of an event.
    truth: bool,
}

impl View {
    pub(super) const RUNNING: Self = Self { initial: false, lag: None, truth: false };
    pub(super) const INITIAL: Self = Self { initial: true, ..Self::RUNNING };
    pub(super) const CONDITION: Self = Self { truth: true, ..Self::RUNNING };

    fn value(self) -> Self {
        Self { truth: false, ..self }
    }
}

/// Why a formula has no node yet.
enum Halt {
    Needs(Expr, View),
    Refused(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// The nodes found so far. Nearly all are running values, which lists find faster than a map.
struct Known {
    symbols: Vec<Option<Id>>,
    compounds: Vec<Option<Id>>,
    others: FxHashMap<(Expr, View), Id>,
}

impl Known {
    #[inline]
    fn listed(&mut self, expr: Expr, view: View) -> Option<&mut Option<Id>> {
        match expr.0 {
            _ if view != View::RUNNING => None,
            Form::Symbol(symbol) => self.symbols.get_mut(symbol.0 as usize),
            Form::Compound(index) => self.compounds.get_mut(index as usize),
            _ => None,
        }
    }

    #[inline(always)]
    fn get(&mut self, expr: Expr, view: View) -> Option<Id> {
        self.listed(expr, view).copied().unwrap_or_else(|| self.other(expr, view))
    }

    fn other(&self, expr: Expr, view: View) -> Option<Id> {
        self.others.get(&(expr, view)).copied()
    }

    fn insert(&mut self, expr: Expr, view: View, id: Id) -> Result<()> {
        match self.listed(expr, view) {
            Some(entry) => *entry = Some(id),
            None => drop(self.others.insert((expr, view), id)),
        }
        Limit::Expansion.check(self.others.len())
    }
}

type Attempt = std::result::Result<Id, Halt>;

pub(super) struct Resolver<'a> {
    draft: &'a Draft,
    /// For each symbol that is not a formula.
    slots: &'a [Option<Slot>],
    /// The parameters that events assign.
    assigned: &'a FxHashSet<usize>,
    pub(super) model: Description,
    /// The functions met in conditions since this was last emptied.
    pub(super) watched: Vec<Id>,
    known: Known,
    /// The formulas that are being resolved, and the symbols among them.
    stack: Vec<(Expr, View)>,
    open: FxHashSet<(Expr, bool, bool)>,
    /// For each node looked at so far, whether it keeps its value throughout a run.
    steady: Vec<bool>,
    start_time: Option<Id>,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(
        draft: &'a Draft,
        slots: &'a [Option<Slot>],
        assigned: &'a FxHashSet<usize>,
        mut model: Description,
    ) -> Self {
        let [symbols, compounds] = [draft.symbols.len(), draft.compounds.len()];
        model.graph.reserve(symbols + compounds);
        let (watched, others, stack, open, steady, start_time) = Default::default();
        let known =
            Known { symbols: vec![None; symbols], compounds: vec![None; compounds], others };
        Self { draft, slots, assigned, model, watched, known, stack, open, steady, start_time }
    }

    pub(super) fn resolve(&mut self, expr: impl Into<Expr>, view: View) -> Result<Id> {
        let expr = expr.into();
        match self.get(expr, view) {
            Ok(id) => return Ok(id),
            Err(Halt::Refused(error)) => return Err(error),
            Err(Halt::Needs(..)) => self.stack.clear(),
        }
        self.stack.push((expr, view));
        // Delays are left out of the key, since a cycle through one would never repeat itself.
        let key = |(expr, view): (Expr, View)| {
            matches!(expr.0, Form::Symbol(_) | Form::Rate(_)).then_some((
                expr,
                view.initial,
                view.truth,
            ))
        };
        self.open.extend(key(self.stack[0]));
        loop {
            let (expr, view) = self.stack[self.stack.len() - 1];
            match self.known.get(expr, view).map_or_else(|| self.attempt(expr, view), Ok) {
                Ok(id) => {
                    self.known.insert(expr, view, id)?;
                    self.stack.pop().and_then(key).map(|key| self.open.remove(&key));
                    if self.stack.is_empty() {
                        return Ok(id);
                    }
                }
                Err(Halt::Needs(expr, view)) => {
                    if key((expr, view)).is_some_and(|key| !self.open.insert(key)) {
                        return Err(self.cycle(&self.stack, expr));
                    }
                    Limit::Expansion.check(self.stack.len())?;
                    self.stack.push((expr, view));
                }
                Err(Halt::Refused(error)) => return Err(error),
            }
        }
    }

    /// Resolves, in the order of their making, the operations on what is known already. That is
    /// several times as fast as finding each from above, and keeps an array's elements together.
    pub(super) fn resolve_plain(&mut self) -> Result<()> {
        'compounds: for (index, compound) in self.draft.compounds.iter().enumerate() {
            let (Compound::Apply(op, exprs), None) = (compound, self.known.compounds[index]) else {
                continue;
            };
            let mut operands = [Id::default(); 3];
            for (operand, &expr) in operands.iter_mut().zip(&exprs[..op.arity()]) {
                match self.get(expr, View::RUNNING) {
                    Ok(id) => *operand = id,
                    Err(_) => continue 'compounds,
                }
            }
            let id = self.model.graph.apply(*op, &operands[..op.arity()])?;
            self.known.compounds[index] = Some(id);
        }
        Ok(())
    }

    /// Takes a slot among the parameters that no name reaches.
    pub(super) fn hidden(&mut self, value: f64) -> usize {
        self.model.parameters.push(value);
        self.model.parameters.len() - 1
    }

    pub(super) fn parameter(&mut self, k: usize) -> Result<Id> {
        self.model.graph.insert(Term::Parameter(k as u32), Some(self.model.parameters[k]))
    }

    pub(super) fn declared(&self, symbol: Symbol) -> Result<&'a Declared> {
        self.draft.symbols.get(symbol.0 as usize).ok_or_else(foreign)
    }

    #[inline(always)]
    fn get(&mut self, expr: Expr, view: View) -> Attempt {
        match expr.0 {
            Form::Number(bits) if !view.truth => self.constant(f64::from_bits(bits)),
            _ => self.known.get(expr, view).ok_or(Halt::Needs(expr, view)),
        }
    }

    fn apply(&mut self, op: Op, operands: &[Id]) -> Attempt {
        Ok(self.model.graph.apply(op, operands)?)
    }

    fn constant(&mut self, value: f64) -> Attempt {
        Ok(self.model.graph.constant(value)?)
    }

    fn compound(&self, index: u32) -> Result<Compound> {
        self.draft.compounds.get(index as usize).copied().ok_or_else(foreign)
    }

    fn attempt(&mut self, expr: Expr, view: View) -> Attempt {
        match expr.0 {
            Form::Compound(index) => match self.compound(index)? {
                Compound::Delayed { value, delay } => {
                    let delay = self.get(delay, view.value())?;
                    let lag = view.lag.map_or(Ok(delay), |lag| self.apply(Op::Add, &[lag, delay]));
                    self.get(value, View { lag: Some(lag?), ..view })
                }
                Compound::Apply(op, [a, b, _]) if view.truth && op.is_comparison() => {
                    let sides = [self.get(a, view.value())?, self.get(b, view.value())?];
                    Ok(compare(&mut self.model.graph, op, sides, &mut self.watched)?)
                }
                Compound::Apply(op, [a, b, c])
                    if !view.truth || matches!(op, Op::And | Op::Or | Op::Not | Op::If) =>
                {
                    let mut operands = [self.get(a, view)?; 3];
                    for (operand, expr) in operands[1..op.arity()].iter_mut().zip([b, c]) {
                        *operand = self.get(expr, view)?;
                    }
                    self.apply(op, &operands[..op.arity()])
                }
                Compound::Apply(..) => self.is_nonzero(expr, view),
            },
            Form::Symbol(symbol) => match self.declared(symbol)?.role {
                Role::Formula(formula) => self.get(formula, view),
                _ if view.truth => self.is_nonzero(expr, view),
                _ => self.stored(symbol, view),
            },
            _ if view.truth => self.is_nonzero(expr, view),
            Form::Number(bits) => self.constant(f64::from_bits(bits)),
            Form::Time => self.time(view),
            Form::Rate(symbol) => self.rate(symbol, view),
        }
    }

    fn is_nonzero(&mut self, expr: Expr, view: View) -> Attempt {
        let sides = [self.get(expr, view.value())?, self.constant(0.0)?];
        Ok(compare(&mut self.model.graph, Op::Ne, sides, &mut self.watched)?)
    }

    fn time(&mut self, view: View) -> Attempt {
        let now = self.model.graph.insert(Term::Time, None)?;
        view.lag.map_or(Ok(now), |lag| self.apply(Op::Sub, &[now, lag]))
    }

    /// A symbol that has a slot.
    fn stored(&mut self, symbol: Symbol, view: View) -> Attempt {
        let initial = self.declared(symbol)?.initial;
        match self.slots[symbol.0 as usize].ok_or_else(foreign)? {
            Slot::Parameter(k) if initial.number().is_some_and(f64::is_finite) => {
                Ok(self.parameter(k)?)
            }
            slot if view.initial => {
                let formula = self.get(initial, view)?;
                self.unless_set(slot, formula)
            }
            slot @ Slot::Parameter(k) => {
                let formula = self.get(initial, View::RUNNING)?;
                if !self.is_steady(formula) {
                    return Ok(self.parameter(k)?);
                }
                let value = self.unless_set(slot, formula)?;
                self.model.overrides.entry(slot).and_modify(|known| known.is_inlined = true);
                Ok(value)
            }
            Slot::State(i) => {
                let Description { graph, lags, parameters, .. } = &mut self.model;
                Ok(match view.lag {
                    Some(lag) => lags.read(graph, parameters, i, lag),
                    None => graph.insert(Term::State(i as u32), None),
                }?)
            }
        }
    }

    /// The formula, or else the value that the user has set for the slot.
    fn unless_set(&mut self, slot: Slot, formula: Id) -> Attempt {
        let known = self.model.overrides.get(&slot).copied();
        let Override { flag, value, .. } = known.unwrap_or_else(|| {
            let value = if let Slot::Parameter(k) = slot { k } else { self.hidden(0.0) };
            let new = Override { flag: self.hidden(0.0), value, is_inlined: false };
            *self.model.overrides.entry(slot).or_insert(new)
        });
        let operands = [self.parameter(flag)?, self.parameter(value)?, formula];
        self.apply(Op::If, &operands)
    }

    fn is_steady(&mut self, id: Id) -> bool {
        for node in self.model.graph.nodes_from(self.steady.len()) {
            self.steady.push(match node.term {
                _ if node.varies() || node.uses_past => false,
                Term::Parameter(k) => !self.assigned.contains(&(k as usize)),
                term => term.operands().iter().all(|id| self.steady[id.index()]),
            });
        }
        self.steady[id.index()]
    }

    fn rate(&mut self, symbol: Symbol, view: View) -> Attempt {
        let declared = self.declared(symbol)?;
        let (slow, fast) = match declared.role {
            Role::Differential { slow, fast } => (slow, fast),
            Role::Parameter => return self.constant(0.0),
            Role::Formula(_) | Role::Algebraic => {
                let message = format!(
                    "the rate of `{}` is not known, since a formula or an algebraic equation gives its value",
                    declared.name
                );
                return Err(Error::invalid(message).about(&declared.name).into());
            }
        };
        let mut rate = self.get(slow, view)?;
        if let Some(fast) = fast {
            let factors = [self.get(fast, view)?, self.constant(HASTE)?];
            let fast = self.apply(Op::Mul, &factors)?;
            rate = self.apply(Op::Add, &[rate, fast])?;
        }
        if view.lag.is_none() {
            return Ok(rate);
        }
        // Nothing moves before the start.
        let start = if view.initial { self.time(View::INITIAL)? } else { self.start_time()? };
        let times = [self.time(view)?, start];
        let operands = [self.apply(Op::Lt, &times)?, self.constant(0.0)?, rate];
        self.apply(Op::If, &operands)
    }

    fn start_time(&mut self) -> Attempt {
        if let Some(known) = self.start_time {
            return Ok(known);
        }
        let (slot, now) = (self.hidden(0.0), self.time(View::INITIAL)?);
        self.model.initial.push((Slot::Parameter(slot), now));
        let node = self.parameter(slot)?;
        Ok(*self.start_time.insert(node))
    }

    fn cycle(&self, stack: &[(Expr, View)], repeated: Expr) -> Error {
        /// The names shown from each end of a long cycle.
        const SHOWN: usize = 10;
        let name = |expr: Expr| match expr.0 {
            Form::Symbol(symbol) | Form::Rate(symbol) => {
                self.declared(symbol).ok().map(|declared| declared.name.as_str())
            }
            _ => None,
        };
        let start = stack.iter().rposition(|entry| entry.0 == repeated).unwrap_or(0);
        let cycle = stack[start..].iter().map(|entry| entry.0).chain([repeated]);
        let mut names: Vec<_> = cycle.filter_map(name).collect();
        if names.len() > 2 * SHOWN {
            names.splice(SHOWN..names.len() - SHOWN, ["..."]);
        }
        let first = name(repeated).unwrap_or_default();
        let message = format!("the definition of `{first}` is recursive: {}", names.join(" -> "));
        Error::new(ErrorKind::Recursive, message).about(first)
    }
}

fn foreign() -> Error {
    Error::invalid("a symbol or a formula comes from another builder")
}
