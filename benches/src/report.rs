//! Tables and plots of the measurements.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use stiffkit_plot::{Chart, Series};

use crate::contender::Team;
use crate::sweep::Curve;

/// The 15 standard cells. The numbers are how many times faster than CVODE the best of RADAU,
/// RADAU5, RODAS and CVODE is at errors of 1e-4, 1e-7 and 1e-10, measured by this method.
const BASELINES: [(&str, [f64; 3]); 5] = [
    ("rober", [4.7, 10.1, 10.7]),
    ("hires", [5.0, 2.1, 3.3]),
    ("vdpol", [6.1, 5.2, 13.8]),
    ("orego", [5.4, 6.3, 7.0]),
    ("bruss", [1.0, 1.4, 2.9]),
];

/// The sweeps of all contenders on one problem.
pub(crate) struct Race {
    pub(crate) problem: &'static str,
    pub(crate) errors: Vec<f64>,
    pub(crate) curves: Vec<Curve>,
}

impl Race {
    fn best(&self, team: Team, error: f64) -> Option<f64> {
        self.curves
            .iter()
            .filter(|curve| curve.team == team)
            .filter_map(|curve| curve.seconds(error))
            .reduce(f64::min)
    }

    fn baselines(&self) -> Option<[f64; 3]> {
        BASELINES
            .iter()
            .find(|(problem, _)| *problem == self.problem)
            .map(|&(_, baselines)| baselines)
    }

    fn plot(&self) -> String {
        let chart = Chart::new(self.problem).x_label("error").y_label("seconds").log_x().log_y();
        let series = self.curves.iter().map(|curve| {
            let useful = curve.points.iter().filter(|point| point.error < 1.0);
            Series::marked_line(&curve.name, useful.map(|point| (point.error, point.seconds)))
        });
        series.fold(chart, Chart::series).to_svg()
    }

    /// A Markdown table: each solver's time, its speed over CVODE's, and its work.
    fn table(&self) -> Result<String> {
        let mut table = format!(
            "\n## {}\n\n| error | solver | ms | speed / CVODE | steps / f / LU |\n|---|---|---|---|---|\n",
            self.problem
        );
        for (cell, &error) in self.errors.iter().enumerate() {
            for curve in &self.curves {
                let (Some(seconds), Some([_, first])) =
                    (curve.seconds(error), curve.bracket(error))
                else {
                    writeln!(table, "| {error:e} | {} | not reached | | |", curve.name)?;
                    continue;
                };
                let speed = self
                    .best(Team::Cvode, error)
                    .map_or_else(String::new, |cvode| format!("{:.2}", cvode / seconds));
                let [steps, calls, factorizations] = curve.points[first].work;
                writeln!(
                    table,
                    "| {error:e} | {} | {:.4} | {speed} | {steps} / {calls} / {factorizations} |",
                    curve.name,
                    1e3 * seconds
                )?;
            }
            if let Some(baselines) = self.baselines() {
                writeln!(table, "| {error:e} | best classic code | | {} | |", baselines[cell])?;
            }
        }
        Ok(table)
    }
}

pub(crate) struct Report {
    folder: PathBuf,
    races: Vec<Race>,
    /// The Markdown of `summary.md`.
    pub(crate) summary: String,
}

impl Report {
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self { folder, races: Vec::new(), summary: "# Benchmarks\n".into() }
    }

    pub(crate) fn add(&mut self, race: Race) -> Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        std::fs::write(self.folder.join(format!("{}.svg", race.problem)), race.plot())?;
        self.summary += &race.table()?;
        self.races.push(race);
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.write_ratios()?;
        self.summary += &self.geometric_means()?;
        std::fs::write(self.folder.join("summary.md"), &self.summary)?;
        println!(
            "{}\nwrote ratios.csv, summary.md and the plots to {}",
            self.summary,
            self.folder.display()
        );
        Ok(())
    }

    fn write_ratios(&self) -> Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        let mut table = csv::Writer::from_path(self.folder.join("ratios.csv"))?;
        table.write_record([
            "problem",
            "error",
            "method",
            "seconds",
            "cvode_seconds",
            "diffsol_seconds",
        ])?;
        let number = |seconds: Option<f64>| {
            seconds.map_or_else(String::new, |seconds| format!("{seconds:.4e}"))
        };
        for (race, &error) in
            self.races.iter().flat_map(|race| race.errors.iter().map(move |error| (race, error)))
        {
            for curve in race
                .curves
                .iter()
                .filter(|curve| matches!(curve.team, Team::Stiffkit | Team::Other))
            {
                let times = [
                    curve.seconds(error),
                    race.best(Team::Cvode, error),
                    race.best(Team::Diffsol, error),
                ];
                let names = [race.problem.into(), format!("{error:e}"), curve.name.clone()];
                table.write_record(names.into_iter().chain(times.map(number)))?;
            }
        }
        Ok(table.flush()?)
    }

    fn geometric_means(&self) -> Result<String> {
        let standard: Vec<_> =
            self.races.iter().filter_map(|race| Some((race, race.baselines()?))).collect();
        let Some((first, _)) = standard.first() else { return Ok(String::new()) };
        let mut table = format!("\n## Speed over the {} standard cells\n\n", 3 * standard.len());
        table += "| method | / CVODE | / diffsol | / best classic code | worst cell / best classic code |\n|---|---|---|---|---|\n";
        for (index, method) in
            first.curves.iter().enumerate().filter(|(_, curve)| curve.team == Team::Stiffkit)
        {
            let cells = standard.iter().flat_map(|(race, baselines)| {
                race.errors.iter().zip(baselines).map(move |cell| (race, cell))
            });
            let speeds: Vec<[f64; 3]> = cells
                .map(|(race, (&error, baseline))| {
                    let over =
                        |team| Some(race.best(team, error)? / race.curves[index].seconds(error)?);
                    [
                        over(Team::Cvode),
                        over(Team::Diffsol),
                        over(Team::Cvode).map(|speed| speed / baseline),
                    ]
                    .map(|speed| speed.unwrap_or(f64::NAN))
                })
                .collect();
            let mean = |k: usize| {
                (speeds.iter().map(|speed| speed[k].ln()).sum::<f64>() / speeds.len() as f64).exp()
            };
            let worst = speeds.iter().map(|speed| speed[2]).fold(f64::INFINITY, f64::min);
            writeln!(
                table,
                "| {} | {:.2} | {:.2} | {:.2} | {worst:.2} |",
                method.name,
                mean(0),
                mean(1),
                mean(2)
            )?;
        }
        Ok(table)
    }
}
