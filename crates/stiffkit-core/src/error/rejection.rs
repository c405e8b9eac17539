//! Why an attempt at a step failed.

use super::{Cause, Refused};

/// A failed attempt: why, and how much to shorten the step. `?` makes one from a [`Cause`] or
/// from [`Refused`], and ends the run where a shorter step cannot help.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rejection {
    pub(crate) cause: Cause,
    pub(crate) factor: Option<f64>,
}

impl Rejection {
    /// Try again with the step times `factor`. If that never succeeds, the run fails with
    /// `cause`. A fixed step is tried again only if `factor` is 1.
    #[inline]
    pub fn retry(cause: Cause, factor: f64) -> Self {
        Self { cause, factor: Some(factor) }
    }

    /// Why the attempt failed.
    pub fn cause(&self) -> Cause {
        self.cause
    }
}

impl From<Cause> for Rejection {
    #[inline]
    fn from(cause: Cause) -> Self {
        Self { cause, factor: cause.depends_on_step().then_some(0.25) }
    }
}

impl From<Refused> for Rejection {
    #[inline]
    fn from(_: Refused) -> Self {
        Cause::Refused.into()
    }
}
