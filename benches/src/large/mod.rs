//! Large sparse systems: reaction networks and grids beside CVODE, a full row, and two threads.

mod duel;
mod system;

use std::time::Duration;

use anyhow::{Context, Result};
use stiffkit::LinearSolver;
use stiffkit::model::Model;
use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator2d, TestProblem};
use stiffkit::rayon::ThreadPoolBuilder;
pub use system::{LargeSolver, SparseSystem};

use crate::cases::{Brusselator3d, Case, Diffusion, Mean};
use crate::contender::Peers;
use crate::report::Report;
use crate::scaling::{forget_peak_memory, peak_mebibytes};
use crate::sweep::Reference;
use crate::table::Table;
use crate::timing::in_turns_for;
use LargeSolver::{Gmres, IncompleteLu, Klu};

/// A model with this many species counts as a network.
const LEAST_SPECIES: usize = 300;
/// The rtol of a grid's reference solve.
const REFERENCE_RTOL: f64 = 1e-6;
/// A Brusselator on a line, whose solve is mostly its right side.
const LINE: &str = "u0 = 1
    v0 = 3
    u[1..50000]' = 1 + u[j]^2*v[j] - 4*u[j] + 50*(u[j-1] - 2*u[j] + u[j+1])
    v[1..50000]' = 3*u[j] - u[j]^2*v[j] + 50*(v[j-1] - 2*v[j] + v[j+1])
    u50001 = 1
    v50001 = 3
    init u[1..50000]=1
    init v[1..50000]=2";

pub(crate) fn networks(peers: &impl Peers, report: &mut Report) -> Result<()> {
    let mut table = Table::new(duel::HEADINGS);
    let networks: Vec<_> = report.models.iter().filter(|m| m.species >= LEAST_SPECIES).collect();
    for network in &networks {
        let (mut model, (names, rows)) =
            (stiffkit::sbml::read(&network.text()?)?, network.results()?);
        model.select_columns(names.iter().skip(1).map(String::as_str))?;
        let (end, scale) = (network.end_time, 1e6 * network.atol);
        let y = rows.last().and_then(|row| row.get(1..)).context("the results have no rows")?;
        let (reference, p) = (Reference { y: y.to_vec(), floor: scale }, model.start(0.0).1);
        let columns = std::cell::RefCell::new(model.columns());
        let error = |y: &[f64]| reference.error(columns.borrow_mut().row(end, y, &p).ok()?);
        let pose = |rtol| model.problem((0.0, end)).rtol(rtol).atol(rtol * scale);
        // Both sides get the code that the first solve compiles.
        pose(1e-6).output(Output::End).solve()?;
        let (system, order) =
            (SparseSystem::of_model(&model, end, scale)?, [IncompleteLu, Klu, Gmres]);
        table.row(duel::row(&network.name, pose, (peers, &order), system, error)?);
    }
    if !networks.is_empty() {
        report.table("networks", table);
    }
    Ok(())
}

pub(crate) fn square(peers: &impl Peers, report: &mut Report) -> Result<()> {
    let order = [IncompleteLu, Gmres, Klu];
    report.table("square", grid("Brusselator, 128²", &Brusselator2d::new(128), peers, &order)?);
    Ok(())
}

/// KLU is not entered, since its factors would take tens of GiB.
pub(crate) fn cube(peers: &impl Peers, report: &mut Report) -> Result<()> {
    let order = [Gmres, IncompleteLu];
    report.table("cube", grid("Brusselator, 64³", &Brusselator3d(64), peers, &order)?);
    Ok(())
}

/// stiffkit is given the generic right side alone.
fn grid(name: &str, case: &impl Case, peers: &impl Peers, order: &[LargeSolver]) -> Result<Table> {
    let pose = |rtol| case.problem().into_dynamic().rtol(rtol).atol(rtol * case.scale());
    forget_peak_memory();
    let exact = pose(REFERENCE_RTOL).output(Output::End).solve()?;
    let (peak, reference) = (peak_mebibytes()?, Reference::relative(exact.final_state().to_vec()));
    let error = |y: &[f64]| reference.error(y);
    let row = duel::row(name, pose, (peers, order), SparseSystem::of_case(case), error)?;
    let mut table = Table::new(duel::HEADINGS.into_iter().chain(["Peak memory of `auto`, MiB"]));
    table.row(row.into_iter().chain([format!("{peak:.0}")]));
    Ok(table)
}

pub(crate) fn full_row(report: &mut Report) -> Result<()> {
    let grids =
        [Mean::Absent, Mean::Observed, Mean::FedBack].map(|mean| Diffusion { side: 60, mean });
    let mut table =
        Table::new(["Linear solver", "Grid alone, ms", "With its mean", "With the mean fed back"]);
    for (name, solver) in [("automatic", LinearSolver::Auto), ("direct", LinearSolver::Direct)] {
        let solve = |&grid: &Diffusion| {
            let problem = Problem::generic(grid, grid.initial_value(), (0.0, 0.2));
            problem.atol(1e-9).linear_solver(solver).output(Output::End).solve()
        };
        grids.iter().try_for_each(|grid| solve(grid).map(drop))?;
        let times = in_turns_for(Duration::from_secs(3), &grids, solve);
        let ratios = times[1..].iter().map(|&time| (time / times[0]).to_string());
        table.row([name.into(), times[0].milliseconds()].into_iter().chain(ratios));
    }
    report.table("full-row", table);
    Ok(())
}

pub(crate) fn threads(report: &mut Report) -> Result<()> {
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
    let pools = [pool(1)?, pool(2)?];
    let mut table = Table::new(["System", "Method", "One thread, ms", "Speed on two"]);
    let (square, cube) = (Brusselator2d::new(64), Brusselator3d(16));
    let (square, cube) = (|| square.problem(), || cube.problem());
    let large = || Brusselator3d(32).problem();
    let lattice: Model = LINE.parse()?;
    let line = || lattice.problem((0.0, 1.0));
    type Pose<'p> = &'p (dyn Fn() -> Problem<'static> + Sync);
    let runs: [(&str, Pose<'_>, _, _); 4] = [
        ("Brusselator, 64², direct", &square, NamedMethod::Radau, LinearSolver::Direct),
        ("Brusselator, 16³, direct", &cube, NamedMethod::Bdf, LinearSolver::Direct),
        ("Brusselator, 32³, GMRES", &large, NamedMethod::Bdf, LinearSolver::Krylov),
        ("A model of 100,000 equations", &line, NamedMethod::Tsit5, LinearSolver::Auto),
    ];
    for (name, pose, method, solver) in runs {
        let problem = || pose().rtol(1e-3).atol(1e-3).linear_solver(solver).output(Output::End);
        let solve = || problem().solve_with(method).map(drop);
        pools[1].install(solve)?;
        let times = in_turns_for(Duration::from_secs(3), &pools, |pool| pool.install(solve));
        let speed = (times[0] / times[1]).to_string();
        table.row([name.into(), format!("`{method}`"), times[0].milliseconds(), speed]);
    }
    report.table("threads", table);
    Ok(())
}
