//! Events to rules of the model.

use rustc_hash::FxHashMap;
use stiffkit_model::{Binary, Expr, Rule, Symbol};

use crate::document::{Event, has_formula};
use crate::element::Result;
use crate::roles::Role;
use crate::translation::Translation;

impl<'a> Translation<'_, 'a> {
    pub(crate) fn events(&mut self) -> Result<()> {
        // The concentrations that have a rate rule, by compartment.
        let mut driven = FxHashMap::<Symbol, Vec<Symbol>>::default();
        for quantity in self.roles.all.iter().filter(|quantity| quantity.role == Role::RateRule) {
            let symbol = self.scope.symbols[quantity.id];
            if let Some(species) = self.species.get(&symbol).filter(|species| !species.is_amount) {
                driven.entry(species.size).or_default().push(symbol);
            }
        }
        for (number, event) in (1..).zip(&self.document.events) {
            let name = match event.element.attribute("id") {
                Some(_) => event.element.id()?.into(),
                None => format!("event {number}"),
            };
            let rule = self.timing(&name, event)?;
            let rule = self.assignments(rule, event, &driven)?;
            self.scope.builder.event(rule);
            self.places.entry(name).or_insert(event.element);
        }
        Ok(())
    }

    fn timing(&mut self, name: &str, &Event { element, trigger, .. }: &Event<'a>) -> Result<Rule> {
        let mut rule = Rule::new(name, self.scope.formula(trigger)?)
            .fires_at_start(!trigger.flag("initialValue", true)?)
            .persistent(trigger.flag("persistent", true)?)
            .values_from_trigger_time(element.flag("useValuesFromTriggerTime", true)?);
        let part = |tag| element.child(tag).filter(|&part| has_formula(part));
        if let Some(delay) = part("delay") {
            let value = self.scope.formula(delay)?;
            if value.number().is_some_and(|value| value.is_nan() || value < 0.0) {
                return Err(delay.invalid("the delay is negative or NaN"));
            }
            rule = rule.delay(value);
        }
        if let Some(priority) = part("priority") {
            rule = rule.priority(self.scope.formula(priority)?);
        }
        Ok(rule)
    }

    /// A concentration is assigned at the size that its compartment had before the event, and a
    /// change of size then keeps the amount.
    fn assignments(
        &mut self,
        mut rule: Rule,
        event: &Event<'a>,
        driven: &FxHashMap<Symbol, Vec<Symbol>>,
    ) -> Result<Rule> {
        let mut values = Vec::new();
        for &assignment in &event.assignments {
            let target = self.scope.symbol(assignment.required(&["variable"])?, assignment)?;
            let value = self.scope.formula(assignment)?;
            rule = match self.scope.diluted.get(&target) {
                Some(diluted) => rule.assign_scaled(diluted.amount, value, diluted.size),
                None => rule.assign(target, value),
            };
            values.push((target, value));
        }
        let assigned: FxHashMap<Symbol, Expr> = values.iter().copied().collect();
        for (size, new_size) in values {
            for &species in driven.get(&size).into_iter().flatten() {
                self.scope.spend(event.element)?;
                let builder = &mut self.scope.builder;
                let (value, factor) = match assigned.get(&species) {
                    Some(&value) => (value, size.into()),
                    None => (1.0.into(), builder.binary(Binary::Mul, species, size)),
                };
                rule = rule.assign_scaled(
                    species,
                    builder.binary(Binary::Div, value, new_size),
                    factor,
                );
            }
        }
        Ok(rule)
    }
}
