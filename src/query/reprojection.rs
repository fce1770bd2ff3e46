//! From the coordinates that lines are traced in to those that they are drawn in.

use super::Coordinates;
use crate::analysis::bands::signed_area;
use crate::analysis::contour::Quantum;
use crate::analysis::window::Window;
use crate::error::{Error, Result};
use crate::geo::crs::Transform;
use crate::geo::rect::{Point, Rect};
use crate::geo::warp::{Warp, convert_box};

/// A converted vertex is rounded to this share of the quantum that keeps it from its neighbours.
const CONVERTED_QUANTUM: f64 = 0.1;

/// How vertices reach the coordinates that they are drawn in.
pub(super) enum Reprojection {
    Direct,
    /// Each is converted and rounded. Where one system mirrors the other, lines are turned round.
    Converted {
        warp: Warp,
        quantum: Quantum,
        /// About how long a unit of the traced coordinates is in the drawn ones.
        scale: f64,
        mirrors: bool,
    },
    /// Converted lines would jump at 180° or at a pole. So they are found in degrees instead, in this
    /// window, and only within the box that the transform leads back to.
    Retraced(Transform, Window),
}

impl Reprojection {
    pub fn choose(asked: &Coordinates, drawn: &Coordinates, window: &Window, bbox: Rect) -> Result<Self> {
        let Some((from, to)) = asked.crs().zip(drawn.crs()).filter(|(from, to)| from != to) else {
            return Ok(Self::Direct);
        };
        let image = convert_box(from, to, bbox)?.filter(|image| image.has_area());
        let image = image.ok_or_else(no_image)?;
        if to.is_geographic() && (image.west <= -180.0 || image.east >= 180.0) {
            let side = window.cells().sqrt().ceil() as usize;
            let size = if image.width() < 360.0 { [window.width, window.height] } else { [2 * side, side] };
            let window = Window { bbox: image, width: size[0], height: size[1] };
            return Ok(Self::Retraced(Transform::new(to, from)?, window));
        }
        let scale = image.diagonal() / bbox.diagonal();
        let (transform, [wide, high]) = (Transform::new(from, to)?, window.cell());
        let [x, y] = bbox.centre();
        let ring = [[x, y], [x + wide / 4.0, y], [x, y + high / 4.0], [x, y]].map(|at| transform.apply(at));
        let mirrors = signed_area(&ring.into_iter().flatten().collect::<Vec<_>>()) < 0.0;
        let warp = Warp::new(transform, bbox, window.width.max(window.height));
        Ok(Self::Converted { warp, quantum: Quantum::at_most(scale), scale, mirrors })
    }

    /// Makes the rounding and the conversion fine enough for nodes that were rounded to `found`, on so many
    /// cells along the longer side of the box.
    pub fn suit(&mut self, found: Quantum, cells: usize) {
        if let Self::Converted { warp, quantum, scale, .. } = self {
            *quantum = Quantum::at_most(CONVERTED_QUANTUM * found.size * *scale);
            warp.refine(cells);
        }
    }

    pub fn draw(&self, points: &mut Vec<Point>, found: Quantum) -> Result<()> {
        let Self::Converted { warp, quantum, mirrors, .. } = self else { return Ok(()) };
        for at in points.iter_mut() {
            let image = warp.apply(*at).ok_or_else(no_image)?;
            // A vertex that was not rounded may be very near to another.
            *at =
                if at.iter().all(|&c| found.round(c) == c) { image.map(|c| quantum.round(c)) } else { image };
        }
        points.dedup();
        if *mirrors {
            points.reverse();
        }
        Ok(())
    }
}

fn no_image() -> Error {
    Error::invalid(
        "the box reaches outside the domain of the GeoJSON's CRS: shrink `bbox`, or use `geojson_crs=native`",
    )
}
