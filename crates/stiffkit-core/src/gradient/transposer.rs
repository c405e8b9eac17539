//! Writes `-Jᵀ`, and remembers where each entry goes.

use stiffkit_linalg::Matrix;

/// It serves one matrix, whose layout does not change.
#[derive(Default)]
pub(super) struct Transposer {
    /// The entries of `J` last written, in their order, and where the matrix stores each.
    known: Vec<([usize; 2], Option<usize>)>,
}

impl Transposer {
    /// Gives a function that takes the entries of `J`, one after another.
    pub(super) fn writer(&mut self, out: &mut Matrix) -> impl FnMut(usize, usize, f64) {
        let mut count = 0;
        #[inline(always)]
        move |i, j, value| {
            if self.known.get(count).is_none_or(|known| known.0 != [i, j]) {
                self.known.truncate(count);
                self.known.push(([i, j], out.layout().position(j, i)));
            }
            match self.known[count].1 {
                Some(position) => out.values_mut()[position] = -value,
                // The matrix notes an entry outside its pattern.
                None if value != 0.0 => out[(j, i)] = -value,
                None => {}
            }
            count += 1;
        }
    }
}
