//! The factorisation of `M - c J`.

mod band;
mod blocks;
mod bundled;
mod dense;
mod factors;
mod masked;
mod narrow;
mod single;

pub use bundled::BundleLu;
pub use single::Lu;
