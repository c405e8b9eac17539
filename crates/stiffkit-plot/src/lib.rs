//! SVG charts of curves and regions.
//!
//! ```
//! use stiffkit_plot::ndarray::Array2;
//! use stiffkit_plot::{Chart, Region, Series};
//!
//! let decay = (0..=50).map(|i| (f64::from(i), (-0.1 * f64::from(i)).exp()));
//! let svg = Chart::new("Decay").x_label("t").log_y().series(Series::line("y", decay)).to_svg();
//! assert!(svg.starts_with("<svg"));
//!
//! // Euler's method is stable where |1 + z| <= 1.
//! let at = |k: usize| -3.0 + 0.06 * k as f64;
//! let growth = Array2::from_shape_fn((101, 101), |(row, column)| (1.0 + at(column)).hypot(at(row)));
//! let euler = Region::below("euler", growth.view(), 1.0, (-3.0, 3.0), (-3.0, 3.0));
//! assert!(Chart::new("Stability").equal_scales().region(euler).to_svg().contains("euler"));
//! ```

mod axis;
mod chart;
mod contour;
mod draw;
mod path;

pub use chart::{Chart, Region, Series};
pub use ndarray;

type Point = (f64, f64);
