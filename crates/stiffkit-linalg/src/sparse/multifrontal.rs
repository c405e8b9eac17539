//! LU with the diagonal as pivots, for factors that fill in enough to gain from dense kernels.

use std::ops::Range;
use std::sync::Arc;

use faer::traits::ComplexField;

use super::fronts::{Front, Fronts};
use super::panels;
use crate::entry::{dot, subtract_multiple, zeros};
use crate::parallel::{both, is_worth_sharing};
use crate::{Entry, Error, vectorised};

pub(super) struct FrontalLu<T> {
    plan: Arc<Fronts>,
    values: Vec<T>,
    /// The updates that wait for their parents, by side and branch.
    stacks: [[Vec<T>; 2]; 2],
    /// The part of a vector that one front touches.
    gathered: Vec<T>,
}

impl<T: Entry + ComplexField> FrontalLu<T> {
    pub(super) fn new(plan: Arc<Fronts>) -> Result<Self, Error> {
        let side = |[a, b]: [usize; 2]| Ok::<_, Error>([zeros(a)?, zeros(b)?]);
        Ok(Self {
            values: zeros(plan.value_count)?,
            stacks: [side(plan.stacks[0])?, side(plan.stacks[1])?],
            gathered: zeros(plan.fronts.iter().map(Front::height).max().unwrap_or(0))?,
            plan,
        })
    }

    /// Returns the largest multiplier.
    pub(super) fn factor(&mut self, matrix: &[T]) -> Result<f64, Error> {
        let Self { plan, values, stacks: [[even, other_even], [odd, other_odd]], .. } = self;
        let (plan, [_, middle, end]) = (&**plan, plan.fork);
        let offset = |f: usize| plan.fronts.get(f).map_or(plan.value_count, |front| front.offset);
        let (branches, trunk) = values.split_at_mut(offset(end));
        let (first, second) = branches.split_at_mut(offset(middle));
        let run = |fronts, values: &mut [T], own: [&mut [T]; 2], other: [&[T]; 2]| {
            vectorised(
                #[inline(always)]
                || factor_run(plan, fronts, matrix, values, own, other),
            )
        };
        let (a, b) = both(
            is_worth_sharing(10.0 * first.len().min(second.len()) as f64),
            || run(0..middle, first, [even, odd], [&[], &[]]),
            || run(middle..end, second, [other_even, other_odd], [&[], &[]]),
        );
        let branches = a?.max(b?);
        Ok(run(end..plan.fronts.len(), trunk, [even, odd], [other_even, other_odd])?.max(branches))
    }

    /// Solves with one diagonal block.
    #[inline(always)]
    pub(super) fn solve(&mut self, block: Range<usize>, x: &mut [T]) {
        let plan = &*self.plan;
        let fronts = plan.front_of[block.start]..plan.front_of[block.end - 1] + 1;
        for f in fronts.clone() {
            let (front, rows) = (&plan.fronts[f], plan.rows.get(f));
            let (width, height) = (front.columns.len(), front.height());
            let lower = &self.values[front.offset..][..front.panel()];
            let (own, change) = (&mut x[front.columns.clone()], &mut self.gathered[..rows.len()]);
            for (change, &entry) in change.iter_mut().zip(&lower[width..]) {
                *change = entry * own[0] * -1.0;
            }
            for k in 0..width {
                let (known, column) = (own[k], &lower[k * height..][..height]);
                subtract_multiple(&mut own[k + 1..], known, &column[k + 1..]);
                if k > 0 {
                    subtract_multiple(change, known, &column[width..]);
                }
            }
            for (&i, &change) in rows.iter().zip(&*change) {
                x[i as usize] += change;
            }
        }
        for f in fronts.rev() {
            let (front, rows) = (&plan.fronts[f], plan.rows.get(f));
            let (width, height) = (front.columns.len(), front.height());
            let (lower, upper) = self.values[front.offset..].split_at(front.panel());
            let known = &mut self.gathered[..height];
            for (known, &i) in known[width..].iter_mut().zip(rows) {
                *known = x[i as usize];
            }
            for k in (0..width).rev() {
                let (row, at) = (&upper[k * height..][k + 1..height], front.columns.start + k);
                known[k] = (x[at] - dot(row, &known[k + 1..])) * lower[k * height + k];
                x[at] = known[k];
            }
        }
    }
}

/// Factors consecutive fronts of one branch into `values`, given the stacks of both by side.
#[inline(always)]
fn factor_run<T: Entry + ComplexField>(
    plan: &Fronts,
    fronts: Range<usize>,
    matrix: &[T],
    mut values: &mut [T],
    [even, odd]: [&mut [T]; 2],
    other: [&[T]; 2],
) -> Result<f64, Error> {
    let mut largest = 0.0_f64;
    for f in fronts {
        let front = &plan.fronts[f];
        let (width, height, size) = (front.columns.len(), front.height(), front.below);
        let panels;
        (panels, values) = values.split_at_mut(2 * front.panel());
        panels.fill(T::default());
        for &(at, position) in plan.entries.get(f) {
            panels[at as usize] = matrix[position as usize];
        }
        let (lower, upper) = panels.split_at_mut(front.panel());
        let (stack, waiting) =
            if front.side == 0 { (&mut *even, &*odd) } else { (&mut *odd, &*even) };
        let update_of = |c: usize| {
            let child = &plan.fronts[c];
            let stack = if child.branch == front.branch { waiting } else { other[child.side] };
            let places = plan.in_parent.get(c);
            let columns = stack[child.update..].chunks_exact(places.len());
            (places, places.partition_point(|&at| (at as usize) < width), columns)
        };
        for &child in plan.children.get(f) {
            let (places, own, columns) = update_of(child);
            for (b, (&j, column)) in places.iter().zip(columns).enumerate() {
                for (&i, &value) in places[..b.min(own)].iter().zip(column) {
                    let at = i as usize * height + j as usize;
                    upper[at] += value;
                }
                if b < own {
                    add_at(&mut lower[j as usize * height..], &places[b..], 0, &column[b..]);
                }
            }
        }
        largest = largest.max(panels::eliminate([lower, upper], height)?);
        let update = &mut stack[front.update..][..size * size];
        panels::write_update(update, [lower, upper], height);
        for &child in plan.children.get(f) {
            let (places, own, columns) = update_of(child);
            for (&j, column) in places.iter().zip(columns).skip(own) {
                let target = &mut update[(j as usize - width) * size..];
                add_at(target, &places[own..], width, &column[own..]);
            }
        }
    }
    Ok(largest)
}

/// Adds each value at its place, counted from `first`.
#[inline(always)]
fn add_at<T: Entry>(target: &mut [T], places: &[u32], first: usize, values: &[T]) {
    for (&i, &value) in places.iter().zip(values) {
        let at = i as usize - first;
        target[at] = target[at] + value;
    }
}
