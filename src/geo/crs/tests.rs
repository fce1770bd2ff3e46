use super::*;

fn epsg(code: u32) -> Crs {
    Crs::from_epsg(code).unwrap()
}

#[track_caller]
fn assert_converts(from: &Crs, at: [f64; 2], to: &Crs, expected: [f64; 2], tolerance: f64) {
    let found = Transform::new(from, to).unwrap().apply(at).unwrap_or([f64::NAN; 2]);
    assert!(
        (found[0] - expected[0]).hypot(found[1] - expected[1]) <= tolerance,
        "{to:?}: {found:?}, not {expected:?}"
    );
}

#[test]
fn a_code_may_be_spelled_in_any_customary_way() {
    for text in [
        "epsg:28992",
        " EPSG:28992+5709",
        "EPSG:28992 5709",
        "urn:ogc:def:crs:EPSG::28992",
        "urn:ogc:def:crs:EPSG:6.6:28992",
        "http://www.opengis.net/def/crs/EPSG/0/28992",
    ] {
        assert_eq!(Crs::parse(text).unwrap().epsg(), Some(28992), "{text}");
    }
    assert_eq!(Crs::parse("urn:ogc:def:crs:OGC:1.3:CRS84"), Ok(Crs::wgs84()));
    for (text, cause) in [
        ("utm", "write it as EPSG:n"),
        ("EPSG:1", "not a known"),
        ("EPSG:5703", "not a known horizontal"),
        ("EPSG:4978", "geocentric"),
        ("EPSG:4807", "not in degrees"),
        ("+proj=longlat +nadgrids=shift.gsb", "`nadgrids=shift.gsb` is not supported"),
        ("+proj=tmerc +to_meter=0", "impossible"),
        (&("A[".repeat(5000) + "]"), "not well-formed"),
    ] {
        assert!(Crs::parse(text).unwrap_err().detail().contains(cause), "{text}: {:?}", Crs::parse(text));
    }
}

#[test]
fn the_short_ways_agree_with_the_general_one() {
    let general = Crs::parse("+proj=merc +a=6378137 +b=6378137 +nadgrids=@null").unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        let at = [random.f64() * 360.0 - 180.0, random.f64() * 170.0 - 85.0];
        let metres = Transform::new(&Crs::wgs84(), &general).unwrap().apply(at).unwrap();
        assert_converts(&Crs::wgs84(), at, &epsg(3857), metres, 1e-6);
        assert_converts(&epsg(3857), metres, &Crs::wgs84(), at, 1e-11);
    }
    assert!(Transform::new(&epsg(4258), &Crs::wgs84()).unwrap().is_identity());
    assert!(!Transform::new(&epsg(4277), &Crs::wgs84()).unwrap().is_identity());
    assert_eq!(Transform::new(&Crs::wgs84(), &epsg(32632)).unwrap().apply([9.0, 91.0]), None);
}

const ESRI_RD: &str = r#"PROJCS["RD_New",GEOGCS["GCS_Amersfoort",DATUM["D_Amersfoort",SPHEROID["Bessel_1841",6377397.155,299.1528128]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Double_Stereographic"],PARAMETER["False_Easting",155000.0],PARAMETER["False_Northing",463000.0],PARAMETER["Central_Meridian",5.38763888888889],PARAMETER["Scale_Factor",0.9999079],PARAMETER["Latitude_Of_Origin",52.1561605555556],UNIT["Meter",1.0]]"#;

#[test]
fn wkt_without_a_code_is_recognised_and_keeps_its_datum_shift() {
    assert_eq!(Crs::parse(ESRI_RD).unwrap().epsg(), Some(28992));
    for code in [21781, 27572] {
        let nameless = epsg(code)
            .wkt()
            .replace("AUTHORITY", "REMARK")
            .replace("Nouvelle_Triangulation_Francaise_Paris", "D_NTF");
        assert_eq!(Crs::parse(&nameless).unwrap().epsg(), Some(code));
    }
    let moved = Crs::parse(&ESRI_RD.replace("155000.0", "156000.0")).unwrap();
    assert_eq!(moved.epsg(), None);
    // The tower of Amersfoort, which is the grid's origin.
    assert_converts(&moved, [156_000.0, 463_000.0], &Crs::wgs84(), [5.387_206, 52.155_174], 1e-5);
    assert_eq!(Crs::parse(moved.name()).as_ref(), Ok(&moved));
    assert_converts(&Crs::parse(&moved.wkt()).unwrap(), [1e5, 4e5], &moved, [1e5, 4e5], 1e-6);
    assert_eq!(GeoKeys::of(&moved).crs(), Ok(Some(moved)));
}

#[test]
fn every_definition_that_is_read_from_wkt_does_what_its_code_does() {
    // One system for each method, unit and kind of prime meridian.
    for code in [
        2056, 2263, 2314, 3035, 3078, 3413, 3832, 3857, 5070, 5514, 5880, 6933, 27572, 27700, 29873, 32661,
        32755,
    ] {
        let listed = epsg(code);
        let read = Crs::new(None, wkt::definition(&listed.wkt(), None).unwrap()).unwrap();
        let proj = &listed.0.bare;
        let at =
            [proj.false_easting() - 2e5, proj.false_northing() - 3e5].map(|metres| metres / proj.to_meter());
        assert_converts(&read, at, &listed, at, 0.05);
    }
}

#[test]
fn keys_give_a_code_a_unit_or_a_whole_definition() {
    let read = |keys: &[[u16; 4]], doubles: &[f64]| {
        let directory = [&[[1, 1, 0, keys.len() as u16]], keys].concat().concat();
        GeoKeys { directory, doubles: doubles.to_vec(), text: String::new() }.crs().unwrap().map(String::from)
    };
    assert_eq!(read(&[], &[]), None);
    assert_eq!(read(&[[3072, 0, 1, 32118], [3076, 0, 1, 9001]], &[]).unwrap(), "EPSG:32118");
    assert_eq!(read(&[[3072, 0, 1, 32118], [3076, 0, 1, 9003]], &[]).unwrap(), "EPSG:2263");
    assert_eq!(read(&[[1024, 0, 1, 1], [2048, 0, 1, 4326], [3074, 0, 1, 16125]], &[]).unwrap(), "EPSG:32725");
    let double = |key, index| [key, 34736, 1, index];
    let laea = [
        [2048, 0, 1, 4258],
        [3075, 0, 1, 10],
        double(3082, 0),
        double(3083, 1),
        double(3088, 2),
        double(3089, 3),
    ];
    assert_eq!(read(&laea, &[4_321_000.0, 3_210_000.0, 10.0, 52.0]).unwrap(), "EPSG:3035");
    assert!(read(&laea, &[0.0, 0.0, 10.0, 52.0]).unwrap().starts_with("+proj=laea +lat_0=52 +lon_0=10"));
    for (code, written) in [(4326, 4326), (32632, 32632), (7415, 28992)] {
        assert_eq!(GeoKeys::of(&epsg(code)).crs(), Ok(Some(epsg(written))));
    }
}
