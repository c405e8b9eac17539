//! Charts are read back from their SVG text.

use std::f64::consts::PI;

use ndarray::Array2;
use stiffkit_plot::{Chart, Region, Series};

/// The points of each element of this kind.
fn shapes(svg: &str, element: &str) -> Vec<Vec<(f64, f64)>> {
    let pair =
        |text: &str| text.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()));
    let points = |line: &str| {
        let list = line.split("points=\"").nth(1).unwrap().split('"').next().unwrap();
        list.split_whitespace().filter_map(pair).collect()
    };
    svg.lines().filter(|line| line.starts_with(element)).map(points).collect()
}

#[test]
fn a_region_with_a_hole_has_the_right_area_and_a_small_file() {
    let at = |k: usize| -2.0 + 0.01 * k as f64;
    let off_circle = Array2::from_shape_fn((401, 401), |(i, j)| (at(i).hypot(at(j)) - 1.0).abs());
    let ring = Region::below("ring", off_circle.view(), 0.5, (-2.0, 2.0), (-2.0, 2.0));
    let svg = Chart::new("").equal_scales().region(ring).to_svg();
    let polygon = &shapes(&svg, "<polygon")[0];
    let area: f64 = polygon.windows(2).map(|p| 0.5 * (p[0].0 * p[1].1 - p[1].0 * p[0].1)).sum();
    let per_unit = 5200.0_f64 / 4.0;
    assert!((area.abs() / per_unit.powi(2) - PI * (1.5 * 1.5 - 0.5 * 0.5)).abs() < 0.01);
    assert!(svg.len() < 20_000);
}

#[test]
fn an_exponential_is_straight_on_a_logarithmic_axis() {
    let points = (0..200).map(|i| (f64::from(i), 0.9_f64.powi(i)));
    let svg = Chart::new("").log_y().series(Series::line("", points)).to_svg();
    assert_eq!(shapes(&svg, "<polyline").last().unwrap().len(), 2);
    assert!(svg.contains("1e-8"));
}

#[test]
fn labels_stay_text() {
    let svg = Chart::new("a & b").series(Series::line("<script>\0", [(0.0, 1.0)])).to_svg();
    assert!(svg.contains("a &amp; b") && svg.contains("&lt;script&gt;") && !svg.contains('\0'));
}

#[test]
fn any_data_can_be_drawn() {
    let odd = [0.0, -1.0, 1.0, 1.0 + 1e-15, 5e-324, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
    for (a, b) in odd.into_iter().flat_map(|a| odd.map(|b| (a, b))) {
        let values = ndarray::array![[a, b], [b, 0.0]];
        let chart = Chart::new("").series(Series::marked_line("y", [(a, b), (b, a)]));
        let region = Region::below("r", values.view(), 0.5, (a, b), (0.0, 1.0));
        let others = [chart.clone().log_x().log_y(), chart.clone().equal_scales().region(region)];
        for chart in others.into_iter().chain([chart.clone().x_range(a, b), chart]) {
            let svg = chart.to_svg();
            assert!(svg.ends_with("</svg>\n") && !svg.contains("NaN"), "{a} {b}");
        }
    }
}
