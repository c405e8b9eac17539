//! A document on its way to a model: its symbols, its rules and its columns.

use rustc_hash::FxHashMap;
use stiffkit_model::{Binary, ErrorKind, Expr, Model, Symbol};

use crate::document::{Document, RuleKind};
use crate::element::{Element, Result};
use crate::roles::{Kind, Quantity, Role, Roles};
use crate::scope::{Diluted, Scope};

/// Finding the line of a warning takes a pass over the text.
const MOST_WARNINGS_OF_A_KIND: usize = 5;

pub(crate) struct Translation<'d, 'a> {
    pub(crate) document: &'d Document<'a>,
    pub(crate) roles: Roles<'a>,
    pub(crate) scope: Scope<'a>,
    pub(crate) species: FxHashMap<Symbol, Species>,
    /// Where to show an error about a name.
    pub(crate) places: FxHashMap<String, Element<'a>>,
    warnings: Vec<&'static str>,
}

#[derive(Clone, Copy)]
pub(crate) struct Species {
    /// That of its compartment.
    pub(crate) size: Symbol,
    /// Whether its id stands for its amount, and not its concentration.
    pub(crate) is_amount: bool,
}

impl<'d, 'a> Translation<'d, 'a> {
    /// Declares every id.
    pub(crate) fn new(document: &'d Document<'a>) -> Result<Self> {
        let (roles, mut scope) = (Roles::new(document)?, Scope::default());
        let mut species = FxHashMap::default();
        for quantity in &roles.all {
            let symbol = scope.builder.symbol(quantity.id, f64::NAN);
            scope.symbols.insert(quantity.id, symbol);
            if quantity.kind == Kind::Species {
                species.insert(symbol, declare_species(&mut scope, &roles, quantity)?);
                scope.builder.column(symbol);
            }
        }
        for quantity in roles.all.iter().filter(|q| q.kind != Kind::Species && q.is_changed()) {
            scope.builder.column(scope.symbols[quantity.id]);
        }
        let twice =
            |element: Element<'_>| element.error(ErrorKind::Duplicate, "the id is used twice");
        for reaction in &document.reactions {
            let id = reaction.element.id()?;
            if scope.symbols.insert(id, scope.builder.symbol(id, 0.0)).is_some() {
                return Err(twice(reaction.element));
            }
        }
        for &function in &document.functions {
            if scope.functions.insert(function.id()?, function).is_some() {
                return Err(twice(function));
            }
        }
        let (places, warnings) = Default::default();
        Ok(Self { document, roles, scope, species, places, warnings })
    }

    pub(crate) fn warn(&mut self, place: Element<'_>, message: &'static str) {
        match self.warnings.iter().filter(|&&earlier| earlier == message).count() {
            ..MOST_WARNINGS_OF_A_KIND => self.scope.builder.warn(place.location(), message),
            MOST_WARNINGS_OF_A_KIND => {
                let message =
                    "an earlier warning applies here too, and is not repeated from here on";
                self.scope.builder.warn(place.location(), message);
            }
            _ => return,
        }
        self.warnings.push(message);
    }

    pub(crate) fn rules(&mut self) -> Result<()> {
        let mut unknowns = self.roles.unknowns.iter();
        for rule in &self.document.rules {
            let formula = self.scope.formula(rule.element)?;
            let id = match rule.kind {
                RuleKind::Assignment(id) | RuleKind::Rate(id) => id,
                RuleKind::Algebraic => unknowns.next().copied().unwrap_or_default(),
            };
            let (symbol, builder) = (self.scope.symbol(id, rule.element)?, &mut self.scope.builder);
            match rule.kind {
                RuleKind::Assignment(_) => builder.define(symbol, formula),
                RuleKind::Rate(_) => builder.derivative(symbol, formula),
                RuleKind::Algebraic => builder.constraint(symbol, formula),
            }
            self.places.insert(id.into(), rule.element);
        }
        if let Some(rule) = self.roles.ambiguous {
            let message = "the algebraic rules have more variables than they can determine; one is chosen for each, and the others keep their values";
            self.warn(rule, message);
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Model> {
        if let Some(&constraint) = self.document.constraints.first() {
            self.warn(constraint, "constraints are not checked");
        }
        let Self { document, roles, scope, places, .. } = self;
        scope.builder.build().map_err(|error| {
            let place = error.subject().and_then(|name| {
                // Such as `amount(S)` and `S(0)`
                let mut ids = name.split(['(', ')']).filter_map(|id| roles.get(id));
                let declared = ids.next().map(|q| q.initial_assignment.unwrap_or(q.element));
                let reactions = document.reactions.iter().map(|reaction| reaction.element);
                let reaction = || reactions.into_iter().find(|r| r.id().is_ok_and(|id| id == name));
                places.get(name).copied().or(declared).or_else(reaction)
            });
            place.into_iter().fold(error, |error, place| error.with_location(place.location()))
        })
    }
}

/// Declares `amount(S)` and `conc(S)`. In a compartment that changes size, the amount is what is
/// kept, unless a rule gives the concentration.
fn declare_species(
    scope: &mut Scope<'_>,
    roles: &Roles<'_>,
    species: &Quantity<'_>,
) -> Result<Species> {
    let Quantity { id, element, role, .. } = *species;
    let compartment = &roles.all[roles.of_kind(Kind::Compartment, element, &["compartment"])?];
    let (symbol, size) = (scope.symbols[id], scope.symbols[compartment.id]);
    let is_point = compartment.element.number("spatialDimensions")? == Some(0.0);
    let is_amount = is_point || element.flag("hasOnlySubstanceUnits", false)?;

    let builder = &mut scope.builder;
    let amount = builder.symbol(format!("amount({id})"), 0.0);
    let concentration = builder.symbol(format!("conc({id})"), 0.0);
    let per_size: Expr = if is_amount && !is_point {
        builder.binary(Binary::Div, symbol, size)
    } else {
        symbol.into()
    };
    builder.define(concentration, per_size);
    if is_amount {
        builder.define(amount, symbol);
    } else if compartment.is_changed() && matches!(role, Role::Free | Role::Reacting) {
        let initial = builder.symbol(format!("{id}(0)"), 0.0);
        let at_start = builder.binary(Binary::Mul, initial, size);
        builder.initial(amount, at_start);
        let diluted = builder.binary(Binary::Div, amount, size);
        builder.define(symbol, diluted);
        scope.diluted.insert(symbol, Diluted { amount, size, initial });
    } else {
        let total = builder.binary(Binary::Mul, symbol, size);
        builder.define(amount, total);
    }
    Ok(Species { size, is_amount })
}
