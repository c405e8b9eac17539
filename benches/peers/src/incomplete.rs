//! A preconditioner for CVODE: the LU of `I - γ J` without fill, with hubs eliminated last.

use stiffkit::Pattern;

#[derive(Default)]
pub struct IncompleteLu {
    order: Vec<usize>,
    /// Row `i` starts at `bounds[2 i]`, and has its reciprocal pivot at `bounds[2 i + 1]`.
    bounds: Vec<u32>,
    columns: Vec<u32>,
    positions: Vec<u32>,
    values: Vec<f64>,
    work: Vec<f64>,
}

impl IncompleteLu {
    pub fn new(pattern: &Pattern) -> Self {
        let n = pattern.size();
        let mut degrees = vec![0; n];
        pattern.entries().flat_map(<[usize; 2]>::from).for_each(|i| degrees[i] += 1);
        let ordinary = 3 * *degrees.clone().select_nth_unstable(n / 2).1;
        let mut lu = Self { order: (0..n).collect(), work: vec![0.0; n], ..Self::default() };
        lu.order.sort_by_key(|&i| degrees[i].max(ordinary));
        let (mut place, mut rows) = (vec![0; n], vec![Vec::new(); n]);
        lu.order.iter().zip(0..).for_each(|(&i, k)| place[i] = k);
        pattern.entries().zip(0..).for_each(|((i, j), at)| rows[i].push((place[j], at)));
        for (&i, k) in lu.order.iter().zip(0..) {
            rows[i].sort_unstable();
            let start = lu.columns.len() as u32;
            lu.bounds.extend([start, start + rows[i].partition_point(|entry| entry.0 < k) as u32]);
            lu.columns.extend(rows[i].iter().map(|entry| entry.0));
            lu.positions.extend(rows[i].iter().map(|entry| entry.1));
        }
        lu.bounds.push(lu.columns.len() as u32);
        lu.values = vec![0.0; lu.columns.len()];
        lu
    }

    fn row(&self, i: usize) -> [usize; 3] {
        [0, 1, 2].map(|k| self.bounds[2 * i + k] as usize)
    }

    pub fn factor(&mut self, gamma: f64, jacobian: &[f64]) {
        for i in 0..self.order.len() {
            let [start, pivot, end] = self.row(i);
            for at in start..end {
                self.work[self.columns[at] as usize] =
                    -gamma * jacobian[self.positions[at] as usize];
            }
            self.work[i] += 1.0;
            for at in start..pivot {
                let k = self.columns[at] as usize;
                let [_, pivot, end] = self.row(k);
                let multiplier = self.work[k] * self.values[pivot];
                self.values[at] = multiplier;
                for (&j, u) in self.columns[pivot + 1..end].iter().zip(&self.values[pivot + 1..end])
                {
                    self.work[j as usize] -= multiplier * u;
                }
            }
            self.work[i] = 1.0 / self.work[i];
            (pivot..end).for_each(|at| self.values[at] = self.work[self.columns[at] as usize]);
        }
    }

    pub fn solve(&mut self, r: &[f64], z: &mut [f64]) {
        let subtract = |x: &[f64], sum: f64, (&j, a): (&u32, &f64)| sum - a * x[j as usize];
        for i in 0..r.len() {
            let [start, pivot, _] = self.row(i);
            let terms = self.columns[start..pivot].iter().zip(&self.values[start..pivot]);
            self.work[i] =
                terms.fold(r[self.order[i]], |sum, term| subtract(&self.work, sum, term));
        }
        for i in (0..r.len()).rev() {
            let [_, pivot, end] = self.row(i);
            let terms = self.columns[pivot + 1..end].iter().zip(&self.values[pivot + 1..end]).rev();
            let sum = terms.fold(self.work[i], |sum, term| subtract(&self.work, sum, term));
            self.work[i] = sum * self.values[pivot];
            z[self.order[i]] = self.work[i];
        }
    }
}
