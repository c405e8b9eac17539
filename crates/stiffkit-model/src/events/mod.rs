//! The two kinds of events at run time.

pub(crate) mod crossings;
pub(crate) mod transitions;
