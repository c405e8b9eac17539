//! Initial values, from attributes and from initial assignments.

use stiffkit_model::{Binary, Expr, Symbol};

use crate::element::Result;
use crate::roles::{Kind, Role};
use crate::translation::{Species, Translation};

pub(crate) const NO_VALUE: &str = "this has no value, so whatever uses it is NaN unless it is set";

impl Translation<'_, '_> {
    pub(crate) fn initial_values(&mut self) -> Result<()> {
        for index in 0..self.roles.all.len() {
            let quantity = &self.roles.all[index];
            let symbol = self.scope.symbols[quantity.id];
            let value = match quantity.initial_assignment {
                Some(assignment) => self.scope.formula(assignment)?,
                None => self.given(index, symbol)?.unwrap_or_else(|| self.missing(index).into()),
            };
            let holder = self.scope.diluted.get(&symbol).map_or(symbol, |diluted| diluted.initial);
            self.scope.builder.initial(holder, value);
        }
        Ok(())
    }

    /// The value that the attributes give, in the form that the id stands for.
    fn given(&mut self, index: usize, symbol: Symbol) -> Result<Option<Expr>> {
        let quantity = &self.roles.all[index];
        for &name in quantity.value_attributes() {
            let Some(value) = quantity.element.number(name)? else { continue };
            let builder = &mut self.scope.builder;
            return Ok(Some(match (name, self.species.get(&symbol)) {
                ("initialAmount", Some(&Species { size, is_amount: false })) => {
                    builder.binary(Binary::Div, value, size)
                }
                ("initialConcentration", Some(&Species { size, is_amount: true })) => {
                    builder.binary(Binary::Mul, value, size)
                }
                _ => value.into(),
            }));
        }
        Ok(None)
    }

    /// What stands in for a value that is not given.
    fn missing(&mut self, index: usize) -> f64 {
        let quantity = &self.roles.all[index];
        let is_point = quantity.element.attribute("spatialDimensions") == Some("0");
        let (value, warning) = match (quantity.role, quantity.kind) {
            // As a first guess, 1 is in the domain of more formulas than 0 is.
            (Role::AssignmentRule | Role::AlgebraicRule, _) | (_, Kind::Stoichiometry) => {
                return 1.0;
            }
            (_, Kind::Compartment) if is_point || self.document.is_level_1 => return 1.0,
            (_, Kind::Compartment) => (1.0, "this compartment has no size, and is given 1"),
            (_, Kind::Species) => (0.0, "this species has no initial value, and is given 0"),
            (_, Kind::Parameter) => (f64::NAN, NO_VALUE),
        };
        self.warn(quantity.element, warning);
        value
    }
}
