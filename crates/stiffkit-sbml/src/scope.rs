//! What the names in a formula stand for.

use rustc_hash::FxHashMap;
use stiffkit_model::{Binary, Builder, Expr, Limit, Symbol};

use crate::element::{Element, Result};

/// The local parameters of a reaction, or the arguments of a function.
pub(crate) type Locals<'a> = FxHashMap<&'a str, Expr>;

#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub(crate) builder: Builder,
    pub(crate) symbols: FxHashMap<&'a str, Symbol>,
    pub(crate) functions: FxHashMap<&'a str, Element<'a>>,
    /// The concentrations that are an amount over a size that changes.
    pub(crate) diluted: FxHashMap<Symbol, Diluted>,
    /// The functions being expanded, outermost first.
    pub(crate) calls: Vec<&'a str>,
    work: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Diluted {
    pub(crate) amount: Symbol,
    pub(crate) size: Symbol,
    /// The concentration at the start.
    pub(crate) initial: Symbol,
}

impl Scope<'_> {
    /// The symbol with an id that `place` refers to.
    pub(crate) fn symbol(&self, id: &str, place: Element<'_>) -> Result<Symbol> {
        let unknown = || place.unknown("identifier", id, self.symbols.keys().copied());
        self.symbols.get(id).copied().ok_or_else(unknown)
    }

    pub(crate) fn value(&self, id: &str, locals: &Locals<'_>, place: Element<'_>) -> Result<Expr> {
        let found = locals.get(id).copied().or_else(|| self.symbols.get(id).map(|&s| s.into()));
        let known = || locals.keys().copied().chain(self.symbols.keys().copied());
        found.ok_or_else(|| place.unknown("identifier", id, known()))
    }

    pub(crate) fn rate_of(&mut self, symbol: Symbol) -> Expr {
        let Some(&Diluted { amount, size, .. }) = self.diluted.get(&symbol) else {
            return symbol.rate();
        };
        let dilution = self.builder.binary(Binary::Mul, symbol, size.rate());
        let net = self.builder.binary(Binary::Sub, amount.rate(), dilution);
        self.builder.binary(Binary::Div, net, size)
    }

    /// Counts one more term, since functions that call each other can multiply them without bound.
    pub(crate) fn spend(&mut self, place: Element<'_>) -> Result<()> {
        self.work += 1;
        place.check(Limit::Expansion, self.work)
    }
}
