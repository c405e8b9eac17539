//! Finds unknown weights for the highest order, by one exact linear solve.

use super::formula::check_extent;
use crate::linear::Elimination;
use crate::{Error, ErrorKind, Formula, Limit, Number, Term};

impl Formula {
    /// The formula `y[target] = known terms + unknown terms` of the highest order. Each unknown term
    /// is a derivative and a node.
    pub fn derive(
        target: impl Into<Number>,
        known: impl IntoIterator<Item = Term>,
        unknown: impl IntoIterator<Item = (usize, Number)>,
    ) -> Result<Self, Error> {
        let target = target.into();
        let known = known.into_iter().take(Limit::Terms.maximum() + 1);
        let known = known.chain([Term::new(0, target.clone(), -1)]).collect();
        let unknown = unknown.into_iter().take(Limit::Unknowns.maximum() + 1);
        let groups = unknown.map(|(derivative, node)| vec![Term::new(derivative, node, 1)]);
        solve(target, known, groups.collect(), None)
    }
}

/// Chooses a factor for each group of terms so that `known + groups = 0` has the highest order.
pub(crate) fn solve(
    target: Number,
    mut known: Vec<Term>,
    groups: Vec<Vec<Term>>,
    tolerance: Option<f64>,
) -> Result<Formula, Error> {
    Limit::Unknowns.check(groups.len())?;
    let all: Vec<_> = known.iter().chain(groups.iter().flatten()).cloned().collect();
    Limit::Terms.check(all.len())?;
    check_extent(&all)?;
    if known.is_empty() {
        // Nothing fixes the scale.
        return Err(ErrorKind::Underdetermined { free: 1 }.into());
    }
    let origin = all.iter().map(|term| &term.node).min().unwrap_or(&target);
    let mut system = Elimination::new(groups.len());
    for power in 0..all.iter().map(|term| term.derivative + 1).sum() {
        if system.free() == 0 {
            break;
        }
        let scale = Number::factorial(power);
        let moment = |terms: &Vec<Term>| -> Number {
            terms.iter().map(|term| term.taylor(power, origin) * &scale).sum()
        };
        let row: Vec<_> = groups.iter().map(moment).chain([-moment(&known)]).collect();
        let rounding = tolerance.unwrap_or(0.0)
            * known.iter().map(|t| (t.taylor(power, origin) * &scale).to_f64().abs()).sum::<f64>();
        let miss = system.add(row)?.filter(|miss| !miss.is_zero());
        if miss.is_some_and(|miss| tolerance.is_none() || miss.to_f64().abs() > rounding) {
            if power <= 1 {
                return Err(ErrorKind::Inconsistent.into());
            }
            break;
        }
    }
    let factors = system.solution().ok_or(ErrorKind::Underdetermined { free: system.free() })?;
    for (group, factor) in groups.iter().zip(&factors) {
        known.extend(group.iter().map(|term| term.scaled(factor)));
    }
    let formula = Formula::from_sum(target, known, tolerance)?;
    if !groups.is_empty() && formula.residual().power <= 1 {
        return Err(ErrorKind::Inconsistent.into());
    }
    Ok(formula)
}
