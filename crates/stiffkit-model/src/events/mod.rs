//! The two kinds of events at run time.

pub(crate) mod crossings;
pub(crate) mod notes;
pub(crate) mod transitions;
