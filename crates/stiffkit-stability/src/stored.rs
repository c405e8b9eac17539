//! The forms in which results are stored, for `#[serde(with)]`.

use num_complex::Complex64;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An exact number is text, such as `-2/9`.
pub(crate) mod number {
    use stiffkit_coeffs::Number;

    use super::*;

    pub(crate) fn serialize<S: Serializer>(
        value: &Option<Number>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        value.as_ref().map(Number::to_string).serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Number>, D::Error> {
        let text = Option::<String>::deserialize(from)?;
        let refusal = |text: &str| D::Error::custom(format!("`{text}` is not an exact number"));
        text.map(|text| Number::from_printed(&text).ok_or_else(|| refusal(&text))).transpose()
    }
}

/// A warning is its text.
pub(crate) mod warnings {
    use stiffkit_coeffs::Warning;

    use super::*;

    pub(crate) fn serialize<S: Serializer>(warnings: &[Warning], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(warnings.iter().map(Warning::to_string))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Vec<Warning>, D::Error> {
        Ok(Vec::deserialize(from)?.into_iter().map(Warning::Stored).collect())
    }
}

/// JSON has no infinite number, so text formats say `"inf"`.
pub(crate) mod length {
    use super::*;

    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a number or \"inf\"")]
    enum Length {
        Number(f64),
        Text(String),
    }

    pub(crate) fn serialize<S: Serializer>(value: &Option<f64>, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() && *value == Some(f64::INFINITY) {
            Some("inf").serialize(to)
        } else {
            value.serialize(to)
        }
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
        if !from.is_human_readable() {
            return Option::deserialize(from);
        }
        let number = |length| match length {
            Length::Number(number) => Ok(number),
            Length::Text(text) => text.parse().map_err(D::Error::custom),
        };
        Option::deserialize(from)?.map(number).transpose()
    }
}

/// A complex number is a pair `[re, im]`.
pub(crate) mod complex {
    use super::*;

    pub(crate) fn serialize<S: Serializer>(z: &Complex64, to: S) -> Result<S::Ok, S::Error> {
        [z.re, z.im].serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Complex64, D::Error> {
        <[f64; 2]>::deserialize(from).map(|[re, im]| Complex64::new(re, im))
    }
}

/// Likewise, or nothing.
pub(crate) mod optional_complex {
    use super::*;

    pub(crate) fn serialize<S: Serializer>(
        z: &Option<Complex64>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        z.map(|z| [z.re, z.im]).serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Complex64>, D::Error> {
        Ok(Option::<[f64; 2]>::deserialize(from)?.map(|[re, im]| Complex64::new(re, im)))
    }
}
