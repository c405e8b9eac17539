//! The weighted squares of one experiment, as a loss that the core can differentiate.

use stiffkit_core::{Loss, Scalar};

use crate::experiment::Experiment;

impl Loss for Experiment {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn term<S: Scalar>(&self, index: usize, y: &[S], p: &[S]) -> S {
        let Ok(row) = self.columns[0].evaluate(self.times[index].into(), y, p) else {
            return f64::NAN.into();
        };
        self.at(index).iter().map(|it| ((row[it.column] - it.value) * it.weight()).powi(2)).sum()
    }
}
