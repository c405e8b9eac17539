//! Lays a chart out and draws it with plotters.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::axis::Axis;
use crate::{Chart, Point, Region, Series, path};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Plotters draws on whole units, so a pixel is this many of them and curves stay smooth.
const UNIT: i32 = 10;
/// The room around the frame, in pixels.
const LEFT: i32 = 84;
const TOP: i32 = 44;
const BOTTOM: i32 = 56;
const RIGHT: i32 = 28;
const LEGEND_ROW: i32 = 20;
const INK: RGBColor = RGBColor(40, 40, 40);
/// The colours of Okabe and Ito, which colour-blind readers can tell apart, and four more.
const PALETTE: [u32; 11] = [
    0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7, 0xE69F00, 0x56B4E9, 0x222222, 0x7B3294, 0x8C510A,
    0x999933, 0x888888,
];

impl Chart {
    /// The chart as an SVG document, in which all labels are text.
    pub fn to_svg(&self) -> String {
        svg(self)
    }
}

fn svg(chart: &Chart) -> String {
    let layout = Layout::new(chart);
    let longest = layout.labels().map(|label| label.chars().count().min(100) as i32).max();
    let width = LEFT + layout.size.0 + RIGHT + longest.map_or(0, |letters| 30 + 15 * letters / 2);
    let width = width.max(LEFT + RIGHT + 9 * chart.title.chars().count().min(200) as i32);
    let height = TOP + layout.size.1 + BOTTOM;
    let [wide, high] = [width, height].map(|pixels| (pixels * UNIT) as u32);
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (wide, high)).into_drawing_area();
    layout.draw(&root).and_then(|()| root.present()).expect("drawing into a string cannot fail");
    drop(root);
    svg.replacen(
        &format!(r#"width="{wide}" height="{high}""#),
        &format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#),
        1,
    )
}

struct Layout<'a> {
    chart: &'a Chart,
    x: Axis,
    y: Axis,
    /// The frame's width and height in pixels.
    size: (i32, i32),
}

impl<'a> Layout<'a> {
    fn new(chart: &'a Chart) -> Self {
        let shown = |value: f64, log: bool| value.is_finite() && (!log || value > 0.0);
        let corners = chart.regions.iter().flat_map(|region| &region.corners);
        let points = corners.chain(chart.series.iter().flat_map(|series| &series.points));
        let points = points.filter(|(x, y)| shown(*x, chart.x.log) && shown(*y, chart.y.log));
        let margin = if chart.regions.is_empty() { 0.04 } else { 0.0 };
        let padded = chart.equal_scales || chart.series.iter().any(|series| series.markers);
        let x = Axis::fit(&chart.x, points.clone().map(|p| p.0), if padded { margin } else { 0.0 });
        let y = Axis::fit(&chart.y, points.map(|p| p.1), margin);
        let size = match x.length() / y.length() {
            _ if !chart.equal_scales => (640, 400),
            ratio @ 1.25.. => (650, (650.0 / ratio).max(100.0) as i32),
            ratio => ((520.0 * ratio).max(100.0) as i32, 520),
        };
        Self { chart, x, y, size }
    }

    fn labels(&self) -> impl Iterator<Item = &'a str> {
        let regions = self.chart.regions.iter().map(|region| region.label.as_str());
        let series = self.chart.series.iter().map(|series| series.label.as_str());
        regions.chain(series).filter(|label| !label.is_empty())
    }

    fn fraction(&self, (x, y): Point) -> Option<Point> {
        self.x.fraction(x).zip(self.y.fraction(y))
    }

    fn pixel(&self, (x, y): Point) -> (i32, i32) {
        let along =
            |s: f64, pixels: i32| (s.clamp(0.0, 1.0) * f64::from(pixels * UNIT)).round() as i32;
        (LEFT * UNIT + along(x, self.size.0), TOP * UNIT + along(1.0 - y, self.size.1))
    }

    fn draw(&self, root: &Area<'_>) -> Drawn {
        root.fill(&WHITE)?;
        self.draw_frame(root)?;
        let mut legend = Legend::new(self);
        for (index, region) in self.chart.regions.iter().enumerate() {
            self.draw_region(root, region, colour(index))?;
            if let Some((x, y)) = legend.entry(root, &region.label)? {
                let corners = [(x - 10 * UNIT, y - 6 * UNIT), (x + 10 * UNIT, y + 6 * UNIT)];
                root.draw(&Rectangle::new(corners, self.fill(colour(index))))?;
                root.draw(&outline(corners, stroke(colour(index))))?;
            }
        }
        for (index, series) in self.chart.series.iter().enumerate() {
            let index = series.colour.unwrap_or(self.chart.regions.len() + index);
            self.draw_series(root, series, index)?;
            let Some((x, y)) = legend.entry(root, &series.label)? else { continue };
            if series.line {
                let ends = [(x - 10 * UNIT, y), (x + 10 * UNIT, y)];
                root.draw(&PathElement::new(ends, stroke(colour(index))))?;
            }
            if series.markers {
                draw_marker(root, (x, y), index)?;
            }
        }
        Ok(())
    }

    fn draw_frame(&self, root: &Area<'_>) -> Drawn {
        let Self { chart, size: (width, height), .. } = *self;
        let size = ((LEFT + width) * UNIT + 1, (TOP + height + BOTTOM) * UNIT + 1);
        let thin = |colour: RGBColor| colour.stroke_width(UNIT as u32);
        ChartBuilder::on(&root.clone().shrink((0, 0), size))
            .margin_top(TOP * UNIT)
            .x_label_area_size(BOTTOM * UNIT)
            .y_label_area_size(LEFT * UNIT)
            .build_cartesian_2d(self.x, self.y)?
            .configure_mesh()
            .bold_line_style(thin(RGBColor(232, 232, 232)))
            .axis_style(thin(INK))
            .set_all_tick_mark_size(4 * UNIT)
            .label_style(font(12, HPos::Left))
            .draw()?;
        let corners = [self.pixel((0.0, 1.0)), self.pixel((1.0, 0.0))];
        root.draw(&outline(corners, thin(INK)))?;
        if let Some((x, y)) = self.fraction((0.0, 0.0)).filter(|_| chart.equal_scales) {
            for ends in [[(x, 0.0), (x, 1.0)], [(0.0, y), (1.0, y)]] {
                self.draw_line(root, &ends.map(Some), thin(RGBColor(130, 130, 130)))?;
            }
        }
        let (x, y) = self.pixel((0.5, 0.5));
        let below = (TOP + height + BOTTOM - 16) * UNIT;
        let upright = font(14, HPos::Center).transform(FontTransform::Rotate270);
        draw_text(root, &chart.title, (LEFT * UNIT, TOP * UNIT / 2), &font(16, HPos::Left))?;
        draw_text(root, &chart.x.label, (x, below), &font(14, HPos::Center))?;
        draw_text(root, &chart.y.label, (16 * UNIT, y), &upright)
    }

    fn draw_line(&self, root: &Area<'_>, points: &[Option<Point>], style: ShapeStyle) -> Drawn {
        path::visible(points).into_iter().try_for_each(|piece| {
            let pixels: Vec<_> = piece.into_iter().map(|point| self.pixel(point)).collect();
            root.draw(&PathElement::new(pixels, style))
        })
    }

    fn draw_series(&self, root: &Area<'_>, series: &Series, index: usize) -> Drawn {
        let points: Vec<_> = series.points.iter().map(|&point| self.fraction(point)).collect();
        if series.line {
            self.draw_line(root, &points, stroke(colour(index)))?;
        }
        // A lone point has no line to show it.
        let marked = series.markers || points.iter().flatten().count() == 1;
        let inside = |s: f64| (0.0..=1.0).contains(&s);
        let mut markers =
            points.into_iter().flatten().filter(|p| marked && inside(p.0) && inside(p.1));
        markers.try_for_each(|point| draw_marker(root, self.pixel(point), index))
    }

    fn draw_region(&self, root: &Area<'_>, region: &Region, colour: RGBColor) -> Drawn {
        // One polygon visits each ring from its first point and back, so that holes stay open.
        let mut polygon = Vec::new();
        for ring in &region.rings {
            let points: Vec<_> = ring.iter().filter_map(|v| self.fraction(v.point)).collect();
            let inside: Vec<_> =
                points.iter().map(|p| (p.0.clamp(0.0, 1.0), p.1.clamp(0.0, 1.0))).collect();
            polygon.extend(path::simplify(&inside).into_iter().map(|point| self.pixel(point)));
            polygon.extend(polygon.first().copied());
        }
        root.draw(&Polygon::new(polygon, self.fill(colour)))?;
        region.rings.iter().try_for_each(|ring| {
            let outline = ring.iter().map(|v| self.fraction(v.point).filter(|_| !v.on_border));
            self.draw_line(root, &outline.collect::<Vec<_>>(), stroke(colour))
        })
    }

    /// The more regions overlap, the paler each must be.
    fn fill(&self, colour: RGBColor) -> ShapeStyle {
        colour.mix((0.5 / self.chart.regions.len() as f64).min(0.25)).filled()
    }
}

/// The column of labels beside the frame. Its last row counts those that do not fit.
struct Legend {
    x: i32,
    row: usize,
    rows: usize,
    entries: usize,
}

impl Legend {
    fn new(layout: &Layout<'_>) -> Self {
        let rows = ((layout.size.1 + BOTTOM) / LEGEND_ROW) as usize;
        Self {
            x: (LEFT + layout.size.0 + 26) * UNIT,
            row: 0,
            rows,
            entries: layout.labels().count(),
        }
    }

    /// Writes a label, and returns where its symbol goes.
    fn entry(
        &mut self,
        root: &Area<'_>,
        label: &str,
    ) -> Result<Option<(i32, i32)>, DrawingAreaErrorKind<std::io::Error>> {
        if label.is_empty() || self.row == self.rows {
            return Ok(None);
        }
        let y = (TOP + LEGEND_ROW / 2 + LEGEND_ROW * self.row as i32) * UNIT;
        self.row += 1;
        let style = font(13, HPos::Left);
        if self.row == self.rows && self.entries > self.rows {
            let rest = format!("{} more", self.entries - self.rows + 1);
            return draw_text(root, &rest, (self.x - 10 * UNIT, y), &style).map(|()| None);
        }
        draw_text(root, label, (self.x + 16 * UNIT, y), &style).map(|()| Some((self.x, y)))
    }
}

/// A rectangle's border. Plotters' own rectangle ignores the width of the stroke.
fn outline([a, b]: [(i32, i32); 2], style: ShapeStyle) -> PathElement<(i32, i32)> {
    PathElement::new([a, (b.0, a.1), b, (a.0, b.1), a], style)
}

fn draw_marker(root: &Area<'_>, (x, y): (i32, i32), index: usize) -> Drawn {
    let style = colour(index).filled();
    let corners: &[(i32, i32)] = match index % 4 {
        0 => return root.draw(&Circle::new((x, y), 7 * UNIT / 2, style)),
        1 => &[(-6, -6), (6, -6), (6, 6), (-6, 6)],
        2 => &[(0, -9), (8, 6), (-8, 6)],
        _ => &[(0, -9), (8, 0), (0, 9), (-8, 0)],
    };
    let corners = corners.iter().map(|(dx, dy)| (x + dx * UNIT / 2, y + dy * UNIT / 2));
    root.draw(&Polygon::new(corners.collect::<Vec<_>>(), style))
}

fn draw_text(root: &Area<'_>, text: &str, at: (i32, i32), style: &TextStyle<'_>) -> Drawn {
    // XML has no way to write these characters.
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    if text.is_empty() { Ok(()) } else { root.draw_text(&text, style, at) }
}

fn font(pixels: i32, anchor: HPos) -> TextStyle<'static> {
    // The SVG backend divides sizes by 1.24.
    let font = ("sans-serif", 1.24 * f64::from(pixels * UNIT)).into_font();
    font.color(&INK).pos(Pos::new(anchor, VPos::Center))
}

fn colour(index: usize) -> RGBColor {
    let [_, red, green, blue] = PALETTE[index % PALETTE.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

fn stroke(colour: RGBColor) -> ShapeStyle {
    colour.stroke_width(16 * UNIT as u32 / 10)
}
