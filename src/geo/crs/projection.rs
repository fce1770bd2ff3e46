//! Map projections under the names that WKT and GeoTIFF give them, and their parameters.

use std::fmt::Write;

use super::tree::folded;

/// A projection method.
pub(super) struct ProjectionMethod {
    /// The start of its PROJ definition.
    pub proj: &'static str,
    /// Its GeoTIFF `ProjMethodGeoKey`s.
    pub codes: &'static [u16],
    /// Its name as GDAL writes it, and then as ESRI and EPSG do.
    pub names: &'static [&'static str],
}

const fn method(
    proj: &'static str,
    codes: &'static [u16],
    names: &'static [&'static str],
) -> ProjectionMethod {
    ProjectionMethod { proj, codes, names }
}

const POLAR: &str = "Polar_Stereographic";

#[rustfmt::skip]
pub(super) const METHODS: &[ProjectionMethod] = &[
    method("tmerc", &[1], &["Transverse_Mercator", "Gauss_Kruger"]),
    method("tmerc +axis=wsu", &[27], &["Transverse_Mercator_South_Orientated"]),
    method("lcc", &[8, 9], &[
        "Lambert_Conformal_Conic", "Lambert_Conformal_Conic_1SP", "Lambert_Conformal_Conic_2SP",
        "Lambert Conic Conformal 1SP", "Lambert Conic Conformal 2SP",
    ]),
    method("merc", &[7], &["Mercator", "Mercator_1SP", "Mercator_2SP", "Mercator variant A", "Mercator variant B"]),
    method("webmerc", &[], &["Mercator_Auxiliary_Sphere", "Popular Visualisation Pseudo Mercator"]),
    method("stere", &[14], &["Stereographic"]),
    method("stere", &[15], &[
        POLAR, "Stereographic_North_Pole", "Stereographic_South_Pole", "Polar Stereographic variant A",
        "Polar Stereographic variant B",
    ]),
    method("sterea", &[16], &["Oblique_Stereographic", "Double_Stereographic"]),
    method("omerc", &[9815], &[
        "Hotine_Oblique_Mercator_Azimuth_Center", "Rectified_Skew_Orthomorphic_Center",
        "Hotine Oblique Mercator variant B", "Oblique_Mercator",
    ]),
    method("omerc +no_uoff", &[3], &[
        "Hotine_Oblique_Mercator", "Hotine_Oblique_Mercator_Azimuth_Natural_Origin",
        "Rectified_Skew_Orthomorphic_Natural_Origin", "Hotine Oblique Mercator variant A",
    ]),
    method("somerc", &[], &["Swiss_Oblique_Cylindrical"]),
    method("aea", &[11], &["Albers_Conic_Equal_Area", "Albers", "Albers Equal Area"]),
    method("laea", &[10], &["Lambert_Azimuthal_Equal_Area", "Lambert Azimuthal Equal Area Spherical"]),
    method("aeqd", &[12], &["Azimuthal_Equidistant", "Modified Azimuthal Equidistant"]),
    method("eqdc", &[13], &["Equidistant_Conic"]),
    method("eqc", &[17], &["Equirectangular", "Equidistant_Cylindrical", "Plate_Carree", "Equidistant Cylindrical Spherical"]),
    method("cea", &[28], &["Cylindrical_Equal_Area", "Lambert Cylindrical Equal Area", "Behrmann"]),
    method("cass", &[18], &["Cassini_Soldner", "Cassini"]),
    method("poly", &[22], &["Polyconic", "American Polyconic"]),
    method("krovak", &[], &["Krovak", "Krovak North Orientated"]),
    method("sinu", &[24], &["Sinusoidal"]),
    method("moll", &[], &["Mollweide"]),
    method("robin", &[23], &["Robinson"]),
    method("mill", &[20], &["Miller_Cylindrical"]),
    method("ortho", &[21], &["Orthographic"]),
    method("gnom", &[19], &["Gnomonic"]),
    method("eqearth", &[], &["Equal_Earth"]),
];

impl ProjectionMethod {
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = folded(name);
        METHODS.iter().find(|method| method.names.iter().any(|known| folded(known) == name))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    Angle,
    Length,
    Ratio,
}

/// A parameter of a projection.
pub(super) struct Parameter {
    pub proj: &'static str,
    pub measure: Measure,
    /// Its GeoTIFF keys.
    pub keys: &'static [u16],
    /// Its name as GDAL writes it, and then as others do.
    pub names: &'static [&'static str],
}

#[rustfmt::skip]
pub(super) const PARAMETERS: [Parameter; 9] = [
    Parameter { proj: "lat_0", measure: Measure::Angle, keys: &[3081, 3085, 3089], names: &[
        "latitude_of_origin", "latitude_of_center", "latitude of natural origin", "latitude of false origin",
        "latitude of projection centre",
    ] },
    Parameter { proj: "lon_0", measure: Measure::Angle, keys: &[3095, 3080, 3084, 3088], names: &[
        "central_meridian", "longitude_of_center", "longitude_of_origin", "longitude of natural origin",
        "longitude of false origin", "longitude of projection centre",
    ] },
    Parameter { proj: "lat_1", measure: Measure::Angle, keys: &[3078], names: &[
        "standard_parallel_1", "latitude of 1st standard parallel", "latitude of standard parallel",
    ] },
    Parameter { proj: "lat_2", measure: Measure::Angle, keys: &[3079], names: &[
        "standard_parallel_2", "latitude of 2nd standard parallel",
    ] },
    Parameter { proj: "alpha", measure: Measure::Angle, keys: &[3094], names: &[
        "azimuth", "azimuth of initial line", "azimuth at projection centre", "co-latitude of cone axis",
    ] },
    Parameter { proj: "gamma", measure: Measure::Angle, keys: &[3096], names: &[
        "rectified_grid_angle", "angle from rectified to skew grid", "xy_plane_rotation",
    ] },
    Parameter { proj: "k", measure: Measure::Ratio, keys: &[3092, 3093], names: &[
        "scale_factor", "scale factor at natural origin", "scale factor on initial line",
        "scale factor at projection centre", "scale factor on pseudo standard parallel",
    ] },
    Parameter { proj: "x_0", measure: Measure::Length, keys: &[3082, 3086, 3090], names: &[
        "false_easting", "easting at false origin", "easting at projection centre",
    ] },
    Parameter { proj: "y_0", measure: Measure::Length, keys: &[3083, 3087, 3091], names: &[
        "false_northing", "northing at false origin", "northing at projection centre",
    ] },
];

/// The PROJ parameters of a projection. `values` go with [`PARAMETERS`], in degrees and metres.
pub(super) fn to_proj(method: &ProjectionMethod, values: [Option<f64>; 9], metres_per_unit: f64) -> String {
    let [mut lat_0, mut lon_0, mut lat_1, lat_2, mut alpha, mut gamma, k, x_0, y_0] = values;
    let (mut proj, mut lat_ts, mut lonc) = (method.proj, None, None);
    match proj {
        "lcc" => lat_1 = lat_1.or(lat_0),
        "merc" => lat_ts = lat_1.take().or(lat_0.take()).filter(|&parallel| parallel != 0.0),
        "eqc" | "cea" => lat_ts = lat_1.take(),
        "stere" if method.names[0] == POLAR => {
            lat_ts = lat_1.take().or(lat_0);
            lat_0 = lat_ts.map(|parallel| 90f64.copysign(parallel));
        }
        // The Swiss and Hungarian grids, which the registry defines by a projection of their own.
        "omerc" if alpha == Some(90.0) => (proj, alpha, gamma) = ("somerc", None, None),
        "omerc" | "omerc +no_uoff" => (lonc, gamma) = (lon_0.take(), gamma.or(alpha)),
        "krovak" => gamma = None,
        _ => {}
    }
    let mut text = format!("+proj={proj}");
    let named = PARAMETERS.iter().map(|parameter| parameter.proj).chain(["lat_ts", "lonc"]);
    for (name, value) in named.zip([lat_0, lon_0, lat_1, lat_2, alpha, gamma, k, x_0, y_0, lat_ts, lonc]) {
        if let Some(value) = value {
            _ = write!(text, " +{name}={value}");
        }
    }
    if metres_per_unit == 1.0 { text + " +units=m" } else { format!("{text} +to_meter={metres_per_unit}") }
}
