//! Each limit refuses by its name, and the server then answers as before.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::server::{Answer, Server, eventually};
use crate::terrain::{hills, survey};

#[track_caller]
fn assert_past(answer: Answer, status: u16, flag: &str) {
    let detail = answer.problem(status);
    assert!(detail.contains(&format!("--{flag} is")), "{detail}");
}

/// All that the server says until it closes the connection.
fn hear(mut socket: TcpStream) -> String {
    let mut answer = Vec::new();
    socket.read_to_end(&mut answer).unwrap();
    String::from_utf8_lossy(&answer).into_owned()
}

fn begin(server: &Server, request: &str, header: &str) -> TcpStream {
    let mut socket = server.connect();
    write!(socket, "{request} HTTP/1.1\r\nHost: x\r\n{header}\r\n\r\n").unwrap();
    socket
}

fn await_gauge(server: &Server, line: &str) {
    eventually(line, || server.get("/metrics").text().contains(&format!("isoquilt_{line}\n")).then_some(()));
}

#[test]
fn work_that_would_blow_up_is_refused_at_the_default_limits() {
    let server = Server::start();
    server.surface("hills", survey(50, hills));
    let before = server.get("/v1/models/hills/point?at=5,5").json();
    let get = |route| server.get(&format!("/v1/models/hills/{route}"));
    assert_past(get("grid?size=100000,100000"), 413, "max-grid-cells");
    assert_past(get("contours?cell=0.0001"), 413, "max-grid-cells");
    assert_past(get("contours?interval=1e-9"), 413, "max-contour-levels");
    assert_past(get("line?path=0,0|9,9&samples=1000001"), 413, "max-batch-points");
    let batch = format!(r#"{{"points": [{}[1,1]]}}"#, "[1,1],".repeat(1_000_000));
    assert_past(server.post("/v1/models/hills/points", batch), 413, "max-batch-points");
    assert_past(server.put("/v1/models/hills", "[".repeat(100_000)), 413, "max-json-depth");
    assert_past(server.put("/v1/models/hills", " ".repeat(9 << 20)), 413, "max-document-bytes");

    server.upload("many", survey(20_000, hills));
    let global = json!({ "dataset": "many", "method": { "type": "radial" } });
    assert_past(server.put("/v1/models/hills", global.to_string()), 413, "max-solve-points");

    let upload = |file: String| server.put("/v1/datasets/hills", file);
    assert_past(upload(format!("{}\n", ["1"; 1001].join(",")).repeat(3)), 413, "max-columns");
    assert_past(upload(format!("x,y,z\n1,2,{}\n", "3".repeat(2 << 20))), 413, "max-line-bytes");
    let promised = hear(begin(&server, "PUT /v1/datasets/hills", "Content-Length: 2147483649"));
    assert!(promised.starts_with("HTTP/1.1 413") && promised.contains("--max-upload-bytes"), "{promised}");
    assert_eq!(server.get("/v1/models/hills/point?at=5,5").json(), before);
}

#[test]
fn lowered_limits_hold_for_a_body_of_no_declared_length_and_for_a_querys_work() {
    let server = Server::start_with(&["--max-upload-bytes=5000", "--max-query-work=100000"]);
    let unsized_file = reqwest::blocking::Body::new(std::io::Cursor::new(survey(5000, hills)));
    assert_past(server.put("/v1/datasets/hills", unsized_file), 413, "max-upload-bytes");
    server.get("/v1/datasets/hills").problem(404);
    server.surface("hills", survey(50, hills));
    assert_past(server.get("/v1/models/hills/grid?size=1000,1000"), 413, "max-query-work");
    assert_eq!(server.get("/v1/models/hills/grid?size=10,10").status, 200);
}

#[test]
fn a_full_queue_turns_fits_away_until_there_is_room() {
    let server = Server::start_with(&["--workers=0", "--max-queued-jobs=2"]);
    server.upload("hills", survey(50, hills));
    let fit = || server.put("/v1/models/hills", r#"{"dataset": "hills"}"#);
    let [first, _, refused] = [fit(), fit(), fit()];
    assert_eq!(refused.header("retry-after"), "1");
    assert_past(refused, 429, "max-queued-jobs");
    server.delete(first.header("location"));
    assert_eq!(fit().status, 202);
}

#[test]
fn a_heavy_query_holds_its_place_only_until_its_client_leaves() {
    let flags = ["--max-heavy-queries=1", "--max-waiting=0", "--max-query-work=1000000000000000"];
    let server = Server::start_with(&flags);
    server.upload("hills", survey(1500, hills));
    server.fit("hills", json!({ "dataset": "hills", "method": { "type": "spline" }, "tolerance": 0 }));
    // 10¹¹ logarithms, which would outlast the tests' patience.
    let leaving = begin(&server, "GET /v1/models/hills/contours?size=8000,8000&levels=149.9", "Accept: */*");
    await_gauge(&server, "heavy_queries 1");
    assert_past(server.get("/v1/models/hills/grid?size=300,300"), 429, "max-heavy-queries");
    assert!(server.get("/v1/models/hills/point?at=5,5").json()["value"].is_number());
    drop(leaving);
    await_gauge(&server, "heavy_queries 0");
    assert_eq!(server.get("/v1/models/hills/grid?size=30,30").status, 200);
}

#[test]
fn silent_clients_are_dropped_and_give_up_their_places() {
    let server = Server::start_with(&["--max-idle-seconds=2", "--max-uploads=1"]);
    let (idle, mut unfinished) = (server.connect(), server.connect());
    unfinished.write_all(b"GET /healthz HTTP/1.1\r\nHo").unwrap();
    let stalled = begin(&server, "PUT /v1/datasets/hills", "Content-Length: 1000");
    let answer = hear(stalled);
    assert!(answer.starts_with("HTTP/1.1 408") && answer.contains("--max-idle-seconds"), "{answer}");
    assert_eq!((hear(idle).as_str(), hear(unfinished).as_str()), ("", ""));

    server.surface("hills", survey(5, hills));
    let _unread = begin(&server, "GET /v1/models/hills/grid?size=4000,4000", "Accept: */*");
    await_gauge(&server, "heavy_queries 1");
    await_gauge(&server, "heavy_queries 0");
}
