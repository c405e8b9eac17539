//! Formulas to graph nodes: names are resolved, and functions and sums are expanded.

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use super::symbols::{Instance, Namespace, Symbols, key};
use crate::description::{Lags, Named, Pin};
use crate::error::{Error, ErrorKind, Result, Span, Warnings};
use crate::limits::Limit;
use crate::tape::{Graph, Id, Op, Term};
use crate::xpp::syntax::{Expr, Formula, Kind, Name};

/// What names mean inside one formula.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'s> {
    pub(super) j: Option<i32>,
    /// Where the formula stands.
    pub(super) span: Span,
    /// The value of `i'` inside a sum.
    pub(super) counter: Option<f64>,
    pub(super) names: &'s [String],
    pub(super) arguments: &'s [Id],
}

pub(super) struct Lowering<'a> {
    pub(super) symbols: &'a Symbols,
    pub(super) warnings: &'a mut Warnings,
    pub(super) graph: Graph,
    /// The names of a model that has no text, for a formula about it. They are nodes of `graph`.
    pub(super) foreign: &'a [Named],
    /// The value of each symbol met so far.
    pub(super) values: Vec<Option<Id>>,
    /// The values that the event being compiled has assigned so far.
    pub(super) assigned: HashMap<usize, Id>,
    /// By the parameter's rank.
    pub(super) pins: FxHashMap<usize, Pin>,
    pub(super) lags: Lags,
    /// A slot for each parameter, and then for each delayed value.
    pub(super) parameters: Vec<f64>,
    /// The elements of `special` arrays met so far.
    pub(super) elements: HashMap<(usize, i32), Id>,
    /// Each divisor met so far.
    pub(super) divisors: Vec<Id>,
    /// The places among those of the ones that must not be zero.
    pub(super) guarded: HashSet<usize>,
    pinned_nodes: HashSet<Id>,
    /// The definitions being expanded, outermost first.
    active: Vec<usize>,
    depth: usize,
    work: usize,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(symbols: &'a Symbols, warnings: &'a mut Warnings) -> Self {
        Self {
            symbols,
            warnings,
            graph: Graph::default(),
            foreign: &[],
            values: vec![None; symbols.all.len()],
            assigned: HashMap::new(),
            pins: FxHashMap::default(),
            lags: Lags::default(),
            parameters: vec![0.0; symbols.ids(Kind::Parameter).len()],
            elements: HashMap::new(),
            divisors: Vec::new(),
            guarded: HashSet::new(),
            pinned_nodes: HashSet::new(),
            active: Vec::new(),
            depth: 0,
            work: 0,
        }
    }

    pub(super) fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work;
        Limit::Expansion.check(self.work)
    }

    pub(super) fn instance(&mut self, instance: &Instance<Formula>) -> Result<Id> {
        self.formula(&instance.of, instance.j)
    }

    pub(super) fn formula(&mut self, formula: &Formula, j: Option<i32>) -> Result<Id> {
        self.expr(&formula.expr, Scope { j, span: formula.span, ..Scope::default() })
            .map_err(|error| error.at(formula.span))
    }

    pub(super) fn expr(&mut self, expr: &Expr, scope: Scope<'_>) -> Result<Id> {
        self.spend(1)?;
        match expr {
            Expr::Number(value) => self.graph.constant(*value),
            Expr::Index(index) => self.graph.constant(index.index(scope.j)?),
            Expr::Name(name) => self.name(name, scope).map_err(|error| error.at(name.span)),
            Expr::Call(name, arguments) => self
                .nested(|this| this.call(name, arguments, scope))
                .map_err(|error| error.at(name.span)),
            Expr::Brackets(inner) => self.nested(|this| this.expr(inner, scope)),
            Expr::Prefix(op, operand) => {
                let operand = self.nested(|this| this.expr(operand, scope))?;
                self.graph.apply(*op, &[operand])
            }
            Expr::Chain(first, rest) => self.chain(first, rest, scope),
        }
    }

    fn chain(&mut self, first: &Expr, rest: &[(Op, Expr)], scope: Scope<'_>) -> Result<Id> {
        let mut left = self.expr(first, scope)?;
        let pasted_minus = match (first, rest) {
            (Expr::Index(index), [(Op::Pow, _), ..]) if index.index(scope.j)? < 0.0 => {
                Some(index.span)
            }
            _ => None,
        };
        if let Some(span) = pasted_minus {
            let message =
                "a negative index is pasted in as text, as in XPPAUT: `[-2]^2` is -4; add brackets";
            self.warnings.add(span, message);
            left = self.graph.apply(Op::Neg, &[left])?;
        }
        for (op, right) in rest {
            let mut right = self.expr(right, scope)?;
            if *op == Op::Div && [left, right].iter().any(|&id| self.graph[id].constant().is_none())
            {
                right = self.divisor(right, scope.span)?;
            }
            left = self.graph.apply(*op, &[left, right])?;
            left = self.silence(left)?;
        }
        if pasted_minus.is_some() { self.graph.apply(Op::Neg, &[left]) } else { Ok(left) }
    }

    fn divisor(&mut self, value: Id, span: Span) -> Result<Id> {
        /// What XPPAUT divides by instead of zero.
        const NEARLY_ZERO: f64 = 2.23e-15;
        self.divisors.push(value);
        if !self.guarded.contains(&(self.divisors.len() - 1)) {
            return Ok(value);
        }
        let message =
            "a divisor here is zero at the start; as in XPPAUT, 2.23e-15 stands in for zero";
        self.warnings.add(span, message);
        let is_zero = self.graph.apply_to_number(Op::Eq, value, 0.0)?;
        let guard = self.graph.apply_to_number(Op::Mul, is_zero, NEARLY_ZERO)?;
        self.graph.apply(Op::Add, &[value, guard])
    }

    /// Noise times zero is zero, as long as the parameters that make the zero stay as they are.
    fn silence(&mut self, id: Id) -> Result<Id> {
        if !(self.graph[id].uses_noise && self.graph[id].settled == Some(0.0)) {
            return Ok(id);
        }
        self.pin(id, Pin::Silence);
        self.graph.constant(0.0)
    }

    pub(super) fn refuse_noise(&self, roots: &[Id]) -> Result<()> {
        if roots.iter().any(|&root| self.graph[root].uses_noise) {
            for (id, _) in self.graph.reachable(roots) {
                if let Term::Noise(span) = self.graph[id].term {
                    let message = "noise and random numbers (`wiener`, `ran`, `normal`, `poisson`) are not supported";
                    return Err(Error::new(ErrorKind::Unsupported, message).at(span));
                }
            }
        }
        Ok(())
    }

    /// Pins the parameters that settle a node's value.
    pub(super) fn pin(&mut self, id: Id, pin: Pin) {
        let mut waiting = vec![id];
        while let Some(id) = waiting.pop() {
            let node = &self.graph[id];
            if node.settled.is_some() && self.pinned_nodes.insert(id) {
                if let Term::Parameter(rank) = node.term {
                    self.pins.insert(rank as usize, pin);
                }
                waiting.extend(node.term.operands());
            }
        }
    }

    fn nested(&mut self, lower: impl FnOnce(&mut Self) -> Result<Id>) -> Result<Id> {
        Limit::Nesting.check(self.depth + 1)?;
        self.depth += 1;
        let result = lower(self);
        self.depth -= 1;
        result
    }

    fn name(&mut self, name: &Name, scope: Scope<'_>) -> Result<Id> {
        let spelled = name.spelled(scope.j)?;
        let key = key(&spelled);
        if let Some(k) = scope.names.iter().position(|argument| *argument == key) {
            return Ok(scope.arguments[k]);
        }
        if let Some(value) = self.foreign(&spelled) {
            return Ok(value);
        }
        match (&*key, scope.counter) {
            ("t", _) => self.graph.insert(Term::Time, None),
            ("pi", _) => self.graph.constant(PI),
            ("i'", Some(counter)) => self.graph.constant(counter),
            _ => {
                let id = self.find(&spelled, scope)?;
                self.warn_if_early(id, name.span);
                self.symbol(id)
            }
        }
    }

    pub(super) fn foreign(&self, name: &str) -> Option<Id> {
        self.foreign.iter().find(|quantity| quantity.0 == name).map(|quantity| quantity.1)
    }

    pub(super) fn find(&self, name: &str, scope: Scope<'_>) -> Result<usize> {
        let symbols = self.symbols;
        let found = symbols.find(Namespace::Quantities, name);
        found.or_else(|| symbols.find(Namespace::Columns, name)).ok_or_else(|| {
            let quantities = symbols.all.iter().filter(|symbol| symbol.kind != Kind::Function);
            let foreign = self.foreign.iter().map(|quantity| &quantity.0);
            let known = quantities.map(|symbol| &symbol.name).chain(scope.names).chain(foreign);
            let known = known.map(String::as_str);
            let error = Error::unknown("name", name, known.chain(["t", "pi"]));
            match name {
                _ if name.starts_with(|c: char| c.is_ascii_digit()) => {
                    Error::new(ErrorKind::Syntax, error.message())
                        .with_help("a product needs its `*`")
                }
                "j" | "J" if scope.j.is_some() => {
                    error.with_help("the array index is written `[j]`")
                }
                _ if name.ends_with('\'') => {
                    error.with_help("`x'` has a value only if `x''` is defined")
                }
                _ if symbols.find(Namespace::Functions, name).is_some() => {
                    error.with_help("it is a function, and needs its arguments")
                }
                _ => error,
            }
        })
    }

    fn warn_if_early(&mut self, id: usize, span: Span) {
        let is_fixed = |id: usize| self.symbols.all[id].kind == Kind::Fixed;
        let user = self.active.iter().rfind(|&&user| is_fixed(user));
        if is_fixed(id) && user.is_some_and(|&user| user < id) {
            let message = "this is defined further down: its present value is used, where XPPAUT uses a stale one";
            self.warnings.add(span, message);
        }
    }

    /// The value of any symbol but a function.
    pub(super) fn symbol(&mut self, id: usize) -> Result<Id> {
        if let Some(value) = self.assigned.get(&id).copied().or(self.values[id]) {
            return Ok(value);
        }
        let symbol = &self.symbols.all[id];
        let value = match self.symbols.state_index(symbol) {
            Some(index) => self.graph.insert(Term::State(index as u32), None),
            None if symbol.kind == Kind::Noise => self.graph.insert(Term::Noise(symbol.span), None),
            None if self.active.is_empty() => self.defined(id),
            None => self.nested(|this| this.defined(id)),
        };
        Ok(*self.values[id].insert(value?))
    }

    fn defined(&mut self, id: usize) -> Result<Id> {
        let symbol = &self.symbols.all[id];
        let value = self.expand(id, |this| this.instance(&symbol.formula))?;
        let (name, node) = (&symbol.name, self.graph[value]);
        let refuse = |message: String, help: String| {
            Err(Error::invalid(message).with_help(help).at(symbol.formula.of.span))
        };
        match (symbol.kind, node.constant().filter(|value| value.is_finite())) {
            (Kind::Parameter, Some(value)) => {
                self.graph.insert(Term::Parameter(symbol.rank as u32), Some(value))
            }
            (Kind::Parameter | Kind::Number, None) => refuse(
                format!("the value of `{name}` is not a finite constant"),
                format!("what depends on parameters is written `!{name}=...`"),
            ),
            (Kind::Derived, _) if node.uses_time || node.uses_state || node.uses_past => refuse(
                format!("the derived parameter `{name}` depends on the time or a variable"),
                "leave out the `!` to let it vary".into(),
            ),
            _ => Ok(value),
        }
    }

    /// Lowers the definition of a symbol, unless that is under way already.
    pub(super) fn expand(
        &mut self,
        id: usize,
        lower: impl FnOnce(&mut Self) -> Result<Id>,
    ) -> Result<Id> {
        if let Some(start) = self.active.iter().position(|&active| active == id) {
            let cycle = self.active[start..].iter().chain([&id]);
            let names: Vec<_> = cycle.map(|&id| self.symbols.all[id].name.as_str()).collect();
            let message =
                format!("the definition of `{}` is recursive: {}", names[0], names.join(" -> "));
            return Err(Error::new(ErrorKind::Recursive, message));
        }
        self.active.push(id);
        let result = lower(self);
        self.active.pop();
        result
    }
}
