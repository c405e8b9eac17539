//! Second-order systems `U'' = G(U, t)`. The driver and most methods see the first-order form
//! with the state `(U, U')`; a method made for such systems can also see `G` alone.

use std::cell::RefCell;
use std::rc::Rc;

use stiffkit_linalg::{Layout, Matrix, Pattern};

use super::field::{Field, JacobianFn, fill};
use super::jacobian::Structure;
use crate::{Cause, Differentiable, Dual, InputError, Refused, System, Wrt};

/// The user's `G`, which both forms call.
type Shared<'a> = Rc<RefCell<Box<dyn System + 'a>>>;

/// `(U, V)' = (V, G(U, t))` if `first_order`, and otherwise `G` itself.
struct Form<'a> {
    g: Shared<'a>,
    first_order: bool,
}

impl Form<'_> {
    /// Writes `U' = V`, and returns the argument of `G` and the place for its value.
    #[inline]
    fn split<'y, T: Copy>(&self, y: &'y [T], dy: &'y mut [T]) -> (&'y [T], &'y mut [T]) {
        if !self.first_order {
            return (y, dy);
        }
        let (u, v) = y.split_at(y.len() / 2);
        let (du, dv) = dy.split_at_mut(v.len());
        du.copy_from_slice(v);
        (u, dv)
    }
}

impl System for Form<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        let (u, g) = self.split(y, dy);
        self.g.borrow_mut().rhs(t, u, p, g)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        let differentiable = self.g.borrow_mut().differentiable().is_some();
        if differentiable { Some(self) } else { None }
    }

    fn pattern(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
        if !self.first_order {
            return self.g.borrow_mut().pattern(t, y, p);
        }
        first_order_pattern(&self.g.borrow_mut().pattern(t, &y[..y.len() / 2], p)?)
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.g.borrow_mut().next_discontinuity(t, end, p)
    }

    fn uses_time(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
        let u = if self.first_order { &y[..y.len() / 2] } else { y };
        self.g.borrow_mut().uses_time(t, u, p)
    }

    fn initial_sensitivity(
        &mut self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        let n = s.len() / 2;
        self.g.borrow_mut().initial_sensitivity(t, p, wrt, &mut s[..n])
    }
}

impl Differentiable for Form<'_> {
    fn write_jacobian(
        &mut self,
        at: (f64, &[f64], &[f64]),
        matrix: &mut Matrix,
        by_time: Option<&mut [f64]>,
    ) -> bool {
        let mut g = self.g.borrow_mut();
        !self.first_order
            && g.differentiable().is_some_and(|g| g.write_jacobian(at, matrix, by_time))
    }

    fn rhs_dual(
        &mut self,
        t: Dual,
        y: &[Dual],
        p: &[Dual],
        dy: &mut [Dual],
    ) -> Result<(), Refused> {
        let (u, g) = self.split(y, dy);
        self.g.borrow_mut().differentiable().ok_or(Refused)?.rhs_dual(t, u, p, g)
    }
}

/// The pattern of `[[0, I], [G_U, 0]]`.
fn first_order_pattern(of_g: &Pattern) -> Option<Pattern> {
    let n = of_g.size();
    let below = of_g.entries().map(|(i, j)| (n + i, j));
    Pattern::new(2 * n, (0..n).map(|i| (i, n + i)).chain(below)).ok()
}

/// The pattern declared for `G_U`, unless there is none or it could not be stored.
fn declared_pattern(structure: &Structure, n: usize) -> Option<Pattern> {
    match structure {
        Structure::Unknown => None,
        &Structure::Banded { lower, upper } => {
            let fits = Layout::banded(n, lower, upper).entry_count() <= Layout::MAX_ENTRIES;
            fits.then(|| Pattern::banded(n, lower, upper))
        }
        Structure::Pattern(pattern) => Some(pattern.clone()),
    }
}

/// A given `G_U`, and the Jacobian `[[0, I], [G_U, 0]]` that follows from it.
fn both_jacobians<'a>(given: JacobianFn<'a>, layout: Layout) -> [JacobianFn<'a>; 2] {
    let given = Rc::new(RefCell::new(given));
    let (shared, n) = (given.clone(), layout.size());
    let mut block = None;
    let first_order = move |t: f64, y: &[f64], p: &[f64], matrix: &mut Matrix| {
        let block = match &mut block {
            Some(block) => block,
            none => none.insert(Matrix::zeros(layout.clone())?),
        };
        fill(&mut shared.borrow_mut(), t, &y[..n], p, block)?;
        (0..n).for_each(|i| matrix[(i, n + i)] = 1.0);
        block.for_each(|i, j, value| matrix[(n + i, j)] = value);
        Ok::<(), Cause>(())
    };
    [Box::new(move |t, u, p, matrix| given.borrow_mut()(t, u, p, matrix)), Box::new(first_order)]
}

/// The two ways to see `U'' = G(U, t)`, each with the structure of its Jacobian.
pub(super) struct SecondOrder<'a> {
    /// `(U, V)' = (V, G)`, which holds the parameters.
    pub(super) first_order: (Field<'a>, Structure),
    pub(super) acceleration: (Field<'a>, Structure),
}

impl<'a> SecondOrder<'a> {
    /// The forms of the right side `G` in `n` unknowns.
    pub(super) fn new(field: Field<'a>, structure: Structure, n: usize) -> Self {
        let pattern = declared_pattern(&structure, n);
        let [given, given_first_order] = field.given_jacobian.map_or([None, None], |given| {
            let layout = pattern.as_ref().map_or_else(|| Layout::dense(n), Layout::fitting);
            both_jacobians(given, layout).map(Some)
        });
        let g = Rc::new(RefCell::new(field.system));
        let form = |first_order| Box::new(Form { g: g.clone(), first_order });
        let pattern = pattern.as_ref().and_then(first_order_pattern);
        Self {
            first_order: (
                Field::new(form(true), given_first_order, field.parameters),
                pattern.map_or(Structure::Unknown, Structure::Pattern),
            ),
            acceleration: (Field::new(form(false), given, Vec::new()), structure),
        }
    }
}
