//! The library, as another crate uses it. Each method's own example is in its documentation.

use std::error::Error as _;
use std::io;

use isoquilt::{ContourOptions, Dataset, ErrorKind, FitOptions, GridOptions, Model, Progress};

use crate::asking::numbers;
use crate::server::Server;
use crate::terrain::{hills, survey};

#[test]
fn arrays_give_the_grid_that_the_service_gives_for_their_file() {
    let (xs, ys): (Vec<f64>, Vec<f64>) =
        (0..400).map(|k| (f64::from(k * 37 % 1000), f64::from(k * k % 997))).unzip();
    let zs: Vec<f64> = xs.iter().zip(&ys).map(|(&x, &y)| hills(x, y)).collect();
    let rows: String = (0..400).map(|k| format!("{},{},{}\n", xs[k], ys[k], zs[k])).collect();
    let server = Server::start();
    server.surface("hills", format!("x,y,z\n{rows}"));

    let dataset = Dataset::from_arrays(&[("x", &xs), ("y", &ys)], &[("z", &zs)], None).unwrap();
    let progress = Progress::default();
    let model = Model::fit_with(&dataset, &FitOptions::default(), &progress).unwrap();
    assert_eq!(progress.fraction(), 1.0);
    let mut options = GridOptions::default();
    options.size = Some([9, 7]);
    let served = numbers(&server.get("/v1/models/hills/grid?size=9,7").json()["values"]);
    assert_eq!(format!("{:?}", model.query().grid(&options).unwrap().values), format!("{served:?}"));
}

#[test]
fn faulty_arrays_and_options_are_refused_by_name() {
    let (three, two) = (&[0.0, 1.0, 2.0][..], &[0.0, 1.0][..]);
    for (second, crs, expected) in [
        (("y", two), None, "`y` has 2 numbers"),
        (("x", three), None, "two columns are named `x`"),
        (("y", &[0.0, f64::INFINITY, 1.0]), None, "`y` holds an infinity"),
        (("y", &[0.0, 95.0, 1.0]), Some("EPSG:4326"), "95"),
    ] {
        let error = Dataset::from_arrays(&[("x", three), second], &[("z", three)], crs).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
    let model = Model::fit(&Dataset::read(survey(6, hills).as_bytes()).unwrap(), "{}").unwrap();
    let mut options = ContourOptions::default();
    options.levels = Some(vec![1.0, f64::NAN]);
    assert_eq!(model.query().contours(&options).unwrap_err().kind(), ErrorKind::Invalid);
    assert!(model.query().points(&[[1.0]], &Default::default()).is_err());
}

#[test]
fn work_can_be_cancelled_and_a_failure_keeps_its_source() {
    let (dataset, progress) = (Dataset::read(survey(12, hills).as_bytes()).unwrap(), Progress::default());
    let model = Model::fit(&dataset, "{}").unwrap();
    progress.cancel();
    let query = model.query().progress(&progress);
    let failures = [
        Model::fit_with(&dataset, &FitOptions::default(), &progress).unwrap_err(),
        query.grid(&Default::default()).unwrap_err(),
        query.contours(&Default::default()).unwrap_err(),
    ];
    assert!(failures.iter().all(|error| error.kind() == ErrorKind::Cancelled));

    let error = model.export(&mut [0; 16][..]).unwrap_err();
    assert_eq!(error.source().unwrap().downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::WriteZero);
}
