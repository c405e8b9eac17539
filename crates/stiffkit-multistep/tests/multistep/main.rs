//! The fixed-step multistep methods against closed forms and published values.

mod linear;
