//! Families of ordinary models with random parameters, and their true solutions.
//!
//! `cargo xtask accuracy` asks whether the methods get them right, and `cargo xtask bench` whether
//! `auto` picks the fastest.

mod families;
mod member;
mod reference;

pub use families::families;
pub use member::{Family, Form, Member};
pub use reference::{Reference, SMALL};
