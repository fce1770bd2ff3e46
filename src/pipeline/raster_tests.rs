use bytes::Bytes;

use super::fit;
use crate::ErrorKind;
use crate::dataset::{Chunk, Dataset, DatasetInfo, RasterGrid};
use crate::fit::options::FitRequest;
use crate::limits::Limits;
use crate::model::{Model, import};
use crate::progress::Progress;
use crate::storage::Packed;
use crate::storage::blob::seal;
use crate::storage::form::FormHead;
use crate::storage::header::Header;
use crate::storage::raster::RasterHead;
use crate::storage::tiles::TileCache;

/// `height` is given each cell's centre. The chunks are of seven rows, which divide no tile.
fn fitted(raster: RasterGrid, height: impl Fn(f64, f64) -> f64) -> Packed {
    let cell = |index: usize| {
        let [x, y] = raster.place((index % raster.width) as f64 + 0.5, (index / raster.width) as f64 + 0.5);
        height(x, y)
    };
    let cells: Vec<f64> = (0..raster.width * raster.height).map(cell).collect();
    let chunks: Vec<Bytes> =
        cells.chunks(7 * raster.width).map(|rows| Chunk { columns: vec![rows.to_vec()] }.encode()).collect();
    let corners = [0, raster.width].map(|x| [0, raster.height].map(|y| raster.place(x as f64, y as f64)));
    let info = DatasetInfo {
        vertical: Default::default(),
        linework: Default::default(),
        count: cells.iter().filter(|cell| !cell.is_nan()).count() as u64,
        coords: vec!["x".into(), "y".into()],
        columns: vec!["z".into()],
        crs: None,
        extent: crate::fit::input::bounds(2, corners.as_flattened().as_flattened()),
        raster: Some(raster),
        warnings: Vec::new(),
    };
    let dataset = Dataset::new(info, Box::new(chunks));
    fit(&FitRequest::default(), &dataset, &Limits::default(), &Progress::default()).unwrap()
}

fn opened(packed: &Packed) -> Model {
    Model::in_memory(packed, &TileCache::new(1 << 24)).unwrap()
}

/// Alters a model's head, or the content of its last tile.
type Change = fn(&mut RasterHead, &mut Vec<u8>);

const UPRIGHT: [f64; 6] = [0.0, 1.0, 0.0, 0.0, 0.0, 1.0];

#[test]
fn a_plane_is_exact_however_the_raster_is_turned() {
    let plane = |x: f64, y: f64| x + 10.0 * y;
    for transform in [UPRIGHT, [60.0, -2.0, 0.0, 90.0, 0.0, -3.0], [20.0, 1.6, -1.2, -15.0, 1.2, 1.6]] {
        let model = opened(&fitted(RasterGrid { width: 30, height: 30, transform }, plane));
        let (xs, ys, mut out) = ([14.0, 17.3, 22.5], [11.1, 20.0], [0.0; 6]);
        model.evaluator(0).grid(&xs, &ys, &[], &mut out).unwrap();
        for (index, value) in out.into_iter().enumerate() {
            assert!((value - plane(xs[index % 3], ys[index / 3])).abs() < 1e-9);
        }
        let gradient = model.evaluator(0).derivatives(&[17.3, 11.1]).unwrap().unwrap().gradient;
        assert!((gradient[0] - 1.0).hypot(gradient[1] - 10.0) < 1e-9);
    }
}

#[test]
fn a_turned_raster_has_no_value_in_the_corners_of_its_box() {
    let transform = [0.0, 1.0, -1.0, 0.0, 1.0, 1.0];
    let model = opened(&fitted(RasterGrid { width: 10, height: 10, transform }, |_, _| 5.0));
    assert_eq!(model.evaluator(0).value(&[4.9, 5.0]).unwrap(), 5.0);
    assert!(model.evaluator(0).value(&[5.1, 5.0]).unwrap().is_nan());
}

#[test]
fn a_far_zoom_on_a_large_raster_reads_means_in_their_places() {
    // A plane under a chequerboard, which any square of 4 × 4 cells averages away.
    let plane = |x: f64, y: f64| x + 3.0 * y;
    let ground =
        |x: f64, y: f64| if x > 2000.0 { f64::NAN } else { plane(x, y) + 100.0 * ((x + y) % 2.0 - 0.5) };
    let packed = fitted(RasterGrid { width: 2051, height: 2050, transform: UPRIGHT }, ground);
    assert_eq!(packed.tiles.len(), 9 * 9 + 3 * 3);
    let model = opened(&packed);
    for at in [[0.5, 0.5], [1023.5, 1024.5], [1999.5, 2040.5]] {
        assert_eq!(model.evaluator(0).coarse(3.9).value(&at).unwrap(), ground(at[0], at[1]));
        for cell in [4.1, 1e6] {
            assert!((model.evaluator(0).coarse(cell).value(&at).unwrap() - plane(at[0], at[1])).abs() < 0.5);
        }
    }
    assert!(model.evaluator(0).coarse(10.0).value(&[2000.5, 7.0]).unwrap().is_nan());
}

#[test]
fn an_import_refuses_tiles_and_shapes_that_pass_their_checksums_but_are_wrong() {
    let packed = fitted(RasterGrid { width: 300, height: 20, transform: UPRIGHT }, |x, y| (x * y).sin());
    let imported = |change: Change| {
        let (mut header, mut tiles) = (Header::decode(&packed.header).unwrap(), packed.tiles.clone());
        let (key, blob) = tiles.pop().unwrap();
        let mut content = blob[1..blob.len() - 4].to_vec();
        let FormHead::Raster(head) = &mut header.fields[0].form else { panic!("not a raster") };
        change(head, &mut content);
        let header = header.encode().unwrap();
        let length = (header.len() as u32).to_le_bytes();
        let file = [b"ISOQUILT", &length[..], &header, &tiles[0].1, &seal(key, &content)].concat();
        import(&file[..], &Limits::default()).map(drop).map_err(|error| error.kind())
    };
    assert_eq!(imported(|_, _| {}), Ok(()));
    let changes: [Change; 7] = [
        |_, content| content[9] ^= 1,
        |head, _| head.raster.rows = 21,
        |head, _| head.raster.rows = usize::MAX,
        |head, _| head.raster.columns.count = 0,
        |head, _| head.raster.columns.period = Some(301),
        |head, _| head.raster.continuity = 200,
        |head, _| head.overviews = 200,
    ];
    for change in changes {
        assert_eq!(imported(change), Err(ErrorKind::Unusable));
    }
}
