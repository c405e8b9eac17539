//! The forms in which results are serialized.

use num_complex::Complex64;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};
use stiffkit_coeffs::{Number, Warning};

use crate::ParasiticRoot;

pub(crate) fn text<S: Serializer>(
    value: &Option<Number>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.as_ref().map(Number::to_string).serialize(serializer)
}

pub(crate) fn texts<S: Serializer>(warnings: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(warnings.iter().map(Warning::to_string))
}

/// JSON has no infinite number.
pub(crate) fn length<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    if *value == Some(f64::INFINITY) {
        Some("inf").serialize(serializer)
    } else {
        value.serialize(serializer)
    }
}

/// Complex numbers are pairs `[re, im]`.
impl Serialize for ParasiticRoot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let pair = |z: Complex64| [z.re, z.im];
        let mut fields = serializer.serialize_struct("ParasiticRoot", 2)?;
        fields.serialize_field("root", &pair(self.root))?;
        fields.serialize_field("growth_parameter", &self.growth_parameter.map(pair))?;
        fields.end()
    }
}
