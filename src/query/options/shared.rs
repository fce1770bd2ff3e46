//! The options that several questions share, each declared once.

/// Declares a struct of options: its own members, and then the shared groups that follow `with`.
///
/// The members are flat, so that an option has one name in a URL, on the command line and in Rust.
macro_rules! options {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $($own:tt)* } $(with $($group:ident),+)?) => {
        options!(@add [$(#[$meta])* $vis struct] $name { $($own)* } $($($group)+)?);
    };
    (@add [$($head:tt)*] $name:ident { $($members:tt)* }) => {
        #[derive(Clone, Debug, Default, PartialEq, serde::Deserialize, utoipa::IntoParams)]
        #[into_params(parameter_in = Query, style = Form)]
        #[non_exhaustive]
        $($head)* $name { $($members)* }
    };
    (@add $head:tt $name:ident { $($members:tt)* } field $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// One of the model's fields. The default is the first.
            pub field: Option<String>,
        } $($rest)*);
    };
    (@add $head:tt $name:ident { $($members:tt)* } crs $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// `EPSG:n`, for the coordinates of the query and of its answer. The default is the model's own.
            pub crs: Option<String>,
        } $($rest)*);
    };
    (@add $head:tt $name:ident { $($members:tt)* } geojson_crs $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
            /// CRS, as GeoJSON demands.
            pub geojson_crs: Option<String>,
        } $($rest)*);
    };
    (@add $head:tt $name:ident { $($members:tt)* } fix $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// For a model of more than two dimensions: a value for each further axis.
            #[param(explode = false, min_items = 1, max_items = 4)]
            pub fix: Option<Vec<f64>>,
        } $($rest)*);
    };
    (@add $head:tt $name:ident { $($members:tt)* } z_factor $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
            /// default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
            /// `auto` makes the relief show in any units.
            #[param(inline)]
            pub z_factor: Option<ZFactor>,
        } $($rest)*);
    };
    (@add $head:tt $name:ident { $($members:tt)* } extras $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// Further members of the answer, for the field that `field` picks.
            #[param(explode = false, inline)]
            pub with: Option<Vec<Extra>>,
        } z_factor $($rest)*);
    };
    (@add $head:tt $name:ident { $($members:tt)* } quantity $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// Another quantity than the value. Hillshade runs from 0 to 255, lit from the north-west.
            #[param(inline)]
            pub of: Option<Quantity>,
        } z_factor $($rest)*);

        impl $name {
            pub(in crate::query) fn channel(&self, view: &View) -> Result<Channel> {
                view.channel(self.of.unwrap_or_default(), self.z_factor)
            }
        }
    };
    (@add $head:tt $name:ident { $($members:tt)* } colors $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// For pictures: colours spread over the range of the data.
            #[param(inline)]
            pub palette: Option<Palette>,
            /// In place of `palette`: up to 64 of `value:rrggbb`, rising, with commas between. A value given
            /// twice makes a hard break.
            pub stops: Option<String>,
            /// For pictures: how much of the value's hillshade is mixed into the colours.
            #[param(minimum = 0, maximum = 1, default = 0)]
            pub shade: Option<f64>,
        } $($rest)*);

        impl $name {
            pub(in crate::query) fn colors(&self) -> Colors {
                Colors { palette: self.palette, stops: self.stops.clone(), shade: self.shade }
            }
        }
    };
    (@add $head:tt $name:ident { $($members:tt)* } grid_spec $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// The outer edge: west,south,east,north. West > east crosses 180°. The default is the data's box.
            #[param(explode = false, min_items = 4, max_items = 4, value_type = Option<Vec<f64>>)]
            pub bbox: Option<[f64; 4]>,
            /// Columns,rows. By default a grid has a raster's own size, or one that suits the data's spacing, and
            /// contours follow the model's own detail.
            #[param(explode = false, min_items = 2, max_items = 2, value_type = Option<Vec<u64>>)]
            pub size: Option<[u64; 2]>,
            /// In place of `size`: a cell's side, or its width,height, in the units of `crs`. The box grows to
            /// the east and the south to hold whole cells.
            #[param(explode = false, min_items = 1, max_items = 2)]
            pub cell: Option<Vec<f64>>,
        } $($rest)*);

        impl $name {
            pub(in crate::query) fn grid_spec(&self) -> GridSpec {
                GridSpec { bbox: self.bbox, size: self.size, cell: self.cell.clone() }
            }
        }
    };
    (@add $head:tt $name:ident { $($members:tt)* } levels $($rest:ident)*) => {
        options!(@add $head $name {
            $($members)*
            /// The step from one level to the next.
            #[param(exclusive_minimum = 0)]
            pub interval: Option<f64>,
            /// Levels are this plus whole multiples of the interval.
            #[param(default = 0)]
            pub offset: Option<f64>,
            /// In place of `interval`: the levels themselves.
            #[param(explode = false, min_items = 1)]
            pub levels: Option<Vec<f64>>,
            /// In place of `interval`: about how many levels, at round numbers.
            #[param(minimum = 1, default = 20)]
            pub count: Option<u64>,
        } $($rest)*);

        impl $name {
            pub(in crate::query) fn contour_levels(&self) -> ContourLevels {
                let levels = self.levels.clone();
                ContourLevels { interval: self.interval, offset: self.offset, levels, count: self.count }
            }
        }
    };
}

pub(super) use options;
