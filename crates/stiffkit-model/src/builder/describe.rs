//! A draft to a description: symbols get their slots, and formulas their nodes.

use rustc_hash::FxHashSet;

use super::draft::{Declared, Draft, Role, Rule};
use super::expr::{Compound, Expr, Form, Symbol};
use super::resolve::{Resolver, View};
use super::truth::excess;
use crate::description::{Description, Slot, Transition};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limit;

/// The solver needs an unknown, so a model without any gets one of this name, which stays at zero.
const IDLE: &str = "(none)";
const AT_REST: Role = Role::Differential { slow: Expr(Form::Number(0)), fast: None };

pub(super) fn describe(mut draft: Draft) -> Result<Description> {
    check(&draft)?;
    let targets = draft.events.iter().flat_map(|rule| &rule.assignments);
    let targets: Vec<_> = targets.map(|assignment| assignment.0.0 as usize).collect();
    if draft.compounds.iter().any(|compound| matches!(compound, Compound::Delayed { .. })) {
        give_a_past(&mut draft, &targets);
    }
    if draft.symbols.iter().all(|symbol| matches!(symbol.role, Role::Parameter | Role::Formula(_)))
    {
        draft.symbols.push(Declared { name: IDLE.into(), initial: 0.0.into(), role: AT_REST });
    }
    let warnings = std::mem::take(&mut draft.warnings);
    let mut model = Description {
        warnings,
        scales_atol: true,
        settles_at_start: true,
        ..Description::default()
    };
    let slots = allot(&draft, &mut model);
    let assigned = targets.iter().filter_map(|&target| match slots.get(target) {
        Some(&Some(Slot::Parameter(k))) => Some(k),
        _ => None,
    });
    let assigned = assigned.collect();

    let mut resolver = Resolver::new(&draft, &slots, &assigned, model);
    for (symbol, declared) in symbols(&draft) {
        let value = resolver.resolve(symbol, View::RUNNING)?;
        resolver.model.quantities.push((declared.name.clone(), value));
    }
    resolver.resolve_plain()?;
    for &symbol in &draft.columns {
        let column =
            (resolver.declared(symbol)?.name.clone(), resolver.resolve(symbol, View::RUNNING)?);
        resolver.model.columns.push(column);
    }
    equations(&draft, &mut resolver)?;
    initial_values(&draft, &slots, &mut resolver)?;
    events(&draft, &slots, &mut resolver)?;
    Ok(resolver.model)
}

fn symbols(draft: &Draft) -> impl Iterator<Item = (Symbol, &Declared)> {
    (0..).map(Symbol).zip(&draft.symbols)
}

fn check(draft: &Draft) -> Result<()> {
    Limit::Equations.check(draft.symbols.len() + draft.events.len())?;
    let mut names = FxHashSet::default();
    names.reserve(draft.symbols.len());
    if let Some(Declared { name, .. }) = draft.symbols.iter().find(|s| !names.insert(&s.name)) {
        let error = Error::new(ErrorKind::Duplicate, format!("`{name}` is defined twice"));
        return Err(error.about(name));
    }
    let unknowns = draft.symbols.iter().filter(|symbol| matches!(symbol.role, Role::Algebraic));
    if unknowns.count() != draft.constraints.len() {
        return Err(Error::invalid("each algebraic equation needs an unknown of its own"));
    }
    Ok(())
}

/// Only states have a past. So the parameters that events change become states, and so do those
/// whose initial value is a formula in the time.
fn give_a_past(draft: &mut Draft, targets: &[usize]) {
    let mut timed: Vec<bool> = Vec::with_capacity(draft.compounds.len());
    let is_timed = |timed: &[bool], expr: Expr| match expr.0 {
        Form::Time => true,
        Form::Compound(index) => timed.get(index as usize) == Some(&true),
        Form::Symbol(symbol) => draft.symbols.get(symbol.0 as usize).is_some_and(|declared| {
            !matches!(declared.role, Role::Parameter) || declared.initial.number().is_none()
        }),
        _ => false,
    };
    for compound in &draft.compounds {
        timed.push(match compound {
            Compound::Apply(_, operands) => operands.iter().any(|&expr| is_timed(&timed, expr)),
            Compound::Delayed { .. } => true,
        });
    }
    let may_vary = |&k: &usize| is_timed(&timed, draft.symbols[k].initial);
    let changing: Vec<_> = (0..draft.symbols.len()).filter(may_vary).collect();
    for &k in changing.iter().chain(targets) {
        if let Some(Declared { role: role @ Role::Parameter, .. }) = draft.symbols.get_mut(k) {
            *role = AT_REST;
        }
    }
}

/// Gives each symbol its slot, unless it is a formula.
fn allot(draft: &Draft, model: &mut Description) -> Vec<Option<Slot>> {
    let mut slots = vec![None; draft.symbols.len()];
    for (declared, slot) in draft.symbols.iter().zip(&mut slots) {
        match declared.role {
            Role::Differential { .. } => {
                *slot = Some(Slot::State(model.state_names.len()));
                model.state_names.push(declared.name.clone());
            }
            Role::Parameter => {
                *slot = Some(Slot::Parameter(model.parameters.len()));
                model.parameter_names.push(declared.name.clone());
                let value = declared.initial.number().filter(|value| value.is_finite());
                model.parameters.push(value.unwrap_or(0.0));
            }
            Role::Formula(_) | Role::Algebraic => {}
        }
    }
    model.differential_count = model.state_names.len();
    for (declared, slot) in draft.symbols.iter().zip(&mut slots) {
        if let Role::Algebraic = declared.role {
            *slot = Some(Slot::State(model.state_names.len()));
            model.state_names.push(declared.name.clone());
        }
    }
    slots
}

fn equations(draft: &Draft, resolver: &mut Resolver<'_>) -> Result<()> {
    let (mut equations, mut fast_parts, mut any_fast) = (Vec::new(), Vec::new(), false);
    for (symbol, declared) in symbols(draft) {
        if let Role::Differential { fast, .. } = declared.role {
            equations.push(resolver.resolve(symbol.rate(), View::RUNNING)?);
            fast_parts.push(resolver.resolve(fast.unwrap_or(0.0.into()), View::RUNNING)?);
            any_fast |= fast.is_some();
        }
    }
    for &residual in &draft.constraints {
        equations.push(resolver.resolve(residual, View::RUNNING)?);
    }
    resolver.model.equations = equations;
    resolver.model.fast = any_fast.then_some(fast_parts);
    Ok(())
}

fn initial_values(
    draft: &Draft,
    slots: &[Option<Slot>],
    resolver: &mut Resolver<'_>,
) -> Result<()> {
    for ((symbol, declared), slot) in symbols(draft).zip(slots) {
        let is_plain = declared.initial.number().is_some_and(f64::is_finite);
        let value = match *slot {
            None => continue,
            Some(Slot::Parameter(_)) if is_plain => continue,
            // This spares most states the two slots of an override.
            Some(Slot::State(_)) if is_plain => {
                resolver.resolve(declared.initial, View::INITIAL)?
            }
            Some(Slot::State(i)) => {
                let formula = resolver.resolve(declared.initial, View::INITIAL)?;
                if resolver.model.graph[formula].uses_time {
                    let unless_set = resolver.resolve(symbol, View::INITIAL)?;
                    resolver.model.history.push((i, unless_set));
                }
                formula
            }
            Some(Slot::Parameter(_)) => resolver.resolve(symbol, View::INITIAL)?,
        };
        resolver.model.initial.extend(slot.map(|slot| (slot, value)));
    }
    Ok(())
}

fn events(draft: &Draft, slots: &[Option<Slot>], resolver: &mut Resolver<'_>) -> Result<()> {
    let mut seen = FxHashSet::default();
    for (index, rule) in draft.events.iter().enumerate() {
        let event = transition(rule, slots, resolver).map_err(|error| error.about(&rule.name))?;
        let new = resolver.watched.drain(..).filter(|&function| seen.insert(function));
        resolver.model.transitions.watched.extend(new.map(|function| (function, index)));
        resolver.model.transitions.events.push(event);
    }
    if draft.events.iter().any(|rule| rule.delay.is_some()) {
        let slot = resolver.hidden(f64::MAX);
        let sides = [resolver.resolve(Expr::TIME, View::RUNNING)?, resolver.parameter(slot)?];
        let function = excess(&mut resolver.model.graph, sides, false)?;
        resolver.model.transitions.alarm = Some((slot, function));
    }
    Ok(())
}

fn transition(
    rule: &Rule,
    slots: &[Option<Slot>],
    resolver: &mut Resolver<'_>,
) -> Result<Transition> {
    let (one, mut assignments) = (resolver.resolve(1.0, View::RUNNING)?, Vec::new());
    for &(target, value, factor) in &rule.assignments {
        let Declared { name, role, .. } = resolver.declared(target)?;
        let slot = slots[target.0 as usize].filter(|_| !matches!(role, Role::Algebraic));
        let slot = slot.ok_or_else(|| {
            Error::invalid(format!(
                "the event `{}` assigns `{name}`, whose value a formula or an algebraic equation gives",
                rule.name
            ))
        })?;
        let value = resolver.resolve(value, View::RUNNING)?;
        assignments.push((slot, value, resolver.resolve(factor, View::RUNNING)?));
        if let (Slot::Parameter(_), Some(known)) = (slot, resolver.model.overrides.get(&slot)) {
            assignments.push((Slot::Parameter(known.flag), one, one));
        }
    }
    Ok(Transition {
        name: rule.name.clone(),
        condition: resolver.resolve(rule.condition, View::CONDITION)?,
        traits: rule.traits,
        delay: resolver.resolve(rule.delay.unwrap_or(0.0.into()), View::RUNNING)?,
        priority: rule.priority.map(|rank| resolver.resolve(rank, View::RUNNING)).transpose()?,
        assignments,
    })
}
