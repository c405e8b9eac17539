//! The exact definitions behind the named methods.

use stiffkit_coeffs::{Definition, Error, Quadrature, Rosenbrock, Tableau, tables};

use crate::NamedMethod;

impl NamedMethod {
    /// The method as exact data, ready for [`analyze`](crate::stability::analyze).
    ///
    /// `auto`, `hybrid` and `bdf` have none, since their stability changes with the formula that
    /// they choose. For `radau` it is the member of order 5.
    pub fn definition(self) -> Option<Result<Definition, Error>> {
        Some(match self {
            Self::Auto | Self::Hybrid | Self::Bdf => return None,
            Self::Classical(method) => method.definition(),
            Self::Radau => Tableau::from_quadrature(Quadrature::RadauIIA, 3).map(Definition::from),
            Self::Rodas5P => Rosenbrock::from_table(&tables::RODAS5P).map(Definition::from),
            Self::Rodas4P => Rosenbrock::from_table(&tables::RODAS4P).map(Definition::from),
            Self::Tsit5 => Tableau::from_table(&tables::TSIT5).map(Definition::from),
            Self::Dop853 => Tableau::from_dop853(&tables::DOP853).map(Definition::from),
        })
    }
}
