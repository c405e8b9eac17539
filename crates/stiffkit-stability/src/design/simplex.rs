//! Nelder and Mead's search in the unit cube. It only compares values, so these may have ranks,
//! corners and cliffs.

/// A simplex this small has converged.
const SMALLEST: f64 = 1e-7;
const MOVES_PER_DIMENSION: usize = 60;

/// The least point that a simplex finds, which starts at `start` with edges of this signed length.
pub(super) fn minimise<V: PartialOrd>(
    value: impl Fn(&[f64]) -> V,
    start: &[f64],
    edge: f64,
) -> (Vec<f64>, V) {
    let n = start.len();
    let vertex = |point: Vec<f64>| {
        // A point outside counts as the nearest one inside, but keeps the simplex from collapsing.
        let inside: Vec<_> = point.iter().map(|x| x.clamp(0.0, 1.0)).collect();
        let outside = distance(&point, &inside);
        (point, (value(&inside), outside))
    };
    let corner = |k: usize| (0..n).map(|i| start[i] + if i == k { edge } else { 0.0 }).collect();
    let mut simplex: Vec<_> = (0..=n).map(corner).map(vertex).collect();
    for moves in 0.. {
        simplex.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal));
        let size =
            simplex.iter().map(|other| distance(&simplex[0].0, &other.0)).fold(0.0, f64::max);
        if size < SMALLEST || moves == MOVES_PER_DIMENSION * n {
            break;
        }
        let mean = |i: usize| simplex[..n].iter().map(|vertex| vertex.0[i]).sum::<f64>() / n as f64;
        let centre: Vec<_> = (0..n).map(mean).collect();
        let along = |share: f64| vertex(between(&centre, &simplex[n].0, share));
        let reflected = along(-1.0);
        let better = if reflected.1 < simplex[0].1 {
            let expanded = along(-2.0);
            Some(if expanded.1 < reflected.1 { expanded } else { reflected })
        } else if reflected.1 < simplex[n - 1].1 {
            Some(reflected)
        } else {
            let contracted = along(if reflected.1 < simplex[n].1 { -0.5 } else { 0.5 });
            (contracted.1 < simplex[n].1).then_some(contracted)
        };
        match better {
            Some(better) => simplex[n] = better,
            None => (1..=n)
                .for_each(|k| simplex[k] = vertex(between(&simplex[0].0, &simplex[k].0, 0.5))),
        }
    }
    let (point, (value, _)) = simplex.swap_remove(0);
    (point.iter().map(|x| x.clamp(0.0, 1.0)).collect(), value)
}

fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_minimum_on_a_cliff_is_found() {
        // The least of x + y inside the disc of radius 1/4 around the middle.
        let value = |p: &[f64]| (((p[0] - 0.5).hypot(p[1] - 0.5) - 0.25).max(0.0), p[0] + p[1]);
        let (_, (outside, least)) = super::minimise(value, &[0.9, 0.6], 0.1);
        assert!(outside == 0.0 && (least - (1.0 - 0.125_f64.sqrt())).abs() < 1e-4, "{least}");
    }
}
