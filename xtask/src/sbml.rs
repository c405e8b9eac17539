//! Runs a folder of the SBML Test Suite, or of published models with their results.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail, ensure};
use stiffkit::model::{ErrorKind, Model, decode};
use stiffkit::{NamedMethod, Output};

/// For the suite, whose cases ask for four digits.
const SUITE_RTOL: f64 = 1e-8;
const PUBLISHED_RTOL: f64 = 1e-8;
/// The largest `|y - ref| / (|ref| + 1e6 atol)` of a published model that agrees with its results.
const AGREEMENT: f64 = 1e-4;

/// A table of results, with the time in the first column.
struct Table {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

pub(crate) fn run(folder: &Path, method: NamedMethod, only: &[String]) -> Result<()> {
    let list = folder.join("models.csv");
    let cases = if list.exists() { published(&list)? } else { suite(folder)? };
    let (mut passed, mut refused, mut wrong) = (0, 0, 0);
    for (name, case) in cases.iter().filter(|(name, _)| only.is_empty() || only.contains(name)) {
        let began = Instant::now();
        match case.check(method) {
            Ok(error) => {
                passed += 1;
                if let Case::Published { .. } = case {
                    println!("{name}: error {error:.1e} in {:.2?}", began.elapsed());
                }
            }
            Err(error) => {
                let kind = error.downcast_ref().map(stiffkit::model::Error::kind);
                *if kind == Some(ErrorKind::Unsupported) { &mut refused } else { &mut wrong } += 1;
                println!("{name}: {error:#}");
            }
        }
    }
    println!("{passed} passed, {refused} refused as unsupported, {wrong} failed");
    ensure!(passed > 0 && wrong == 0, "not every case passed or was refused");
    Ok(())
}

enum Case {
    /// Passes if it does in each level that it is written in.
    Suite {
        models: Vec<PathBuf>,
        settings: PathBuf,
        results: PathBuf,
    },
    Published {
        model: PathBuf,
        atol: f64,
    },
}

/// The folders `N` that hold `N-settings.txt`, here or in `semantic`.
fn suite(folder: &Path) -> Result<Vec<(String, Case)>> {
    let inner = folder.join("semantic");
    let mut cases = Vec::new();
    for case in entries(if inner.is_dir() { &inner } else { folder })? {
        let name = case.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let [settings, results] =
            ["settings.txt", "results.csv"].map(|end| case.join(format!("{name}-{end}")));
        if settings.exists() {
            let mut models = entries(&case)?;
            models.retain(|path| {
                let file = path.file_name().unwrap_or_default().to_string_lossy();
                file.contains("-sbml-l") && file.ends_with(".xml") && !file.contains("sedml")
            });
            cases.push((name, Case::Suite { models, settings, results }));
        }
    }
    Ok(cases)
}

/// The models that a list names, each as `NAME.xml` beside its results `NAME.csv`.
fn published(list: &Path) -> Result<Vec<(String, Case)>> {
    let mut reader = csv::Reader::from_path(list)?;
    let headers = reader.headers()?.clone();
    let column = |name| headers.iter().position(|header| header == name).context(name);
    let (name, atol) = (column("name")?, column("suggested_atol")?);
    let case = |record: csv::Result<csv::StringRecord>| {
        let record = record?;
        let model = list.with_file_name(format!("{}.xml", &record[name]));
        Ok((record[name].into(), Case::Published { model, atol: record[atol].parse()? }))
    };
    reader.records().map(case).collect()
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

impl Case {
    /// The largest error, if the case passes.
    fn check(&self, method: NamedMethod) -> Result<f64> {
        match self {
            Self::Published { model, atol } => {
                let expected = Table::read(&model.with_extension("csv"))?;
                let mut model = load(model)?;
                model.select_columns(expected.names[1..].iter().map(String::as_str))?;
                let times = expected.rows.iter().map(|row| row[0]).collect();
                let rows = solve(&model, method, PUBLISHED_RTOL, times)?;
                Ok(AGREEMENT * expected.compare(&rows, AGREEMENT * 1e6 * atol, AGREEMENT)?)
            }
            Self::Suite { models, settings, results } => {
                ensure!(!models.is_empty(), "the case has no model");
                let (settings, expected) = (fs::read_to_string(settings)?, Table::read(results)?);
                models.iter().try_fold(0.0, |largest: f64, path| {
                    let error = check_level(path, &settings, &expected, method);
                    Ok(largest.max(error.with_context(|| path.display().to_string())?))
                })
            }
        }
    }
}

fn check_level(path: &Path, settings: &str, expected: &Table, method: NamedMethod) -> Result<f64> {
    let mut model = load(path)?;
    let settings: HashMap<_, _> =
        settings.lines().filter_map(|line| line.split_once(':')).collect();
    let text = |key| settings.get(key).map_or("", |value| value.trim());
    let number = |key| text(key).parse::<f64>().with_context(|| format!("the setting `{key}`"));
    let list = |key| text(key).split(',').map(str::trim).filter(|name| !name.is_empty());
    let columns = list("variables").map(|id| {
        let forms = [("amount", "amount"), ("concentration", "conc")].into_iter();
        let mut asked = forms.filter(|(key, _)| list(key).any(|name| name == id));
        // Some cases list what is no species among the amounts.
        let form = asked.next().map(|(_, form)| format!("{form}({id})"));
        form.filter(|form| model.clone().select_columns([&**form]).is_ok()).unwrap_or(id.into())
    });
    let columns: Vec<_> = columns.collect();
    model.select_columns(columns.iter().map(String::as_str))?;
    let (start, duration, steps) = (number("start")?, number("duration")?, number("steps")?);
    let times = (0..=steps as u32).map(|k| start + duration * f64::from(k) / steps).collect();
    let rows = solve(&model, method, SUITE_RTOL, times)?;
    expected.compare(&rows, number("absolute")?, number("relative")?)
}

fn load(path: &Path) -> Result<Model> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(stiffkit::sbml::read(&decode(&bytes))?)
}

/// The columns at these times of a run from 0, with the model's default `atol`.
fn solve(model: &Model, method: NamedMethod, rtol: f64, times: Vec<f64>) -> Result<Vec<Vec<f64>>> {
    let (mut columns, mut rows) = (model.columns(), Vec::new());
    let end = *times.last().context("there are no rows")?;
    let problem = model.problem((0.0, end)).rtol(rtol).output(Output::At(times));
    let problem = problem.stream(|t, y, p| {
        rows.push(columns.row(t, y, p).map(<[f64]>::to_vec));
        std::ops::ControlFlow::Continue(())
    });
    problem.solve_with(method)?;
    Ok(rows.into_iter().collect::<Result<_, _>>()?)
}

impl Table {
    fn read(path: &Path) -> Result<Self> {
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_path(path)?;
        let names = reader.headers()?.iter().map(String::from).collect();
        let row = |record: csv::Result<csv::StringRecord>| {
            record?
                .iter()
                .map(|cell| cell.parse().map_err(|_| anyhow!("`{cell}` is no number")))
                .collect()
        };
        Ok(Self { names, rows: reader.records().map(row).collect::<Result<_>>()? })
    }

    /// The largest error as a share of what is allowed, unless it is more than that.
    fn compare(&self, rows: &[Vec<f64>], absolute: f64, relative: f64) -> Result<f64> {
        ensure!(rows.len() == self.rows.len(), "{} rows for {}", rows.len(), self.rows.len());
        let mut largest = 0.0;
        for (row, expected) in rows.iter().zip(&self.rows) {
            ensure!(row.len() + 1 == expected.len(), "the results have other columns");
            for ((&found, &wanted), name) in row.iter().zip(&expected[1..]).zip(&self.names[1..]) {
                let share = (found - wanted).abs() / (absolute + relative * wanted.abs());
                if share <= 1.0 {
                    largest = share.max(largest);
                } else if found != wanted && !(found.is_nan() && wanted.is_nan()) {
                    bail!("at t = {}, {name} is {found} and not {wanted}", expected[0]);
                }
            }
        }
        Ok(largest)
    }
}
