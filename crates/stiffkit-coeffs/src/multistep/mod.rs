//! Methods made of multistep formulas.

pub(crate) mod derive;
mod display;
mod families;
pub(crate) mod formula;
pub(crate) mod hybrid;
pub mod lambert;
pub mod liniger_odeh;
pub(crate) mod names;
pub(crate) mod predictor_corrector;
pub mod sun;
