//! The files that a run writes.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;

use crate::contender::Team;
use crate::models::Published;
use crate::race::{CVODE, DIFFSOL, Race};
use crate::summary;
use crate::table::{Table, or_blank};

pub(crate) struct Report {
    folder: PathBuf,
    /// Those of `--models`. A measure that needs some does nothing without.
    pub(crate) models: Vec<Published>,
    races: Vec<Race>,
    tables: Vec<(&'static str, Table)>,
}

impl Report {
    pub(crate) fn new(folder: PathBuf) -> Result<Self> {
        fs::create_dir_all(&folder)?;
        Ok(Self { folder, models: Vec::new(), races: Vec::new(), tables: Vec::new() })
    }

    pub(crate) fn add(&mut self, race: Race) -> Result<()> {
        fs::write(self.folder.join(format!("{}.svg", race.problem)), race.plot())?;
        self.races.push(race);
        Ok(())
    }

    /// Adds a table under the name that it has in `docs/performance.md`.
    pub(crate) fn table(&mut self, name: &'static str, table: Table) {
        self.tables.push((name, table));
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.write_ratios()?;
        let section = |(name, table): (&str, Table)| format!("## {name}\n\n{}\n", table.0);
        let details: String =
            self.races.iter().map(|race| (race.problem, race.details())).map(section).collect();
        let summary: String =
            summary::tables(&self.races).into_iter().chain(self.tables).map(section).collect();
        fs::write(self.folder.join("details.md"), details)?;
        fs::write(self.folder.join("summary.md"), &summary)?;
        println!(
            "{summary}wrote summary.md, details.md, ratios.csv and the plots to {}",
            self.folder.display()
        );
        Ok(())
    }

    fn write_ratios(&self) -> Result<()> {
        let mut table = csv::Writer::from_path(self.folder.join("ratios.csv"))?;
        table.write_record([
            "problem",
            "error",
            "method",
            "seconds",
            "cvode_seconds",
            "diffsol_seconds",
        ])?;
        for cell in self.races.iter().flat_map(Race::cells) {
            for curve in cell
                .race
                .curves
                .iter()
                .filter(|curve| matches!(curve.team, Team::Stiffkit | Team::Other))
            {
                let times = [curve.seconds(cell.error), cell.best(CVODE), cell.best(DIFFSOL)];
                let times =
                    times.map(|time| or_blank(time.map(|time| format!("{:.4e}", time.median()))));
                table.write_record(
                    cell.label().into_iter().chain([curve.name.clone()]).chain(times),
                )?;
            }
        }
        Ok(table.flush()?)
    }
}
