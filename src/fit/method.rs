//! The list of methods. A new one is a file beside this, and a line at the end.

use serde::{Deserialize, Serialize};
use utoipa::openapi::{ObjectBuilder, OneOfBuilder, Ref, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::input::{Input, Shape};
use super::order::Sorted;
use super::{Context, Fitted, Fitter, Needs, Precision, Receiver};
use crate::error::Result;
use crate::limits::Limits;
use crate::surface::{self, Surface};

/// A smoothing parameter: a number, or `"auto"` to choose it by validation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a number or \"auto\"")]
#[non_exhaustive]
pub enum Smoothing {
    /// This value, 0 or more.
    Given(f64),
    /// Chosen by validation.
    Chosen(AutoWord),
}

/// The word `auto`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AutoWord {
    /// `auto`.
    Auto,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self::Given(0.0)
    }
}

impl Smoothing {
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Given(value) if !(value >= 0.0 && value.is_finite()) => {
                Err(crate::Error::invalid(format!("`smoothing` must be 0 or more, or \"auto\", not {value}")))
            }
            _ => Ok(()),
        }
    }
}

/// The derived schema would put `type` beside an object that allows no further member, and so match nothing.
fn add_tagged_schema<T: ToSchema>(tag: &str, schemas: &mut Vec<(String, RefOr<Schema>)>) {
    let mut schema = T::schema();
    if let RefOr::T(Schema::Object(object)) = &mut schema {
        let only_tag = ObjectBuilder::new().schema_type(Type::String).enum_values(Some([tag]));
        object.properties.shift_insert(0, "type".into(), only_tag.into());
        object.required.push("type".into());
    }
    schemas.push((T::name().into(), schema));
    T::schemas(schemas);
}

fn no_formula() -> crate::Error {
    crate::Error::internal("a method that works on a mesh has no formula")
}

macro_rules! methods {
    (
        $($name:literal => $variant:ident($parameters:ty),)*
        ; on a mesh: $($mesh_name:literal => $mesh:ident($mesh_parameters:ty),)*
    ) => {
        /// How a surface is fitted.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "type")]
        #[non_exhaustive]
        pub enum Method {
            $(#[doc = concat!("The method `", $name, "`.")] #[serde(rename = $name)] $variant($parameters),)*
            $(#[doc = concat!("The method `", $mesh_name, "`.")] #[serde(rename = $mesh_name)] $mesh($mesh_parameters),)*
        }

        impl PartialSchema for Method {
            fn schema() -> RefOr<Schema> {
                OneOfBuilder::new()
                    .description(Some("How a surface is fitted."))
                    $(.item(Ref::from_schema_name(<$parameters as ToSchema>::name())))*
                    $(.item(Ref::from_schema_name(<$mesh_parameters as ToSchema>::name())))*
                    .into()
            }
        }

        impl ToSchema for Method {
            fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
                $(add_tagged_schema::<$parameters>($name, schemas);)*
                $(add_tagged_schema::<$mesh_parameters>($mesh_name, schemas);)*
            }
        }

        impl Method {
            /// Its `type` in the API.
            pub fn name(&self) -> &'static str {
                match *self { $(Self::$variant(_) => $name,)* $(Self::$mesh(_) => $mesh_name,)* }
            }

            /// Whether the method works on a mesh. [`super::mesh`] then fits it, and it is no [`Fitter`].
            pub(crate) fn is_mesh(&self) -> bool {
                matches!(self, $(Self::$mesh(_))|*)
            }

            pub(crate) fn needs(&self) -> Needs {
                match *self { $(Self::$variant(_) => <$parameters>::NEEDS,)* _ => Needs::Points }
            }

            pub(crate) fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
                match *self {
                    $(Self::$variant(ref method) => method.check(shape, limits),)*
                    $(Self::$mesh(ref method) => method.check(shape, limits),)*
                }
            }

            pub(crate) fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
                match *self { $(Self::$variant(ref method) => method.fit(input, context),)* _ => Err(no_formula()) }
            }

            pub(crate) fn fit_points(
                &self,
                points: &Sorted,
                precisions: &[Precision],
                context: &Context,
                receive: &mut Receiver,
            ) -> Result<()> {
                match *self {
                    $(Self::$variant(ref method) => method.fit_points(points, precisions, context, receive),)*
                    _ => Err(no_formula()),
                }
            }

            /// Reads the stored form of a surface that this method made.
            pub(crate) fn read(&self, bytes: &[u8], dimensions: usize) -> Result<Box<dyn Surface>> {
                match *self {
                    $(Self::$variant(_) => surface::from_bytes::<<$parameters as Fitter>::Form>(bytes, dimensions),)*
                    _ => Err(crate::Error::damaged("the model's coefficients do not fit together")),
                }
            }
        }
    };
}

methods! {
    "auto" => Auto(super::auto::Auto),
    "spline" => Spline(super::spline::Spline),
    "lattice" => Lattice(super::lattice::Lattice),
    "polynomial" => Polynomial(super::polynomial::Polynomial),
    "grid-spline" => GridSpline(super::grid_spline::GridSpline),
    "shepard" => Shepard(super::shepard::Shepard),
    "radial" => Radial(super::radial::Radial),
    "corners" => Corners(super::corners::Corners),
    ; on a mesh:
    "triangles" => Triangles(super::mesh::triangles::Triangles),
    "mesh-spline" => MeshSpline(super::mesh::spline::MeshSpline),
}
