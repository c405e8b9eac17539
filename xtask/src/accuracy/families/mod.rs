//! Families of ordinary models, each with random parameters over several decades.

mod algebraic;
mod chemistry;
mod circuits;
mod life;
mod mechanics;

use super::member::Family;

pub(super) fn all() -> Vec<Family> {
    [circuits::ALL, chemistry::ALL, life::ALL, mechanics::ALL, algebraic::ALL].concat()
}
