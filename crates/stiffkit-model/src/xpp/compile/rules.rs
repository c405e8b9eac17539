//! The conditions and assignments of events.

use super::lower::Lowering;
use super::symbols::{self, Namespace};
use crate::description::Crossing;
use crate::error::Result;
use crate::tape::{Id, Op, Term};
use crate::xpp::syntax::{Formula, Global, Kind};

impl Lowering<'_> {
    /// A function that changes sign where the formula does, or where its comparison turns true.
    /// Also says whether it is a comparison.
    pub(super) fn crossing(&mut self, formula: &Formula, j: Option<i32>) -> Result<(Id, bool)> {
        let value = self.formula(formula, j)?;
        let sides = match self.graph[value].term {
            Term::Apply(Op::Gt | Op::Ge | Op::Eq, [a, b, _]) => [a, b],
            Term::Apply(Op::Lt | Op::Le, [a, b, _]) => [b, a],
            Term::Apply(Op::And | Op::Or | Op::Not | Op::Ne, _) => {
                [value, self.graph.constant(0.5)?]
            }
            _ => return Ok((value, false)),
        };
        Ok((self.graph.apply(Op::Sub, &sides)?, true))
    }

    /// Each assignment sees the earlier ones, but fixed quantities as they were before the event.
    pub(super) fn rule(&mut self, global: &Global, j: Option<i32>) -> Result<Crossing> {
        let (function, compares) = self.crossing(&global.condition, j)?;
        if compares {
            let message = "this is taken to rise when it turns true; XPPAUT needs a difference, such as `x-1`";
            self.warnings.add(global.condition.span, message);
        }
        self.refuse_noise(&[function])?;
        let (mut assignments, mut stop) = (Vec::new(), None);
        for (name, formula) in &global.assignments {
            let (spelled, value) = (name.spelled(j)?, self.formula(formula, j)?);
            match &*symbols::key(&spelled) {
                "out_put" | "no_interp" => continue,
                "arret" => stop = Some(value),
                _ => {
                    let (id, slot) =
                        self.symbols.settable(&spelled).map_err(|error| error.at(name.span))?;
                    self.assigned.insert(id, value);
                    assignments.push((slot, value));
                }
            }
            self.refuse_noise(&[value])?;
        }
        self.assigned.clear();
        Ok(Crossing { direction: global.direction, function, assignments, stop })
    }

    pub(super) fn check_assignments(&self) -> Result<()> {
        for global in &self.symbols.globals {
            for (name, _) in &global.of.assignments {
                let spelled = name.spelled(global.j)?;
                let symbol = self
                    .symbols
                    .find(Namespace::Quantities, &spelled)
                    .map(|id| &self.symbols.all[id]);
                let parameter = symbol.filter(|symbol| symbol.kind == Kind::Parameter);
                if let Some(pin) = parameter.and_then(|parameter| self.pins.get(&parameter.rank)) {
                    return Err(pin.refusal(&spelled).at(name.span));
                }
            }
        }
        Ok(())
    }
}
