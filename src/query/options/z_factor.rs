//! The value of `z_factor`.

use serde::de::{Deserialize, Deserializer, Error};
use utoipa::openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

/// What values are multiplied by to become lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ZFactor {
    /// This number, in place of the conversion between the model's units.
    Given(f64),
    /// For shading: whatever makes the relief show.
    Auto,
}

impl<'de> Deserialize<'de> for ZFactor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        // A `+` that was not escaped, as in 1e+6, arrives as a space.
        match text.trim().replace(' ', "+").parse::<f64>() {
            Ok(factor) if factor.is_finite() => Ok(Self::Given(factor)),
            _ if text == "auto" => Ok(Self::Auto),
            _ => Err(D::Error::custom(format_args!(
                "the parameter `z_factor` is wrong: `{text:.60}` is not a finite number, or `auto`"
            ))),
        }
    }
}

impl PartialSchema for ZFactor {
    fn schema() -> RefOr<Schema> {
        let auto = ObjectBuilder::new().schema_type(Type::String).enum_values(Some(["auto"]));
        OneOfBuilder::new().item(ObjectBuilder::new().schema_type(Type::Number)).item(auto).into()
    }
}

impl ToSchema for ZFactor {}
