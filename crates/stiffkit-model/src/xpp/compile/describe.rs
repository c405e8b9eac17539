//! The parts of a description, each from its statements.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::lower::Lowering;
use super::symbols::{Instance, Namespace, Symbols};
use crate::description::{Description, Named, Slot};
use crate::error::{Error, ErrorKind, Result, Warning, Warnings};
use crate::limits::Limit;
use crate::settings::Settings;
use crate::tape::{Graph, Id, Op, Term};
use crate::xpp::syntax::{Formula, Kind, Open, Sources, parse_expression, parse_file};

pub(crate) fn describe(text: &str, open: Option<Open<'_>>) -> Result<(Description, Symbols)> {
    Limit::TextLength.check(text.len())?;
    let (mut sources, mut warnings) = (Sources::new(text, open), Warnings::default());
    let (model, symbols) = (parse_file(text, &mut sources, &mut warnings))
        .and_then(|file| {
            let symbols = Symbols::new(&file.blocks, file.sets, &mut warnings)?;
            Ok((lower(&symbols, file.settings, &mut warnings)?, symbols))
        })
        .map_err(|error| sources.relocated(error).located(text))?;
    for symbol in symbols.of_kinds(&[Kind::Noise]) {
        let message = "this noise is left out, since it is unused or multiplied by zero";
        warnings.add(symbol.span, message);
    }
    let warnings = warnings.map(|span| sources.in_main_text(span)).located(text);
    Ok((Description { warnings, ..model }, symbols))
}

/// XPPAUT never divides by zero, and some files rely on that. Where a zero divisor leaves an
/// equation without a value at the start, the model is lowered again with that divisor guarded.
fn lower(symbols: &Symbols, settings: Settings, warnings: &mut Warnings) -> Result<Description> {
    let (model, divisors) = Lowering::new(symbols, warnings).describe(settings)?;
    if divisors.is_empty() {
        return Ok(model);
    }
    let (t, mut p) = (model.settings.span().0, model.parameters.clone());
    let values = model.graph.values(t, &vec![0.0; model.state_names.len()], &p);
    let y: Vec<_> = model.initial.iter().map(|initial| values[initial.1.index()]).collect();
    model.lags.all.iter().flat_map(|lag| &lag.reads).for_each(|&(i, k)| p[k] = y[i]);
    let values = model.graph.values(t, &y, &p);
    if !model.equations.iter().any(|equation| values[equation.index()].is_nan()) {
        return Ok(model);
    }
    let mut lowering = Lowering::new(symbols, warnings);
    lowering.guarded =
        (0..divisors.len()).filter(|&k| values[divisors[k].index()] == 0.0).collect();
    Ok(lowering.describe(model.settings)?.0)
}

/// A further formula in the names of a model, whose zeros are wanted. `symbols` are those of the
/// model's own text, if it has one.
pub(crate) fn condition(
    text: &str,
    model: &Description,
    symbols: Option<&Symbols>,
) -> Result<(Graph, Id, Vec<Warning>)> {
    Limit::TextLength.check(text.len())?;
    let (mut warnings, mut known, none) = Default::default();
    let formula = parse_expression(text, &mut warnings)?;
    let mut lowering = Lowering::new(symbols.unwrap_or(&none), &mut known);
    if symbols.is_none() {
        (lowering.graph, lowering.foreign) = (model.graph.clone(), &model.quantities);
    }
    lowering.quantities()?;
    let slots = lowering.parameters.len();
    let (root, _) = lowering.crossing(&formula, None)?;
    if lowering.parameters.len() > slots {
        return Err(Error::invalid("here a delay needs a name, as `aux` gives it"));
    }
    if lowering.pins.keys().any(|rank| !model.pins.contains_key(rank)) {
        return Err(Error::invalid(
            "here a `sum`, a `shift` or noise cannot depend on a parameter",
        ));
    }
    lowering.refuse_noise(&[root])?;
    Ok((lowering.graph, root, warnings.located(text)))
}

impl Lowering<'_> {
    /// Also gives each divisor.
    fn describe(mut self, settings: Settings) -> Result<(Description, Vec<Id>)> {
        use Kind::*;
        let symbols = self.symbols;
        self.quantities()?;
        let derivatives = symbols.of_kinds(&[Differential]).map(|symbol| &symbol.formula);
        let equations = derivatives.chain(&symbols.constraints).map(|right| self.instance(right));
        let equations = equations.collect::<Result<Vec<_>>>()?;
        self.refuse_noise(&equations)?;
        let initial = (0..).map(Slot::State).zip(self.initial_values()?).collect();
        let columns = self.named(&[Differential, Aux, Algebraic])?;
        self.refuse_noise(&columns.iter().map(|column| column.1).collect::<Vec<_>>())?;
        let crossings = symbols.globals.iter().map(|global| self.rule(&global.of, global.j));
        let crossings = crossings.collect::<Result<_>>()?;
        self.check_assignments()?;
        let (history, lags) = (self.history()?, std::mem::take(&mut self.lags));
        let mut parameters = self.parameters.clone();
        for (value, id) in parameters.iter_mut().zip(self.values_of(Parameter)?) {
            *value = self.graph[id].settled.unwrap_or(f64::NAN);
        }
        let mut quantities =
            self.named(&[Differential, Algebraic, Aux, Parameter, Number, Derived, Fixed])?;
        quantities.retain(|quantity| !self.graph[quantity.1].uses_noise);
        quantities.extend(self.folded(&settings)?);
        let pins = std::mem::take(&mut self.pins);
        self.check_unused_functions()?;
        let model = Description {
            graph: self.graph,
            state_names: symbols.names(&[Differential, Algebraic]).map(String::from).collect(),
            differential_count: symbols.ids(Differential).len(),
            parameter_names: symbols.names(&[Parameter]).map(String::from).collect(),
            ignores_case: true,
            equations,
            parameters,
            pins,
            initial,
            crossings,
            quantities,
            columns,
            history,
            lags,
            settings,
            ..Description::default()
        };
        Ok((model, self.divisors))
    }

    /// The values of delayed variables before the start. As in XPPAUT, only `x(0)=` gives them.
    fn history(&mut self) -> Result<Vec<(usize, Id)>> {
        let reads = self.lags.all.iter().flat_map(|lag| &lag.reads);
        let states: BTreeSet<_> = reads.map(|read| read.0).collect();
        let (symbols, mut history) = (self.symbols, Vec::new());
        for state in states {
            let Some(initial) = symbols.initial.get(&state) else { continue };
            let Some(formula) = symbols.history.get(&state) else {
                let (value, zero) = (self.instance(initial)?, self.graph.constant(0.0)?);
                if value != zero {
                    let message = "a delay finds 0 before the start, as in XPPAUT; only `x(0)=` without a range gives it a value there";
                    self.warnings.add(initial.of.span, message);
                }
                history.push((state, zero));
                continue;
            };
            let value = self.initial_value(state, formula)?;
            if self.graph[value].uses_time || !Arc::ptr_eq(&formula.of, &initial.of) {
                history.push((state, value));
            }
        }
        Ok(history)
    }

    /// `fold(x)` for each variable that is wrapped around a circle.
    fn folded(&mut self, settings: &Settings) -> Result<Vec<Named>> {
        let (symbols, mut folded) = (self.symbols, Vec::new());
        for id in settings.fold.iter().filter_map(|name| symbols.find(Namespace::Quantities, name))
        {
            if symbols.state_index(&symbols.all[id]).is_some() {
                let value = self.symbol(id)?;
                let value =
                    self.graph.apply_to_number(Op::Mod, value, settings.period.unwrap_or(TAU))?;
                folded.push((format!("fold({})", symbols.all[id].name), value));
            }
        }
        Ok(folded)
    }

    fn named(&mut self, kinds: &[Kind]) -> Result<Vec<Named>> {
        let mut values = Vec::new();
        for &kind in kinds {
            values.extend(self.values_of(kind)?);
        }
        Ok(self.symbols.names(kinds).map(String::from).zip(values).collect())
    }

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

    fn initial_values(&mut self) -> Result<Vec<Id>> {
        let (symbols, mut values) = (self.symbols, Vec::new());
        for (index, symbol) in symbols.of_kinds(&[Kind::Differential, Kind::Algebraic]).enumerate()
        {
            let guess = (symbol.kind == Kind::Algebraic).then_some(&symbol.formula);
            values.push(match symbols.initial.get(&index).or(guess) {
                Some(formula) => self.initial_value(index, formula)?,
                None => self.graph.constant(0.0)?,
            });
        }
        Ok(values)
    }

    fn initial_value(&mut self, state: usize, formula: &Instance<Formula>) -> Result<Id> {
        let value = self.instance(formula)?;
        let fault = match self.graph[value] {
            node if node.uses_state || node.uses_past => "depends on a variable",
            node if node.constant().is_some_and(|value| !value.is_finite()) => "is not finite",
            _ => return self.refuse_noise(&[value]).map(|()| value),
        };
        let name = self.symbols.names(&[Kind::Differential, Kind::Algebraic]).nth(state);
        let message = format!("the initial value of `{}` {fault}", name.unwrap_or_default());
        Err(Error::invalid(message).at(formula.of.span))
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
