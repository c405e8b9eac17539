//! Calls: user functions, built-in ones, `if`, `sum` and `shift`.

use std::collections::HashMap;

use super::lower::{Lowering, Scope};
use super::symbols::{Namespace, key};
use crate::description::Pin;
use crate::error::{Error, ErrorKind, Result};
use crate::tape::{Id, Op, Term};
use crate::xpp::syntax::{Expr, Kind, Name};

impl Lowering<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expr], scope: Scope<'_>) -> Result<Id> {
        let spelled = name.spelled(scope.j)?;
        if let Some(id) = self.symbols.find(Namespace::Functions, &spelled) {
            let (symbol, values) = (&self.symbols.all[id], self.each(arguments, scope)?);
            return match (&symbol.table, symbol.kind) {
                (_, Kind::Function) => self.function(id, &values),
                _ if values.len() != 1 => {
                    check_arity(&symbol.name, 1, values.len()).map(|()| values[0])
                }
                (Some(table), _) => self.lookup(id, table, values[0]),
                (None, _) => {
                    let element = self.settled_whole(values[0])?;
                    self.network(id, element)
                }
            };
        }
        if let (false, [Expr::Name(argument)]) = (self.foreign.is_empty(), arguments)
            && let Some(value) = self.foreign(&format!("{spelled}({})", argument.text))
        {
            return Ok(value);
        }
        match (&*key(&spelled), arguments) {
            ("if", [condition, yes, no]) => self.branch(condition, [yes, no], scope),
            ("sum", [first, last, term]) => self.sum(first, last, term, scope),
            ("shift", [base, offset]) => {
                let offset = self.whole(offset, scope)?;
                self.shift(base, offset, scope)
            }
            ("delay", [variable, delay]) => {
                let (variable, delay) = (self.expr(variable, scope)?, self.expr(delay, scope)?);
                if !matches!(self.graph[variable].term, Term::State(_) | Term::Time) {
                    let message = "XPPAUT can delay only a variable; here the variables and the time in this formula are delayed";
                    self.warnings.add(name.span, message);
                }
                self.delayed(variable, delay)
            }
            ("del_shft", [base, offset, delay]) => {
                let (offset, delay) = (self.whole(offset, scope)?, self.expr(delay, scope)?);
                let variable = self.shift(base, offset, scope)?;
                self.delayed(variable, delay)
            }
            ("ran" | "normal" | "poisson", _) => self.graph.insert(Term::Noise(name.span), None),
            (key, _) => {
                let op = self.built_in(key, arguments.len())?;
                let values = self.each(arguments, scope)?;
                self.graph.apply(op, &values)
            }
        }
    }

    fn each(&mut self, arguments: &[Expr], scope: Scope<'_>) -> Result<Vec<Id>> {
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            values.push(self.expr(argument, scope)?);
        }
        Ok(values)
    }

    fn built_in(&self, name: &str, given: usize) -> Result<Op> {
        if let Some(&(_, op)) = Op::FUNCTIONS.iter().find(|function| function.0 == name) {
            return check_arity(name, op.arity(), given).map(|()| op);
        }
        let known = Op::FUNCTIONS.iter().map(|function| function.0);
        Err(match name {
            "delay" => Error::new(ErrorKind::Syntax, "a delay is written `delay(name,time)`"),
            "del_shft" => {
                Error::new(ErrorKind::Syntax, "this is written `del_shft(name,offset,time)`")
            }
            "ishift" | "set" => Error::unsupported("indirect assignments", name),
            "sum" => Error::new(ErrorKind::Syntax, "a sum is written `sum(first,last)of(term)`"),
            "shift" => Error::new(ErrorKind::Syntax, "a shift is written `shift(name,offset)`"),
            "floor" => Error::unknown("function", name, known).with_help("it is called `flr`"),
            "pow" => Error::unknown("function", name, known).with_help("a power is written `x^y`"),
            _ if self.symbols.find(Namespace::Quantities, name).is_some() => {
                Error::unknown("function", name, known).with_help("a product needs its `*`")
            }
            _ => {
                Error::unknown("function", name, known.chain(self.symbols.names(&[Kind::Function])))
            }
        })
    }

    pub(super) fn function(&mut self, id: usize, arguments: &[Id]) -> Result<Id> {
        let symbol = &self.symbols.all[id];
        let names = symbol.arguments.as_deref().unwrap_or_default();
        check_arity(&symbol.name, names.len(), arguments.len())?;
        let scope = Scope {
            j: symbol.formula.j,
            span: symbol.formula.of.span,
            counter: None,
            names,
            arguments,
        };
        let value = self.expand(id, |this| this.expr(&symbol.formula.of.expr, scope))?;
        Ok(*self.values[id].insert(value))
    }

    /// A branch that is never taken is left out, so that it may name what an array lacks.
    fn branch(&mut self, condition: &Expr, [yes, no]: [&Expr; 2], scope: Scope<'_>) -> Result<Id> {
        let condition = self.expr(condition, scope)?;
        match self.graph[condition].constant().filter(|value| !value.is_nan()) {
            Some(0.0) => self.expr(no, scope),
            Some(_) => self.expr(yes, scope),
            None => {
                let operands = [condition, self.expr(yes, scope)?, self.expr(no, scope)?];
                self.graph.apply(Op::If, &operands)
            }
        }
    }

    fn sum(&mut self, first: &Expr, last: &Expr, term: &Expr, scope: Scope<'_>) -> Result<Id> {
        let mut total = None;
        for counter in self.whole(first, scope)?..=self.whole(last, scope)? {
            let term = self.expr(term, Scope { counter: Some(counter.into()), ..scope })?;
            total =
                Some(total.map_or(Ok(term), |total| self.graph.apply(Op::Add, &[total, term]))?);
        }
        total.map_or_else(|| self.graph.constant(0.0), Ok)
    }

    /// A formula with its variables and the time as they were `delay` ago.
    pub(super) fn delayed(&mut self, value: Id, delay: Id) -> Result<Id> {
        if self.graph[value].uses_past {
            return Err(Error::unsupported("delays of delayed values", "delay"));
        }
        self.refuse_noise(&[value, delay])?;
        let mut earlier = HashMap::new();
        for (id, _) in self.graph.reachable(&[value]) {
            self.spend(1)?;
            let copy = match self.graph[id].term {
                Term::State(i) => {
                    self.lags.read(&mut self.graph, &mut self.parameters, i as usize, delay)?
                }
                Term::Time => self.graph.apply(Op::Sub, &[id, delay])?,
                Term::Apply(op, operands) => self
                    .graph
                    .apply(op, &operands.map(|operand| earlier[&operand])[..op.arity()])?,
                _ => id,
            };
            earlier.insert(id, copy);
        }
        Ok(earlier[&value])
    }

    /// The symbol that is defined `offset` places after `base`, among those of its kind.
    pub(super) fn shift(&mut self, base: &Expr, offset: i32, scope: Scope<'_>) -> Result<Id> {
        let Expr::Name(base) = base else {
            return Err(Error::new(ErrorKind::Syntax, "an array is given by its first name"));
        };
        let (symbols, name) = (self.symbols, base.spelled(scope.j)?);
        if scope.names.iter().any(|argument| *argument == key(&name)) {
            return Err(Error::unsupported("shifts of a function's argument", "shift"));
        }
        let from = self.find(&name, scope).map_err(|error| error.at(base.span))?;
        let symbol = &symbols.all[from];
        // XPPAUT counts parameters and numbers together.
        let rivals = match symbol.kind {
            Kind::Parameter => symbols.ids(Kind::Number),
            Kind::Number => symbols.ids(Kind::Parameter),
            _ => &[],
        };
        let rivals_before = |id: usize| rivals.partition_point(|&rival| rival < id);
        let rank = symbol.rank.checked_add_signed(offset as isize);
        match rank.and_then(|rank| symbols.ids(symbol.kind).get(rank)) {
            Some(&to) if rivals_before(to) == rivals_before(from) => self.symbol(to),
            _ => Err(Error::invalid(format!(
                "`shift({name},{offset})` leaves the names of the same kind as `{name}`"
            ))),
        }
    }

    /// The whole part of a value that must be known before the run.
    pub(super) fn whole(&mut self, expr: &Expr, scope: Scope<'_>) -> Result<i32> {
        let id = self.expr(expr, scope)?;
        self.settled_whole(id)
    }

    pub(super) fn settled_whole(&mut self, id: Id) -> Result<i32> {
        self.refuse_noise(&[id])?;
        self.pin(id, Pin::Structure);
        match self.graph[id].settled {
            Some(value) if value.is_finite() => Ok(value as i32),
            Some(_) => Err(Error::invalid("a limit or an offset is not finite")),
            None => Err(Error::unsupported(
                "limits and offsets that vary during the run",
                "sum`, `shift",
            )),
        }
    }
}

fn check_arity(name: &str, wanted: usize, given: usize) -> Result<()> {
    if wanted == given {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    Err(Error::invalid(format!("`{name}` takes {wanted} argument{plural}, but is given {given}")))
}
