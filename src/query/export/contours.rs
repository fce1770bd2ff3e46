//! Contours and bands as GeoJSON.

use crate::analysis::contour::Isoline;
use crate::error::Result;
use crate::io::write::{Features, Out, collection, crs_member};
use crate::query::contours::Isolines;

impl Isolines<'_> {
    /// Writes a LineString feature for each line.
    pub fn write_lines(&self, out: Out) -> Result<()> {
        let levels = self.levels();
        let write = |lines: Vec<Isoline>| {
            let mut features = Features::with_room(lines.iter().map(|line| line.points.len()).sum());
            for line in lines {
                features.contour("", levels.values()[line.level], levels.is_major(line.level), &line.points);
            }
            features
        };
        collection(&self.members(), out, |send| self.lines(write, send))
    }

    /// Writes a MultiPolygon feature for each band that has any ground.
    pub fn write_bands(&self, out: Out) -> Result<()> {
        let levels = self.levels().values();
        let write = |lower: usize, polygons: Vec<_>| {
            let mut features = Features::default();
            features.band([levels[lower], levels[lower + 1]], &polygons);
            features
        };
        collection(&self.members(), out, |send| self.bands(write, send))
    }

    fn members(&self) -> serde_json::Value {
        let (cell, size, interval) = (self.cell, self.size, self.levels().interval());
        let mut members = serde_json::json!({ "cell": cell, "size": size, "interval": interval, "warnings": self.warnings });
        if let Some(crs) = crs_member(self.crs()) {
            members["crs"] = crs;
        }
        members
    }
}
