//! What sensitivities are taken with respect to.

/// What a sensitivity is taken with respect to. A bare index converts into a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wrt {
    /// The parameter with this index.
    Parameter(usize),
    /// This component of the initial value.
    InitialValue(usize),
}

impl From<usize> for Wrt {
    fn from(parameter: usize) -> Self {
        Self::Parameter(parameter)
    }
}

impl std::fmt::Display for Wrt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Parameter(j) => write!(f, "parameter {j}"),
            Self::InitialValue(i) => write!(f, "component {i} of the initial value"),
        }
    }
}
