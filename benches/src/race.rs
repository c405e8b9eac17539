//! The sweeps of all contenders on one problem.

use stiffkit_plot::{Chart, Series};

use crate::contender::Team;
use crate::figure::Figure;
use crate::sweep::Curve;
use crate::table::{Table, or_blank};

/// The 15 standard cells. The numbers are how many times faster than CVODE, with its own linear solver, the
/// best of RADAU, RADAU5, RODAS and CVODE is at errors of 1e-4, 1e-7 and 1e-10.
const BASELINES: [(&str, [f64; 3]); 5] = [
    ("rober", [4.7, 10.1, 10.7]),
    ("hires", [5.0, 2.1, 3.3]),
    ("vdpol", [6.1, 5.2, 13.8]),
    ("orego", [5.4, 6.3, 7.0]),
    ("bruss", [1.0, 1.4, 2.9]),
];

/// CVODE with whichever linear solver is fastest.
pub(crate) const CVODE: &[Team] = &[Team::Cvode, Team::CvodeLinked];
pub(crate) const DIFFSOL: &[Team] = &[Team::Diffsol];

pub(crate) struct Race {
    pub(crate) problem: &'static str,
    pub(crate) errors: Vec<f64>,
    pub(crate) curves: Vec<Curve>,
}

/// One error of a race.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'r> {
    pub(crate) race: &'r Race,
    pub(crate) error: f64,
    index: usize,
}

impl Cell<'_> {
    pub(crate) fn label(self) -> [String; 2] {
        [self.race.problem.into(), format!("{:e}", self.error)]
    }

    pub(crate) fn seconds(self, name: &str) -> Option<Figure> {
        self.race.curve(name)?.seconds(self.error)
    }

    pub(crate) fn best(self, teams: &[Team]) -> Option<Figure> {
        let curves = self.race.curves.iter().filter(|curve| teams.contains(&curve.team));
        let times = curves.filter_map(|curve| curve.seconds(self.error));
        times.min_by(|a, b| a.median().total_cmp(&b.median()))
    }

    pub(crate) fn speed(self, name: &str, over: &[Team]) -> Option<Figure> {
        Some(self.best(over)? / self.seconds(name)?)
    }

    /// The time of the best classic code, if this is a standard cell.
    pub(crate) fn baseline(self) -> Option<Figure> {
        let speeds = BASELINES.iter().find(|(problem, _)| *problem == self.race.problem)?.1;
        Some(self.best(&[Team::Cvode])? / Figure::constant(speeds[self.index]))
    }
}

impl Race {
    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.errors.iter().enumerate().map(|(index, &error)| Cell { race: self, error, index })
    }

    pub(crate) fn curve(&self, name: &str) -> Option<&Curve> {
        self.curves.iter().find(|curve| curve.name == name)
    }

    pub(crate) fn plot(&self) -> String {
        let chart = Chart::new(self.problem).x_label("error").y_label("seconds").log_x().log_y();
        let series = self.curves.iter().map(|curve| {
            let useful = curve.points.iter().filter(|point| point.error < 1.0);
            Series::marked_line(
                &curve.name,
                useful.map(|point| (point.error, point.seconds.median())),
            )
        });
        series.fold(chart, Chart::series).to_svg()
    }

    /// Each solver's time, its speed over CVODE's, and its work.
    pub(crate) fn details(&self) -> Table {
        let mut table = Table::new(["Error", "Solver", "ms", "Over CVODE", "Steps / f / LU"]);
        for (cell, curve) in
            self.cells().flat_map(|cell| self.curves.iter().map(move |curve| (cell, curve)))
        {
            let work = curve.bracket(cell.error).map(|[_, first]| curve.points[first].work);
            table.row([
                format!("{:e}", cell.error),
                curve.name.clone(),
                curve.seconds(cell.error).map_or("not reached".into(), Figure::milliseconds),
                or_blank(cell.speed(&curve.name, CVODE)),
                or_blank(
                    work.map(|[steps, calls, factors]| format!("{steps} / {calls} / {factors}")),
                ),
            ]);
        }
        table
    }
}
