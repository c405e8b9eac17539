//! The methods of the texts beside `auto`, on the problems that they are made for.

use anyhow::Result;
use stiffkit::model::Model;
use stiffkit::multistep::H2m;
use stiffkit::onestep::GoyalSerbin;
use stiffkit::prelude::*;
use stiffkit::problems::{FermiPastaUlam, TestProblem};

use crate::cases::Case;
use crate::contender::{Contender, Outcome, Team, pose};
use crate::race::Race;
use crate::sweep::{ERRORS, Reference, race};

pub(crate) const SITES: usize = 10_000;
/// The name of the scheme on a model that was read from text.
pub(crate) const FROM_FILE: &str = "a model file";

/// The scheme for second-order systems beside `auto` on the first-order form.
pub(crate) fn lattice(
    lattice: &impl TestProblem<State = Vec<f64>>,
    from_file: Option<Contender<'_>>,
) -> Race {
    let pose = |rtol| lattice.problem().rtol(rtol).atol(rtol);
    let mut contenders = vec![
        Contender::ours(GoyalSerbin::default(), pose),
        Contender::ours(NamedMethod::Auto, pose),
    ];
    contenders.extend(from_file);
    let reference = Reference { y: lattice.reference().unwrap_or_default(), floor: 1.0 };
    Race {
        problem: lattice.name(),
        errors: ERRORS.to_vec(),
        curves: race(&contenders, &reference, &ERRORS),
    }
}

/// The lattice both compiled and as a model file, whose reading is not timed.
pub(crate) fn fermi_pasta_ulam(lambda: f64, power: u8) -> Result<Race> {
    let end = SITES + 1;
    let model: Model = format!(
        "mode(j) = sin(2*pi*j/{end})
         gap(j) = mode(j) - mode(j-1)
         u0 = 0
         u{end} = 0
         f[1..{end}] = {lambda}*(u[j] - u[j-1]) + 2*(u[j] - u[j-1])^{power}
         u[1..{SITES}]'' = f[j+1] - f[j] - (mode([j]) + {lambda}*(gap([j]+1) - gap([j])))*cos(t) \
             - 2*(gap([j]+1)^{power} - gap([j])^{power})*cos(t)^{power}
         u[1..{SITES}](0) = mode([j])"
    )
    .parse()?;
    let method = model.second_order(GoyalSerbin::default())?;
    let from_file = Contender::new(Team::Stiffkit, FROM_FILE, |rtol| {
        let problem = model.problem((0.0, 1.0)).rtol(rtol).atol(rtol).output(Output::End);
        let outcome = Outcome::from(problem.solve_with(&method).ok()?);
        let y = (0..2).flat_map(|half| outcome.y[half..].iter().step_by(2)).copied().collect();
        Some(Outcome { y, ..outcome })
    });
    Ok(lattice(&FermiPastaUlam::new(SITES, lambda, 2.0, power), Some(from_file)))
}

/// Sun's formulas with one real factorisation, beside those with a complex one.
pub(crate) fn equal_roots(problem: &'static str, case: &impl Case) -> Result<Race> {
    let pose = |rtol| pose(case, rtol);
    let reference = pose(1e-12).output(Output::End).solve_with(NamedMethod::Radau)?;
    let mut contenders =
        vec![Contender::ours(NamedMethod::Auto, pose), Contender::ours(NamedMethod::Hybrid, pose)];
    for method in [H2m::new(3)?, H2m::equal_roots(3)?, H2m::equal_roots(4)?, H2m::equal_roots(5)?] {
        contenders.push(Contender::ours(method, pose));
    }
    let (reference, errors) = (Reference::relative(reference.final_state().to_vec()), &ERRORS[..2]);
    Ok(Race { problem, errors: errors.to_vec(), curves: race(&contenders, &reference, errors) })
}
