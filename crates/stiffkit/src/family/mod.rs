//! The texts' methods with their free parameters, by name.

mod table;

use std::fmt;
use std::str::FromStr;

use stiffkit_coeffs::{Definition, Number};
use stiffkit_core::InputError;

use crate::TypedMethod;
pub use table::Family;

impl Family {
    /// The family that a text such as `a4:c=1` names. Letter case does not matter.
    pub fn find(text: &str) -> Option<&'static Self> {
        let name = text.split(':').next()?.trim();
        Self::ALL.iter().find(|family| family.name().eq_ignore_ascii_case(name))
    }
}

/// One method of a [`Family`], parsed from its name and any values that are not the defaults.
///
/// ```
/// use stiffkit::prelude::*;
/// use stiffkit::{FamilyMember, stability::analyze};
///
/// let member: FamilyMember = "a4:c=1,r=0.7,s=11/20".parse()?;
/// assert_eq!(analyze(&member.definition()?).a_stable, Some(true));
///
/// let decay = Problem::new(|_t, y, dy| dy[0] = -y[0], [1.0], (0.0, 1.0));
/// let solution = decay.solve_with(member.method()?)?;
/// assert!((solution.final_state()[0] - (-1.0_f64).exp()).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct FamilyMember {
    family: &'static Family,
    values: Vec<Number>,
}

impl FamilyMember {
    /// The method as exact data. It has one even where it is too unstable to run.
    pub fn definition(&self) -> Result<Definition, stiffkit_coeffs::Error> {
        (self.family.define)(&self.values)
    }

    /// The method, ready to run.
    pub fn method(&self) -> Result<TypedMethod, InputError> {
        let definition =
            self.definition().map_err(|error| InputError::InvalidMethod(error.to_string()))?;
        let values: Vec<_> = self.values.iter().map(Number::to_f64).collect();
        self.family
            .build
            .map_or_else(|| TypedMethod::new(&definition), |build| build(&values).map(TypedMethod))
    }
}

impl FromStr for FamilyMember {
    type Err = FamilyError;

    fn from_str(text: &str) -> Result<Self, FamilyError> {
        let family = Family::find(text).ok_or_else(|| FamilyError::Unknown(text.into()))?;
        let mut values: Vec<_> =
            family.parameters().map(|(name, default)| (name, default, false)).collect();
        let given = text.split_once(':').map_or("", |parts| parts.1);
        for setting in given.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            let refusal =
                || FamilyError::Setting { setting: setting.into(), form: family.to_string() };
            let (name, value) = setting.split_once('=').ok_or_else(refusal)?;
            let slot =
                values.iter_mut().find(|slot| slot.0.eq_ignore_ascii_case(name.trim()) && !slot.2);
            let slot = slot.ok_or_else(refusal)?;
            (slot.1, slot.2) = (value, true);
        }
        let number = |(name, value, _): (&str, &str, bool)| {
            value.parse().map_err(|error| FamilyError::Value(name.into(), error))
        };
        Ok(Self { family, values: values.into_iter().map(number).collect::<Result<_, _>>()? })
    }
}

/// The name with the default of each parameter, as it can be parsed.
impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.form)
    }
}

/// A text that names no [`FamilyMember`].
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FamilyError {
    /// No family has this name.
    #[error("there is no family of methods named `{0}`")]
    Unknown(String),
    /// A setting is malformed, repeated, or for a parameter that the family lacks.
    #[error("cannot use `{setting}`: the form is `{form}`, with each value at most once")]
    Setting {
        /// As it was given.
        setting: String,
        /// The family with its defaults.
        form: String,
    },
    /// The value of this parameter is no number.
    #[error("the value of `{0}`: {cause}", cause = .1.kind())]
    Value(String, stiffkit_coeffs::Error),
}
