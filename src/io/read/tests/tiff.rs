use std::io::Write;

use super::ErrorKind::*;
use super::rasters::{assert_plane, plane};
use super::*;

#[derive(Clone)]
pub(super) enum TagValue {
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
    Doubles(Vec<f64>),
    Text(&'static str),
}
use TagValue::*;

/// Its tags, and its strips or tiles.
type Image = (Vec<(u16, TagValue)>, Vec<Vec<u8>>);

/// A big-endian TIFF of 16-bit cells, with one directory for each image. A later tag replaces an earlier one, and
/// an empty block is left out.
fn tiff(images: &[Image]) -> Vec<u8> {
    let (mut file, mut link) = (b"MM\0*\0\0\0\0".to_vec(), 4);
    for (tags, blocks) in images {
        let mut put = |bytes: &[u8]| {
            file.extend(bytes);
            if bytes.is_empty() { 0 } else { (file.len() - bytes.len()) as u32 }
        };
        let (offsets, lengths) = blocks.iter().map(|block| (put(block), block.len() as u32)).unzip();
        let [at, long] = if tags.iter().any(|tag| tag.0 == 322) { [324, 325] } else { [273, 279] };
        let plain =
            [(258, Shorts(vec![16])), (262, Shorts(vec![1])), (at, Longs(offsets)), (long, Longs(lengths))];
        let tags: std::collections::BTreeMap<_, _> = plain.into_iter().chain(tags.clone()).collect();
        let mut directory = (tags.len() as u16).to_be_bytes().to_vec();
        for (tag, value) in tags {
            let (kind, count, mut bytes): (u16, _, Vec<u8>) = match value {
                Text(text) => (2, text.len() + 1, text.bytes().chain([0]).collect()),
                Shorts(all) => (3, all.len(), all.iter().flat_map(|it| it.to_be_bytes()).collect()),
                Longs(all) => (4, all.len(), all.iter().flat_map(|it| it.to_be_bytes()).collect()),
                Doubles(all) => (12, all.len(), all.iter().flat_map(|it| it.to_be_bytes()).collect()),
            };
            bytes = if bytes.len() > 4 {
                put(&bytes).to_be_bytes().to_vec()
            } else {
                [&bytes[..], &[0; 4]].concat()
            };
            directory.extend(
                [&tag.to_be_bytes()[..], &kind.to_be_bytes(), &(count as u32).to_be_bytes(), &bytes[..4]]
                    .concat(),
            );
        }
        let start = put(&[&directory[..], &[0; 4]].concat());
        file[link..link + 4].copy_from_slice(&start.to_be_bytes());
        link = file.len() - 4;
    }
    file
}

fn image(size: [u32; 2], tags: &[(u16, TagValue)], blocks: Vec<Vec<u8>>) -> Image {
    ([&[(256, Longs(vec![size[0]])), (257, Longs(vec![size[1]]))], tags].concat(), blocks)
}

fn cells(values: impl IntoIterator<Item = u16>) -> Vec<u8> {
    values.into_iter().flat_map(u16::to_be_bytes).collect()
}

fn packed(compression: u16, bytes: &[u8]) -> Vec<u8> {
    match compression {
        5 => weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(bytes).unwrap(),
        8 => {
            let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
        }
        50000 => zstd::encode_all(bytes, 1).unwrap(),
        _ => bytes.to_vec(),
    }
}

/// 20 × 16 cells of 7 in two tiles, of which the second is left out.
pub(super) fn sparse(compression: u16, tags: &[(u16, TagValue)]) -> Vec<u8> {
    let tiled = [(259, Shorts(vec![compression])), (322, Longs(vec![16])), (323, Longs(vec![16]))];
    tiff(&[image([20, 16], &[&tiled, tags].concat(), vec![packed(compression, &cells([7; 256])), vec![]])])
}

pub(super) fn unplaced() -> Vec<u8> {
    tiff(&[image([2, 2], &[], vec![cells([31, 33, 11, 13])])])
}

#[test]
fn cells_stand_where_the_tags_put_them() {
    let keys = |raster_type| (34735, Shorts(vec![1, 1, 0, 1, 1025, 0, 1, raster_type]));
    let tie = |at: [f64; 4]| (33922, Doubles(vec![at[0], at[1], 0.0, at[2], at[3], 0.0]));
    let matrix = |[a, b, x, d, e, y]: [f64; 6]| {
        (34264, Doubles([[a, b, 0.0, x], [d, e, 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]].concat()))
    };
    let scale = (33550, Doubles(vec![2.0, 2.0, 0.0]));
    let (north_up, south_up, turned) = (
        [[1, 3], [3, 3], [1, 1], [3, 1]],
        [[1, 1], [3, 1], [1, 3], [3, 3]],
        [[1, 1], [1, 3], [3, 1], [3, 3]],
    );
    for (tags, centres) in [
        (vec![scale.clone(), tie([0.0, 0.0, 0.0, 4.0]), keys(1)], north_up),
        (vec![scale.clone(), tie([0.0, 0.0, 1.0, 3.0]), keys(2)], north_up),
        (vec![scale, tie([1.0, 2.0, 2.0, 0.0])], north_up),
        (vec![matrix([2.0, 0.0, 0.0, 0.0, 2.0, 0.0])], south_up),
        (vec![matrix([0.0, 2.0, 1.0, 2.0, 0.0, 1.0]), keys(2)], turned),
    ] {
        let values = centres.map(|centre| plane(centre.map(f64::from)) as u16);
        let loaded = load(tiff(&[image([2, 2], &tags, vec![cells(values)])]));
        assert_plane(&loaded, 4);
        assert_eq!(loaded.info.extent, [0.0, 0.0, 4.0, 4.0]);
    }
    load(unplaced()).warning("no-position");
}

#[test]
fn one_large_strip_is_streamed_and_reads_as_small_ones_do() {
    let (width, height) = (1500, 1500);
    // Two bands side by side, each row as differences.
    let row = |row: u16| cells([9, row].into_iter().chain([0, 1].repeat(width - 1)));
    let expected = || (0..height).flat_map(|row| (row..).take(width)).map(f64::from);
    for (compression, strip_rows) in [(8, 100), (8, height), (5, height - 1), (50000, height)] {
        let rows: Vec<_> = (0..height).map(row).collect();
        let strips = rows.chunks(strip_rows.into()).map(|rows| packed(compression, &rows.concat())).collect();
        let tags = [
            (258, vec![16, 16]),
            (259, vec![compression]),
            (277, vec![2]),
            (278, vec![strip_rows]),
            (317, vec![2]),
        ];
        let file = tiff(&[image(
            [width as u32, height.into()],
            &tags.map(|(tag, value)| (tag, Shorts(value))),
            strips,
        )]);
        let loaded = load_with(file, ReadOptions { band: Some(2), ..Default::default() });
        assert!(loaded.columns[0].iter().copied().eq(expected()), "compression {compression}");
    }
}

#[test]
fn holes_come_from_the_mark_from_missing_tiles_and_from_masks() {
    assert_eq!(load(sparse(8, &[(42113, Text("9"))])).info.count, 256);
    assert_eq!(load(sparse(5, &[])).columns[0][15..17], [7.0, 0.0]);
    assert_refused(sparse(1, &[(42113, Text("7"))]), Unusable, "no cell");
    let mask = image(
        [2, 2],
        &[(254, Longs(vec![4])), (258, Shorts(vec![1])), (262, Shorts(vec![4]))],
        vec![vec![0xc0, 0x40]],
    );
    load(tiff(&[image([2, 2], &[], vec![cells([1, 2, 3, 4])]), mask])).assert_holds(&[&[
        1.0,
        2.0,
        f64::NAN,
        4.0,
    ]]);
    let alpha = [(258, Shorts(vec![16, 16])), (277, Shorts(vec![2])), (338, Shorts(vec![2]))];
    load(tiff(&[image([2, 1], &alpha, vec![cells([5, 0, 6, 255])])])).assert_holds(&[&[f64::NAN, 6.0]]);
}

#[test]
fn numbers_are_signed_or_scaled_as_the_tags_say() {
    let read =
        |tag: (u16, TagValue), raw| load(tiff(&[image([2, 1], &[tag], vec![cells(raw)])])).columns.remove(0);
    assert_eq!(read((339, Shorts(vec![2])), [0xffff, 2]), [-1.0, 2.0]);
    assert_refused(sparse(1, &[(339, Shorts(vec![3]))]), Unusable, "-ot Float32");
    let items = r#"<GDALMetadata><Item name="OFFSET" sample="0" role="offset">100</Item><Item name="SCALE" sample="0" role="scale">0.100000000000000006</Item></GDALMetadata>"#;
    assert_eq!(read((42112, Text(items)), [3, 7533]), [100.3, 853.3]);
}

#[test]
fn a_header_that_promises_too_much_is_refused() {
    let (two, limits) = (ReadOptions { band: Some(2), ..Default::default() }, Limits::default());
    assert_fault(try_load(&unplaced(), &two, &limits), Unusable, "band= takes 1 to 1");
    assert_refused(
        tiff(&[image([2_000_000, 2_000_000], &[], vec![cells([1])])]),
        TooLarge,
        "--max-unpacked-bytes",
    );
    assert_refused(tiff(&[image([20_000, 20_000], &[], vec![cells([1])])]), Unusable, "cut short");
    assert_refused(sparse(8, &[(257, Longs(vec![50_000]))]), Unusable, "do not cover");
    assert_refused(sparse(8, &[(323, Longs(vec![1 << 23]))]), Unusable, "too large to hold");
    assert_refused(sparse(7, &[(262, Shorts(vec![6]))]), Unusable, "photograph");
    assert_refused(sparse(34925, &[]), Unusable, "unsupported compression");
}
