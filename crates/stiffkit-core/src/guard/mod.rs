//! What an error estimate cannot see. The driver asks these guards about every adaptive step, so
//! that all methods have them.

mod algebraic;
mod crossing;
mod defect;
mod edge;
mod landing;
mod poles;
mod signs;
mod slide;
mod survey;

pub(crate) use algebraic::Algebraic;
pub(crate) use crossing::Crossing;
pub(crate) use defect::control_interpolant;
pub(crate) use edge::{Edge, Finder, Kind, Sample};
pub(crate) use landing::land;
pub(crate) use signs::{Signs, keep_non_negative};
pub(crate) use slide::Slide;
pub(crate) use survey::Survey;
