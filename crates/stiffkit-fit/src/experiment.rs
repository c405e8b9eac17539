//! The rows of a table that one run of the model must match.

use std::collections::HashMap;

use stiffkit_core::Wrt;
use stiffkit_model::{Columns, Model};

use crate::data::{Data, without_unit};
use crate::error::{Error, explained, quoted};
use crate::free::Unknown;

/// Each takes a run for every trial point.
const MOST_EXPERIMENTS: usize = 10_000;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Measurement {
    /// Among the experiment's times and columns.
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) value: f64,
    pub(crate) deviation: Option<f64>,
}

impl Measurement {
    pub(crate) fn weight(&self) -> f64 {
        self.deviation.map_or(1.0, f64::recip)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Experiment {
    pub(crate) table: usize,
    /// The values that its rows give, by the names of their columns.
    pub(crate) settings: Vec<(String, f64)>,
    /// Sorted, without repeats.
    pub(crate) times: Vec<f64>,
    /// Sorted by time.
    pub(crate) measurements: Vec<Measurement>,
    /// The measured quantities, alone and with their sensitivities.
    pub(crate) columns: [Columns; 2],
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Role {
    Time,
    Measured(String),
    Deviation(String),
    Setting(String),
}

/// The model's own spelling of a name in a header, which may differ in case and have a unit.
fn spelled(model: &Model, name: &str) -> Result<String, String> {
    for name in [name, without_unit(name)] {
        let lower = name.to_lowercase();
        let mut alike: Vec<_> =
            model.quantity_names().filter(|known| known.to_lowercase() == lower).collect();
        alike.dedup();
        match alike[..] {
            _ if alike.contains(&name) => return Ok(name.into()),
            [] => {}
            [only] => return Ok(only.into()),
            [first, second, ..] => {
                return Err(format!("the column {} may be `{first}` or `{second}`", quoted(name)));
            }
        }
    }
    let nearest = stiffkit_model::nearest_name(name, model.quantity_names());
    let help = nearest
        .map_or("rename it or remove it".into(), |nearest| format!("did you mean `{nearest}`?"));
    Err(format!("the column {} names nothing in the model; {help}", quoted(name)))
}

fn role(model: &Model, shown: &Columns, name: &str) -> Result<Role, String> {
    let bare = if name.ends_with(']') || name.matches('(').count() > 1 {
        without_unit(name)
    } else {
        name
    };
    let inside =
        bare.split_once('(').filter(|(function, _)| function.trim().eq_ignore_ascii_case("sd"));
    if let Some(measured) = inside.and_then(|(_, rest)| rest.strip_suffix(')')) {
        return spelled(model, measured.trim()).map(Role::Deviation);
    } else if let Some(variable) = bare.strip_suffix("(0)") {
        return spelled(model, variable.trim()).map(|name| Role::Setting(format!("{name}(0)")));
    }
    let name = spelled(model, name)?;
    // A parameter that events change is among the columns, and is measured like a variable.
    let is_parameter = model.parameter_names().any(|known| known == name)
        && shown.names().all(|known| known != name);
    Ok(if is_parameter { Role::Setting(name) } else { Role::Measured(name) })
}

fn roles(model: &Model, data: &Data, unknowns: &[Unknown]) -> Result<Vec<Role>, String> {
    let (shown, mut roles) = (model.columns(), Vec::new());
    for (k, name) in data.names.iter().enumerate() {
        let role = if k == data.time { Role::Time } else { role(model, &shown, name)? };
        if roles.contains(&role) {
            return Err(format!(
                "the column {} appears twice; give repeated measurements rows of their own",
                quoted(name)
            ));
        } else if let Role::Setting(name) = &role {
            let wrt = model.find(name).map_err(|error| explained(&error))?;
            if unknowns.iter().any(|unknown| unknown.wrt == wrt) {
                return Err(format!("the column `{name}` sets a quantity that is free"));
            }
        }
        roles.push(role);
    }
    for role in &roles {
        if let Role::Deviation(name) = role
            && !roles.contains(&Role::Measured(name.clone()))
        {
            return Err(format!("there is a column `sd({name})`, but no measurements of `{name}`"));
        }
    }
    Ok(roles)
}

/// The experiments in a table, in the order of their first rows.
pub(crate) fn experiments(
    model: &Model,
    table: usize,
    data: &Data,
    unknowns: &[Unknown],
) -> Result<Vec<Experiment>, Error> {
    let roles = roles(model, data, unknowns).map_err(|message| data.error(None, message))?;
    let usual = model.columns();
    if let Some((name, row)) =
        data.remarks.iter().find(|remark| role(model, &usual, &remark.0).is_ok())
    {
        return Err(data
            .error(Some(*row), format!("the column {} holds text, and no number", quoted(name))));
    }
    let (mut measured, mut settings) = (Vec::new(), Vec::new());
    for (k, role) in roles.iter().enumerate() {
        match role {
            Role::Measured(name) => measured.push((
                k,
                name,
                roles.iter().position(|other| matches!(other, Role::Deviation(of) if of == name)),
            )),
            Role::Setting(name) => settings.push((k, name)),
            Role::Time | Role::Deviation(_) => {}
        }
    }
    let (mut shown, wrt): (_, Vec<Wrt>) =
        (model.clone(), unknowns.iter().map(|unknown| unknown.wrt).collect());
    shown
        .select_columns(measured.iter().map(|column| column.1.as_str()))
        .map_err(|error| data.error(None, explained(&error)))?;
    let columns = [shown.columns(), shown.columns_with(&wrt)];

    let (mut all, mut known) = (Vec::<Experiment>::new(), HashMap::new());
    for (index, row) in data
        .rows()
        .enumerate()
        .filter(|(_, row)| measured.iter().any(|column| !row[column.0].is_nan()))
    {
        let error = |message: String| data.error(Some(index), message);
        let key: Vec<_> = settings.iter().map(|&(k, _)| (row[k] + 0.0).to_bits()).collect();
        let place = *known.entry(key).or_insert(all.len());
        if place == MOST_EXPERIMENTS {
            return Err(error(format!("a table may have at most {MOST_EXPERIMENTS} experiments")));
        } else if place == all.len() {
            for &(k, name) in &settings {
                if row[k].is_nan() {
                    return Err(error(format!(
                        "`{name}` is missing; each row needs the values of its experiment"
                    )));
                }
                shown.set(name, row[k]).map_err(|refusal| error(explained(&refusal)))?;
            }
            let settings = settings.iter().map(|&(k, name)| (name.clone(), row[k])).collect();
            all.push(Experiment {
                table,
                settings,
                times: Vec::new(),
                measurements: Vec::new(),
                columns: columns.clone(),
            });
        }
        let Experiment { times, measurements, .. } = &mut all[place];
        for (column, &(k, name, deviation)) in
            measured.iter().enumerate().filter(|(_, column)| !row[column.0].is_nan())
        {
            let deviation = deviation.map(|k| row[k]);
            if deviation.is_some_and(|deviation| !deviation.is_normal() || deviation < 0.0) {
                return Err(error(format!(
                    "`sd({name})` must be a positive number wherever `{name}` has a value"
                )));
            }
            measurements.push(Measurement { row: times.len(), column, value: row[k], deviation });
        }
        times.push(row[data.time]);
    }
    if all.is_empty() {
        return Err(data.error(
            None,
            "there are no measurements: no variable or formula of the model has a value".into(),
        ));
    }
    all.iter_mut().for_each(Experiment::sort);
    Ok(all)
}

impl Experiment {
    fn sort(&mut self) {
        let unsorted = self.times.clone();
        self.times.sort_by(f64::total_cmp);
        self.times.dedup();
        for measurement in &mut self.measurements {
            measurement.row = self.times.partition_point(|&t| t < unsorted[measurement.row]);
        }
        self.measurements.sort_by_key(|measurement| measurement.row);
    }

    /// The measurements at one of the times.
    pub(crate) fn at(&self, row: usize) -> &[Measurement] {
        let [from, to] =
            [row, row + 1].map(|row| self.measurements.partition_point(|it| it.row < row));
        &self.measurements[from..to]
    }
}
