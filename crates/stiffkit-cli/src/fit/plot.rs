//! The data as markers, and the fitted model as lines of the same colours.

use std::path::Path;

use stiffkit::fit::Curve;
use stiffkit_plot::{Chart, Series};

use crate::args::FitArgs;
use crate::fault::Message;

const MOST_CURVES: usize = 40;

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

pub(super) fn svg(args: &FitArgs, curves: Vec<Curve>) -> String {
    if curves.len() > MOST_CURVES {
        Message::new(format!("the plot shows the first {MOST_CURVES} of {} curves", curves.len()))
            .warn();
    }
    let mut chart = Chart::new(format!("Fit of {}", file_name(&args.run.model))).x_label("t");
    chart = if args.log_x { chart.log_x() } else { chart };
    chart = if args.log_y { chart.log_y() } else { chart };
    for (colour, curve) in curves.into_iter().take(MOST_CURVES).enumerate() {
        let file = (args.data.len() > 1).then(|| file_name(&args.data[curve.table]));
        let settings = curve.settings.iter().map(|(name, value)| format!("{name} = {value}"));
        let label: Vec<_> = [curve.name].into_iter().chain(file).chain(settings).collect();
        chart = chart.series(Series::line(label.join(", "), curve.fitted).colour(colour));
        chart = chart.series(Series::markers("", curve.measured).colour(colour));
    }
    chart.to_svg()
}
