//! The columns `err(X)`.

use stiffkit::InputError;
use stiffkit::model::Columns;

use crate::plan::Setup;

pub(super) struct Errors {
    /// The columns that have one.
    of: Vec<usize>,
    better: Vec<f64>,
    row: Vec<f64>,
}

impl Errors {
    /// For the variables, or for every column that is asked for by name.
    pub(super) fn new(setup: &Setup<'_>) -> Self {
        let variables: std::collections::HashSet<_> = setup.model.state_names().collect();
        let columns = setup.model.columns();
        let has_error = |name: &str| !setup.args.columns.is_empty() || variables.contains(name);
        let of = columns
            .names()
            .enumerate()
            .filter(|(_, name)| has_error(name))
            .map(|(k, _)| k)
            .collect();
        Self { of, better: Vec::new(), row: Vec::new() }
    }

    pub(super) fn names(&self, columns: &[&str]) -> Vec<String> {
        self.of.iter().map(|&k| format!("err({})", columns[k])).collect()
    }

    /// The whole row for a state that is followed by its errors. A column need not be a component
    /// of the state, so its error is how it changes when the state is corrected.
    pub(super) fn row(
        &mut self,
        columns: &mut Columns,
        t: f64,
        state: &[f64],
        p: &[f64],
    ) -> Result<&[f64], InputError> {
        let (y, errors) = state.split_at(state.len() / 2);
        columns.row(t, y, p)?.clone_into(&mut self.row);
        self.better.clear();
        self.better.extend(y.iter().zip(errors).map(|(y, error)| y + error));
        let better = columns.row(t, &self.better, p)?;
        for &k in &self.of {
            self.row.push((better[k] - self.row[k]).abs());
        }
        Ok(&self.row)
    }
}
