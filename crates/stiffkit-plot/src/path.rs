//! Polylines in the unit square: clipping, and dropping the points that would not show.

use crate::Point;

/// How far a simplified line may stray: about a tenth of a pixel.
const TOLERANCE: f64 = 2e-4;

/// The visible pieces of a line that is broken at each `None`.
pub(crate) fn visible(points: &[Option<Point>]) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for pair in points.windows(2) {
        let Some((from, to)) = pair[0].zip(pair[1]).and_then(clip) else { continue };
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces.iter().map(|piece| simplify(piece)).collect()
}

/// The part of a segment inside the unit square (Liang and Barsky, 1984).
fn clip((a, b): (Point, Point)) -> Option<(Point, Point)> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for (from, to) in [(a.0, b.0), (a.1, b.1)] {
        let [low, high] = [-TOLERANCE, 1.0 + TOLERANCE].map(|edge| (edge - from) / (to - from));
        (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
    }
    let at = |s: f64| if s == 1.0 { b } else { (a.0 + s * (b.0 - a.0), a.1 + s * (b.1 - a.1)) };
    (enter <= leave).then(|| (at(enter), at(leave)))
}

/// Douglas and Peucker's simplification, on short stretches so that the work stays linear.
pub(crate) fn simplify(points: &[Point]) -> Vec<Point> {
    let mut kept: Vec<Point> = points.first().copied().into_iter().collect();
    for start in (1..points.len()).step_by(256) {
        keep_bends(&points[start - 1..points.len().min(start + 256)], &mut kept);
    }
    kept
}

fn keep_bends(points: &[Point], kept: &mut Vec<Point>) {
    let (a, b) = (points[0], points[points.len() - 1]);
    let (dx, dy) = (b.0 - a.0, b.1 - a.1);
    let distance = |k: usize| {
        let (x, y) = (points[k].0 - a.0, points[k].1 - a.1);
        let s = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        ((x - s * dx).hypot(y - s * dy), k)
    };
    match (1..points.len() - 1).map(distance).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((farthest, k)) if farthest > TOLERANCE => {
            keep_bends(&points[..=k], kept);
            keep_bends(&points[k..], kept);
        }
        _ => kept.push(b),
    }
}
