use std::fmt::Write;

use super::ErrorKind::*;
use super::*;

const CLEAN: &str = "x,y,z\n1.5,2,-30.25\n4,5.5,1260.5\n7,8,9\n";
const NUMBERS: [&[f64]; 3] = [&[1.5, 4.0, 7.0], &[2.0, 5.5, 8.0], &[-30.25, 1260.5, 9.0]];

#[test]
fn every_way_of_saving_a_table_gives_the_same_numbers() {
    let rows = CLEAN.strip_prefix("x,y,z\n").unwrap();
    let commas = |separator| CLEAN.replace(',', separator).replace('.', ",");
    let files = [
        CLEAN.to_owned(),
        rows.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.trim().to_owned(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n") + ",,,\n\n",
        CLEAN.replace('\n', "\n \n"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "   ").replace('\n', " \n  "),
        CLEAN.replace(',', "\t").replace("7\t", "7\t\t"),
        commas(";"),
        commas("\t"),
        commas(" "),
        commas(";").replace("1260", "1.260"),
        commas("\t").replace("1260", "1 260"),
        format!("\"{}\"", commas("\",\"").trim().replace('\n', "\"\n\"")),
        CLEAN.replace("1260.5", "\"1,260.5\""),
        CLEAN.replace('-', "−"),
        format!("\"{}\"", CLEAN.trim().replace('\n', "\"\n\"")),
        format!("X  Y  Height above datum\n{}", rows.replace(',', " ")),
        format!("sep=;\n{}", commas(";")),
        format!("```csv\n{CLEAN}```\n"),
        format!("Survey of 12 May, 2024\n\nCrew,2,3\n{CLEAN}"),
        format!("Survey 12 of 2024\n{}", rows.replace(',', " ")),
        format!("Hill survey\n{}", rows.replace(',', " ")),
        format!("# by \"A, B\n# x y z\n{}> part 2\n", rows.replace(',', " ")),
        format!("Place,,Height\nx,y,z\nm,m,m\n{rows}Total,12.5,15.5\n"),
        format!("X (m)  Y (m)  Z (m)\n{}", rows.replace(',', " ")),
        "Z,Northing [m],EASTING [m]\n-30.25,2,1.5\n1260.5,5.5,4\n9,8,7\n".to_owned(),
        ",name,x,y,z\n0,\"a,\n\"\"b\",1.5,2,-30.25\n1,5\" pipe,4,5.5,1260.5\n2,,7,8,9\n".to_owned(),
        "\"x\" \"y\" \"z\"\n\"1\" 1.5 2 -30.25\n\"2\" 4 5.5 1260.5\n\"3\" 7 8 9\n".to_owned(),
        "x y z\n1 1.5 2 -30.25\n2 4 5.5 1260.5\n3 7 8 9\n".to_owned(),
        "1.5 2 -30.25 oak tree\n4 5.5 1260.5\n7 8 9 wall\n".to_owned(),
    ];
    for file in files {
        assert_eq!(load(&file).columns, NUMBERS, "{file:?}");
    }
}

#[test]
fn names_survive_their_encoding() {
    let file = CLEAN.replace('z', "Höhe");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{file}");
    let legacy = encoding_rs::WINDOWS_1252.encode(&file).0.into_owned();
    for bytes in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&file, u16::to_le_bytes),
        legacy,
    ] {
        let loaded = load(bytes);
        assert_eq!(loaded.names(), "x y / Höhe");
        loaded.assert_holds(&NUMBERS);
    }
}

#[test]
fn columns_are_found_by_name() {
    for (header, names, crs) in [
        ("Latitude,Longitude,h", "Longitude Latitude / h", Some("EPSG:4326")),
        ("lat_error,site_lon,LAT (deg)", "site_lon LAT (deg) / lat_error", Some("EPSG:4326")),
        ("decimalLatitude,d,decimalLongitude", "decimalLongitude decimalLatitude / d", Some("EPSG:4326")),
        ("POINT_X,POINT_Y,2020", "POINT_X POINT_Y / 2020", None),
        ("N,E,velocity_north", "E N / velocity_north", None),
        ("x,y,x", "x y / x_2", None),
    ] {
        let loaded = load(format!("{header}\n1,2,3\n4,5,6\n"));
        assert_eq!((loaded.names().as_str(), loaded.crs()), (names, crs));
        assert_eq!(loaded.info.warnings, []);
    }
    assert_eq!(load("Point ID Northing Easting Z\n1 2 3 4\n").names(), "Easting Northing / Point ID Z");
    assert_refused(
        "Northing Easting Ground level\n1 2 3\n",
        Unusable,
        "line 1, `Northing Easting Ground level`, is ambiguous",
    );
    assert_refused("day,value\n2024-01-01,3\n2024-01-02,4\n", Unusable, "one column of numbers");
    load("u,v,w\n1,2,3\n").warning("guessed-coordinates");
    assert_refused("a,b,c,d\n1,2,3,4\n", Unusable, "coords=");
    assert_refused("lon,lat\n1,2\n", Unusable, "no values");
    assert_fault(
        try_load(CLEAN.as_bytes(), &with_coords("x,q"), &Limits::default()),
        Unusable,
        "no column `q`",
    );
}

#[test]
fn tables_have_one_to_six_dimensions() {
    assert_eq!(load("1 2\n3 4\n").names(), "x / z");
    assert_eq!(load("x,y\n1,2\n").names(), "x / y");
    assert_eq!(load("depth,temperature\n1,2\n").names(), "depth / temperature");
    let solid = load_with("v,t,lat,lon\n1,2,3,4\n5,6,7,8\n", with_coords("LON,lat,2"));
    assert_eq!((solid.names().as_str(), solid.crs()), ("lon lat t / v", Some("EPSG:4326")));
    assert_eq!(solid.info.extent, [4.0, 3.0, 2.0, 8.0, 7.0, 6.0]);
}

#[test]
fn gaps_are_counted_and_faults_are_placed() {
    let loaded = load("x,y,z\nNA,1,1\n1,2,3\n2,2,\n3,3,NaN\n4,4\n");
    loaded.assert_holds(&[&[1.0], &[2.0], &[3.0]]);
    assert!(loaded.warning("skipped-rows").starts_with("4 rows"));
    assert!(loaded.warning("skipped-rows").contains("line 2, column `x`"));
    let loaded = load("x,y,lead,zinc\n1,2,<0.5,4\n2,3,1,\n3,4,2,5\n");
    loaded.assert_holds(&[&[1.0, 2.0, 3.0], &[2.0, 3.0, 4.0], &[f64::NAN, 1.0, 2.0], &[4.0, f64::NAN, 5.0]]);
    assert!(loaded.warning("not-a-number").contains("line 2, column `lead`"));

    assert_refused(format!("{CLEAN}1,2,inf\n"), Unusable, "line 5, column `z`: `inf` is not a finite");
    assert_refused(format!("{CLEAN}1,2O,3\n"), Unusable, "line 5, column `y`: `2O` is not a number");
    assert_refused(format!("{CLEAN}1,2,3,5\n"), Unusable, "line 5 has 4 cells");
    assert_refused("x,y,z\n1,5,2,5,3,5\n4,5,5,5,6,5\n", Unusable, "line 2 has 6 cells");
    assert_refused(format!("{CLEAN}1,2,\"3\n"), Unusable, "line 5 has a quote");
    assert_refused("x\ty\tz\n1\t2\t1,234\n", Unusable, "line 2, column `z`: `1,234` is ambiguous");
    assert_refused("x;y;z\n1,5;2,5;3\n1;2.5;3\n", Unusable, "line 3, column `y`: `2.5` is ambiguous");
    assert_refused("", Unusable, "empty");
    assert_refused(" \n\n", Unusable, "empty");
    assert_refused("x,y,z", Unusable, "no rows");
    assert_refused("Dear reader,\nno numbers here.\n", UnknownFormat, "no table");
    assert_refused([0, 159, 146, 150, 1, 2], UnknownFormat, "no known type");
}

#[test]
fn a_mark_for_no_value_is_declared_or_noticed() {
    let file = format!("{CLEAN}0,0,-9999\n");
    assert!(load(&file).warning("undeclared-nodata").contains("nodata=-9999"));
    load_with(&file, ReadOptions { nodata: Some(-9999.0), ..ReadOptions::default() }).assert_holds(&NUMBERS);
    assert_eq!(load("x,y,z\n0,0,-999\n1,0,-980\n").info.warnings, []);
}

#[test]
fn longitudes_span_their_shortest_arc() {
    let extent = |longitudes: &[f64]| {
        let rows: String = longitudes.iter().map(|longitude| format!("{longitude},0,1\n")).collect();
        let loaded = load(format!("lon,lat,z\n{rows}"));
        assert_eq!(loaded.columns[0], longitudes);
        [loaded.info.extent[0], loaded.info.extent[2]]
    };
    assert_eq!(extent(&[179.0, 179.5, -179.5, -179.0]), [179.0, -179.0]);
    assert_eq!(extent(&[179.0, 179.5, 180.5, 181.0]), [179.0, -179.0]);
    assert_eq!(extent(&[359.0, 1.0]), [-1.0, 1.0]);
    assert_eq!(extent(&[170.0, -180.0]), [170.0, 180.0]);
    assert_eq!(extent(&(0..36).map(|step| f64::from(step) * 9.99 - 175.0).collect::<Vec<_>>())[0], -175.0);
}

#[test]
fn a_crs_must_suit_the_coordinates() {
    assert_refused(
        "lon,lat,z\n24,-112,1\n",
        Unusable,
        "line 2: latitude -112 is past 90°, so longitude and latitude may be swapped",
    );
    let metres = "lon,lat,z\n500000,5700000,1\n";
    assert_refused(metres, Unusable, "crs=none");
    assert_eq!(load_with(metres, with_crs(None)).crs(), None);
    assert_eq!(load_with(metres, with_crs(Some(32632))).crs(), Some("EPSG:32632"));
    let limits = Limits::default();
    assert_fault(
        try_load(b"lon,lat,z\n9,51,1\n", &with_crs(Some(32632)), &limits),
        Unusable,
        "crs=EPSG:4326",
    );
    assert_fault(
        try_load(b"x,y,z\n9e9,5e9,1\n", &with_crs(Some(32632)), &limits),
        Unusable,
        "nowhere on Earth",
    );
}

#[test]
fn a_long_table_keeps_its_order_and_its_line_numbers() {
    let mut file = String::from("note,x,y,z\r\n");
    for row in 0..120_000 {
        let note = if row % 1000 == 0 { "\"two\r\nlines\"" } else { "" };
        write!(file, "{note},{row},{},{}\r\n", row % 7, f64::from(row) / 3.0).unwrap();
    }
    let loaded = load(&file);
    assert_eq!(loaded.info.count, 120_000);
    assert!(loaded.columns[2].iter().enumerate().all(|(row, &z)| z == row as f64 / 3.0));
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(alone.install(|| load(&file)).columns, loaded.columns);
    assert_refused(file + ",1,2,x\n", Unusable, "line 120122, column `z`");
}

#[test]
fn limits_are_named() {
    assert_refused("1,".repeat(2000) + "1\n", TooLarge, "--max-columns");
    assert_refused("1".repeat(3 << 20), TooLarge, "--max-line-bytes");
    assert_refused(
        format!("{}1,2,\"{}", CLEAN.repeat(20_000), "3\n".repeat(1 << 20)),
        TooLarge,
        "--max-line-bytes",
    );
}

#[test]
fn an_error_of_the_source_comes_back_as_it_was() {
    struct Cut;
    impl Read for Cut {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other(Error::new(Busy, "too slow")))
        }
    }
    let file = "1,2,3\n".repeat(200_000);
    let outcome =
        read(file.as_bytes().chain(Cut), &ReadOptions::default(), &Limits::default(), &mut |_| Ok(()));
    assert_fault(outcome, Busy, "too slow");
}

#[test]
fn appended_points_take_the_columns_of_the_dataset() {
    let old = load("lon,lat,a,b\n170,1,2,3\n175,2,3,4\n").info;
    let add = |file: &str| {
        let mut chunks = Vec::new();
        let mut sink = |bytes: Bytes| Chunk::decode(&bytes).map(|chunk| chunks.push(chunk.columns.concat()));
        let info = append(&old, file.as_bytes(), &ReadOptions::default(), &Limits::default(), &mut sink)?;
        Ok((info, chunks.concat()))
    };
    for file in
        ["B,A,Latitude,Longitude\n8,7,5,-170\n", "-170 5 7 8\n", r#"[{"b":8,"a":7,"lat":5,"lon":-170}]"#]
    {
        let (info, numbers) = add(file).unwrap();
        assert_eq!(numbers, [-170.0, 5.0, 7.0, 8.0]);
        assert_eq!(info, DatasetInfo { count: 3, extent: vec![170.0, 1.0, -170.0, 5.0], ..old.clone() });
    }
    assert_fault(add("lon,lat,a\n1,2,3\n"), Unusable, "send the same ones");
    assert_fault(add("lon,lat,a,b,c\n1,2,3,4,5\n"), Unusable, "send the same ones");
    assert_fault(add("lon,lat,a,b\n1,95,3,4\n"), Unusable, "past 90");
}

#[test]
fn places_lose_no_row() {
    let coords = ["longitude", "latitude"].map(String::from);
    let places = |body: &str| read_places(body.as_bytes(), &coords, &Limits::default());
    for body in
        ["1,2\n3,4", "lat;lon;id\n2;1;7\n4;3;8\n", "x y\n1 2\n\n3 4\n", "p,q\n1,2\n3,4\n", "1,2,9\n3,4,9\n"]
    {
        assert_eq!(places(body).unwrap(), [1.0, 2.0, 3.0, 4.0], "{body}");
    }
    assert_fault(places("x,y\n1,2\n3,\n"), Invalid, "line 3");
    assert_fault(places("x,y\n1,2\nNA,NA\n"), Invalid, "line 3");
    assert_fault(places("x,y\n1,2\n,\n3,4\n"), Invalid, "line 3");
    assert_fault(places("NA,NA\n1,2\n"), Invalid, "line 1");
    assert_fault(places("1,NA\n1,2\n"), Invalid, "line 1");
    assert_eq!(read_places(b"t\n1.5\n2\n", &["t".into()], &Limits::default()).unwrap(), [1.5, 2.0]);
    let few = Limits { max_batch_points: 1, ..Limits::default() };
    assert_fault(read_places(b"1,2\n3,4\n", &coords, &few), TooLarge, "--max-batch-points");
}
