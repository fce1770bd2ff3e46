//! The stated limits on data and queries. Each is a flag, and each refusal names it.

use clap::{Args, Command, FromArgMatches};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// Bytes in one upload
    #[arg(long, env = "ISOQUILT_MAX_UPLOAD_BYTES", default_value_t = 2 << 30)]
    pub max_upload_bytes: u64,

    /// Bytes that an archive or a compressed file may unpack to
    #[arg(long, env = "ISOQUILT_MAX_UNPACKED_BYTES", default_value_t = 8 << 30)]
    pub max_unpacked_bytes: u64,

    /// Columns in a table
    #[arg(long, env = "ISOQUILT_MAX_COLUMNS", default_value_t = 1000)]
    pub max_columns: u64,

    /// Bytes in one line of a table
    #[arg(long, env = "ISOQUILT_MAX_LINE_BYTES", default_value_t = 1 << 20)]
    pub max_line_bytes: u64,

    /// Depth of nested JSON arrays and objects
    #[arg(long, env = "ISOQUILT_MAX_JSON_DEPTH", default_value_t = 32)]
    pub max_json_depth: u64,

    /// Points in one global solve, whose memory grows with their square
    #[arg(long, env = "ISOQUILT_MAX_SOLVE_POINTS", default_value_t = 8000)]
    pub max_solve_points: u64,

    /// Coefficients in one field of a model that is stored in its exact form
    #[arg(long, env = "ISOQUILT_MAX_COEFFICIENTS", default_value_t = 100_000_000)]
    pub max_coefficients: u64,

    /// Cells in one grid, or in the grid that contours are found on
    #[arg(long, env = "ISOQUILT_MAX_GRID_CELLS", default_value_t = 64_000_000)]
    pub max_grid_cells: u64,

    /// Points in one batch, or samples on one line
    #[arg(long, env = "ISOQUILT_MAX_BATCH_POINTS", default_value_t = 1_000_000)]
    pub max_batch_points: u64,

    /// Contour levels in one query
    #[arg(long, env = "ISOQUILT_MAX_CONTOUR_LEVELS", default_value_t = 1000)]
    pub max_contour_levels: u64,

    /// Contour vertices that one query holds at once: all of them for bands, few for lines
    #[arg(long, env = "ISOQUILT_MAX_HELD_VERTICES", default_value_t = 16_000_000)]
    pub max_held_vertices: u64,

    /// Terms that one query may sum: its places times the model's terms a place
    #[arg(long, env = "ISOQUILT_MAX_QUERY_WORK", default_value_t = 50_000_000_000)]
    pub max_query_work: u64,
}

impl Default for Limits {
    /// The flags' defaults, whatever the environment says.
    fn default() -> Self {
        let flags = Self::augment_args(Command::new("limits")).mut_args(|flag| flag.env(None));
        Self::from_arg_matches(&flags.get_matches_from(["limits"])).expect("every limit has a default")
    }
}
