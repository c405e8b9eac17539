//! The parts of a document, in one form for all levels.

use stiffkit_model::ErrorKind;

use crate::element::{Element, Result, quoted};

/// It only adds functions of level 3 version 2 to version 1.
const SUPPORTED_PACKAGE: &str = "l3v2extendedmath";

#[derive(Default)]
pub(crate) struct Document<'a> {
    pub(crate) is_level_1: bool,
    pub(crate) model: Option<Element<'a>>,
    pub(crate) functions: Vec<Element<'a>>,
    pub(crate) compartments: Vec<Element<'a>>,
    pub(crate) species: Vec<Element<'a>>,
    pub(crate) parameters: Vec<Element<'a>>,
    pub(crate) initial_assignments: Vec<Element<'a>>,
    pub(crate) rules: Vec<Rule<'a>>,
    pub(crate) constraints: Vec<Element<'a>>,
    pub(crate) reactions: Vec<Reaction<'a>>,
    pub(crate) events: Vec<Event<'a>>,
}

pub(crate) struct Rule<'a> {
    pub(crate) element: Element<'a>,
    pub(crate) kind: RuleKind<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum RuleKind<'a> {
    Assignment(&'a str),
    Rate(&'a str),
    Algebraic,
}

pub(crate) struct Reaction<'a> {
    pub(crate) element: Element<'a>,
    pub(crate) law: Option<Element<'a>>,
    /// Each with its sign: -1 for a reactant, 1 for a product.
    pub(crate) participants: Vec<(Element<'a>, f64)>,
}

pub(crate) struct Event<'a> {
    pub(crate) element: Element<'a>,
    pub(crate) trigger: Element<'a>,
    pub(crate) assignments: Vec<Element<'a>>,
}

/// Whether an element has a formula. From level 3 version 2 on, one without has no effect.
pub(crate) fn has_formula(element: Element<'_>) -> bool {
    element.attribute("formula").is_some()
        || element.child("math").is_some_and(|math| math.elements().next().is_some())
}

impl<'a> Document<'a> {
    pub(crate) fn new(root: Element<'a>) -> Result<Self> {
        if root.tag() != "sbml" {
            let message = format!("this XML is not SBML: its root is {}", quoted(root.tag()));
            return Err(root.error(ErrorKind::Unsupported, message));
        }
        let is_level_1 = match root.required(&["level"])? {
            level @ ("1" | "2" | "3") => level == "1",
            level => {
                let message = format!("SBML level {} is not supported", quoted(level));
                return Err(root.error(ErrorKind::Unsupported, message));
            }
        };
        root.allow(&["model"])?;
        let model = root.child("model");
        let document = model.map(Self::of_model).transpose()?.unwrap_or_default();
        document.check_packages(root)?;
        Ok(Self { is_level_1, ..document })
    }

    fn of_model(model: Element<'a>) -> Result<Self> {
        #[rustfmt::skip]
        model.allow(&[
            "listOfFunctionDefinitions", "listOfUnitDefinitions", "listOfCompartmentTypes",
            "listOfSpeciesTypes", "listOfCompartments", "listOfSpecies", "listOfParameters",
            "listOfInitialAssignments", "listOfRules", "listOfConstraints", "listOfReactions",
            "listOfEvents",
        ])?;
        #[rustfmt::skip]
        let rules = model.list("listOfRules", &[
            "assignmentRule", "rateRule", "algebraicRule", "compartmentVolumeRule", "parameterRule",
            "speciesConcentrationRule", "specieConcentrationRule",
        ])?;
        let reactions = model.list("listOfReactions", &["reaction"])?.into_iter().map(reaction);
        let events = model.list("listOfEvents", &["event"])?.into_iter().map(event);
        let initial = model.list("listOfInitialAssignments", &["initialAssignment"])?;
        Ok(Self {
            is_level_1: false,
            model: Some(model),
            functions: model.list("listOfFunctionDefinitions", &["functionDefinition"])?,
            compartments: model.list("listOfCompartments", &["compartment"])?,
            species: model.list("listOfSpecies", &["species", "specie"])?,
            parameters: model.list("listOfParameters", &["parameter"])?,
            initial_assignments: effective(initial)?,
            rules: effective(rules)?.into_iter().map(rule).collect::<Result<_>>()?,
            constraints: model.list("listOfConstraints", &["constraint"])?,
            reactions: reactions.collect::<Result<_>>()?,
            events: events.filter_map(Result::transpose).collect::<Result<_>>()?,
        })
    }

    fn check_packages(&self, root: Element<'_>) -> Result<()> {
        for attribute in root.node().attributes().filter(|a| a.name() == "required") {
            // As in http://www.sbml.org/sbml/level3/version1/comp/version1
            let namespace = attribute.namespace().unwrap_or_default();
            let package = namespace.rsplit('/').nth(1).unwrap_or(namespace);
            // Flux balance calls itself optional, but is all that gives reactions without a law a rate.
            let is_needed = matches!(attribute.value().trim(), "true" | "1")
                || (package == "fbc" && self.reactions.iter().any(|r| r.law.is_none()));
            if is_needed && package != SUPPORTED_PACKAGE {
                let message = format!("the SBML package {} is not supported", quoted(package));
                let error = root.error(ErrorKind::Unsupported, message);
                let help = "libSBML can flatten the model into one that needs no package";
                return Err(if package == "comp" { error.with_help(help) } else { error });
            }
        }
        Ok(())
    }
}

/// Those of the elements that have a formula, which is all that they may hold.
fn effective(mut elements: Vec<Element<'_>>) -> Result<Vec<Element<'_>>> {
    elements.iter().try_for_each(|element| element.allow(&["math"]))?;
    elements.retain(|&element| has_formula(element));
    Ok(elements)
}

fn rule(element: Element<'_>) -> Result<Rule<'_>> {
    let variable = || element.required(&["variable", "compartment", "species", "specie", "name"]);
    let kind = match (element.tag(), element.attribute("type")) {
        ("algebraicRule", _) => RuleKind::Algebraic,
        ("rateRule", _) | (_, Some("rate")) => RuleKind::Rate(variable()?),
        _ => RuleKind::Assignment(variable()?),
    };
    Ok(Rule { element, kind })
}

fn reaction(element: Element<'_>) -> Result<Reaction<'_>> {
    element.allow(&["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"])?;
    let mut participants = Vec::new();
    for (list, sign) in [("listOfReactants", -1.0), ("listOfProducts", 1.0)] {
        for reference in element.list(list, &["speciesReference", "specieReference"])? {
            reference.allow(&["stoichiometryMath"])?;
            participants.push((reference, sign));
        }
    }
    let law = element.child("kineticLaw");
    law.map_or(Ok(()), |law| law.allow(&["math", "listOfParameters", "listOfLocalParameters"]))?;
    Ok(Reaction { element, law: law.filter(|&law| has_formula(law)), participants })
}

/// `None` if it can never fire.
fn event(element: Element<'_>) -> Result<Option<Event<'_>>> {
    element.allow(&["trigger", "delay", "priority", "listOfEventAssignments"])?;
    let assignments = effective(element.list("listOfEventAssignments", &["eventAssignment"])?)?;
    let trigger = effective(element.child("trigger").into_iter().collect())?.pop();
    Ok(trigger.map(|trigger| Event { element, trigger, assignments }))
}
