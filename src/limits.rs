//! The stated limits on data and queries. Each is a flag, and each refusal names it.

/// One limit, as the command line lists it.
pub(crate) struct LimitEntry {
    pub name: &'static str,
    pub help: &'static str,
    pub member: fn(&mut Limits) -> &mut u64,
}

macro_rules! limits {
    ($(#[doc = $help:literal] $name:ident = $default:expr,)*) => {
        /// The limits on data and queries. Work that would pass one is refused, as
        /// [`ErrorKind::TooLarge`](crate::ErrorKind::TooLarge).
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub struct Limits {
            $(#[doc = $help] pub $name: u64,)*
        }

        impl Default for Limits {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl Limits {
            pub(crate) const ALL: &[LimitEntry] =
                &[$(LimitEntry { name: stringify!($name), help: $help, member: |limits| &mut limits.$name },)*];
        }
    };
}

limits! {
    /// Bytes in one upload.
    max_upload_bytes = 2 << 30,
    /// Bytes that an archive or a compressed file may unpack to.
    max_unpacked_bytes = 8 << 30,
    /// Columns in a table.
    max_columns = 1000,
    /// Bytes in one line of a table.
    max_line_bytes = 1 << 20,
    /// Depth of nested JSON arrays and objects.
    max_json_depth = 32,
    /// Points in one global solve, whose memory grows with their square.
    max_solve_points = 8000,
    /// Points and vertices of lines in one `mesh-spline`.
    max_mesh_spline_points = 300_000,
    /// Points and vertices of lines in one triangulation, or in a file's own surface.
    max_triangle_points = 10_000_000,
    /// Coefficients in one field of a model that is stored in its exact form.
    max_coefficients = 100_000_000,
    /// Cells in one grid, or in the grid that contours are found on.
    max_grid_cells = 64_000_000,
    /// Points in one batch, or samples on one line.
    max_batch_points = 1_000_000,
    /// Contour levels in one query.
    max_contour_levels = 1000,
    /// Contour vertices that one query holds at once: all of them for bands, few for lines.
    max_held_vertices = 16_000_000,
    /// Terms that one query may sum: its places times the model's terms a place.
    max_query_work = 50_000_000_000,
}
