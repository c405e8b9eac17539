//! Families of ordinary models, each with random parameters over several decades.

mod algebraic;
mod chemistry;
mod circuits;
mod life;
mod mechanics;

use crate::member::Family;

/// All families.
pub fn families() -> Vec<Family> {
    [circuits::ALL, chemistry::ALL, life::ALL, mechanics::ALL, algebraic::ALL]
        .concat()
        .into_iter()
        .map(Family)
        .collect()
}
