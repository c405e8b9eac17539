//! The parts of a description, each from its statements.

use super::lower::Lowering;
use super::symbols::Symbols;
use crate::description::{Description, Named, Slot};
use crate::error::{Error, ErrorKind, Result, Warning, Warnings};
use crate::limits::Limit;
use crate::tape::{Graph, Id, Term};
use crate::xpp::syntax::{Kind, parse_expression, parse_file};

pub(crate) fn describe(text: &str) -> Result<(Description, Symbols)> {
    let mut warnings = Warnings::default();
    let file = parse_file(text, &mut warnings)?;
    let symbols = Symbols::new(&file.blocks)?;
    let model = Lowering::new(&symbols, &mut warnings).describe()?;
    for symbol in symbols.of_kinds(&[Kind::Noise]) {
        let message = "this noise is left out, since it is unused or multiplied by zero";
        warnings.add(symbol.span, message);
    }
    let (settings, warnings) = (file.settings, warnings.located(text));
    Ok((Description { settings, warnings, ..model }, symbols))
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
    let (root, _) = lowering.crossing(&formula, None)?;
    if lowering.pins.keys().any(|rank| !model.pins.contains_key(rank)) {
        return Err(Error::invalid(
            "here a `sum`, a `shift` or noise cannot depend on a parameter",
        ));
    }
    lowering.refuse_noise(&[root])?;
    Ok((lowering.graph, root, warnings.located(text)))
}

impl Lowering<'_> {
    fn describe(mut self) -> Result<Description> {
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
        let parameters = self.values_of(Parameter)?;
        let parameters = parameters.iter().filter_map(|&id| self.graph[id].settled).collect();
        let mut quantities =
            self.named(&[Differential, Algebraic, Aux, Parameter, Number, Derived, Fixed])?;
        quantities.retain(|quantity| !self.graph[quantity.1].uses_noise);
        let pins = std::mem::take(&mut self.pins);
        self.check_unused_functions()?;
        Ok(Description {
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
            ..Description::default()
        })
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
        self.refuse_noise(&values).map(|()| values)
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
