//! One-step methods, whose order conditions are indexed by rooted trees.

pub(crate) mod conditions;
pub mod goyal_serbin;
pub(crate) mod quadrature;
pub(crate) mod rosenbrock;
mod stability_function;
pub(crate) mod tableau;
pub(crate) mod trees;
