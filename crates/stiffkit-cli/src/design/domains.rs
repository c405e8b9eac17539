//! Where in the space of its parameters a family is stable.

use stiffkit::coeffs::{Definition, Error, Number};
use stiffkit::stability::{Design, Designed, Requirement};
use stiffkit_plot::ndarray::Array2;
use stiffkit_plot::{Chart, Region, Series};

use crate::args::DesignArgs;

/// The intervals on each axis of a plane, and on a single axis.
const PLANE: i64 = 80;
const LINE: i64 = 400;

/// Parameters after the second are held at the best member's, or in the middle of their range.
pub(super) fn svg<F>(design: &Design<F>, args: &DesignArgs, best: Option<&Designed>) -> String
where
    F: Fn(&[Number]) -> Result<Definition, Error> + Sync,
{
    let angles = args
        .require
        .iter()
        .filter_map(|r| if let Requirement::Alpha(angle) = r { Some(*angle) } else { None });
    let angle = angles.fold(0.0, f64::max);
    let properties = [Requirement::ZeroStable, Requirement::Alpha(angle), Requirement::AStable];
    let labels = ["zero-stable".into(), format!("A({angle}°)-stable"), "A-stable".into()];

    let at = |k: usize, share: Number| {
        let [from, to] = &args.vary[k].1;
        from + (to - from) * share
    };
    let axis = |k: usize, count: i64| -> Vec<_> {
        (0..=count).map(|i| at(k, Number::ratio(i, count))).collect()
    };
    let ends = |k: usize| args.vary[k].1.each_ref().map(Number::to_f64).into();
    let middle = || (0..args.vary.len()).map(|k| at(k, Number::ratio(1, 2))).collect();
    let held = best.map_or_else(middle, |best| best.values.clone());
    let others =
        args.vary.iter().zip(&held).skip(2).map(|((name, _), value)| format!(", {name} = {value}"));
    let mut chart = Chart::new(format!("Stable members{}", others.collect::<String>()))
        .x_label(&args.vary[0].0);

    let marked = if let [_, (name, _), ..] = &args.vary[..] {
        let values = |x: &Number, y: &Number| [&[x.clone(), y.clone()], &held[2..]].concat();
        let domains = design.domains(properties, [&axis(0, PLANE), &axis(1, PLANE)], values);
        for (k, label) in labels.iter().enumerate() {
            let outside = domains.map(|holds| f64::from(!holds[k]));
            chart = chart.region(Region::below(label, outside.view(), 0.5, ends(0), ends(1)));
        }
        chart = chart.y_label(name);
        held[1].to_f64()
    } else {
        // Each property is a bar, and the stronger ones stand higher.
        let domains = design.domains(properties, [&axis(0, LINE), &held], |x, _| vec![x.clone()]);
        for (k, label) in labels.iter().enumerate() {
            let outside = Array2::from_shape_fn((2, domains.ncols()), |(_, i)| {
                f64::from(!domains[(0, i)][k])
            });
            let height = (k as f64, k as f64 + 1.0);
            chart = chart.region(Region::below(label, outside.view(), 0.5, ends(0), height));
        }
        0.5
    };
    let best = best.map(|_| Series::markers("best", [(held[0].to_f64(), marked)]).colour(3));
    best.into_iter().fold(chart, Chart::series).to_svg()
}
