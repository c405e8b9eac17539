//! Marching squares: the closed curves around the samples that are at most a level.

use std::collections::BTreeMap;

use ndarray::ArrayView2;

use crate::Point;

/// A sample's row and column, counted in the grid with a border of outside samples around it.
type Node = (usize, usize);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Vertex {
    pub(crate) point: Point,
    /// Whether the grid ends here, rather than the region.
    pub(crate) on_border: bool,
}

/// Closed rings, each with the region on the same side, so that holes wind the other way.
pub(crate) fn rings(
    values: ArrayView2<'_, f64>,
    level: f64,
    corners: [Point; 2],
) -> Vec<Vec<Vertex>> {
    let (rows, columns) = values.dim();
    let value = |(i, j): Node| values.get((i.wrapping_sub(1), j.wrapping_sub(1))).copied();
    let inside = |node: Node| value(node).is_some_and(|value| value <= level);

    // A crossing is a pair of neighbours, inside then outside. Each leads to one other.
    let mut next = BTreeMap::new();
    for (i, j) in (0..=rows).flat_map(|i| (0..=columns).map(move |j| (i, j))) {
        let cell = [(i, j), (i, j + 1), (i + 1, j + 1), (i + 1, j)];
        let corner = |k: usize| cell[k % 4];
        for k in (0..4).filter(|&k| inside(corner(k)) && !inside(corner(k + 1))) {
            let back = (k + 2..k + 4).find(|&m| inside(corner(m))).unwrap_or(k + 4);
            next.insert((corner(k), corner(k + 1)), (corner(back), corner(back - 1)));
        }
    }

    let vertex = |(a, b): (Node, Node)| {
        let share = value(a).zip(value(b)).map(|(a, b)| (level - a) / (b - a));
        let along = share.map_or(0.0, |share| if share > 0.0 { share } else { 1e-3 });
        let place = |a: usize, b: usize, count: usize, from: f64, to: f64| {
            let index = a as f64 - 1.0 + along * (b as f64 - a as f64);
            from + (to - from) * index / (count as f64 - 1.0)
        };
        let [from, to] = corners;
        let point = (place(a.1, b.1, columns, from.0, to.0), place(a.0, b.0, rows, from.1, to.1));
        Vertex { point, on_border: share.is_none() }
    };
    let mut rings = Vec::new();
    while let Some((&first, _)) = next.first_key_value() {
        let crossings = std::iter::successors(Some(first), |crossing| next.remove(crossing));
        rings.push(crossings.map(vertex).collect());
    }
    rings
}
