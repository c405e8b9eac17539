//! Stability regions, overlaid in a window that shows the edge of each.

use std::path::Path;

use stiffkit::stability::{Complex64, Stability};
use stiffkit_plot::{Chart, Region, Series};

use super::subject::Subject;
use crate::fault::Message;

const SAMPLES: usize = 401;
/// Roots on the unit circle are computed a little to either side of it.
const LEVEL: f64 = 1.0 + 1e-9;
const LONGEST_LABEL: usize = 60;

pub(crate) fn svg(subjects: &[Subject]) -> String {
    let stable: Vec<_> =
        subjects.iter().filter_map(|subject| Some((subject, stability(subject)?))).collect();
    let (x, y) = window(stable.iter().flat_map(|(_, stability)| edge(stability)));
    let samples = |(from, to): (f64, f64)| -> Vec<f64> {
        (0..SAMPLES).map(|k| from + (to - from) * k as f64 / (SAMPLES - 1) as f64).collect()
    };
    let mut chart =
        Chart::new("Stability regions (shaded)").x_label("Re hλ").y_label("Im hλ").equal_scales();
    for (index, (subject, stability)) in stable.iter().enumerate() {
        let radius = stability.region(&samples(x), &samples(y));
        chart = chart.region(Region::below(label(subject), radius.view(), LEVEL, x, y));
        // A region without area, as that of the leapfrog rule, is a piece of the imaginary axis.
        if let Some(reach) = subject.analysis.imaginary_interval.map(|reach| reach.min(y.1))
            && subject.analysis.real_interval.is_none_or(|length| length == 0.0)
        {
            chart = chart.series(Series::line("", [(0.0, -reach), (0.0, reach)]).colour(index));
        }
    }
    chart.to_svg()
}

fn stability(subject: &Subject) -> Option<Stability> {
    let warn = |error: &_| Message::new(format!("{} is not drawn: {error}", subject.label)).warn();
    Stability::of(&subject.definition).inspect_err(warn).ok()
}

fn label(subject: &Subject) -> String {
    let path = Path::new(&subject.label);
    match path.file_stem().filter(|_| path.is_file()) {
        Some(stem) => stem.to_string_lossy().into(),
        None if subject.label.chars().count() <= LONGEST_LABEL => subject.label.clone(),
        None => subject.label.chars().take(LONGEST_LABEL).chain(['…']).collect(),
    }
}

/// Points on the edge of the region, without those of a branch that runs off to infinity.
fn edge(stability: &Stability) -> Vec<Complex64> {
    let on_edge = |z: &Complex64| z.is_finite() && stability.spectral_radius(*z) < 1.0 + 1e-6;
    let mut points: Vec<_> = stability.boundary_locus(400).into_iter().filter(on_edge).collect();
    points.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let typical = points.get(points.len() * 2 / 3).map_or(0.0, |z| z.norm());
    if points.last().is_some_and(|farthest| farthest.norm() > 10.0 * typical) {
        points.retain(|z| z.norm() <= typical);
    }
    points
}

/// The ranges around the points and the origin, with a margin.
fn window(points: impl Iterator<Item = Complex64>) -> ((f64, f64), (f64, f64)) {
    let (left, right, top) = points.fold((0.0_f64, 0.0_f64, 0.0_f64), |(left, right, top), z| {
        (left.min(z.re), right.max(z.re), top.max(z.im.abs()))
    });
    let size = Some((right - left).max(2.0 * top)).filter(|size| *size > 1e-6).unwrap_or(2.0);
    let margin = (0.15 * size).max(0.5 * (size - (right - left)));
    ((left - margin, right + margin), (-top - 0.15 * size, top + 0.15 * size))
}
