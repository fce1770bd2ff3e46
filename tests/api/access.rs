//! Keys, web pages of other origins, and CORS.

use std::sync::Arc;

use reqwest::Method;

use crate::database::Database;
use crate::server::{Answer, Server};

const FILE: &str = "x,y,z\n0,0,1\n1,0,1\n0,1,2\n";
const KEYS: [&str; 3] = ["--write-key=write-secret", "--read-key=read-secret", "--log-level=trace"];

fn upload(server: &Server, headers: &[(&str, &str)]) -> Answer {
    let request = server.request(Method::PUT, "/v1/datasets/a").body(FILE);
    Answer::of(headers.iter().fold(request, |request, (name, value)| request.header(*name, *value)))
}

/// The API document lists the routes, so that a new one cannot be forgotten here.
#[test]
fn every_route_but_the_health_checks_needs_its_key() {
    let server = Server::start_with(&KEYS);
    let document = server.get("/openapi.json").json();
    let mut writes = Vec::new();
    for (route, operations) in document["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys() {
            let (method, path) =
                (method.to_uppercase().parse::<Method>().unwrap(), route.replace(['{', '}'], ""));
            let refused = |query: &str, key: &str| {
                let request = server.request(method.clone(), &format!("{path}{query}"));
                Answer::of(request.bearer_auth(key)).status == 401
            };
            let open = matches!(route.as_str(), "/healthz" | "/readyz");
            assert_eq!(refused("", "wrong-secret"), !open, "{method} {route}");
            assert_eq!(refused("?key=write-secret", ""), !open, "{method} {route}");
            assert!(!refused("", "write-secret"), "{method} {route}");
            assert_eq!(refused("?key=read-secret", ""), refused("", "read-secret"), "{method} {route}");
            if refused("", "read-secret") {
                writes.push(format!("{method} {route}"));
            }
        }
    }
    writes.sort();
    let expected = [
        "DELETE /v1/datasets/{name}",
        "DELETE /v1/jobs/{id}",
        "DELETE /v1/models/{name}",
        "POST /v1/datasets/{name}/points",
        "POST /v1/models/{name}/update",
        "PUT /v1/datasets/{name}",
        "PUT /v1/models/{name}",
        "PUT /v1/models/{name}/import",
    ];
    assert_eq!(writes, expected);
    assert_eq!(server.get("/v1/models").header("www-authenticate"), "Bearer");
    assert_eq!(server.get("/docs/").status, 200);
    assert!(server.log().contains("/v1/models") && !server.log().contains("-secret"));
}

#[test]
fn one_key_alone_leaves_writing_no_easier_than_reading() {
    let server = Server::start_with(&KEYS[..1]);
    assert_eq!(server.get("/v1/datasets").status, 200);
    upload(&server, &[]).problem(401);
    upload(&server, &[("authorization", "Bearer write-secre")]).problem(401);
    assert_eq!(upload(&server, &[("authorization", "bearer write-secret")]).status, 201);

    let server = Server::start_with(&KEYS[1..2]);
    upload(&server, &[]).problem(401);
    assert_eq!(upload(&server, &[("authorization", "Bearer read-secret")]).status, 201);
}

#[test]
fn listening_beyond_loopback_needs_a_key_or_a_flag() {
    let start = |flags: &[&str]| Server::try_start(Arc::new(Database::new()), flags).map(drop);
    assert!(start(&["--listen=0.0.0.0:0"]).unwrap_err().contains("--write-key"));
    assert!(start(&["--listen=0.0.0.0:0", "--write-key="]).unwrap_err().contains("not empty"));
    assert_eq!(start(&["--listen=0.0.0.0:0", KEYS[0]]), Ok(()));
    assert_eq!(start(&["--listen=0.0.0.0:0", "--allow-open-writes"]), Ok(()));
}

#[test]
fn a_page_of_another_origin_cannot_write_to_a_keyless_server() {
    let server = Server::start();
    let rebound =
        [("origin", "http://example.com"), ("host", "example.com"), ("sec-fetch-site", "same-origin")];
    for headers in [
        &[("origin", "https://example.com")][..],
        &[("origin", "null")],
        &[("origin", "http://127.0.0.1:1")],
        &[("sec-fetch-site", "cross-site")],
        &rebound,
    ] {
        upload(&server, headers).problem(403);
    }
    server.get("/v1/datasets/a").problem(404);
    assert_eq!(upload(&server, &[("origin", &server.url)]).status, 201);

    let proxied = Server::start_with(&["--public-url=http://example.com:80/maps"]);
    assert_eq!(upload(&proxied, &rebound).status, 201);
}

#[test]
fn cors_opens_reads_to_the_chosen_origins_and_writes_to_none() {
    let allowed = |server: &Server, origin: &str, intended: &str| {
        let request = server.request(Method::OPTIONS, "/v1/datasets/a").header("origin", origin);
        let answer = Answer::of(request.header("access-control-request-method", intended));
        answer.header("access-control-allow-origin").to_owned()
    };
    let server = Server::start();
    assert_eq!(server.get("/v1/models").header("access-control-allow-origin"), "*");
    assert_eq!(allowed(&server, "https://example.com", "GET"), "*");
    assert_eq!(allowed(&server, "https://example.com", "PUT"), "");

    let server = Server::start_with(&["--cors-origin=https://example.org,https://Example.com/", KEYS[1]]);
    assert_eq!(allowed(&server, "https://example.com", "GET"), "https://example.com");
    assert_eq!(allowed(&server, "https://example.net", "GET"), "");
}
