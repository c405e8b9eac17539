//! The time of `auto` over that of the best single method, at equal error.

use std::time::Duration;

use anyhow::Result;
use stiffkit::prelude::*;
use stiffkit::problems::zoo;
use stiffkit_gauntlet::{Form, Reference, SMALL, families};

use crate::contender::Team;
use crate::figure::Figure;
use crate::report::Report;
use crate::sweep::{Curve, Point};
use crate::table::Table;
use crate::timing::{in_short_turns, least_time_within};

/// The powers of ten of the tolerances, and of the errors at which times are compared.
const DECADES: std::ops::RangeInclusive<i32> = 3..=12;
/// A method is given up at this multiple of the time of `auto` at its tightest tolerance, and a
/// sweep ends after a solve of so many seconds.
const HOPELESS: f64 = 1.5;
const LONGEST: f64 = 0.15;
/// The solves that decide the cells of a problem are timed again for this long, in turns of this
/// length, unless they took so many times as long as `auto`.
const COMPARISON: Duration = Duration::from_millis(900);
const TURN: Duration = Duration::from_micros(250);
const OUTCLASSED: f64 = 3.0;
/// The ratio that no cell should pass.
const BOUND: f64 = 2.0;
/// A smaller ratio in one cell may be noise.
const CLEAR: f64 = 1.5;

/// The time of `auto` over that of the best method, at one error.
struct Cell {
    error: f64,
    ratio: f64,
    best: NamedMethod,
    /// The time of the second best single method over that of the best.
    lead: f64,
}

pub(crate) fn measure(report: &mut Report) -> Result<()> {
    let mut problems = Vec::new();
    for problem in zoo() {
        let error = |solution: &Solution| problem.error(solution.final_state());
        let pose = |rtol| problem.problem(rtol).output(Output::End);
        problems.push((problem.name(), cells(pose, error, problem.reference_error())));
    }
    for family in families() {
        let member = family.member(0);
        let Ok(Some(truth)) = Reference::of(&member) else { continue };
        let error =
            |solution: &Solution| Some(truth.measure(&truth.errors(solution), [1.0, SMALL]));
        let pose = |rtol: f64| {
            let problem = member.problem(Form::File).rtol(rtol).atol(SMALL * rtol);
            problem.output(Output::At(member.times()))
        };
        problems.push((family.name(), cells(pose, error, truth.error)));
    }
    report.table("choice", summary(&problems));
    report.table("choice-losses", losses(&problems));
    report.table("choice-hybrid", hybrid_wins(&problems));
    Ok(())
}

/// One cell for each error that `auto` reaches and the reference can tell.
fn cells<'a>(
    pose: impl Fn(f64) -> Problem<'a>,
    error: impl Fn(&Solution) -> Option<f64>,
    floor: f64,
) -> Vec<Cell> {
    let sweep = |method: NamedMethod, limit: f64| {
        let mut points: Vec<Point> = Vec::new();
        for rtol in (*DECADES.start()..=DECADES.end() + 1).map(|k| 10_f64.powi(-k)) {
            let bounded = pose(rtol).time_limit(Duration::from_secs_f64(limit));
            let Ok(solution) = bounded.solve_with(method) else { break };
            let seconds = least_time_within(TURN, || pose(rtol).solve_with(method)).1;
            let error = error(&solution).unwrap_or(f64::INFINITY);
            points.push(Point { rtol, error, seconds: Figure::constant(seconds), work: [0; 3] });
            if seconds > LONGEST {
                break;
            }
        }
        // The last point has no others to confirm it.
        points.extend(points.last().copied().into_iter().flat_map(|last| [last; 2]));
        Curve { team: Team::Stiffkit, name: method.to_string(), points }
    };
    let auto = sweep(NamedMethod::Auto, 10.0);
    let slowest = auto.points.iter().map(|point| point.seconds.median()).fold(0.01, f64::max);
    let singles = NamedMethod::ADAPTIVE.iter().filter(|&&method| method != NamedMethod::Auto);
    let mut curves = vec![(NamedMethod::Auto, auto)];
    curves.extend(singles.map(|&method| (method, sweep(method, HOPELESS * slowest))));

    let errors = DECADES.map(|k| 10_f64.powi(-k)).filter(|&error| error >= 10.0 * floor);
    let seconds = |curve: &Curve, error| curve.seconds(error).map(Figure::median);
    let errors: Vec<_> = errors.filter_map(|e| Some((e, seconds(&curves[0].1, e)?))).collect();
    let mut deciding = Vec::new();
    for (method, curve) in &mut curves {
        let is_close = |&&(error, auto): &&(f64, f64)| {
            seconds(curve, error).is_some_and(|own| own < OUTCLASSED * auto)
        };
        let targets: Vec<_> = errors.iter().filter(is_close).map(|cell| cell.0).collect();
        deciding.extend(curve.deciding(&targets).map(|point| (*method, point)));
    }
    let times = in_short_turns([COMPARISON, TURN], &deciding, |(method, point)| {
        pose(point.rtol).solve_with(*method)
    });
    for ((_, point), seconds) in deciding.into_iter().zip(times) {
        point.seconds = seconds;
    }
    errors.iter().filter_map(|&(error, _)| cell(&curves, error)).collect()
}

/// The first curve is that of `auto`.
fn cell(curves: &[(NamedMethod, Curve)], error: f64) -> Option<Cell> {
    let auto = curves[0].1.seconds(error)?;
    let ratio = |(method, curve): &(NamedMethod, Curve)| {
        Some(((auto / curve.seconds(error)?).median(), *method))
    };
    let mut ratios: Vec<_> = curves[1..].iter().filter_map(ratio).collect();
    ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
    let &(ratio, best) = ratios.first()?;
    let lead = ratios.get(1).map_or(f64::INFINITY, |second| ratio / second.0);
    Some(Cell { error, ratio, best, lead })
}

fn summary(problems: &[(&str, Vec<Cell>)]) -> Table {
    let cells: Vec<_> = problems.iter().flat_map(|(_, cells)| cells).collect();
    let mean = (cells.iter().map(|cell| cell.ratio.ln()).sum::<f64>() / cells.len() as f64).exp();
    let over = cells.iter().filter(|cell| cell.ratio > BOUND).count();
    let wins = |method: &NamedMethod| {
        let wins = cells.iter().filter(|cell| cell.best == *method).count();
        (wins > 0).then(|| format!("{method} {wins}"))
    };
    let wins: Vec<_> = NamedMethod::ADAPTIVE.iter().filter_map(wins).collect();
    let mut table =
        Table::new(["Cells", "Geometric mean", "Above 2", "Best single method, in cells"]);
    table.row([cells.len().to_string(), format!("{mean:.2}"), over.to_string(), wins.join(", ")]);
    table
}

/// The problems on which some single method is clearly ahead of `auto`.
fn losses(problems: &[(&str, Vec<Cell>)]) -> Table {
    let mut table = Table::new(["Problem", "Cells above 1.5", "Worst", "At error", "Beaten by"]);
    for (name, cells) in problems {
        let over = || cells.iter().filter(|cell| cell.ratio > CLEAR);
        if let Some(Cell { error, ratio, best, .. }) =
            over().max_by(|a, b| a.ratio.total_cmp(&b.ratio))
        {
            let (count, worst) = (over().count().to_string(), format!("{ratio:.2}"));
            table.row([name.to_string(), count, worst, format!("{error:.0e}"), best.to_string()]);
        }
    }
    table
}

/// The problems on which `hybrid` is the best single method at some error.
fn hybrid_wins(problems: &[(&str, Vec<Cell>)]) -> Table {
    let mut table =
        Table::new(["Problem", "Cells", "Clearly ahead", "Largest lead", "Over `auto`"]);
    for (name, cells) in problems {
        let wins: Vec<_> = cells.iter().filter(|cell| cell.best == NamedMethod::Hybrid).collect();
        let clear = wins.iter().filter(|cell| cell.lead.min(cell.ratio) > CLEAR).count();
        if let Some(Cell { lead, ratio, .. }) = wins.iter().max_by(|a, b| a.lead.total_cmp(&b.lead))
        {
            let counts = [wins.len(), clear].map(|count| count.to_string());
            let ratios = [lead, ratio].map(|ratio| format!("{ratio:.1}"));
            table.row([name.to_string()].into_iter().chain(counts).chain(ratios));
        }
    }
    table
}
