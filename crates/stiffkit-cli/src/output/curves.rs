//! Gathers rows for a plot, in bounded memory.

use stiffkit::model::nearest_name;
use stiffkit_plot::{Chart, Series};

use crate::args::PlotArgs;
use crate::fault::Message;

const DEFAULT_CURVES: usize = 20;
/// The points kept of all curves together, before they are thinned.
const MOST_POINTS: usize = 1_000_000;

pub(crate) struct Plot {
    chart: Chart,
    curves: Vec<Curve>,
}

struct Curve {
    name: String,
    column: usize,
    points: Vec<(f64, f64)>,
}

impl Plot {
    pub(crate) fn new(args: &PlotArgs, title: &str, names: &[&str]) -> Result<Self, Message> {
        let mut columns = args
            .plot_only
            .iter()
            .map(|name| column(name.trim(), names))
            .collect::<Result<Vec<_>, _>>()?;
        if columns.is_empty() {
            columns.extend(0..names.len().min(DEFAULT_CURVES));
            if columns.len() < names.len() {
                let text =
                    format!("the plot shows the first {DEFAULT_CURVES} of {} columns", names.len());
                Message::new(text).help(["`--plot-only` chooses others"]).warn();
            }
        }
        let mut chart = Chart::new(title).x_label("t");
        chart = if args.log_x { chart.log_x() } else { chart };
        chart = if args.log_y { chart.log_y() } else { chart };
        let curve =
            |column: usize| Curve { name: names[column].into(), column, points: Vec::new() };
        Ok(Self { chart, curves: columns.into_iter().map(curve).collect() })
    }

    pub(crate) fn row(&mut self, t: f64, values: &[f64]) {
        let room = (MOST_POINTS / self.curves.len().max(1)).max(1000);
        for curve in &mut self.curves {
            if curve.points.len() >= room {
                curve.points = thinned(&curve.points, room / 10);
            }
            curve.points.push((t, values[curve.column]));
        }
    }

    pub(crate) fn into_svg(self) -> String {
        let series = self.curves.into_iter().map(|curve| Series::line(curve.name, curve.points));
        series.fold(self.chart, Chart::series).to_svg()
    }
}

fn column(name: &str, names: &[&str]) -> Result<usize, Message> {
    names.iter().position(|known| known.to_lowercase() == name.to_lowercase()).ok_or_else(|| {
        let help =
            nearest_name(name, names.iter().copied()).map(|near| format!("did you mean `{near}`?"));
        Message::new(format!("--plot-only: unknown column `{name}`")).help(help)
    })
}

/// The lowest and highest point in each of so many spells of time, so that no spike is lost.
fn thinned(points: &[(f64, f64)], spells: usize) -> Vec<(f64, f64)> {
    let (start, end) = (points[0].0, points[points.len() - 1].0);
    let spell = |t: f64| ((t - start) / (end - start) * spells as f64) as usize;
    // The earliest points stay, since a logarithmic axis spreads them out.
    let (early, later) = points.split_at(spells);
    let extremes = later.chunk_by(|a, b| spell(a.0) == spell(b.0)).flat_map(|chunk| {
        let by_value = |a: &usize, b: &usize| chunk[*a].1.total_cmp(&chunk[*b].1);
        let ends = [(0..chunk.len()).min_by(by_value), (0..chunk.len()).max_by(by_value)];
        let [low, high] = ends.map(Option::unwrap_or_default);
        [chunk[low.min(high)], chunk[low.max(high)]]
    });
    early.iter().copied().chain(extremes).collect()
}
