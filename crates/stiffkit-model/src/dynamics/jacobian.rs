//! Writes the Jacobian of a right side from the tape of its partial derivatives.

use std::sync::Arc;

use stiffkit_linalg::{Layout, Matrix, all_finite};

use crate::tape::{Machine, Slopes};

pub(super) struct TapeJacobian {
    slopes: Arc<Slopes>,
    machine: Machine<f64>,
    values: Vec<f64>,
    /// The layout last seen, and the position of each entry in it if it stores them all.
    placed: Option<(Layout, Option<Vec<u32>>)>,
}

impl TapeJacobian {
    pub(super) fn new(slopes: &Arc<Slopes>) -> Self {
        Self {
            machine: Machine::new(&slopes.tape),
            values: vec![0.0; slopes.tape.output_count()],
            slopes: Arc::clone(slopes),
            placed: None,
        }
    }

    /// Says whether the matrix stores every entry, and all that is wanted is finite.
    pub(super) fn write(
        &mut self,
        (t, y, p): (f64, &[f64], &[f64]),
        matrix: &mut Matrix,
        by_time: Option<&mut [f64]>,
    ) -> bool {
        let (Slopes { entries, timed_rows, .. }, layout) = (&*self.slopes, matrix.layout());
        self.placed.take_if(|placed| placed.0 != *layout);
        let position = |&[i, j]: &[u32; 2]| Some(layout.position(i as usize, j as usize)? as u32);
        let place = || (layout.clone(), entries.iter().map(position).collect());
        let (_, Some(positions)) = self.placed.get_or_insert_with(place) else { return false };

        self.machine.write(t, y, p, &mut self.values);
        let (by_state, timed) = self.values.split_at(positions.len());
        matrix.clear();
        let stored = matrix.values_mut();
        for (&position, &value) in positions.iter().zip(by_state) {
            stored[position as usize] = value;
        }
        let Some(by_time) = by_time else { return all_finite(by_state) };
        by_time.fill(0.0);
        for (&row, &value) in timed_rows.iter().zip(timed) {
            by_time[row as usize] = value;
        }
        all_finite(&self.values)
    }
}
