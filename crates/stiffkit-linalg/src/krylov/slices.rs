//! Sparse rows in slices of four that are summed side by side (Kreutzer et al., SIAM J. Sci. Comput.
//! 36, 2014). Rows of like length go together. So few loops end where the processor does not expect
//! it, and no sum waits for another.

use std::cmp::Reverse;

use crate::Entry;

const LANES: usize = 4;
/// Rows are only regrouped among so many neighbours, whose unknowns stay in the nearest cache.
pub(super) const WINDOW: usize = 4096;

/// A row that waits for its slice. Rows of one stage do not depend on each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Waiting {
    stage: u32,
    length: Reverse<u32>,
    row: u32,
}

impl Waiting {
    pub(super) fn new(stage: u32, row: usize, length: usize) -> Self {
        Self { stage, length: Reverse(length as u32), row: row as u32 }
    }
}

pub(super) struct Slices<T> {
    /// The row in each lane of a slice, and its length. A row without equals takes all lanes.
    heads: Vec<([u32; LANES], u32)>,
    columns: Vec<[u32; LANES]>,
    values: Vec<[T; LANES]>,
    /// Where each value is loaded from. Padding comes from nowhere.
    sources: Vec<[u32; LANES]>,
}

impl<T: Entry> Slices<T> {
    pub(super) fn with_room(rows: usize, entries: usize) -> Self {
        let most = 2 * entries / LANES + rows;
        Self {
            heads: Vec::with_capacity(rows),
            columns: Vec::with_capacity(most),
            values: Vec::with_capacity(most),
            sources: Vec::with_capacity(most),
        }
    }

    /// Groups rows that are not empty, stage by stage. `entries` gives the column and the source of
    /// each entry of a row.
    pub(super) fn plan<E: Iterator<Item = [u32; 2]>>(
        &mut self,
        rows: &mut [Waiting],
        entries: impl Fn(usize) -> E,
    ) {
        self.heads.clear();
        self.columns.clear();
        self.sources.clear();
        rows.sort_unstable();
        let mut rows = &*rows;
        while let Some(first) = rows.first() {
            let is_alike =
                |last: &Waiting| last.stage == first.stage && 2 * last.length.0 >= first.length.0;
            let count = if rows.get(LANES - 1).is_some_and(is_alike) { LANES } else { 1 };
            let own = std::array::from_fn(|lane| rows[lane % count].row);
            let (start, length) =
                (self.columns.len(), (first.length.0 as usize * count).div_ceil(LANES));
            self.heads.push((own, length as u32));
            self.columns.resize(start + length, own);
            self.sources.resize(start + length, [u32::MAX; LANES]);
            let columns = self.columns[start..].as_flattened_mut();
            let sources = self.sources[start..].as_flattened_mut();
            for (lane, &row) in own[..count].iter().enumerate() {
                for (k, entry) in entries(row as usize).enumerate() {
                    [columns[k * count + lane], sources[k * count + lane]] = entry;
                }
            }
            rows = &rows[count..];
        }
    }

    pub(super) fn load(&mut self, values: &[T]) {
        let value = |source: u32| values.get(source as usize).copied().unwrap_or_default();
        self.values.clear();
        self.values.extend(self.sources.iter().map(|sources| sources.map(value)));
    }

    /// Takes from each unknown the product of its row with those of earlier stages.
    pub(super) fn substitute(&self, x: &mut [T]) {
        self.for_each_product(x, |x, j| x[j], |x, i, product| x[i] = x[i] - product);
    }

    /// Writes the product of each row with `x`, times its weight. The rows count from `first`.
    pub(super) fn multiply(&self, x: &[T], weights: &[f64], first: usize, out: &mut [T]) {
        let write = |out: &mut [T], i: usize, product| out[i - first] = product * weights[i];
        self.for_each_product(out, |_, j| x[j], write);
    }

    #[inline(always)]
    fn for_each_product(
        &self,
        out: &mut [T],
        read: impl Fn(&[T], usize) -> T,
        write: impl Fn(&mut [T], usize, T),
    ) {
        let mut start = 0;
        for &(rows, length) in &self.heads {
            let (range, mut sums) = (start..start + length as usize, [T::default(); LANES]);
            start = range.end;
            for (columns, values) in self.columns[range.clone()].iter().zip(&self.values[range]) {
                for lane in 0..LANES {
                    sums[lane] = sums[lane] + values[lane] * read(out, columns[lane] as usize);
                }
            }
            if rows[0] == rows[1] {
                write(out, rows[0] as usize, (sums[0] + sums[2]) + (sums[1] + sums[3]));
            } else {
                for lane in 0..LANES {
                    write(out, rows[lane] as usize, sums[lane]);
                }
            }
        }
    }
}

#[test]
fn rows_of_any_lengths_give_their_products() {
    let mut rng = fastrand::Rng::with_seed(5);
    for n in [1, 3, 4, 5, 90] {
        // Whole numbers, so that the order of a sum does not matter.
        let [x, values] =
            [(); 2].map(|()| (0..n).map(|_| rng.i32(-9..9).into()).collect::<Vec<f64>>());
        let mut row = |_| {
            let most = if rng.u8(..9) == 0 { 60 } else { 6 };
            (0..rng.usize(1..most)).map(|_| [rng.u32(..n), rng.u32(..n)]).collect::<Vec<_>>()
        };
        let rows: Vec<_> = (0..n).map(&mut row).collect();
        let mut waiting: Vec<_> = rows
            .iter()
            .enumerate()
            .map(|(i, row)| Waiting::new(i as u32 / 30, i, row.len()))
            .collect();
        let mut slices = Slices::with_room(rows.len(), rows.iter().map(Vec::len).sum());
        let room = slices.columns.capacity();
        slices.plan(&mut waiting, |i| rows[i].iter().copied());
        slices.load(&values);
        let mut found = vec![f64::NAN; rows.len()];
        slices.multiply(&x, &vec![2.0; rows.len()], 0, &mut found);
        let term = |&[j, at]: &[u32; 2]| 2.0 * values[at as usize] * x[j as usize];
        assert!(rows.iter().map(|row| row.iter().map(term).sum::<f64>()).eq(found));
        assert_eq!(slices.columns.capacity(), room);
    }
}
