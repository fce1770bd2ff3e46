//! What holds on every route: problem documents, compression, request ids, metrics and the reference.

use std::io::Read;
use std::process::Command;

use reqwest::Method;
use serde_json::Value;

use crate::server::{Answer, Server, eventually};

#[test]
fn the_committed_api_document_is_the_generated_one() {
    let binary = env!("CARGO_BIN_EXE_isoquilt");
    let generated = Command::new(binary).arg("openapi").output().unwrap().stdout;
    let committed = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/openapi.yaml")).unwrap();
    let same = generated == committed.replace("\r\n", "\n").as_bytes();
    assert!(same, "openapi.yaml has drifted: run `{binary} openapi > openapi.yaml`");
    assert_eq!(Server::start().get("/openapi.yaml").body, generated);
}

#[test]
fn every_reference_in_the_api_document_resolves() {
    fn check(document: &Value, part: &Value) {
        if let Some(target) = part["$ref"].as_str() {
            assert!(document.pointer(&target[1..]).is_some(), "{target} is not defined");
        }
        let members = part.as_object().into_iter().flat_map(|members| members.values());
        members.chain(part.as_array().into_iter().flatten()).for_each(|inner| check(document, inner));
    }
    let server = Server::start();
    let document = server.get("/openapi.json").json();
    check(&document, &document);
    assert!(server.get("/docs").text().contains("swagger-ui"));
}

#[test]
fn the_frameworks_refusals_are_problem_documents_too() {
    let server = Server::start();
    assert!(server.get("/v2/nothing").problem(404).contains("/docs"));
    server.get("/docs/nothing").problem(404);
    server.get("/v1/jobs/%ff").problem(400);
    let refused = server.post("/v1/datasets/a", "");
    refused.problem(405);
    assert!(refused.header("allow").contains("PUT"));
}

#[test]
fn text_is_compressed_for_clients_that_ask() {
    let server = Server::start();
    let ask =
        |offer| Answer::of(server.request(Method::GET, "/openapi.json").header("accept-encoding", offer));
    let (plain, packed) = (ask("gzip;q=0, br"), ask("br, gzip"));
    assert_eq!((plain.header("content-encoding"), packed.header("content-encoding")), ("", "gzip"));
    assert_eq!(plain.header("vary"), "accept-encoding");
    let mut unpacked = Vec::new();
    flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
    assert!(unpacked == plain.body && packed.body.len() < plain.body.len() / 2);
}

#[test]
fn a_request_is_found_in_the_log_by_its_id() {
    let server = Server::start_with(&["--log-format=json"]);
    let made = server.get("/v1/models/absent");
    let given =
        Answer::of(server.request(Method::GET, "/v1/models/absent").header("x-request-id", "proxy-7"));
    assert_eq!(given.header("x-request-id"), "proxy-7");
    for id in [made.header("x-request-id"), "proxy-7"] {
        let line = eventually("it is logged", || {
            let log = server.log();
            let mut lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
            lines.find(|line| line["request_id"] == id)
        });
        assert_eq!((line["path"].as_str(), line["status"].as_u64()), (Some("/v1/models/absent"), Some(404)));
    }
}

#[test]
fn metrics_count_requests_by_route_and_not_by_path() {
    let server = Server::start();
    assert_eq!((server.get("/healthz").status, server.get("/readyz").status), (200, 200));
    ["a", "b", "c"].iter().for_each(|name| drop(server.get(&format!("/v1/models/{name}"))));
    let metrics = server.get("/metrics").text();
    let counted = r#"isoquilt_http_requests_total{route="/v1/models/{name}",method="GET",status="404"} 3"#;
    for line in [counted, "isoquilt_database_up 1", "isoquilt_jobs_queued 0"] {
        assert!(metrics.lines().any(|found| found == line), "no {line} in\n{metrics}");
    }
}

#[test]
fn links_begin_with_the_public_url() {
    let server = Server::start_with(&["--public-url=https://example.com/maps/", "--workers=0"]);
    ["a", "b"].iter().for_each(|name| drop(server.upload(name, "x,y,z\n0,0,1\n1,0,1\n0,1,2\n")));
    let next = "https://example.com/maps/v1/datasets?limit=1&after=a";
    assert_eq!(server.get("/v1/datasets?limit=1").json()["next"], next);
    let queued = server.put("/v1/models/a", r#"{"dataset": "a"}"#);
    assert!(queued.header("location").starts_with("https://example.com/maps/v1/jobs/"));
}

#[test]
fn the_manual_lists_every_flag() {
    let help = Command::new(env!("CARGO_BIN_EXE_isoquilt")).args(["serve", "--help"]).output().unwrap();
    let (help, manual) = (String::from_utf8(help.stdout).unwrap(), include_str!("../../docs/operations.md"));
    let first_words = help.lines().filter_map(|line| line.split_whitespace().next());
    let flags: Vec<_> = first_words.filter(|word| word.starts_with("--")).collect();
    assert!(flags.contains(&"--listen"));
    for flag in flags {
        assert!(manual.contains(&format!("`{flag}`")), "docs/operations.md does not list {flag}");
    }
}
