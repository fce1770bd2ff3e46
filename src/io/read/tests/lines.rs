use super::ErrorKind::*;
use super::*;
use crate::dataset::Dataset;
use crate::dataset::linework::{Linework, PolylineKind};

pub(super) const LANDXML: &str = r#"<?xml version="1.0"?>
<LandXML><Units><Metric linearUnit="meter"/></Units><CoordinateSystem epsgCode="25832"/><Surfaces>
<Surface name="Cut &amp; fill"><SourceData>
<Boundaries><Boundary bndType="void"><PntList2D>5600001 500001 5600001 500002 5600002 500001</PntList2D></Boundary></Boundaries>
<Breaklines><Breakline><PntList3D>5600000 500000 1 5600010 500020 3</PntList3D></Breakline></Breaklines></SourceData>
<Definition surfType="TIN"><Pnts><P id="7">5600000 500000 1</P><P id="8">5600000 500020 2</P>
<P id="9">5600010 500020 3</P><P id="10">5600010 500000 4</P></Pnts>
<Faces><F>7 8 9</F><F i="1">7 9 10</F></Faces></Definition></Surface>
<Surface name="rock"><SourceData><Contours><Contour elev="5"><PntList2D>5600000 500000 5600003 500004</PntList2D></Contour>
</Contours></SourceData></Surface></Surfaces></LandXML>"#;

pub(super) const BLN: &str = "2,1,\"fault\"\n0,0\n10,5\n3,0\n1,1,7\n2,1,8\n2,2,9\n";

pub(super) fn drawing() -> String {
    let pairs = "0 SECTION 2 BLOCKS 0 POINT 10 9 20 9 30 9 0 ENDSEC 0 SECTION 2 ENTITIES \
        0 POINT 8 spots 10 1 20 2 30 3 0 TEXT 8 spots 10 0 20 0 0 POINT 67 1 10 50 20 50 \
        0 LWPOLYLINE 8 kerb 38 5 10 0 20 0 42 1 10 2 20 0 \
        0 LWPOLYLINE 8 frame 70 1 10 0 20 0 10 90 20 0 10 0 20 90 230 -1 \
        0 POLYLINE 8 toe 70 8 0 VERTEX 10 0 20 0 30 1 0 VERTEX 10 4 20 0 30 2 0 SEQEND \
        0 3DFACE 8 tin 10 0 20 0 30 1 11 1 21 0 31 1 12 1 22 1 32 2 13 1 23 1 33 2 \
        0 3DFACE 8 tin 10 0 20 0 30 1 11 1 21 1 31 2 12 0 22 1 32 2 13 -1 23 0.5 33 2 0 ENDSEC 0 EOF";
    pairs.split(' ').map(|word| format!("{word:>3}\r\n")).collect()
}

fn try_lines(file: &[u8], options: ReadOptions) -> Result<(DatasetInfo, Linework)> {
    let mut chunks = Vec::new();
    let info = read(file, &options, &Limits::default(), &mut |chunk| {
        chunks.push(chunk);
        Ok(())
    })?;
    let linework = Dataset::new(info.clone(), Box::new(chunks)).linework()?;
    assert_eq!(info.linework.lines, linework.lines.len() as u64);
    Ok((info, linework))
}

fn lines(file: impl AsRef<[u8]>, layer: Option<&str>) -> (DatasetInfo, Linework) {
    try_lines(
        file.as_ref(),
        ReadOptions { layer: layer.map(|layer| vec![layer.into()]), ..ReadOptions::default() },
    )
    .unwrap()
}

#[test]
fn geojson_keeps_lines_and_rings_wherever_their_type_stands() {
    let file = r#"{"type": "FeatureCollection", "features": [
        {"geometry": {"coordinates": [[0, 0], [1, 1]], "type": "MultiPoint"}, "properties": {"elev": 1}},
        {"geometry": {"coordinates": [[[0, 0], [1, 2]], [[3, 3], [4, 4]]], "type": "MultiLineString"}, "properties": {"elev": 2}},
        {"geometry": {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [0, 9], [0, 0]], [[1, 1], [1, 2], [2, 1]]]}}]}"#;
    let (info, Linework { lines, .. }) = lines(file, None);
    let kinds: Vec<_> = lines
        .iter()
        .map(|line| (line.kind, line.feature, line.vertices.len(), line.values[0].len()))
        .collect();
    use PolylineKind::*;
    assert_eq!(kinds, [(Line, 2, 2, 1), (Line, 2, 2, 1), (Shell, 3, 4, 0), (Hole, 3, 4, 0)]);
    assert_eq!((info.count, info.extent, info.warnings), (6, vec![0.0, 0.0, 4.0, 4.0], vec![]));
}

#[test]
fn a_dataset_may_hold_only_lines_without_heights() {
    let (info, _) = lines(r#"{"type": "LineString", "coordinates": [[1, 2], [3, 5]]}"#, None);
    assert_eq!(
        (info.count, info.linework.lines, info.columns.len(), info.extent),
        (0, 1, 0, vec![1.0, 2.0, 3.0, 5.0])
    );
}

#[test]
fn a_shapefile_keeps_its_lines_and_a_track_is_only_its_points() {
    let [shp, dbf] = shapes::contours();
    assert!(!lines(archives::zipped(&[("c.shp", &shp), ("c.dbf", &dbf)]), None).1.lines.is_empty());
    assert_eq!(lines(shapes::TRACK, None).1, Linework::default());
}

#[test]
fn landxml_gives_northings_first_and_hides_faces() {
    let (info, Linework { lines: found, faces }) = lines(LANDXML, None);
    assert_eq!(
        (info.count, info.crs.unwrap().name(), &*info.warnings[0].code),
        (4, "EPSG:25832", "chosen-layer")
    );
    assert_eq!(
        faces[0].vertices,
        [[500_000.0, 5_600_000.0, 1.0], [500_020.0, 5_600_000.0, 2.0], [500_020.0, 5_600_010.0, 3.0]]
    );
    assert_eq!((faces[0].faces.len(), found[0].kind, found[0].is_closed()), (1, PolylineKind::Void, true));
    assert_eq!(found[1].values, [[1.0, 3.0]]);

    let (info, rock) = lines(LANDXML, Some("ROCK"));
    assert_eq!((info.count, rock.lines[0].value(0, 1)), (2, 5.0));
    let (info, _) =
        lines(LANDXML.replace("\"meter\"", "\"meter\" elevationUnit=\"millimeter\""), Some("cut & fill"));
    assert_eq!(info.warnings[0].code, "converted-units");
    assert_refused(LANDXML.replace("7 8 9", "7 8 99"), Unusable, "face 1 names `99`");
}

#[test]
fn a_drawing_is_read_by_layer() {
    let (info, all) = lines(drawing(), None);
    let codes: Vec<_> = info.warnings.iter().map(|warning| &*warning.code).collect();
    assert_eq!(codes, ["skipped-entities", "flat-geometry", "all-layers"]);
    assert_eq!((info.linework.faces, all.faces[0].vertices.len()), (3, 5));
    let [kerb, frame, toe] = &all.lines[..] else { panic!("{all:?}") };
    assert!(
        kerb.vertices.iter().all(|[x, y]| ((x - 1.0).hypot(*y) - 1.0).abs() < 1e-12 && *y <= 1e-12)
            && kerb.vertices.len() > 30
    );
    assert_eq!(
        (kerb.value(0, 9), frame.has_values(0), frame.vertices[1], toe.value(0, 1)),
        (5.0, false, [-90.0, 0.0], 2.0)
    );
    assert_eq!(lines(drawing(), Some("Spots")).0.extent, [1.0, 2.0, 1.0, 2.0]);
    let absent = ReadOptions { layer: Some(vec!["road".into()]), ..ReadOptions::default() };
    assert_fault(try_lines(drawing().as_bytes(), absent), Unusable, "its layers are `frame`, `kerb`");
}

#[test]
fn bln_is_told_from_a_table() {
    let (info, found) = lines(BLN, None);
    assert_eq!(
        (info.count, &found.lines[0].vertices[..], found.lines[1].value(0, 2)),
        (3, &[[0.0, 0.0], [10.0, 5.0]][..], 9.0)
    );
    assert_eq!(lines("2,1\n0,0\n100,80\n", None).0.linework.lines, 1);
    for table in ["2,1\n3,5\n4,2\n", "2\n1 2 3\n4 5 6\n", "3,1\n0,0\n1,1\n"] {
        assert_eq!(lines(table, None).0.linework.lines, 0, "{table}");
    }
    let named = ReadOptions { filename: Some("a.BLN".into()), ..ReadOptions::default() };
    assert_fault(try_lines(b"3,1\n0,0\n1,1\n", named), Unusable, "lacks 1 of its vertices");
}
