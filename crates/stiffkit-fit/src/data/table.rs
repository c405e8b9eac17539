//! A table of measurements.

use std::str::FromStr;

use super::cells::{self, Row, time_column};
use super::numbers::{self, Mark, is_missing};
use crate::error::{Error, quoted};

/// Measurements: a column for the time, named `t` or `time`, and others that a model gives meaning.
///
/// | Column | Meaning |
/// |---|---|
/// | A variable or a formula | Its measured values. An empty cell is a missing one. |
/// | `sd(X)` | The standard deviation of each value of `X` |
/// | A parameter, or `X(0)` | Its value in that row. Rows with equal values are one experiment. |
///
/// [`str::parse`] reads text with commas, semicolons, tabs, bars or spaces between cells, with
/// decimal points or commas, and with titles, empty rows, `#` comments and columns of remarks.
/// [`decode`](stiffkit_model::decode) makes such text from bytes.
#[derive(Debug, Clone, PartialEq)]
pub struct Data {
    pub(crate) names: Vec<String>,
    pub(crate) time: usize,
    /// Row after row, with NaN for what is missing.
    values: Vec<f64>,
    /// The line of the header and of each row, if they come from text.
    lines: Vec<usize>,
    /// The columns that hold only words, each with its first row that has one.
    pub(crate) remarks: Vec<(String, usize)>,
}

impl Data {
    /// The most columns in a table.
    const MOST_COLUMNS: usize = 10_000;
    /// The most cells in a table, empty ones included.
    const MOST_CELLS: usize = 4_000_000;

    /// The table with these named columns, in which NaN is a missing value.
    pub fn from_columns<N: Into<String>>(
        columns: impl IntoIterator<Item = (N, Vec<f64>)>,
    ) -> Result<Self, Error> {
        let (names, columns): (Vec<String>, Vec<_>) =
            columns.into_iter().map(|(name, column)| (name.into(), column)).unzip();
        let time = time_column(&names)
            .ok_or_else(|| Error::data(None, "no column is named `t` or `time`"))?;
        let rows = columns[time].len();
        check_size(None, names.len(), rows)?;
        for (name, column) in names.iter().zip(&columns) {
            if column.len() != rows {
                return Err(Error::data(
                    None,
                    format!("{} has {} values for {rows} times", quoted(name), column.len()),
                ));
            } else if column.iter().any(|value| value.is_infinite()) {
                return Err(Error::data(None, format!("{} has an infinite value", quoted(name))));
            }
        }
        let values =
            (0..rows).flat_map(|row| columns.iter().map(move |column| column[row])).collect();
        Self { names, time, values, lines: Vec::new(), remarks: Vec::new() }.checked()
    }

    /// The name of each column.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The values in each row. A missing one is NaN.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.names.len())
    }

    /// An error about a row, or else about the header.
    pub(crate) fn error(&self, row: Option<usize>, message: String) -> Error {
        match (self.lines.get(row.map_or(0, |row| row + 1)), row) {
            (None, Some(row)) => Error::data(None, format!("row {row}: {message}")),
            (line, _) => Error::data(line.copied(), message),
        }
    }

    fn checked(self) -> Result<Self, Error> {
        if self.values.is_empty() {
            return Err(self.error(None, "there are no rows below the header".into()));
        }
        let untimed = self.rows().position(|row| row[self.time].is_nan());
        untimed
            .map_or(Ok(()), |row| Err(self.error(Some(row), "the time is missing".into())))
            .map(|()| self)
    }
}

fn check_size(line: Option<usize>, columns: usize, rows: usize) -> Result<(), Error> {
    let too_many =
        |limit, what| Err(Error::data(line, format!("a table may have at most {limit} {what}")));
    if columns > Data::MOST_COLUMNS {
        too_many(Data::MOST_COLUMNS, "columns")
    } else if columns.saturating_mul(rows) > Data::MOST_CELLS {
        too_many(Data::MOST_CELLS, "cells")
    } else {
        Ok(())
    }
}

impl FromStr for Data {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let ((header, mut names), all) = cells::split(&text)?;
        check_size(Some(header), names.len(), 0)?;
        let mut rows: Vec<Row> = Vec::new();
        for (line, mut cells) in all {
            check_size(Some(line), names.len(), rows.len() + 1)?;
            // A first column without a name numbers the rows, as pandas and R write it.
            if names[0].is_empty() {
                cells[0].clear();
            }
            let is_units = rows.is_empty()
                && line == header + 1
                && !cells.iter().any(|cell| {
                    cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains('/')
                        || numbers::read(cell, Mark::Point).is_some()
                });
            if is_units || cells == names || cells.iter().all(|cell| is_missing(cell)) {
                continue;
            } else if cells.len() > names.len() {
                let counts =
                    format!("the row has {} cells and the header has {}", cells.len(), names.len());
                return Err(Error::data(
                    line,
                    format!("{counts}; with decimal commas, separate the cells by semicolons"),
                ));
            }
            rows.push((line, cells));
        }
        let remarks = take_remarks(&mut names, &mut rows);
        let (mark, mut values) = (decimal_mark(&rows)?, Vec::new());
        for (line, cells) in &rows {
            for (k, name) in names.iter().enumerate() {
                let cell = cells.get(k).map_or("", String::as_str);
                match (name.is_empty(), is_missing(cell)) {
                    (true, true) => {}
                    (true, false) => {
                        return Err(Error::data(
                            *line,
                            format!("{} is in a column without a name", quoted(cell)),
                        ));
                    }
                    (false, true) => values.push(f64::NAN),
                    (false, false) => values.push(numbers::read(cell, mark).ok_or_else(|| {
                        let what = format!(
                            "{} in the column {} is not a finite number",
                            quoted(cell),
                            quoted(name)
                        );
                        Error::data(
                            *line,
                            format!("{what}; leave the cell empty for a missing value"),
                        )
                    })?),
                }
            }
        }
        let names: Vec<_> = names.into_iter().filter(|name| !name.is_empty()).collect();
        let lines = [header].into_iter().chain(rows.iter().map(|row| row.0)).collect();
        Self { time: time_column(&names).unwrap_or_default(), names, values, lines, remarks }
            .checked()
    }
}

/// Empties each named column that has text and no number, and returns [`Data::remarks`].
fn take_remarks(names: &mut [String], rows: &mut [Row]) -> Vec<(String, usize)> {
    let (time, mut remarks) = (time_column(names), Vec::new());
    let is_number = |cell: &String| {
        [Mark::Point, Mark::Comma].iter().any(|&mark| numbers::read(cell, mark).is_some())
    };
    for (k, name) in
        names.iter_mut().enumerate().filter(|(k, name)| Some(*k) != time && !name.is_empty())
    {
        let first = rows.iter().position(|row| row.1.get(k).is_some_and(|cell| !is_missing(cell)));
        if let Some(first) =
            first.filter(|_| !rows.iter().filter_map(|row| row.1.get(k)).any(is_number))
        {
            remarks.push((std::mem::take(name), first));
            rows.iter_mut().filter_map(|row| row.1.get_mut(k)).for_each(String::clear);
        }
    }
    remarks
}

/// The one mark that all numbers agree with. Without a sign of commas, it is the point.
fn decimal_mark(rows: &[Row]) -> Result<Mark, Error> {
    let cells =
        || rows.iter().flat_map(|(line, cells)| cells.iter().map(move |cell| (*line, cell)));
    let [point, comma] = [Mark::Point, Mark::Comma]
        .map(|mark| cells().find(|(_, cell)| numbers::needed(cell) == Some(mark)));
    match (point, comma) {
        (Some((first, point)), Some((line, comma))) => Err(Error::data(
            line,
            format!(
                "{} has a decimal comma, but {} in line {first} has a point; use one of them",
                quoted(comma),
                quoted(point)
            ),
        )),
        (Some(_), None) => Ok(Mark::Point),
        (None, Some(_)) => Ok(Mark::Comma),
        (None, None) => match cells()
            .find(|(_, cell)| cell.contains(',') && numbers::read(cell, Mark::Comma).is_some())
        {
            None => Ok(Mark::Point),
            Some((line, cell)) => Err(Error::data(
                line,
                format!(
                    "the comma in {} may mark decimals or thousands; write decimal points, and no marks for thousands",
                    quoted(cell)
                ),
            )),
        },
    }
}
