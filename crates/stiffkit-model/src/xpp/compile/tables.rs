//! Tables, and the `special` sums whose weights they hold.

use std::sync::Arc;

use super::lower::{Lowering, Scope};
use super::symbols::{Namespace, key};
use crate::error::{Error, Result};
use crate::tape::{Id, Op};
use crate::xpp::syntax::{Expr, Kind, Table};

/// What a convolution finds beyond the ends of its array.
#[derive(Clone, Copy)]
enum Ends {
    Mirrored,
    Zero,
    Periodic,
}

/// Which variables an element of a network sums over.
#[derive(Clone, Copy)]
enum Links<'e> {
    Neighbours(Ends),
    All,
    /// Those that a table lists.
    Listed(&'e Expr),
}

/// What is summed, besides the weights.
#[derive(Clone, Copy)]
enum Summand<'e> {
    Plain,
    /// `f(u[k], v[element])`, with `v` and `f`.
    Coupled(&'e Expr, &'e Expr),
    /// `u[k]` as long ago as a table says.
    Delayed(&'e Expr),
}

impl Lowering<'_> {
    /// Straight lines between the entries of a table, and beyond its ends.
    pub(super) fn lookup(&mut self, id: usize, table: &Table, x: Id) -> Result<Id> {
        let (last, graph) = (table.count as f64 - 1.0, &mut self.graph);
        let spacing = (table.last - table.first) / last;
        let mut place = x;
        for (op, operand) in [(Op::Sub, table.first), (Op::Div, spacing)] {
            place = graph.apply_to_number(op, place, operand)?;
        }
        let inside = graph.apply_to_number(Op::Max, place, 0.0)?;
        let inside = graph.apply_to_number(Op::Min, inside, last - 1.0)?;
        // Corners in time are located, so that no pulse in a recording is stepped over.
        let is_located = table.is_stepped || !(graph[x].uses_state || graph[x].uses_past);
        let index = graph.apply(if is_located { Op::Floor } else { Op::Knot }, &[inside])?;
        let mut fraction = graph.apply(Op::Sub, &[place, index])?;
        if table.is_stepped {
            let after_first = graph.apply_to_number(Op::Gt, place, -1.0)?;
            let before_last = graph.apply_to_number(Op::Lt, place, last)?;
            let operands = [
                graph.apply(Op::And, &[after_first, before_last])?,
                graph.constant(0.0)?,
                fraction,
            ];
            fraction = graph.apply(Op::If, &operands)?;
        }
        let next = graph.apply_to_number(Op::Add, index, 1.0)?;
        let left = self.entry(id, table, index)?;
        if self.graph[fraction].constant() == Some(0.0) {
            return Ok(left);
        }
        let right = self.entry(id, table, next)?;
        let rise = self.graph.apply(Op::Sub, &[right, left])?;
        let part = self.graph.apply(Op::Mul, &[fraction, rise])?;
        self.graph.apply(Op::Add, &[left, part])
    }

    /// A formula is evaluated where it is needed, so that the table follows the parameters.
    fn entry(&mut self, id: usize, table: &Table, index: Id) -> Result<Id> {
        if let Some(values) = &table.values {
            return self.graph.entry(values, index);
        }
        let spacing = (table.last - table.first) / (table.count as f64 - 1.0);
        let offset = self.graph.apply_to_number(Op::Mul, index, spacing)?;
        let argument = self.graph.apply_to_number(Op::Add, offset, table.first)?;
        self.function(id, &[argument])
    }

    /// One element of a `special` array.
    pub(super) fn network(&mut self, id: usize, element: i32) -> Result<Id> {
        if let Some(&known) = self.elements.get(&(id, element)) {
            return Ok(known);
        }
        let formula = &self.symbols.all[id].formula;
        let scope = Scope { j: formula.j, ..Scope::default() };
        let value = self.expand(id, |this| this.network_sum(&formula.of.expr, element, scope));
        let value = value.map_err(|error| error.at(formula.of.span))?;
        self.elements.insert((id, element), value);
        Ok(value)
    }

    fn network_sum(&mut self, call: &Expr, element: i32, scope: Scope<'_>) -> Result<Id> {
        use {Links::*, Summand::*};
        let Expr::Call(name, arguments) = call else {
            return Err(Error::invalid("`special` needs a sum, such as `conv(even,n,m,w,u0)`"));
        };
        let (links, [size, width], weights, source, summand) =
            match (&*key(&name.text), &**arguments) {
                ("conv", [kind, n, m, w, u]) => (Neighbours(ends(kind)?), [n, m], w, u, Plain),
                ("fconv", [kind, n, m, w, u, v, f]) => {
                    (Neighbours(ends(kind)?), [n, m], w, u, Coupled(v, f))
                }
                ("mmult", [m, n, w, u]) => (All, [n, m], w, u, Plain),
                ("fmmult", [m, n, w, u, v, f]) => (All, [n, m], w, u, Coupled(v, f)),
                ("delmmult", [m, n, w, tau, u]) => (All, [n, m], w, u, Delayed(tau)),
                ("sparse", [n, m, w, l, u]) => (Listed(l), [n, m], w, u, Plain),
                ("fsparse", [n, m, w, l, u, v, f]) => (Listed(l), [n, m], w, u, Coupled(v, f)),
                ("delsparse", [n, m, w, l, tau, u]) => (Listed(l), [n, m], w, u, Delayed(tau)),
                _ => return Err(Error::unsupported("network sums of this form", &name.text)),
            };
        let (size, width) =
            (i64::from(self.whole(size, scope)?), i64::from(self.whole(width, scope)?));
        if !(0..size).contains(&element.into()) {
            return Err(Error::invalid(format!("this array has no element {element}")));
        }
        let (own, mut total) = (i64::from(element), self.graph.constant(0.0)?);
        let count = if let Neighbours(_) = links { 2 * width + 1 } else { width };
        for term in 0..count {
            self.spend(1)?;
            let place = if let Neighbours(_) = links { term } else { own * width + term };
            let other = match links {
                Neighbours(ends) => ends.index(own + term - width, size),
                All => Some(term),
                Listed(table) => {
                    let entry = self.weight(table, place, scope)?;
                    Some(i64::from(self.settled_whole(entry)?)).filter(|&index| index >= 0)
                }
            };
            let Some(other) = other else { continue };
            let value = self.shift(source, other as i32, scope)?;
            let value = match summand {
                Plain => value,
                Coupled(target, function) => {
                    let arguments = [value, self.shift(target, element, scope)?];
                    self.function(self.named_as(Kind::Function, function, scope)?, &arguments)?
                }
                Delayed(table) => {
                    let delay = self.weight(table, place, scope)?;
                    self.delayed(value, delay)?
                }
            };
            let factors = [self.weight(weights, place, scope)?, value];
            let product = self.graph.apply(Op::Mul, &factors)?;
            total = self.graph.apply(Op::Add, &[total, product])?;
        }
        Ok(total)
    }

    /// An entry of the table of this name, by its place.
    fn weight(&mut self, name: &Expr, place: i64, scope: Scope<'_>) -> Result<Id> {
        let id = self.named_as(Kind::Table, name, scope)?;
        let symbol = &self.symbols.all[id];
        let table = symbol.table.as_ref().filter(|table| (place as usize) < table.count);
        let too_short =
            || Error::invalid(format!("the table `{}` is too short for this sum", symbol.name));
        let (table, index) =
            (Arc::clone(table.ok_or_else(too_short)?), self.graph.constant(place as f64)?);
        self.entry(id, &table, index)
    }

    /// The table or function that an argument names.
    fn named_as(&self, kind: Kind, argument: &Expr, scope: Scope<'_>) -> Result<usize> {
        let what = if kind == Kind::Table { "table" } else { "function" };
        let Expr::Name(name) = argument else {
            return Err(Error::invalid(format!("this sum needs the name of a {what}")));
        };
        let (symbols, spelled) = (self.symbols, name.spelled(scope.j)?);
        let found = symbols.find(Namespace::Functions, &spelled);
        let unknown = || Error::unknown(what, &spelled, symbols.names(&[kind])).at(name.span);
        found.filter(|&id| symbols.all[id].kind == kind).ok_or_else(unknown)
    }
}

fn ends(kind: &Expr) -> Result<Ends> {
    match kind {
        Expr::Number(0.0) => Ok(Ends::Zero),
        Expr::Name(name) if name.text.starts_with(['z', 'Z']) => Ok(Ends::Zero),
        Expr::Name(name) if name.text.starts_with(['e', 'E']) => Ok(Ends::Mirrored),
        Expr::Name(name) if name.text.starts_with(['p', 'P']) => Ok(Ends::Periodic),
        _ => Err(Error::invalid("a convolution is `even`, `0` or `periodic`")),
    }
}

impl Ends {
    /// The element that stands for `index` in an array of this size.
    fn index(self, index: i64, size: i64) -> Option<i64> {
        match self {
            _ if (0..size).contains(&index) => Some(index),
            Self::Zero => None,
            Self::Periodic => Some(index.rem_euclid(size)),
            Self::Mirrored if index.abs() < size => Some(index.abs()),
            Self::Mirrored => (index.abs() < 2 * size).then(|| (2 * size - 2 - index.abs()).abs()),
        }
    }
}
