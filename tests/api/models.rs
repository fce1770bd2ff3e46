//! Fitting, updating, moving and deleting models, and what survives a crash.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::{Answer, Server, eventually};
use crate::terrain::{hills, survey};

/// Enough to be stored as tiles, and not as one spline.
const TILED: usize = 6000;

fn heights(server: &Server, name: &str) -> Value {
    let places: Vec<_> = (0..400).map(|n| [25 + 50 * (n % 20), 25 + 50 * (n / 20)]).collect();
    let answer = server.post(&format!("/v1/models/{name}/points"), json!({ "points": places }).to_string());
    answer.json()["values"].clone()
}

#[test]
fn each_version_has_an_id_that_is_never_used_again() {
    let server = Server::start();
    let first = server.surface("hills", survey(50, hills));
    assert_eq!([&first["version"], &first["dataset_revision"], &first["dimensions"]], [1, 1, 2]);
    assert_eq!(server.get("/v1/models").json(), json!({ "items": [first], "next": null }));
    let second = server.surface("hills", survey(50, hills));
    assert_eq!([&second["version"], &second["dataset_revision"]], [2, 2]);
    assert_eq!(server.get("/v1/models/hills").json(), second);

    assert_eq!(server.delete("/v1/models/hills").status, 204);
    server.get("/v1/models/hills/point?at=1,1").problem(404);
    server.delete("/v1/models/hills").problem(404);
    let third = server.fit("hills", json!({ "dataset": "hills" }));
    assert_eq!(third["version"], 1);
    assert!(first["id"] != second["id"] && first["id"] != third["id"] && second["id"] != third["id"]);
}

#[test]
fn a_tag_holds_until_the_model_changes() {
    let server = Server::start();
    server.surface("hills", survey(50, hills));
    let tag = server.get("/v1/models/hills").header("etag").to_owned();
    let ask = || Answer::of(server.request(Method::GET, "/v1/models/hills").header("if-none-match", &tag));
    assert_eq!((ask().status, ask().body.len()), (304, 0));
    server.fit("hills", json!({ "dataset": "hills" }));
    assert_eq!(ask().json()["version"], 2);
}

#[test]
fn a_wrong_request_is_refused_before_a_job_is_queued() {
    let server = Server::start();
    server.upload("hills", survey(50, hills));
    for (body, status, named) in [
        ("", 400, "empty"),
        ("{\"dataset\": ", 400, "line 1 column 12"),
        ("{}", 400, "`dataset`"),
        (r#"{"dataset": "hills", "tolerence": 1}"#, 400, "`tolerence`"),
        (r#"{"dataset": "hills", "tolerance": -1}"#, 400, "tolerance"),
        (r#"{"dataset": "hills", "method": {"type": "magic"}}"#, 400, "spline"),
        (r#"{"dataset": "hills", "values": ["rain"]}"#, 422, "rain"),
        (r#"{"dataset": "dales"}"#, 404, "`dales`"),
    ] {
        let detail = server.put("/v1/models/hills", body).problem(status);
        assert!(detail.contains(named), "{body}: {detail}");
    }
    server.put("/v1/models/hills?wait=-1", r#"{"dataset": "hills"}"#).problem(400);
    assert_eq!(server.get("/v1/jobs").json()["items"], json!([]));
}

#[test]
fn a_failed_fit_leaves_the_model_as_it_was() {
    let server = Server::start();
    let model = server.surface("hills", survey(50, hills));
    server.upload("damaged", survey(50, hills));
    server.database.damage("blobs", "origin = (SELECT bundle FROM datasets WHERE name = 'damaged')");
    let detail = server.put("/v1/models/hills?wait=170", r#"{"dataset": "damaged"}"#).problem(422);
    assert!(detail.contains("upload it again"), "{detail}");
    let job = &server.get("/v1/jobs?state=failed&model=hills").json()["items"][0];
    assert_eq!(job["error"]["detail"], detail);
    assert_eq!(server.get("/v1/models/hills").json(), model);
}

#[test]
fn a_model_answers_alike_without_its_dataset_after_a_crash_and_with_little_cache() {
    let server = Server::start_with(&["--keep-unused-seconds=1"]);
    let model = server.surface("hills", survey(TILED, hills));
    let before = heights(&server, "hills");
    assert!((before[21].as_f64().unwrap() - hills(75.0, 75.0)).abs() < 0.1);
    server.delete("/v1/datasets/hills");
    eventually("the dataset is swept", || (server.database.count("bundles") == 1).then_some(()));

    let server = server.restart(&["--cache-bytes=1000"]);
    assert_eq!(server.get("/v1/models/hills/point?at=75,75").json()["value"], before[21]);
    assert_eq!((server.get("/v1/models/hills").json(), heights(&server, "hills")), (model, before));
    assert!(server.post("/v1/models/hills/update", "").problem(409).contains("is gone"));
}

#[test]
fn a_damaged_tile_or_header_is_an_error_and_never_a_value() {
    let server = Server::start();
    server.surface("hills", survey(TILED, hills));
    server.database.damage("blobs", "origin = (SELECT bundle FROM models)");
    let server = server.restart(&[]);
    for route in ["point?at=500,500", "grid?size=9,9", "contours", "export"] {
        assert!(
            server.get(&format!("/v1/models/hills/{route}")).problem(500).contains("checksum"),
            "{route}"
        );
    }
    server.fit("hills", json!({ "dataset": "hills" }));
    assert!(heights(&server, "hills")[0].is_number());

    server.database.damage("models", "name = 'hills'");
    let server = server.restart(&[]);
    assert!(server.get("/v1/models/hills/point?at=500,500").problem(500).contains("checksum"));
    assert_eq!(server.delete("/v1/models/hills").status, 204);
}

#[test]
fn an_exported_model_answers_alike_on_another_server() {
    let (home, away) = (Server::start(), Server::start());
    let model = home.surface("hills", survey(TILED, hills));
    let file = home.get("/v1/models/hills/export");
    assert_eq!(file.header("content-disposition"), "attachment; filename=\"hills.isoquilt\"");
    let imported = away.put("/v1/models/copy/import", file.body.clone());
    assert_eq!((imported.status, &imported.json()["method"]), (201, &model["method"]));
    assert_eq!(heights(&away, "copy"), heights(&home, "hills"));

    let mut flipped = file.body.clone();
    flipped[file.body.len() - 20] ^= 1;
    away.put("/v1/models/copy/import", flipped).problem(422);
    away.put("/v1/models/copy/import", file.body[..file.body.len() / 2].to_vec()).problem(422);
    away.put("/v1/models/copy/import", survey(50, hills)).problem(415);
    assert_eq!(away.get("/v1/models/copy").json(), imported.json());
    assert_eq!(away.put("/v1/models/copy/import", file.body).status, 200);
}

#[test]
fn an_update_keeps_its_shared_tiles_when_the_old_version_is_swept() {
    let server = Server::start_with(&["--keep-unused-seconds=1"]);
    server.surface("hills", survey(4 * TILED, hills));
    let before = heights(&server, "hills");
    let mound: String = (0..25).map(|n| format!("{},{},160\n", 73 + n % 5, 73 + n / 5)).collect();
    server.post("/v1/datasets/hills/points", format!("x,y,z\n{mound}")).json();
    let updated = server.post("/v1/models/hills/update?wait=170", "").json();
    assert_eq!([&updated["version"], &updated["dataset_revision"]], [2, 2]);

    eventually("the old version is swept", || (server.database.count("bundles") == 2).then_some(()));
    let shared = "pieces WHERE bundle = (SELECT bundle FROM models) AND origin <> bundle";
    assert!(server.database.count(shared) > 0);
    assert_eq!(server.database.count("blobs"), server.database.count("pieces"));
    let after = heights(&server.restart(&[]), "hills");
    assert!((after[21].as_f64().unwrap() - 160.0).abs() < 3.0, "{}", after[21]);
    assert_eq!(after[399], before[399]);
}

#[test]
fn an_update_after_the_dataset_was_replaced_fits_the_new_points_alone() {
    let server = Server::start();
    server.surface("hills", survey(TILED, hills));
    server.upload("hills", survey(TILED + 1, |x, y| hills(x, y) + 500.0));
    assert_ne!(server.post("/v1/models/hills/update?wait=170", "").json()["warnings"], json!([]));
    assert!((heights(&server, "hills")[21].as_f64().unwrap() - hills(75.0, 75.0) - 500.0).abs() < 0.1);
}

#[test]
fn the_demo_answers_at_once_and_is_made_only_once() {
    let server = Server::start_with(&["--demo", "--workers=0"]);
    let model = server.get("/v1/models/demo").json();
    let height = |at| server.get(&format!("/v1/models/demo/point?at={at}")).json()["value"].as_f64().unwrap();
    assert!(height("-140,-38") > 0.0 && height("-140.16,-37.91") < 0.0);
    assert_eq!(server.restart(&["--demo"]).get("/v1/models/demo").json(), model);
}
