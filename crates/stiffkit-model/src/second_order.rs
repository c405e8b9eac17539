//! Finds the form `U'' = G(U, t)` in a model's equations of first order.

use rustc_hash::FxHashMap;

use crate::description::Description;
use crate::dynamics::Dynamics;
use crate::error::{Error, ErrorKind, Result};
use crate::tape::Term;

/// Each position with its velocity, and `G` in the positions alone.
pub(crate) fn form(model: &Description) -> Result<(Vec<[usize; 2]>, Dynamics)> {
    let pairs = pairs(model)?;
    let ranks: FxHashMap<_, _> = pairs.iter().map(|pair| pair[0]).zip(0..).collect();
    let roots: Vec<_> = pairs.iter().map(|pair| model.equations[pair[1]]).collect();
    let (mut graph, mut copies) = (model.graph.without_nodes(), FxHashMap::default());
    for (id, _) in model.graph.reachable(&roots) {
        let node = model.graph[id];
        let term = match node.term {
            _ if node.uses_past => return Err(outside("it has a delay".into())),
            Term::State(i) => Term::State(*ranks.get(&(i as usize)).ok_or_else(|| {
                let name = &model.state_names[i as usize];
                outside(format!(
                    "an acceleration depends on the velocity `{name}`, as with damping"
                ))
            })?),
            Term::Apply(op, operands) => Term::Apply(op, operands.map(|operand| copies[&operand])),
            other => other,
        };
        copies.insert(id, graph.insert(term, node.settled)?);
    }
    let roots: Vec<_> = roots.iter().map(|root| copies[root]).collect();
    Ok((pairs, Dynamics::new(&mut graph, &roots, model.parameters.len())?))
}

/// A position is a variable whose derivative is just another variable.
fn pairs(model: &Description) -> Result<Vec<[usize; 2]>> {
    if let Some(name) = model.state_names.get(model.differential_count) {
        return Err(outside(format!("`{name}` is algebraic")));
    }
    let (mut pairs, mut paired) = (Vec::new(), vec![false; model.differential_count]);
    for (position, &equation) in model.equations.iter().enumerate() {
        let Term::State(velocity) = model.graph[equation].term else { continue };
        let pair = [position, velocity as usize];
        if pair[0] != pair[1] && pair.iter().all(|&i| !paired[i]) {
            pair.iter().for_each(|&i| paired[i] = true);
            pairs.push(pair);
        }
    }
    match paired.iter().position(|&paired| !paired) {
        Some(i) => {
            Err(outside(format!("`{}` has an equation of first order", model.state_names[i])))
        }
        None => Ok(pairs),
    }
}

fn outside(reason: String) -> Error {
    let text = format!("the model is not of the second-order form x'' = G(x, t): {reason}");
    Error::new(ErrorKind::Unsupported, text)
}
