//! The work-precision method, and the problems that stiffkit is timed on.
//!
//! The other solvers live in the package `peers`, outside the workspace, which calls [`main`].

pub mod cases;
mod choice;
pub mod contender;
mod ensemble;
mod figure;
mod gradient;
pub mod large;
pub mod models;
mod race;
mod report;
mod scaling;
mod sensitivity;
mod summary;
mod sweep;
mod table;
mod texts;
mod timing;

use std::path::PathBuf;

use anyhow::{Context, Result};
use cases::{Case, DenseNetwork};
use contender::{Contender, Peers, pose};
use indicatif::{ProgressBar, ProgressStyle};
use race::Race;
use report::Report;
use stiffkit::prelude::*;
use stiffkit::problems::{
    Brusselator1d, Brusselator2d, Hires, Oregonator, Pleiades, Pollution, RingModulator, Robertson,
    TestProblem, Toda, VanDerPol,
};
use sweep::{ERRORS, Reference};

const STIFF: [NamedMethod; 5] = [
    NamedMethod::Auto,
    NamedMethod::Hybrid,
    NamedMethod::Radau,
    NamedMethod::Rodas5P,
    NamedMethod::Bdf,
];

type Measure<'p> = (&'static str, Box<dyn Fn(&mut Report) -> Result<()> + 'p>);

/// Runs the benchmarks. The arguments are the folder to write to, `--models FOLDER` if there is
/// one, and then the names of the measures to run, if not all.
pub fn main(peers: &impl Peers) -> Result<()> {
    run(measures(peers))
}

/// As [`main`], with only the measure that depends on the backend, which compiles much faster.
pub fn main_dense(peers: &impl Peers) -> Result<()> {
    run(vec![dense(peers)])
}

fn run(mut measures: Vec<Measure<'_>>) -> Result<()> {
    // Every solver has one thread, unless a measure brings a pool of its own.
    stiffkit::rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    if let Some(outcome) = scaling::run_as_child() {
        return outcome;
    }
    let mut arguments = std::env::args().skip(1).peekable();
    let mut report =
        Report::new(PathBuf::from(arguments.next().context("give the folder to write to")?))?;
    if arguments.next_if_eq("--models").is_some() {
        let folder = PathBuf::from(arguments.next().context("give the folder of models")?);
        report.models = models::list(&folder)?;
    }
    let only: Vec<_> = arguments.collect();

    if let Some(unknown) = only.iter().find(|name| measures.iter().all(|(known, _)| known != name))
    {
        let known: Vec<_> = measures.iter().map(|(name, _)| *name).collect();
        anyhow::bail!("there is no measure `{unknown}`; there are {}", known.join(", "));
    }
    measures.retain(|(name, _)| only.is_empty() || only.iter().any(|wanted| wanted == name));

    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {elapsed} {msg}")?;
    let progress = ProgressBar::new(measures.len() as u64).with_style(style);
    for (name, measure) in measures {
        progress.set_message(name);
        measure(&mut report)?;
        progress.inc(1);
    }
    progress.finish_and_clear();
    report.finish()
}

fn measures(peers: &impl Peers) -> Vec<Measure<'_>> {
    vec![
        stiff(peers, Robertson, &STIFF, &ERRORS),
        stiff(peers, Hires, &STIFF, &ERRORS),
        stiff(peers, VanDerPol::Scaled, &STIFF, &ERRORS),
        stiff(peers, Oregonator, &STIFF, &ERRORS),
        stiff(peers, Brusselator1d::new(500), &STIFF, &ERRORS),
        stiff(peers, Pollution, &STIFF, &ERRORS),
        // Its reference is good to 7.5 digits.
        stiff(peers, RingModulator, &STIFF[..3], &[1e-2, 1e-4]),
        dense(peers),
        stiff(peers, Brusselator2d::new(64), &STIFF[..1], &[1e-3]),
        ("pleiades", Box::new(|report| report.add(pleiades(peers)))),
        named("fpu", || texts::fermi_pasta_ulam(1.0, 2)),
        named("fpu_stiff", || texts::fermi_pasta_ulam(1e4, 3)),
        named("toda", || Ok(texts::lattice(&Toda::new(texts::SITES, 0.25).centred(), None))),
        named("roots-banded", || texts::equal_roots("roots-banded", &Brusselator1d::new(500))),
        named("roots-sparse", || texts::equal_roots("roots-sparse", &Brusselator2d::new(16))),
        ("ensemble", Box::new(|report| ensemble::measure(peers, report))),
        ("choice", Box::new(choice::measure)),
        ("sensitivity", Box::new(sensitivity::measure)),
        ("networks", Box::new(|report| large::networks(peers, report))),
        ("square", Box::new(|report| large::square(peers, report))),
        ("cube", Box::new(|report| large::cube(peers, report))),
        ("full-row", Box::new(large::full_row)),
        ("threads", Box::new(large::threads)),
        ("gradient", Box::new(|report| gradient::measure(peers, report))),
        ("scaling", Box::new(scaling::measure)),
    ]
}

fn dense(peers: &impl Peers) -> Measure<'_> {
    stiff(peers, DenseNetwork::default(), &STIFF, &ERRORS[..2])
}

fn stiff<'p, C: Case>(
    peers: &'p impl Peers,
    case: C,
    methods: &'p [NamedMethod],
    errors: &'p [f64],
) -> Measure<'p> {
    let name = case.name();
    let measure = move |report: &mut Report| {
        let tightest = errors[errors.len() - 1];
        let reference = match case.reference() {
            Some(reference) => reference,
            None => pose(&case, 1e-4 * tightest)
                .output(Output::End)
                .solve_with(NamedMethod::Bdf)?
                .final_state()
                .to_vec(),
        };
        let ours = methods.iter().map(|&method| Contender::ours(method, |rtol| pose(&case, rtol)));
        let judged = (errors == ERRORS).then(|| Contender::judged(&case));
        let contenders: Vec<_> = ours
            .chain([Contender::plain(&case)])
            .chain(judged.into_iter().flatten())
            .chain(peers.stiff(&case))
            .collect();
        report.add(Race {
            problem: name,
            errors: errors.to_vec(),
            curves: sweep::race(&contenders, &Reference::relative(reference), errors),
        })
    };
    (name, Box::new(measure))
}

fn named(name: &'static str, race: impl Fn() -> Result<Race> + 'static) -> Measure<'static> {
    (name, Box::new(move |report| report.add(race()?)))
}

fn pleiades(peers: &impl Peers) -> Race {
    let pose = |rtol| Pleiades.problem().rtol(rtol).atol(rtol);
    let mut contenders = vec![Contender::ours(Dop853, pose), Contender::ours(Tsit5, pose)];
    contenders.extend(peers.pleiades());
    let curves = sweep::race(
        &contenders,
        &Reference::relative(Pleiades.reference().unwrap_or_default()),
        &ERRORS,
    );
    Race { problem: Pleiades.name(), errors: ERRORS.to_vec(), curves }
}
