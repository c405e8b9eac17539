//! Sparse matrices: complete factors, or iteration where those cost more.

mod blockwise;
mod bundled;
mod columns;
mod components;
mod direct;
mod fronts;
mod general;
mod multifrontal;
mod ordering;
mod panels;
mod reordered;
mod solver;
mod structure;
mod sweep;

pub(crate) use bundled::BundledSparseLu;
pub(crate) use solver::SparseSolver;
pub use structure::LinearSolver;
pub(crate) use structure::Structure;
