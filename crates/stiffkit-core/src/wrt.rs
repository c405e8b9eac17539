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

impl Wrt {
    /// Whether it exists among so many unknowns and parameters.
    pub(crate) fn exists(self, unknowns: usize, parameters: usize) -> bool {
        match self {
            Self::Parameter(j) => j < parameters,
            Self::InitialValue(i) => i < unknowns,
        }
    }

    /// A change by this much is as significant as the state itself. An initial value counts as at
    /// least its `floor`, up to 1.
    pub(crate) fn scale(self, y: &[f64], p: &[f64], floor: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Parameter(j) if p[j] == 0.0 => 1.0,
            Self::Parameter(j) => p[j].abs(),
            Self::InitialValue(i) => y[i].abs().max(floor(i).min(1.0)),
        }
    }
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
