//! The fixed-step multistep methods against closed forms and published values.

mod common;
mod fixed;
mod lambert;
mod linear;
mod liniger_odeh;
mod sun;
