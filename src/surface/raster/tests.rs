use std::sync::Arc;

use fastrand::Rng;

use super::{Raster, RasterSampler, RasterTile, RasterTiles, TILE};
use crate::error::Result;
use crate::surface::Formula;
use crate::surface::lattice::NodeLattice;
use crate::surface::real::Jet;
use crate::surface::stencil::Axis;

struct InMemory(Vec<Vec<Arc<RasterTile>>>);

impl RasterTiles for InMemory {
    fn tile(&self, [column, row]: [usize; 2]) -> Result<Arc<RasterTile>> {
        Ok(self.0[row][column].clone())
    }
}

fn reader(columns: Axis, rows: usize, cell: impl Fn(usize, usize) -> f64) -> RasterSampler<InMemory> {
    let raster = Raster { columns, rows, continuity: 1 };
    let tile = |column: usize, row: usize| {
        let [width, height] = raster.tile_size([column, row]);
        let values = (0..width * height).map(|i| cell(column * TILE + i % width, row * TILE + i / width));
        Arc::new(RasterTile::new(values.collect(), width))
    };
    let [across, down] = raster.tiles();
    RasterSampler::new(
        raster,
        InMemory((0..down).map(|row| (0..across).map(|column| tile(column, row)).collect()).collect()),
    )
}

/// Returns a number from 0 to 1, with no pattern.
fn noise(column: usize, row: usize) -> f64 {
    Rng::with_seed((column * 100_003 + row) as u64).f64()
}

#[test]
fn tiles_join_into_the_surface_of_one_lattice() {
    let (width, height) = (TILE + 1, TILE + 9);
    let mut tiled = reader(Axis::open(width), height, noise);
    let values = (0..width * height).map(|i| noise(i % width, i / width)).collect();
    let whole = NodeLattice { continuity: 1, shape: vec![width, height], spacing: vec![1.0; 2], values };
    let mut random = Rng::with_seed(1);
    for _ in 0..2000 {
        let place = [(); 2].map(|()| [0.0, TILE as f64][random.usize(..2)] + 24.0 * (random.f64() - 0.5));
        assert_eq!(tiled.at(place).unwrap(), whole.at(&place));
    }
}

#[test]
fn a_hole_has_no_value_in_its_cell_and_leaks_nothing() {
    let mut flat =
        reader(Axis::open(5), 5, |column, row| if (column, row) == (2, 2) { f64::NAN } else { 100.1 });
    for index in 0..2500 {
        let place = [index % 50, index / 50].map(|tenths| f64::from(tenths) / 10.0 - 0.45);
        let value = flat.at(place).unwrap();
        assert!(if place.map(f64::round) == [2.0; 2] { value.is_nan() } else { value == 100.1 });
    }
}

#[test]
fn a_plane_stays_exact_beside_holes_and_edges() {
    let is_hole = |column: usize, row: usize| noise(column / 3, row / 3) < 0.4;
    let plane = |x: f64, y: f64| x + 10.0 * y;
    let cell = |column, row| if is_hole(column, row) { f64::NAN } else { plane(column as f64, row as f64) };
    let (mut raster, mut random) = (reader(Axis::open(270), 12, cell), Rng::with_seed(2));
    for _ in 0..4000 {
        let [x, y] = [270.0, 12.0].map(|side| side * random.f64() - 0.5);
        let jet = raster.at([Jet::<2>::variable(x, 0), Jet::variable(y, 1)]).unwrap();
        assert_eq!(jet.value.is_nan(), is_hole(x.round() as usize, y.round() as usize));
        let errors = [jet.value - plane(x, y), jet.gradient[0] - 1.0, jet.gradient[1] - 10.0];
        assert!(
            jet.value.is_nan() || errors.iter().all(|error| error.abs() < 1e-9),
            "{errors:?} at {x}, {y}"
        );
    }
}

#[test]
fn the_surface_is_smooth_beside_holes_and_round_the_globe() {
    let cell = |column, row| if noise(row, column) < 0.3 { f64::NAN } else { noise(column, row) };
    let (mut raster, mut compared) = (reader(Axis { count: 20, period: Some(20) }, 20, cell), 0);
    for halves in -4..44 {
        for y in (0..40).map(|row| f64::from(row) * 0.49) {
            let mut jet = |off| {
                raster
                    .at([Jet::<2>::variable(f64::from(halves) / 2.0 + off, 0), Jet::variable(y, 1)])
                    .unwrap()
            };
            let (left, right) = (jet(-1e-6), jet(1e-6));
            if !(left.value + right.value).is_nan() {
                assert!(
                    (left.value - right.value).abs() < 1e-4
                        && (left.gradient[0] - right.gradient[0]).abs() < 1e-3
                );
                assert!((-2.0..3.0).contains(&left.value));
                compared += 1;
            }
        }
    }
    assert!(compared > 1000);
}

#[test]
fn a_grid_has_the_bits_of_its_points() {
    let mut random = Rng::with_seed(3);
    for (width, height, period) in
        [(600, 300, None), (513, 3, Some(512)), (258, 1, Some(258)), (2, 260, None)]
    {
        let cell = |column, row| if noise(row, column) < 0.01 { f64::NAN } else { noise(column, row) };
        let mut raster = reader(Axis { count: width, period }, height, cell);
        for step in [1.0, -1.0, 0.37, 7.5] {
            let mut axis = |side: usize| -> Vec<f64> {
                let start = side.min(TILE) as f64 - step * f64::from(random.u8(..40));
                (0..50).map(|index| start + step * f64::from(index)).collect()
            };
            let (xs, ys, mut out) = (axis(width), axis(height), vec![0.0; 2500]);
            raster.grid(&xs, &ys, &mut out).unwrap();
            for (index, value) in out.into_iter().enumerate() {
                let alone = raster.at([xs[index % 50], ys[index / 50]]).unwrap();
                assert!(value == alone || value.is_nan() && alone.is_nan());
            }
        }
    }
}
