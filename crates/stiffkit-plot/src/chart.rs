//! What a chart holds.

use ndarray::ArrayView2;

use crate::{Point, axis, contour};

/// Series and regions on one pair of axes, with a legend of those that have a label.
///
/// Any data can be drawn. A point that is not finite, or not positive on a logarithmic axis,
/// leaves a gap.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Chart {
    pub(crate) title: String,
    pub(crate) x: axis::Settings,
    pub(crate) y: axis::Settings,
    pub(crate) equal_scales: bool,
    pub(crate) series: Vec<Series>,
    pub(crate) regions: Vec<Region>,
}

impl Chart {
    /// An empty chart. The title may be empty.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    /// Names the horizontal axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.x.label = label.into();
        self
    }

    /// Names the vertical axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.y.label = label.into();
        self
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.x.log = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Fixes the horizontal range, which otherwise fits the data. Curves are clipped to it.
    pub fn x_range(mut self, from: f64, to: f64) -> Self {
        self.x.range = Some((from, to));
        self
    }

    /// Fixes the vertical range, which otherwise fits the data. Curves are clipped to it.
    pub fn y_range(mut self, from: f64, to: f64) -> Self {
        self.y.range = Some((from, to));
        self
    }

    /// Shapes the chart so that circles are round, and draws the axes through the origin, as
    /// suits the complex plane.
    pub fn equal_scales(mut self) -> Self {
        self.equal_scales = true;
        self
    }

    /// Adds a series, in the next colour.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Adds a translucent region, in the next colour. Regions lie under all series.
    pub fn region(mut self, region: Region) -> Self {
        self.regions.push(region);
        self
    }
}

/// Points with a label. An empty label keeps the series out of the legend.
#[derive(Debug, Clone)]
#[must_use]
pub struct Series {
    pub(crate) label: String,
    pub(crate) points: Vec<Point>,
    pub(crate) line: bool,
    pub(crate) markers: bool,
    pub(crate) colour: Option<usize>,
}

impl Series {
    /// A line through the points.
    pub fn line(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().collect();
        Self { label: label.into(), points, line: true, markers: false, colour: None }
    }

    /// A marker on each point.
    pub fn markers(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { line: false, ..Self::marked_line(label, points) }
    }

    /// A line through the points, with a marker on each.
    pub fn marked_line(
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { markers: true, ..Self::line(label, points) }
    }

    /// Uses this colour of the palette, counting from zero, so that related series can match.
    pub fn colour(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }
}

/// A filled part of the plane with its outline.
#[derive(Debug, Clone)]
pub struct Region {
    pub(crate) label: String,
    pub(crate) corners: [Point; 2],
    pub(crate) rings: Vec<Vec<contour::Vertex>>,
}

impl Region {
    /// Where `values` is at most `level`. `values[[row, column]]` is a sample on an even grid whose
    /// columns run from `x.0` to `x.1` and whose rows run from `y.0` to `y.1`, ends included. NaN
    /// counts as outside.
    pub fn below(
        label: impl Into<String>,
        values: ArrayView2<'_, f64>,
        level: f64,
        x: (f64, f64),
        y: (f64, f64),
    ) -> Self {
        let corners = [(x.0, y.0), (x.1, y.1)];
        Self { label: label.into(), corners, rings: contour::rings(values, level, corners) }
    }
}
