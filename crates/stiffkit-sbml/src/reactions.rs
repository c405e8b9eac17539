//! Reactions to the derivatives of species.

use stiffkit_model::{Binary, ErrorKind, Expr, Unary};

use crate::document::{Reaction, has_formula};
use crate::element::{Element, Result};
use crate::roles::{Kind, Role};
use crate::scope::Locals;
use crate::translation::{Species, Translation};
use crate::values::NO_VALUE;

/// The flows of one species, as amounts per time.
#[derive(Clone, Default)]
struct Flows {
    gains: Vec<Expr>,
    losses: Vec<Expr>,
}

impl<'a> Translation<'_, 'a> {
    pub(crate) fn reactions(&mut self) -> Result<()> {
        let mut slow = vec![Flows::default(); self.roles.all.len()];
        let mut fast = slow.clone();
        for reaction in &self.document.reactions {
            let rate = self.rate(reaction)?;
            let is_fast = reaction.element.flag("fast", false)?;
            self.add_flows(reaction, rate, if is_fast { &mut fast } else { &mut slow })?;
        }
        for index in 0..self.roles.all.len() {
            if self.roles.all[index].role == Role::Reacting {
                self.balance(index, &slow[index], &fast[index])?;
            }
        }
        Ok(())
    }

    /// Defines the reaction's id by its kinetic law.
    fn rate(&mut self, reaction: &Reaction<'a>) -> Result<Expr> {
        let id = reaction.element.id()?;
        let rate = match reaction.law {
            Some(law) => {
                let locals = self.local_parameters(id, law)?;
                self.scope.formula_with(law, &locals)?
            }
            None => {
                self.warn(reaction.element, "this reaction has no kinetic law, so its rate is 0");
                0.0.into()
            }
        };
        let symbol = self.scope.symbols[id];
        self.scope.builder.define(symbol, rate);
        Ok(symbol.into())
    }

    fn local_parameters(&mut self, reaction: &str, law: Element<'a>) -> Result<Locals<'a>> {
        let mut locals = Locals::default();
        for list in ["listOfParameters", "listOfLocalParameters"] {
            for parameter in law.list(list, &["parameter", "localParameter"])? {
                let (id, value) = (parameter.id()?, parameter.number("value")?);
                if value.is_none() {
                    self.warn(parameter, NO_VALUE);
                }
                let name = format!("{reaction}.{id}");
                let symbol = self.scope.builder.symbol(name, value.unwrap_or(f64::NAN));
                if locals.insert(id, symbol.into()).is_some() {
                    return Err(parameter.error(ErrorKind::Duplicate, "the id is used twice"));
                }
            }
        }
        Ok(locals)
    }

    fn add_flows(
        &mut self,
        reaction: &Reaction<'a>,
        rate: Expr,
        flows: &mut [Flows],
    ) -> Result<()> {
        let mut add = |this: &mut Self, species: usize, sign: f64, stoichiometry: Expr| {
            let Flows { gains, losses } = &mut flows[species];
            let flow = this.scope.builder.binary(Binary::Mul, stoichiometry, rate);
            if sign > 0.0 { gains } else { losses }.push(flow);
        };
        let mut counts = Vec::new();
        for &(reference, sign) in &reaction.participants {
            let species = self.roles.of_kind(Kind::Species, reference, &["species", "specie"])?;
            let stoichiometry = self.stoichiometry(reference)?;
            match stoichiometry.number() {
                Some(count) => counts.push((species, sign * count)),
                None => add(self, species, sign, stoichiometry),
            }
        }
        // A catalyst drops out here, and brings no rounding error into its own balance.
        counts.sort_by_key(|count| count.0);
        for same in counts.chunk_by(|a, b| a.0 == b.0) {
            let net: f64 = same.iter().map(|count| count.1).sum();
            if net != 0.0 {
                add(self, same[0].0, net, net.abs().into());
            }
        }
        Ok(())
    }

    fn stoichiometry(&mut self, reference: Element<'a>) -> Result<Expr> {
        let symbol = reference.attribute("id").map(|id| self.scope.symbols[id]);
        if let Some(math) = reference.child("stoichiometryMath").filter(|&math| has_formula(math)) {
            let formula = self.scope.formula(math)?;
            symbol.into_iter().for_each(|symbol| self.scope.builder.define(symbol, formula));
            return Ok(formula);
        }
        let count = reference.number("stoichiometry")?.unwrap_or(1.0);
        let count = symbol.map_or(count.into(), Expr::from);
        let denominator = reference.number("denominator")?.unwrap_or(1.0);
        Ok(self.scope.builder.binary(Binary::Div, count, denominator))
    }

    /// Gives a species the derivative that its flows make.
    fn balance(&mut self, index: usize, slow: &Flows, fast: &Flows) -> Result<()> {
        let quantity = &self.roles.all[index];
        let symbol = self.scope.symbols[quantity.id];
        let mut holders = [Some(quantity.element), self.document.model].into_iter().flatten();
        let factor =
            holders.find_map(|holder| Some((holder.attribute("conversionFactor")?, holder)));
        let factor = factor.map(|(id, holder)| self.scope.symbol(id, holder)).transpose()?;
        let factor = factor.map_or(1.0.into(), Expr::from);
        let (variable, size) = match (self.scope.diluted.get(&symbol), self.species[&symbol]) {
            (Some(diluted), _) => (diluted.amount, Expr::from(1.0)),
            (None, Species { is_amount: true, .. }) => (symbol, 1.0.into()),
            (None, Species { size, .. }) => (symbol, size.into()),
        };
        let builder = &mut self.scope.builder;
        let [slow, fast] = [slow, fast].map(|Flows { gains, losses }| {
            let (gain, loss) = (builder.sum(gains), builder.sum(losses));
            let net = match (gains.is_empty(), losses.is_empty()) {
                (true, true) => return None,
                (true, false) => builder.unary(Unary::Neg, loss),
                (false, true) => gain,
                (false, false) => builder.binary(Binary::Sub, gain, loss),
            };
            let converted = builder.binary(Binary::Mul, factor, net);
            Some(builder.binary(Binary::Div, converted, size))
        });
        let slow = slow.unwrap_or(0.0.into());
        match fast {
            Some(fast) => builder.fast_derivative(variable, slow, fast),
            None => builder.derivative(variable, slow),
        }
        Ok(())
    }
}
