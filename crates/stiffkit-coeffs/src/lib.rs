//! Integration methods as data.

pub mod tables;
