//! Statements to tapes.

mod calls;
mod lower;
mod rules;
mod symbols;

use std::collections::HashMap;
use std::sync::Arc;

use lower::Lowering;
pub(crate) use lower::Pin;
pub(crate) use symbols::Symbols;

use crate::dynamics::{Dynamics, Trigger};
use crate::error::{Error, ErrorKind, Result, Warning, Warnings};
use crate::events::Rule;
use crate::syntax::{Kind, parse_expression, parse_file};
use crate::tape::{Id, Tape, Term};
use crate::{Limit, Settings};

/// All of a model that never changes.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) symbols: Symbols,
    pub(crate) settings: Settings,
    pub(crate) warnings: Vec<Warning>,
    /// The parameters as the text gives them.
    pub(crate) parameters: Vec<f64>,
    pub(crate) pins: HashMap<usize, Pin>,
    pub(crate) initial: Arc<Tape>,
    pub(crate) dynamics: Dynamics,
    pub(crate) aux: Arc<Tape>,
    pub(crate) rules: Vec<Rule>,
}

impl Program {
    pub(crate) fn new(text: &str) -> Result<Self> {
        let mut warnings = Warnings::default();
        let file = parse_file(text, &mut warnings)?;
        let symbols = Symbols::new(&file.blocks)?;
        let mut lowering = Lowering::new(&symbols, &mut warnings);
        lowering.quantities()?;

        let derivatives = symbols.of_kinds(&[Kind::Differential]).map(|symbol| &symbol.formula);
        let equations =
            derivatives.chain(&symbols.constraints).map(|formula| lowering.instance(formula));
        let equations = equations.collect::<Result<Vec<_>>>()?;
        lowering.refuse_noise(&equations)?;
        let count = symbols.ids(Kind::Parameter).len();
        let dynamics = Dynamics::new(&mut lowering.graph, &equations, count)?;
        let initial = lowering.initial_values()?;
        let aux = lowering.values_of(Kind::Aux)?;
        let aux = lowering.tape(&aux)?;
        let rules = symbols.globals.iter().map(|global| lowering.rule(&global.of, global.j));
        let rules = rules.collect::<Result<Vec<_>>>()?;
        lowering.check_assignments()?;
        let parameters = lowering.values_of(Kind::Parameter)?;
        let parameters = parameters.iter().filter_map(|&id| lowering.graph[id].settled).collect();
        let pins = std::mem::take(&mut lowering.pins);
        lowering.check_unused_functions()?;
        for symbol in symbols.of_kinds(&[Kind::Noise]) {
            warnings.add(
                symbol.span,
                "this noise is left out, since it is unused or multiplied by zero",
            );
        }
        let (settings, warnings) = (file.settings, warnings.located(text));
        Ok(Self { symbols, settings, warnings, parameters, pins, initial, dynamics, aux, rules })
    }

    /// A further formula in the model's names, whose zeros are wanted.
    pub(crate) fn condition(&self, text: &str) -> Result<(Trigger, Vec<Warning>)> {
        Limit::TextLength.check(text.len())?;
        let (mut warnings, mut known) = (Warnings::default(), Warnings::default());
        let formula = parse_expression(text, &mut warnings)?;
        let mut lowering = Lowering::new(&self.symbols, &mut known);
        lowering.quantities()?;
        let (root, _) = lowering.crossing(&formula, None)?;
        if lowering.pins.keys().any(|rank| !self.pins.contains_key(rank)) {
            return Err(Error::invalid(
                "here a `sum`, a `shift` or noise cannot depend on a parameter",
            ));
        }
        Ok((lowering.trigger(root)?, warnings.located(text)))
    }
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

impl Lowering<'_> {
    /// Lowers every quantity, in the order of the file, so that long chains of them do not nest.
    fn quantities(&mut self) -> Result<()> {
        use Kind::*;
        let kinds = [Number, Parameter, Derived, Differential, Algebraic, Fixed, Aux];
        kinds.into_iter().try_for_each(|kind| self.values_of(kind).map(drop))
    }

    fn values_of(&mut self, kind: Kind) -> Result<Vec<Id>> {
        let symbols = self.symbols;
        let value = |&id: &usize| self.symbol(id).map_err(|error| error.at(symbols.all[id].span));
        symbols.ids(kind).iter().map(value).collect()
    }

    fn refuse_noise(&self, roots: &[Id]) -> Result<()> {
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

    fn tape(&mut self, roots: &[Id]) -> Result<Arc<Tape>> {
        self.refuse_noise(roots)?;
        let tape = Tape::new(&self.graph, roots);
        self.spend(tape.len()).map(|()| Arc::new(tape))
    }

    fn trigger(&mut self, function: Id) -> Result<Trigger> {
        self.tape(&[function])?;
        Trigger::new(&mut self.graph, function)
    }

    fn initial_values(&mut self) -> Result<Arc<Tape>> {
        let (symbols, mut values) = (self.symbols, Vec::new());
        for (index, symbol) in symbols.of_kinds(&[Kind::Differential, Kind::Algebraic]).enumerate()
        {
            let guess = (symbol.kind == Kind::Algebraic).then_some(&symbol.formula);
            let Some(formula) = symbols.initial.get(&index).or(guess) else {
                values.push(self.graph.constant(0.0)?);
                continue;
            };
            let value = self.instance(formula)?;
            let fault = match self.graph[value] {
                node if node.uses_state => "depends on a variable",
                node if node.constant().is_some_and(|value| !value.is_finite()) => "is not finite",
                _ => {
                    values.push(value);
                    continue;
                }
            };
            let message = format!("the initial value of `{}` {fault}", symbol.name);
            return Err(Error::invalid(message).at(formula.of.span));
        }
        self.tape(&values)
    }

    /// A misspelt name or a recursion is an error even where nothing calls it.
    fn check_unused_functions(&mut self) -> Result<()> {
        let (symbols, anything) = (self.symbols, self.graph.insert(Term::Time, None)?);
        for &id in symbols.ids(Kind::Function) {
            let count = symbols.all[id].arguments.as_ref().map_or(0, |names| names.len());
            if self.values[id].is_none()
                && let Err(error) = self.function(id, &vec![anything; count])
                && error.kind() != ErrorKind::Unsupported
            {
                return Err(error.at(symbols.all[id].span));
            }
        }
        Ok(())
    }
}
