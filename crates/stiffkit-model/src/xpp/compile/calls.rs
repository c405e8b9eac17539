//! Calls: user functions, built-in ones, `if`, `sum` and `shift`.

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
            let values = self.each(arguments, scope)?;
            return self.function(id, &values);
        }
        if let (false, [Expr::Name(argument)]) = (self.foreign.is_empty(), arguments)
            && let Some(value) = self.foreign(&format!("{spelled}({})", argument.text))
        {
            return Ok(value);
        }
        match (&*key(&spelled), arguments) {
            ("if", [condition, yes, no]) => self.branch(condition, [yes, no], scope),
            ("sum", [first, last, term]) => self.sum(first, last, term, scope),
            ("shift", [Expr::Name(base), offset]) => self.shift(base, offset, scope),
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
            "delay" | "del_shft" => Error::unsupported("delays", name),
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
        let scope = Scope { j: symbol.formula.j, counter: None, names, arguments };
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

    /// The symbol that is defined `offset` places after `base`, among those of its kind.
    fn shift(&mut self, base: &Name, offset: &Expr, scope: Scope<'_>) -> Result<Id> {
        let (symbols, offset) = (self.symbols, self.whole(offset, scope)?);
        let name = base.spelled(scope.j)?;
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
    fn whole(&mut self, expr: &Expr, scope: Scope<'_>) -> Result<i32> {
        let id = self.expr(expr, scope)?;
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
