use std::io::{Cursor, Write};

use super::ErrorKind::*;
use super::rasters::{SMALL, assert_plane, height_tile, written};
use super::*;
use crate::io::write::GridFormat;

const TABLE: &[u8] = b"x,y,z\n1,2,3\n";

pub(super) fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(super) fn gzipped(name: &str, content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::GzBuilder::new().filename(name).write(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).and_then(|()| encoder.finish()).unwrap()
}

/// The parts of a workbook whose sheets are `notes`, `totals` and `survey`.
pub(super) fn workbook_parts() -> Vec<(&'static str, String)> {
    let sheet = |rows: &str| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let text = |at: &str, text: &str| format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let number = |at: &str, number: &str| format!(r#"<c r="{at}"><v>{number}</v></c>"#);
    let survey = [
        text("A1", "Hill | \"north\""),
        text("B3", "Lat") + &text("C3", "Lon") + &text("D3", "day") + r#"<c r="E3" t="s"><v>0</v></c>"#,
        number("B4", "1.234")
            + &number("C4", "2")
            + r#"<c r="D4" s="1"><v>45000</v></c>"#
            + &text("E4", "3.5"),
        number("B6", "4") + &number("C6", "5") + r#"<c r="E6" t="e"><v>#DIV/0!</v></c>"#,
    ];
    let names = ["notes", "totals", "survey"].iter().zip(1..);
    let sheets: String =
        names.map(|(name, id)| format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#)).collect();
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link =
        |id| format!(r#"<Relationship Id="r{id}" Type="{kind}/worksheet" Target="worksheets/{id}.xml"/>"#);
    vec![
        (
            "_rels/.rels",
            format!(
                r#"<Relationships><Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
            ),
        ),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{kind}"><sheets>{sheets}</sheets></workbook>"#)),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{}</Relationships>", (1..4).map(link).collect::<String>()),
        ),
        ("xl/sharedStrings.xml", "<sst><si><t>Höhe\n(m)</t></si></sst>".into()),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#.into(),
        ),
        ("xl/worksheets/1.xml", sheet("")),
        ("xl/worksheets/2.xml", sheet(&format!("<row>{}{}</row>", number("A1", "7"), number("B1", "8")))),
        ("xl/worksheets/3.xml", sheet(&survey.map(|cells| format!("<row>{cells}</row>")).concat())),
    ]
}

fn workbook() -> Vec<u8> {
    zipped(&workbook_parts().iter().map(|(name, text)| (*name, text.as_bytes())).collect::<Vec<_>>())
}

#[test]
fn the_sheet_with_coordinates_is_read_unless_another_is_named() {
    let loaded = load(workbook());
    assert_eq!(loaded.names(), "Lon Lat / Höhe (m)");
    loaded.assert_holds(&[&[2.0], &[1.234], &[3.5]]);
    assert!(loaded.warning("chosen-sheet").contains("`survey` was read"));
    assert!(loaded.warning("skipped-rows").contains("line 6"));
    let sheet = |name: &str| {
        try_load(
            &workbook(),
            &ReadOptions { sheet: Some(name.into()), ..Default::default() },
            &Limits::default(),
        )
    };
    sheet("Totals").unwrap().assert_holds(&[&[7.0], &[8.0]]);
    assert_fault(sheet("1"), Unusable, "sheet `notes`: it is empty");
    assert_fault(sheet("other"), Unusable, "its sheets are `notes`, `totals`, `survey`");
}

#[test]
fn any_file_may_be_packed() {
    let files = [
        TABLE.to_vec(),
        written(GridFormat::Geotiff, SMALL, None),
        lidar::cloud(1, true, 9, &[2]),
        workbook(),
    ];
    for file in files {
        let in_zip = zipped(&[("README.txt", b"1 2 3"), ("folder/data", &file)]);
        for packed in [gzipped("", &file), gzipped("", &in_zip), in_zip] {
            assert_eq!(format!("{:?}", load(packed)), format!("{:?}", load(&file)));
        }
    }
    assert_eq!(load([gzipped("", TABLE), gzipped("", b"4,5,6\n")].concat()).info.count, 2);
    for packed in [gzipped("N46E007.hgt", &height_tile()), zipped(&[("N46E007.hgt", &height_tile())])] {
        assert_eq!(
            load(packed).info.extent.iter().map(|edge| edge.round()).collect::<Vec<_>>(),
            [7.0, 46.0, 8.0, 47.0]
        );
    }
}

#[test]
fn files_beside_the_data_place_it() {
    let prj = Crs::from_epsg(4258).unwrap().wkt();
    let loaded = load(zipped(&[
        ("g.tif", &tiff::unplaced()),
        ("g.tfw", b"2\n0\n0\n-2\n1\n3\n"),
        ("g.prj", prj.as_bytes()),
    ]));
    assert_plane(&loaded, 4);
    assert_eq!((loaded.crs(), loaded.info.warnings.len()), (Some("EPSG:4258"), 0));
}

#[test]
fn one_of_several_files_must_be_named() {
    let file = zipped(&[("a.csv", TABLE), ("in/b.csv", b"1 2\n")]);
    assert_refused(&file, Unusable, "`a.csv`, `in/b.csv`: name one with filename=");
    assert_eq!(
        load_with(&file, ReadOptions { filename: Some("b.csv".into()), ..Default::default() }).names(),
        "x / z"
    );
    assert_refused(zipped(&[("a.prj", b"")]), UnknownFormat, "holds only `a.prj`");
    assert_refused(zipped(&[]), UnknownFormat, "holds nothing");
}

#[test]
fn an_archive_cannot_grow_past_the_limit_or_hide_damage() {
    let (large, limits) =
        ([TABLE, &[b'\n'; 100_000]].concat(), Limits { max_unpacked_bytes: 1000, ..Limits::default() });
    for file in [gzipped("", &large), zipped(&[("a.csv", &large)]), workbook()] {
        assert_fault(
            try_load(&file, &ReadOptions::default(), &limits),
            TooLarge,
            "--max-unpacked-bytes is 1000",
        );
    }
    assert_refused(
        (0..4).fold(TABLE.to_vec(), |file, _| gzipped("", &file)),
        Unusable,
        "archives within archives",
    );
    let mut file = gzipped("", &rasters::surfer_files()[1]);
    let checksum = file.len() - 8;
    file[checksum] ^= 1;
    assert_refused(file, Unusable, "the archive is damaged");
    let mut file = zipped(&[("a.csv", &large)]);
    let entry = memchr::memmem::rfind(&file, b"PK\x01\x02").unwrap();
    file[entry + 24..entry + 28].copy_from_slice(&100u32.to_le_bytes());
    assert_refused(file, Unusable, "larger than its declared");
}

#[test]
fn a_file_of_another_kind_is_named() {
    assert_refused(b"CDF\x01\0\0", UnknownFormat, "netCDF");
    assert_refused(written(GridFormat::Png, SMALL, None), UnknownFormat, "a picture");
    assert_refused("--b\r\nContent-Disposition: form-data\r\n\r\n1,2,3\r\n--b--", UnknownFormat, "curl -T");
}
