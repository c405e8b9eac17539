//! The tables of `docs/performance.md` that come from races.

use crate::contender::{JUDGED, PLAIN, Team};
use crate::figure::Figure;
use crate::race::{CVODE, Cell, DIFFSOL, Race};
use crate::table::{Table, or_blank};
use crate::texts::FROM_FILE;

const METHODS: [&str; 6] = ["auto", PLAIN, "radau", "hybrid", "rodas5p", "bdf"];

/// Each table with its name. One without rows is left out.
pub(crate) fn tables(races: &[Race]) -> Vec<(&'static str, Table)> {
    let cells = |wanted: fn(&Cell<'_>) -> bool| -> Vec<_> {
        races.iter().flat_map(Race::cells).filter(wanted).collect()
    };
    let standard = cells(|cell| cell.baseline().is_some());
    let others = cells(|cell| cell.baseline().is_none() && cell.best(DIFFSOL).is_some());
    let explicit = cells(|cell| cell.race.curve("dop853").is_some());
    let lattices = cells(|cell| cell.race.curve("goyal-serbin").is_some());
    let roots = cells(|cell| cell.race.curve("equal-roots3").is_some());
    let stiff = [&standard[..], &others].concat();
    type Part<'c> = (&'static str, &'c [Cell<'c>], fn(&[Cell<'_>]) -> Table);
    let parts: [Part<'_>; 7] = [
        ("means", &standard, means),
        ("cells", &standard, over_cvode),
        ("others", &others, over_both),
        ("losses", &stiff, losses),
        ("explicit", &explicit, |cells| {
            beside("dop853", &["ode_solvers", "ivp", "differential-equations"], cells)
        }),
        ("lattices", &lattices, |cells| beside("goyal-serbin", &["auto", FROM_FILE], cells)),
        ("equal-roots", &roots, |cells| {
            beside(
                "hybrid",
                &["auto", "h2m3", "equal-roots3", "equal-roots4", "equal-roots5"],
                cells,
            )
        }),
    ];
    parts
        .into_iter()
        .filter(|part| !part.1.is_empty())
        .map(|(name, cells, table)| (name, table(cells)))
        .collect()
}

fn means(cells: &[Cell<'_>]) -> Table {
    let mut table = Table::new(["Method", "Over CVODE", "Over diffsol", "Over the baseline"]);
    for method in METHODS.into_iter().chain(JUDGED) {
        let mean = |time: fn(Cell<'_>) -> Option<Figure>| {
            let speeds: Option<Vec<_>> =
                cells.iter().map(|&cell| Some(time(cell)? / cell.seconds(method)?)).collect();
            or_blank(speeds.map(|speeds| Figure::geometric_mean(&speeds)))
        };
        table.row([
            method.into(),
            mean(|cell| cell.best(CVODE)),
            mean(|cell| cell.best(DIFFSOL)),
            mean(|cell| cell.baseline()),
        ]);
    }
    table
}

fn over_cvode(cells: &[Cell<'_>]) -> Table {
    let mut table =
        Table::new([&["Problem", "Error", "auto, ms"][..], &METHODS, &["Baseline"]].concat());
    for cell in cells {
        let time = or_blank(cell.seconds("auto").map(Figure::milliseconds));
        let speeds = METHODS.map(|method| or_blank(cell.speed(method, CVODE)));
        let baseline = cell
            .best(CVODE)
            .zip(cell.baseline())
            .map(|(cvode, baseline)| format!("{:.1}", (cvode / baseline).median()));
        table.row([&cell.label()[..], &[time], &speeds, &[or_blank(baseline)]].concat());
    }
    table
}

fn over_both(cells: &[Cell<'_>]) -> Table {
    let mut table = Table::new([
        "Problem",
        "Error",
        "auto, ms",
        "Over CVODE",
        "Over diffsol",
        "plain over CVODE",
    ]);
    for cell in cells {
        let time = or_blank(cell.seconds("auto").map(Figure::milliseconds));
        let speeds = [("auto", CVODE), ("auto", DIFFSOL), (PLAIN, CVODE)]
            .map(|(name, over)| or_blank(cell.speed(name, over)));
        table.row([&cell.label()[..], &[time], &speeds].concat());
    }
    table
}

fn beside(method: &str, others: &[&str], cells: &[Cell<'_>]) -> Table {
    let headings = ["Problem".into(), "Error".into(), format!("{method}, ms")];
    let mut table =
        Table::new(headings.into_iter().chain(others.iter().map(|other| format!("Over {other}"))));
    for cell in cells {
        let time = cell.seconds(method);
        let speeds = others.iter().map(|other| {
            or_blank(cell.seconds(other).zip(time).map(|(theirs, ours)| theirs / ours))
        });
        table.row(
            cell.label()
                .into_iter()
                .chain([or_blank(time.map(Figure::milliseconds))])
                .chain(speeds),
        );
    }
    table
}

fn losses(cells: &[Cell<'_>]) -> Table {
    const PEERS: &[Team] = &[Team::Cvode, Team::CvodeLinked, Team::Diffsol];
    let mut table =
        Table::new(["Method", "Slower than a peer, or short of the error", "Not entered"]);
    let list = |names: Vec<String>| if names.is_empty() { "none".into() } else { names.join(", ") };
    for method in METHODS {
        let (entered, absent): (Vec<&Cell<'_>>, Vec<_>) =
            cells.iter().partition(|cell| cell.race.curve(method).is_some());
        let lost = entered
            .iter()
            .filter(|cell| cell.speed(method, PEERS).is_none_or(|speed| speed.median() < 1.0));
        let mut absent: Vec<_> = absent.iter().map(|cell| cell.race.problem.into()).collect();
        absent.dedup();
        table.row([
            method.into(),
            list(lost.map(|cell| cell.label().join(" ")).collect()),
            list(absent),
        ]);
    }
    table
}
