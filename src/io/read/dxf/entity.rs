//! One entity of a DXF drawing: its group codes, and its geometry in world coordinates.

use std::f64::consts::TAU;

/// An arc becomes chords that each turn by at most this angle, and so stray by 0.1 % of its radius.
const CHORD_ANGLE: f64 = TAU / 72.0;

pub(super) type Vertex = [f64; 3];

#[derive(Default)]
pub(super) struct Entity {
    pub kind: String,
    pub layer: String,
    /// The line of the file at which it begins.
    pub line: u64,
    /// The group codes that hold numbers, in order.
    pub numbers: Vec<(u16, f64)>,
}

impl Entity {
    /// Returns the number with this code, or 0.
    pub fn number(&self, code: u16) -> f64 {
        self.numbers.iter().find(|pair| pair.0 == code).map_or(0.0, |pair| pair.1)
    }

    pub fn has_flag(&self, flag: u32) -> bool {
        self.number(70) as u32 & flag != 0
    }

    /// Returns the entity's point with this index, from 0.
    pub fn point(&self, index: u16) -> Vertex {
        [10, 20, 30].map(|code| self.number(code + index))
    }

    /// Returns the vertices of a LWPOLYLINE, each with the bulge of the segment that follows it.
    pub fn light_vertices(&self) -> Vec<([f64; 2], f64)> {
        let mut vertices: Vec<([f64; 2], f64)> = Vec::new();
        for &(code, number) in &self.numbers {
            match (code, vertices.last_mut()) {
                (10, _) => vertices.push(([number, 0.0], 0.0)),
                (20, Some(last)) => last.0[1] = number,
                (42, Some(last)) => last.1 = number,
                _ => {}
            }
        }
        vertices
    }

    /// Returns an ARC or a CIRCLE as two bulging segments.
    pub fn arc_vertices(&self) -> Vec<([f64; 2], f64)> {
        let ([x, y, _], radius, start) = (self.point(0), self.number(40), self.number(50).to_radians());
        let sweep = (self.number(51).to_radians() - start).rem_euclid(TAU);
        let at = |angle: f64| [x + radius * angle.cos(), y + radius * angle.sin()];
        let (sweep, end) = if sweep == 0.0 { (TAU, at(start)) } else { (sweep, at(start + sweep)) };
        [at(start), at(start + sweep / 2.0), end].map(|at| (at, (sweep / 8.0).tan())).to_vec()
    }

    /// Draws a polyline that lies in the entity's own plane. One at the elevation 0 has no heights.
    pub fn planar(&self, mut vertices: Vec<([f64; 2], f64)>, elevation: f64, is_closed: bool) -> Vec<Vertex> {
        vertices.extend(vertices.first().copied().filter(|_| is_closed));
        let mut drawn = Vec::from_iter(vertices.first().map(|vertex| vertex.0));
        for &[(a, bulge), (b, _)] in vertices.array_windows() {
            let (sweep, half) = (4.0 * bulge.atan(), [(b[0] - a[0]) / 2.0, (b[1] - a[1]) / 2.0]);
            let pieces = (sweep.abs() / CHORD_ANGLE).ceil() as u32;
            let depth = (sweep / 2.0).tan().recip();
            let radius = [-half[0] + depth * half[1], -half[1] - depth * half[0]];
            drawn.extend((1..pieces).map(|piece| {
                let (sin, cos) = (sweep * f64::from(piece) / f64::from(pieces)).sin_cos();
                [
                    a[0] + radius[0] * (cos - 1.0) - radius[1] * sin,
                    a[1] + radius[0] * sin + radius[1] * (cos - 1.0),
                ]
            }));
            drawn.push(b);
        }
        without_zero_heights(drawn.into_iter().map(|[x, y]| self.to_world([x, y, elevation])).collect())
    }

    /// Converts from the object's coordinate system, by the arbitrary axis algorithm of the DXF reference.
    pub fn to_world(&self, at: Vertex) -> Vertex {
        let normal = [210, 220, 230].map(|code| self.number(code));
        if normal[0] == 0.0 && normal[1] == 0.0 && normal[2] >= 0.0 {
            return at;
        }
        let normal = nalgebra::Vector3::from(normal).normalize();
        let is_upright = normal.x.abs() < 1.0 / 64.0 && normal.y.abs() < 1.0 / 64.0;
        let first = if is_upright { nalgebra::Vector3::y() } else { nalgebra::Vector3::z() }
            .cross(&normal)
            .normalize();
        (first * at[0] + normal.cross(&first) * at[1] + normal * at[2]).into()
    }
}

/// CAD draws in plan at the height 0, so a line that lies wholly there is taken to have no heights.
pub(super) fn without_zero_heights(mut vertices: Vec<Vertex>) -> Vec<Vertex> {
    if vertices.iter().all(|vertex| vertex[2] == 0.0) {
        vertices.iter_mut().for_each(|vertex| vertex[2] = f64::NAN);
    }
    vertices
}
