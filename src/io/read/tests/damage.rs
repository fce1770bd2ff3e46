//! Every format, cut short and mutated: the outcome is a sound dataset or a refusal that blames the file.

use super::archives::{gzipped, workbook_parts, zipped};
use super::rasters::{SMALL, surfer_files, written};
use super::tiff::TagValue::{Shorts, Text};
use super::*;
use crate::io::write::GridFormat;

/// Mutants of each file. `TEST_MUTANTS` asks for a longer run.
const MUTANTS: u64 = 150;

/// Several files are zipped after one of them is damaged, so that the archive's checksums do not hide it.
type SampleFiles = Vec<(&'static str, Vec<u8>)>;

fn samples() -> Vec<SampleFiles> {
    let table = b"Survey\nname;lon;lat;\"z\"\n\"a;b\";1,5;2;3\nc;4;5,25;NA\nd;7;8;9e1\n".to_vec();
    let laea = Crs::parse("+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80").unwrap();
    let utm = Crs::from_epsg(32632).unwrap();
    let mut files = vec![
        gzipped("a.csv", &table),
        zipped(&[("a.csv", &table)]),
        String::from_utf8_lossy(&table).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        table,
        b"# x y z\n1 2 3\n4\t5 6.5 oak\n".to_vec(),
        br#"[["x", "y", "z"], [1, 2, 3], [4, 5, null]]"#.to_vec(),
        json::CONTOURS.into(),
        shapes::TRACK.into(),
        lines::LANDXML.into(),
        lines::drawing().into(),
        lines::BLN.into(),
        written(GridFormat::Asc, SMALL, None),
        written(GridFormat::Geotiff, SMALL, Some(&utm)),
        written(GridFormat::Geotiff, SMALL, Some(&laea)),
    ];
    files.extend(surfer_files());
    files.extend(
        [1, 5, 8, 50000].map(|codec| tiff::sparse(codec, &[(317, Shorts(vec![2])), (42113, Text("0"))])),
    );
    files.extend(
        [(1, false), (3, true), (6, false), (8, true)]
            .map(|(format, is_packed)| lidar::cloud(format, is_packed, 20, &[1, 2])),
    );
    let [shp, dbf] = shapes::contours();
    let layer = vec![
        ("c.shp", shp),
        ("c.dbf", dbf),
        ("c.prj", utm.wkt().replace("AUTHORITY", "REMARK").into_bytes()),
    ];
    let workbook = workbook_parts().into_iter().map(|(name, text)| (name, text.into_bytes())).collect();
    files.into_iter().map(|file| vec![("", file)]).chain([layer, workbook]).collect()
}

fn mutate(file: &mut Vec<u8>, random: &mut fastrand::Rng) {
    // Headers are at either end, and a false word does most harm there.
    let reach = random.usize(1..=file.len().clamp(1, 400));
    let at = [reach - 1, file.len().saturating_sub(reach), random.usize(..=file.len())][random.usize(..3)];
    let end = file.len().min(at + random.usize(1..=8));
    match random.u8(..8) {
        0 => file.truncate(at),
        1 => file[at..end].fill(random.choice([0, 0x7f, 0xff]).unwrap()),
        2 => drop(file.drain(at..end)),
        3 => drop(file.splice(
            at..at,
            random.choice(["9999999999", "e308", "-", "\"", "\n", ",", "é", "[", "<"]).unwrap().bytes(),
        )),
        4 => file[at..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
        _ => file[at..end].iter_mut().take(1).for_each(|byte| *byte = random.u8(..)),
    }
}

fn outcome(sample: &SampleFiles) -> Result<Loaded> {
    let parts: Vec<_> = sample.iter().map(|(name, content)| (*name, &content[..])).collect();
    let file = if let [(_, file)] = parts[..] { file.to_vec() } else { zipped(&parts) };
    try_load(&file, &ReadOptions::default(), &Limits::default())
}

#[track_caller]
fn assert_sound(Loaded { info, columns }: &Loaded) {
    assert!(
        info.count + info.linework.lines > 0 && info.extent.iter().all(|edge| edge.is_finite()),
        "{info:?}"
    );
    assert!(columns.concat().iter().all(|number| !number.is_infinite()));
    let rows = info.raster.map_or(info.count as usize, |grid| grid.width * grid.height);
    assert!(columns.iter().all(|column| column.len() == rows));
    // No sample is large, so a large dataset was made up from a header's word.
    assert!(rows < 100_000, "{info:?}");
    let stored = serde_json::to_string(info).unwrap();
    assert_eq!(&serde_json::from_str::<DatasetInfo>(&stored).unwrap(), info);
}

#[test]
fn a_damaged_file_gets_an_answer_or_a_refusal() {
    let mutants = std::env::var("TEST_MUTANTS").map_or(MUTANTS, |count| count.parse().unwrap());
    for (index, sample) in samples().into_iter().enumerate() {
        assert_sound(&outcome(&sample).unwrap());
        let mut refused = 0;
        for seed in 0..mutants {
            let (mut sample, mut random) = (sample.clone(), fastrand::Rng::with_seed(seed));
            let part = random.usize(..sample.len());
            (0..random.usize(1..=3)).for_each(|_| mutate(&mut sample[part].1, &mut random));
            let checked = std::panic::catch_unwind(|| outcome(&sample).map(|loaded| assert_sound(&loaded)));
            if let Err(fault) = checked.unwrap_or_else(|_| panic!("sample {index}, seed {seed}")) {
                use ErrorKind::*;
                assert!(
                    matches!(fault.kind(), Unusable | UnknownFormat | TooLarge),
                    "sample {index}, seed {seed}: {fault:?}"
                );
                refused += 1;
            }
        }
        assert!(refused > 0, "no mutant of sample {index} was refused");
    }
}

#[test]
fn a_binary_file_that_is_cut_short_loses_nothing_unnoticed() {
    let is_binary = |sample: &SampleFiles| sample.len() == 1 && !text_like(&sample[0].1);
    for sample in samples().into_iter().filter(is_binary) {
        let whole = outcome(&sample).unwrap();
        let file = &sample[0].1;
        for length in (4..file.len()).step_by(7) {
            if let Ok(part) = outcome(&vec![("", file[..length].to_vec())]) {
                assert_eq!(
                    format!("{:?}", part.columns),
                    format!("{:?}", whole.columns),
                    "{length} bytes of {:?}",
                    &file[..4]
                );
            }
        }
    }
}

fn text_like(file: &[u8]) -> bool {
    file.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace() || *byte == 0)
}
