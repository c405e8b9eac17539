//! DOP853 as other Rust crates implement it, on the Pleiades.

use stiffkit::problems::{Pleiades, TestProblem};
use stiffkit_benches::cases;
use stiffkit_benches::contender::{Contender, Outcome, Team};

struct Orbits;

fn rhs(t: f64, y: &[f64], dy: &mut [f64]) {
    cases::rhs(&Pleiades, t, y, &[], dy).expect("no state is refused");
}

fn outcome(y: &[f64], steps: usize, calls: usize) -> Option<Outcome> {
    Some(Outcome { y: y.to_vec(), work: [steps as u64, calls as u64, 0] })
}

pub fn contenders() -> Vec<Contender<'static>> {
    vec![
        Contender::new(Team::Other, "ivp", with_ivp),
        Contender::new(Team::Other, "ode_solvers", with_ode_solvers),
        Contender::new(Team::Other, "differential-equations", with_differential_equations),
    ]
}

impl ivp::prelude::FirstOrderSystem for Orbits {
    fn derivative(&self, t: f64, y: &[f64], dy: &mut [f64]) {
        rhs(t, y, dy);
    }
}

fn with_ivp(rtol: f64) -> Option<Outcome> {
    use ivp::prelude::*;
    let y0 = Pleiades.initial_value();
    let solution = Ivp::first_order(&Orbits, 0.0, 3.0, &y0)
        .method(Method::DOP853)
        .rtol(rtol)
        .atol(rtol)
        .solve()
        .ok()?;
    outcome(solution.y.last()?, solution.naccpt, solution.nfev)
}

type Bodies = ode_solvers::SVector<f64, 28>;

impl ode_solvers::System<f64, Bodies> for Orbits {
    fn system(&self, t: f64, y: &Bodies, dy: &mut Bodies) {
        rhs(t, y.as_slice(), dy.as_mut_slice());
    }
}

fn with_ode_solvers(rtol: f64) -> Option<Outcome> {
    let mut solver = ode_solvers::Dop853::new(
        Orbits,
        0.0,
        3.0,
        3.0,
        Bodies::from(Pleiades.initial_value()),
        rtol,
        rtol,
    );
    solver.set_output(ode_solvers::OutputType::Sparse);
    let stats = solver.integrate().ok()?;
    outcome(
        solver.y_out().last()?.as_slice(),
        stats.accepted_steps as usize,
        stats.num_eval as usize,
    )
}

impl differential_equations::ode::ODE<f64, [f64; 28]> for Orbits {
    fn diff(&self, t: f64, y: &[f64; 28], dy: &mut [f64; 28]) {
        rhs(t, y, dy);
    }
}

fn with_differential_equations(rtol: f64) -> Option<Outcome> {
    use differential_equations::prelude::*;
    let method = ExplicitRungeKutta::dop853().rtol(rtol).atol(rtol);
    let solution =
        IVP::ode(&Orbits, 0.0, 3.0, Pleiades.initial_value()).method(method).solve().ok()?;
    outcome(solution.y.last()?, solution.steps.accepted, solution.evals.function)
}
