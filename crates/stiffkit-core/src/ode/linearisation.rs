//! The one linear problem: a Jacobian, and factorisations of `M - c J`.

use stiffkit_linalg::{Entry, Lu, Matrix};

use super::differences::Point;
use super::field::Field;
use super::jacobian::{Derivatives, Jacobian, Structure};
use super::mass::Mass;
use crate::Cause;

/// The linearisation of the problem as it was posed, without any sensitivities.
pub(super) struct Linearisation {
    structure: Structure,
    pub(super) mass: Option<Mass>,
    /// Allocated on first use, so that explicit methods never pay for it.
    pub(super) jacobian: Option<Box<Jacobian>>,
}

impl Linearisation {
    pub(super) fn new(structure: Structure, mass: Option<Mass>) -> Self {
        Self { structure, mass, jacobian: None }
    }

    /// Forgets a pattern that was learnt along an earlier run.
    pub(super) fn forget_pattern(&mut self) {
        self.jacobian.take_if(|jacobian| jacobian.is_detected());
    }

    /// The Jacobian last evaluated.
    #[inline]
    pub(super) fn matrix(&self) -> Option<&Matrix> {
        self.jacobian.as_ref().map(|jacobian| &jacobian.matrix)
    }

    /// The Jacobian, whose layout is chosen at the first state that it is asked for.
    #[inline]
    pub(super) fn allocate(
        &mut self,
        field: &mut Field<'_>,
        t: f64,
        y: &[f64],
    ) -> Result<(&mut Jacobian, Option<&Mass>), Cause> {
        let mass = self.mass.as_ref();
        let jacobian = match &mut self.jacobian {
            Some(jacobian) => jacobian,
            none => none.insert(Jacobian::allocate(&self.structure, field, mass, t, y)?),
        };
        Ok((jacobian, mass))
    }

    #[inline]
    pub(super) fn update(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        wanted: Derivatives<'_>,
    ) -> Result<&Jacobian, Cause> {
        let (jacobian, mass) = self.allocate(field, point.step.t, point.y)?;
        jacobian.update(field, mass, point, wanted)?;
        field.stats.jacobians += 1;
        field.stats.storage = Some(jacobian.matrix.layout().storage());
        Ok(jacobian)
    }

    /// Factors `M - c J`, with further blocks if they have a `coupling` to the first.
    #[inline]
    pub(super) fn factor<T: Entry>(
        &self,
        lu: &mut Lu<T>,
        c: T,
        coupling: Option<&[(usize, usize, f64)]>,
    ) -> Result<(), Cause> {
        let jacobian = self.jacobian.as_ref().ok_or(Cause::JacobianNotFinite)?;
        let (mass, matrix) = (jacobian.mass.as_ref(), &jacobian.matrix);
        Ok(match coupling {
            None => lu.factor(mass, c, matrix),
            Some(coupling) => lu.factor_blocks(mass, c, matrix, coupling),
        }?)
    }
}
