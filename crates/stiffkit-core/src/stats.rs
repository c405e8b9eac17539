//! The work that a run did.

use stiffkit_linalg::Storage;

/// Counts of the work that a run did, and which methods did it.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps, for any reason.
    pub rejected: u64,
    /// Calls of the right side on `f64`, including those for difference Jacobians.
    pub f_calls: u64,
    /// Jacobians evaluated.
    pub jacobians: u64,
    /// Matrices factored. Real and complex ones count alike.
    pub factorizations: u64,
    /// Iterations of GMRES. Methods other than BDF add theirs at their next factorisation. This
    /// count is not stored with a solution.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub linear_iterations: u64,
    /// The methods that ran, in order.
    pub legs: Vec<Leg>,
    /// How the Jacobian was stored, if one was needed.
    pub storage: Option<Storage>,
}

impl Stats {
    /// Forgets all counts, and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.legs.clear();
        *self = Self { legs: std::mem::take(&mut self.legs), ..Self::default() };
    }

    /// Adds the work of a later run.
    pub(crate) fn add(&mut self, later: Self) {
        self.steps += later.steps;
        self.rejected += later.rejected;
        self.f_calls += later.f_calls;
        self.jacobians += later.jacobians;
        self.factorizations += later.factorizations;
        self.linear_iterations += later.linear_iterations;
        self.legs.extend(later.legs);
    }

    #[inline]
    pub(crate) fn count_step(&mut self) {
        self.steps += 1;
        if let Some(leg) = self.legs.last_mut() {
            leg.steps += 1;
        }
    }

    pub(crate) fn begin_leg(&mut self, method: std::borrow::Cow<'static, str>, t: f64) {
        self.legs.pop_if(|leg| leg.steps == 0);
        if self.legs.last().is_none_or(|leg| leg.method != method) {
            tracing::debug!(t, method = &*method, "method takes over");
            self.legs.push(Leg { method, start: t, steps: 0 });
        }
    }
}

/// A stretch of a run that one method covered.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Leg {
    /// The method's name.
    pub method: std::borrow::Cow<'static, str>,
    /// The time at which it took over.
    pub start: f64,
    /// The steps that it took.
    pub steps: u64,
}
