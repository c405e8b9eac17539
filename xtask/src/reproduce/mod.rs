//! `cargo xtask reproduce`: the tables and figures of the five texts, beside what they print.
//!
//! Each text has a module with a function `report`, and a variant of [`Paper`].

mod cell;
mod chopp;
mod goyal_serbin;
mod html;
mod lambert;
mod liniger_odeh;
mod report;
mod spectrum;
mod sun;
mod work;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use cell::{Cell, Verdict};
use clap::ValueEnum;
use rayon::prelude::*;
use report::{Item, Report, Table, Tally};
use spectrum::spectrum;
use work::Comparison;

#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum Paper {
    LinigerOdeh,
    Sun,
    GoyalSerbin,
    Lambert,
    Chopp,
}

impl Paper {
    fn report(self) -> Result<Report> {
        match self {
            Self::LinigerOdeh => liniger_odeh::report(),
            Self::Sun => sun::report(),
            Self::GoyalSerbin => goyal_serbin::report(),
            Self::Lambert => lambert::report(),
            Self::Chopp => chopp::report(),
        }
        .and_then(|report| self.comparison().add_to(report))
        .with_context(|| format!("cannot reproduce {}", self.slug()))
    }

    fn comparison(self) -> Comparison {
        match self {
            Self::LinigerOdeh => work::LINIGER_ODEH,
            Self::Sun => work::SUN,
            Self::GoyalSerbin => work::GOYAL_SERBIN,
            Self::Lambert => work::LAMBERT,
            Self::Chopp => work::CHOPP,
        }
    }

    /// The name on the command line, and of the folder.
    fn slug(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }
}

pub(crate) fn run(only: Option<Paper>, out: &Path) -> Result<()> {
    let papers = only.as_ref().map_or(Paper::value_variants(), std::slice::from_ref);
    let reports: Vec<_> = papers
        .par_iter()
        .map(|paper| Ok((paper.slug(), paper.report()?)))
        .collect::<Result<_>>()?;
    publish(&reports, out)
}

/// Writes all files and the summary, and then fails if a disagreement has no recorded cause.
fn publish(reports: &[(String, Report)], out: &Path) -> Result<()> {
    for (slug, report) in reports {
        let folder = out.join(slug);
        write_files(report, &folder)
            .with_context(|| format!("cannot write to {}", folder.display()))?;
    }
    let index = out.join("index.html");
    fs::write(&index, html::page(reports)?)
        .with_context(|| format!("cannot write {}", index.display()))?;
    print_summary(reports);
    println!("\nwrote {}", index.display());
    let unexplained: usize = reports.iter().map(|(_, report)| report.tally().unexplained).sum();
    ensure!(unexplained == 0, "{unexplained} cells disagree without a recorded cause");
    Ok(())
}

fn write_files(report: &Report, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    for figure in report.figures() {
        fs::write(folder.join(format!("{}.svg", figure.slug)), &figure.svg)?;
    }
    for table in report.tables() {
        let mut csv = csv::Writer::from_path(folder.join(format!("{}.csv", table.slug)))?;
        csv.write_record(["row", "column", "printed", "computed", "verdict"])?;
        for cell in &table.cells {
            let (computed, verdict) = (cell.in_full(), cell.verdict().to_string());
            csv.write_record([&cell.row, &cell.column, cell.printed_text(), &computed, &verdict])?;
        }
        csv.flush()?;
    }
    Ok(())
}

fn print_summary(reports: &[(String, Report)]) {
    println!("text           tables  figures  agrees  misprint  not reproducible  unexplained");
    for (slug, report) in reports {
        let Tally { agrees, misprints, not_reproducible, unexplained } = report.tally();
        let (tables, figures) = (report.tables().count(), report.figures().count());
        println!(
            "{slug:14} {tables:6} {figures:8} {agrees:7} {misprints:9} {not_reproducible:17} {unexplained:12}"
        );
    }
    for (slug, report) in reports {
        for table in report.tables() {
            for cell in table.cells.iter().filter(|cell| cell.verdict() == Verdict::Unexplained) {
                let (Cell { row, column, .. }, printed) = (cell, cell.printed_text());
                let (table, computed) = (&table.slug, cell.in_full());
                println!(
                    "{slug}/{table} [{row}; {column}]: printed {printed}, computed {computed}"
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_table_agrees_with_its_text_and_its_snapshot() {
        for paper in Paper::value_variants() {
            let report = paper.report().unwrap();
            assert_eq!(report.tally().unexplained, 0, "run `cargo xtask reproduce` to see where");
            let mut text = String::new();
            for table in report.tables() {
                text += &format!("\n# {}\n", table.slug);
                for cell in &table.cells {
                    let (printed, verdict) = (cell.printed_text(), cell.verdict().label());
                    let line = [&cell.row, &cell.column, printed, &cell.portable(), verdict];
                    text += &format!("{}\n", line.join(" | ").trim_end_matches([' ', '|']));
                }
            }
            insta::assert_snapshot!(paper.slug(), text);
        }
    }

    #[test]
    fn an_unexplained_cell_is_written_out_and_fails_the_run() {
        let out = std::env::temp_dir().join(format!("stiffkit-reproduce-{}", std::process::id()));
        let table = Table::new("t", "", "").cells([Cell::new("a<b", "y", 2.0).printed("1.0")]);
        let outcome = publish(&[("text".into(), Report::new("", "").table(table))], &out);
        let read = |name: &str| fs::read_to_string(out.join(name)).unwrap();
        assert!(outcome.unwrap_err().to_string().contains("without a recorded cause"));
        assert!(read("text/t.csv").ends_with("a<b,y,1.0,2.0,unexplained\n"));
        assert!(read("index.html").contains("a&lt;b"));
        fs::remove_dir_all(out).unwrap();
    }
}
