//! The dense arithmetic of one front. Its columns of `L` and its rows of `U` lie in two panels of
//! one shape, so that both are read along memory. `L` has the reciprocal pivots on its diagonal.

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use crate::entry::{invert_pivot, subtract_multiple};
use crate::parallel::{both, is_worth_sharing};
use crate::{Entry, Error};

/// Columns are eliminated one by one in groups of this many, and by matrix products across groups.
const GROUP: usize = 8;
/// Below this many multiplications, plain loops beat a matrix product.
const SMALL_PRODUCT: usize = 1500;

/// Eliminates the columns of the panels, and returns the largest multiplier.
#[inline(always)]
pub(super) fn eliminate<T: Entry + ComplexField>(
    [lower, upper]: [&mut [T]; 2],
    height: usize,
) -> Result<f64, Error> {
    let (width, mut largest) = (lower.len() / height, [0.0; 4]);
    for start in (0..width).step_by(GROUP) {
        let end = width.min(start + GROUP);
        if start > 0 {
            let (done_lower, lower) = lower.split_at_mut(start * height);
            let (done_upper, upper) = upper.split_at_mut(start * height);
            let shape = [height - start, end - start, start];
            let [l, u] = [&done_lower[start..], &done_upper[start..]];
            product(&mut lower[start..], height, Accum::Add, [l, u], height, shape);
            product(&mut upper[start..], height, Accum::Add, [u, l], height, shape);
        }
        for k in start..end {
            let (l, later_lower) = lower[k * height..].split_at_mut(height);
            let (u, later_upper) = upper[k * height..].split_at_mut(height);
            let inverse = invert_pivot(l[k])?;
            l[k] = inverse;
            let mut scale = |lane: usize, entry: &mut T| {
                *entry *= inverse;
                let size = entry.magnitude();
                largest[lane] = if size > largest[lane] { size } else { largest[lane] };
            };
            let (fours, rest) = l[k + 1..].as_chunks_mut::<4>();
            for four in fours {
                for lane in 0..4 {
                    scale(lane, &mut four[lane]);
                }
            }
            for entry in rest {
                scale(0, entry);
            }
            for j in k + 1..end {
                let at = (j - k - 1) * height;
                subtract_multiple(&mut later_lower[at + j..at + height], u[j], &l[j..]);
                subtract_multiple(&mut later_upper[at + j..at + height], l[j], &u[j..]);
            }
        }
    }
    Ok(largest.into_iter().fold(0.0, f64::max))
}

/// Writes `-L U` for the rows and columns beyond the panels' own.
#[inline(always)]
pub(super) fn write_update<T: Entry + ComplexField>(
    update: &mut [T],
    [lower, upper]: [&[T]; 2],
    height: usize,
) {
    let width = lower.len() / height;
    let (size, l, u) = (height - width, &lower[width..], &upper[width..]);
    if size * size * width <= SMALL_PRODUCT {
        update.fill(T::default());
        for k in 0..width {
            for j in 0..size {
                let column = &mut update[j * size..][..size];
                subtract_multiple(column, u[k * height + j], &l[k * height..][..size]);
            }
        }
        return;
    }
    let part = |out: &mut [T], first: usize| {
        let shape = [size, out.len() / size, width];
        product(out, size, Accum::Replace, [l, &u[first..]], height, shape);
    };
    // The halves are the same with any number of threads, and so are the roundings.
    if is_worth_sharing((size * size * width) as f64 / 4.0) {
        let (left, right) = update.split_at_mut(size / 2 * size);
        both(true, || part(left, 0), || part(right, size / 2));
    } else {
        part(update, 0);
    }
}

/// Puts `-a bᵀ` into `out`, or adds it, given the strides of the columns.
#[inline(never)]
fn product<T: Entry + ComplexField>(
    out: &mut [T],
    out_stride: usize,
    mode: Accum,
    [a, b]: [&[T]; 2],
    stride: usize,
    [rows, columns, depth]: [usize; 3],
) {
    let out = MatMut::from_column_major_slice_with_stride_mut(out, rows, columns, out_stride);
    let a = MatRef::from_column_major_slice_with_stride(a, rows, depth, stride);
    let b = MatRef::from_column_major_slice_with_stride(b, columns, depth, stride);
    matmul(out, mode, a, b.transpose(), T::from(-1.0), Par::Seq);
}
