//! Uploading, appending to, listing and deleting datasets.

use std::io::Write;

use serde_json::{Value, json};

use crate::server::{Server, eventually};
use crate::terrain::{hills, survey};

const SQUARE: &str = "x,y,z\n0,0,1\n4,0,2\n0,3,3\n4,3,4\n";

#[test]
fn a_dataset_is_created_described_replaced_and_deleted() {
    let server = Server::start();
    let created = server.put("/v1/datasets/square", SQUARE);
    let expected = json!({
        "name": "square", "kind": "points", "count": 4, "lines": 0, "faces": 0,
        "coords": ["x", "y"], "columns": ["z"], "crs": null, "z_unit": null,
        "extent": [0.0, 0.0, 4.0, 3.0], "revision": 1, "warnings": [],
    });
    assert_eq!((created.status, created.json()), (201, expected.clone()));
    assert_eq!(server.get("/v1/datasets/square").json(), expected);

    let replaced = server.put("/v1/datasets/square", "lat,lon,depth\n10,350,1\n11,351,2\n");
    assert_eq!(replaced.status, 200);
    let dataset = server.get("/v1/datasets/square").json();
    assert_eq!((&dataset["revision"], &dataset["crs"]), (&json!(2), &json!("EPSG:4326")));
    assert_eq!(dataset["extent"], json!([-10.0, 10.0, -9.0, 11.0]));

    assert_eq!(server.delete("/v1/datasets/square").status, 204);
    assert!(server.get("/v1/datasets/square").problem(404).contains("no dataset `square`"));
    server.delete("/v1/datasets/square").problem(404);
}

#[test]
fn a_refused_upload_leaves_the_dataset_as_it_was() {
    let server = Server::start();
    let before = server.upload("square", SQUARE);
    server.put("/v1/datasets/square", "").problem(422);
    server.put("/v1/datasets/square", "x,y,z\n").problem(422);
    server
        .put("/v1/datasets/square", b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0>\0".to_vec())
        .problem(415);
    assert!(server.put("/v1/datasets/square?cords=x,y", SQUARE).problem(400).contains("`cords`"));
    assert!(server.put("/v1/datasets/square?nodata=NaN,1", SQUARE).problem(400).contains("`nodata`"));
    assert_eq!(server.get("/v1/datasets/square").json(), before);
}

#[test]
fn only_plain_names_are_taken() {
    let server = Server::start();
    for name in ["-a", ".a", "a%20b", "a%2Fb", "%C3%A9", "a%00", &"a".repeat(65)] {
        assert!(server.put(&format!("/v1/datasets/{name}"), SQUARE).problem(400).contains("is not a name"));
    }
    for name in ["A", "a", "0_a.b-c", &"a".repeat(64)] {
        assert_eq!(server.put(&format!("/v1/datasets/{name}"), SQUARE).status, 201);
    }
}

#[test]
fn pages_of_a_list_hold_each_name_once() {
    let server = Server::start();
    let names = ["B", "a", "a-1", "a.1", "a_1", "b", "c"];
    names.iter().rev().for_each(|name| drop(server.upload(name, SQUARE)));
    let (mut seen, mut path) = (Vec::<Value>::new(), Some("/v1/datasets?limit=3".to_owned()));
    while let Some(page) = path.map(|path| server.get(&path).json()) {
        let items = page["items"].as_array().unwrap();
        assert!(items.len() <= 3);
        seen.extend(items.iter().map(|item| item["name"].clone()));
        path = page["next"].as_str().map(|url| url.strip_prefix(&server.url).unwrap().to_owned());
    }
    assert_eq!(seen, names);
    server.get("/v1/datasets?limit=0").problem(400);
}

#[test]
fn an_append_adds_all_of_a_file_or_none() {
    let server = Server::start();
    server.upload("square", SQUARE);
    let grown = server.post("/v1/datasets/square/points", "x,y,z\n9,1,5\n-1,1,6\n").json();
    assert_eq!((&grown["count"], &grown["revision"]), (&json!(6), &json!(2)));
    assert_eq!(grown["extent"], json!([-1.0, 0.0, 9.0, 3.0]));

    server.post("/v1/datasets/square/points", "x,y,rain\n1,1,1\n").problem(422);
    server.post("/v1/datasets/missing/points", SQUARE).problem(404);
    assert_eq!(server.get("/v1/datasets/square").json(), grown);
}

#[test]
fn the_observations_come_back_as_they_went_in() {
    let server = Server::start();
    let file = survey(200_000, hills);
    server.upload("many", file.clone());
    server.post("/v1/datasets/many/points", "z,y,x\n3,2,1\n").json();
    assert!(server.get("/v1/datasets/many/points").text() == file + "1,2,3\n");

    server.upload("east", "lon,lat,depth\n350.5,10,-7\n");
    assert_eq!(server.get("/v1/datasets/east/points?format=csv").text(), "lon,lat,depth\n350.5,10,-7\n");
    let feature = &server.get("/v1/datasets/east/points?format=geojson").json()["features"][0];
    assert_eq!(feature["geometry"]["coordinates"], json!([-9.5, 10.0]));
    assert_eq!(feature["properties"], json!({ "depth": -7.0 }));
    server.get("/v1/datasets/east/points?format=geojson&crs=EPSG:3857").problem(400);
    server.get("/v1/datasets/many/points?crs=EPSG:3857").problem(422);
}

#[test]
fn a_sample_of_the_observations_is_spread_over_all_of_them() {
    let server = Server::start();
    let file = |rows: &mut dyn Iterator<Item = u32>| {
        rows.fold("x,z\n".to_owned(), |file, x| file + &format!("{x},1\n"))
    };
    server.upload("many", file(&mut (0..300_000)));
    assert_eq!(
        server.get("/v1/datasets/many/points?sample=6").text(),
        file(&mut (0..300_000).step_by(50_000))
    );
    assert_eq!(server.get("/v1/datasets/many/points?sample=299999").text().lines().count(), 1 + 299_999);
    assert_eq!(server.get("/v1/datasets/many/points?sample=400000").text().lines().count(), 1 + 300_000);
}

#[test]
fn appends_from_two_replicas_at_once_all_count() {
    let first = Server::start();
    let second = Server::start_on(first.database.clone(), &[]);
    first.upload("square", SQUARE);
    std::thread::scope(|threads| {
        for server in [&first, &second, &first, &second] {
            threads.spawn(|| {
                (0..5).for_each(|_| drop(server.post("/v1/datasets/square/points", SQUARE).json()))
            });
        }
    });
    let dataset = second.get("/v1/datasets/square").json();
    assert_eq!((&dataset["count"], &dataset["revision"]), (&json!(84), &json!(21)));
    assert_eq!(first.database.count("pieces WHERE bundle = (SELECT bundle FROM datasets)"), 21);
}

#[test]
fn an_upload_that_breaks_off_is_never_seen_and_is_swept_away() {
    let server = Server::start_with(&["--keep-unused-seconds=1"]);
    let (file, mut socket) = (survey(20_000, hills), server.connect());
    write!(socket, "PUT /v1/datasets/half HTTP/1.1\r\nHost: x\r\nContent-Length: 1000000000\r\n\r\n{file}")
        .unwrap();
    eventually("some of it is stored", || {
        socket.write_all(&file.as_bytes()["x,y,z\n".len()..]).unwrap();
        (server.database.count("blobs") > 0).then_some(())
    });
    server.get("/v1/datasets/half").problem(404);
    drop(socket);
    eventually("it is swept", || (server.database.count("bundles") == 0).then_some(()));
    assert_eq!(server.database.count("blobs"), 0);
    server.get("/v1/datasets/half").problem(404);
}
