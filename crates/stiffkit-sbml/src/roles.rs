//! What determines each quantity. That must be one thing only.

use rustc_hash::{FxHashMap, FxHashSet};
use stiffkit_model::ErrorKind;

use crate::document::{Document, RuleKind};
use crate::element::{Element, Result};
use crate::formula::identifiers;
use crate::matching;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Compartment,
    Species,
    Parameter,
    Stoichiometry,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It keeps its value, unless an event assigns it.
    Free,
    Reacting,
    AssignmentRule,
    RateRule,
    AlgebraicRule,
}

pub(crate) struct Quantity<'a> {
    pub(crate) id: &'a str,
    pub(crate) element: Element<'a>,
    pub(crate) kind: Kind,
    pub(crate) role: Role,
    pub(crate) has_events: bool,
    pub(crate) initial_assignment: Option<Element<'a>>,
}

impl Quantity<'_> {
    /// Whether a rule or an event changes it.
    pub(crate) fn is_changed(&self) -> bool {
        self.has_events || !matches!(self.role, Role::Free | Role::Reacting)
    }

    /// The attributes that can hold its value.
    pub(crate) fn value_attributes(&self) -> &'static [&'static str] {
        match self.kind {
            Kind::Compartment => &["size", "volume"],
            Kind::Species => &["initialConcentration", "initialAmount"],
            Kind::Parameter => &["value"],
            Kind::Stoichiometry => &["stoichiometry"],
        }
    }

    fn has_value(&self) -> bool {
        self.initial_assignment.is_some()
            || self.value_attributes().iter().any(|name| self.element.attribute(name).is_some())
    }
}

#[derive(Default)]
pub(crate) struct Roles<'a> {
    /// In the order of the document, so compartments come before their species.
    pub(crate) all: Vec<Quantity<'a>>,
    by_id: FxHashMap<&'a str, usize>,
    /// The unknown of each algebraic rule.
    pub(crate) unknowns: Vec<&'a str>,
    /// An algebraic rule that could as well be solved for another quantity.
    pub(crate) ambiguous: Option<Element<'a>>,
}

impl<'a> Roles<'a> {
    pub(crate) fn new(document: &Document<'a>) -> Result<Self> {
        let mut roles = Self::default();
        let references = document.reactions.iter().flat_map(|reaction| &reaction.participants);
        let references = references.map(|participant| participant.0);
        let named: Vec<_> = references.clone().filter(|r| r.attribute("id").is_some()).collect();
        for (kind, elements) in [
            (Kind::Compartment, &document.compartments),
            (Kind::Species, &document.species),
            (Kind::Parameter, &document.parameters),
            (Kind::Stoichiometry, &named),
        ] {
            elements.iter().try_for_each(|&element| roles.declare(kind, element))?;
        }
        for reference in references {
            let species = roles.of_kind(Kind::Species, reference, &["species", "specie"])?;
            let Quantity { element, role, .. } = &mut roles.all[species];
            if !element.flag("boundaryCondition", false)? && !element.flag("constant", false)? {
                *role = Role::Reacting;
            }
        }
        for rule in &document.rules {
            match rule.kind {
                RuleKind::Assignment(id) => roles.cast(id, Role::AssignmentRule, rule.element)?,
                RuleKind::Rate(id) => roles.cast(id, Role::RateRule, rule.element)?,
                RuleKind::Algebraic => {}
            }
        }
        for &assignment in &document.initial_assignments {
            let quantity = roles.target(assignment.required(&["symbol"])?, assignment)?;
            let earlier = quantity.initial_assignment.replace(assignment);
            if earlier.is_some() || quantity.role == Role::AssignmentRule {
                return Err(overdetermined(assignment, "another formula gives the initial value"));
            }
        }
        for &assignment in document.events.iter().flat_map(|event| &event.assignments) {
            roles.target(assignment.required(&["variable"])?, assignment)?.has_events = true;
        }
        roles.match_algebraic_rules(document).map(|()| roles)
    }

    pub(crate) fn get(&self, id: &str) -> Option<&Quantity<'a>> {
        self.by_id.get(id).map(|&index| &self.all[index])
    }

    /// The place of the quantity that an attribute of `element` names.
    pub(crate) fn of_kind(
        &self,
        kind: Kind,
        element: Element<'_>,
        names: &[&str],
    ) -> Result<usize> {
        let id = element.required(names)?;
        self.by_id.get(id).copied().filter(|&index| self.all[index].kind == kind).ok_or_else(|| {
            let alike = self.all.iter().filter(|quantity| quantity.kind == kind);
            element.unknown(names[0], id, alike.map(|quantity| quantity.id))
        })
    }

    fn declare(&mut self, kind: Kind, element: Element<'a>) -> Result<()> {
        let id = element.id()?;
        if self.by_id.insert(id, self.all.len()).is_some() {
            return Err(element.error(ErrorKind::Duplicate, "the id is used twice"));
        }
        let (role, has_events, initial_assignment) = (Role::Free, false, None);
        self.all.push(Quantity { id, element, kind, role, has_events, initial_assignment });
        Ok(())
    }

    fn target(&mut self, id: &str, place: Element<'_>) -> Result<&mut Quantity<'a>> {
        match self.by_id.get(id) {
            Some(&index) => Ok(&mut self.all[index]),
            None => Err(place.unknown("variable", id, self.by_id.keys().copied())),
        }
    }

    fn cast(&mut self, id: &str, role: Role, rule: Element<'_>) -> Result<()> {
        match std::mem::replace(&mut self.target(id, rule)?.role, role) {
            Role::Free => Ok(()),
            Role::Reacting => Err(overdetermined(rule, "reactions change the species too")
                .with_help("give it `boundaryCondition=\"true\"`")),
            _ => Err(overdetermined(rule, "the variable has another rule")),
        }
    }

    fn match_algebraic_rules(&mut self, document: &Document<'a>) -> Result<()> {
        let rules = document.rules.iter().filter(|rule| matches!(rule.kind, RuleKind::Algebraic));
        let rules: Vec<_> = rules.map(|rule| rule.element).collect();
        let mut candidates = Vec::new();
        for &rule in &rules {
            let mut open = Vec::new();
            for &index in identifiers(rule).filter_map(|id| self.by_id.get(id)) {
                let Quantity { element, kind, role, has_events, .. } = self.all[index];
                let by_default = kind != Kind::Species && !document.is_level_1;
                if role == Role::Free && !has_events && !element.flag("constant", by_default)? {
                    open.push(index);
                }
            }
            open.sort_by_key(|&k| (self.all[k].has_value(), self.all[k].kind != Kind::Species));
            candidates.push(open);
        }
        let chosen = matching::assign(&candidates, self.all.len()).map_err(|rule| {
            overdetermined(rules[rule], "no variable of this algebraic rule is left to solve for")
        })?;
        let taken: FxHashSet<_> = chosen.iter().collect();
        let spare = candidates.iter().position(|open| open.iter().any(|k| !taken.contains(k)));
        self.ambiguous = spare.map(|rule| rules[rule]);
        for &index in &chosen {
            self.all[index].role = Role::AlgebraicRule;
            self.unknowns.push(self.all[index].id);
        }
        Ok(())
    }
}

fn overdetermined(place: Element<'_>, reason: &str) -> stiffkit_model::Error {
    place.invalid(format!("the model is overdetermined: {reason}"))
}
