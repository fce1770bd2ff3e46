//! The viewer's files. What it does in a browser is checked by `web/browser`.

use reqwest::{Method, Url};

use crate::server::{Answer, Server};

/// The quoted words that follow any of `leads`.
fn quoted_after<'a>(text: &'a str, leads: &[&str]) -> Vec<&'a str> {
    let starts = leads.iter().flat_map(|lead| text.match_indices(lead)).map(|(at, lead)| at + lead.len());
    starts.filter_map(|start| text[start..].split('"').next()).collect()
}

#[test]
fn all_that_the_page_needs_is_served_without_a_key_and_under_any_prefix() {
    let server = Server::start_with(&["--read-key", "secret"]);
    let mut wanted = vec![Url::parse("http://proxy.test/prefix/").unwrap()];
    let mut next = 0;
    while let Some(url) = wanted.get(next).cloned() {
        next += 1;
        let path = url.path().strip_prefix("/prefix").unwrap_or_else(|| panic!("{url} leaves the prefix"));
        let answer = server.get(path);
        assert_eq!(answer.status, 200, "{path}");
        let (content_type, leads): (_, &[&str]) = match path.rsplit_once('.').map(|(_, ending)| ending) {
            None => ("text/html", &[" src=\"", "\"stylesheet\" href=\""]),
            Some("js") => ("text/javascript", &[" from \""]),
            Some("css") => ("text/css", &[]),
            Some(_) => ("image/svg+xml", &[]),
        };
        assert!(answer.header("content-type").starts_with(content_type), "{path}");
        let text = answer.text();
        let code = text.lines().filter(|line| !line.contains("@import"));
        for link in code.flat_map(|line| quoted_after(line, leads)).map(|link| url.join(link).unwrap()) {
            if !wanted.contains(&link) {
                wanted.push(link);
            }
        }
    }
    assert!(wanted.iter().any(|url| url.path().ends_with("/stage/plan.js")));
    server.get("/viewer/absent.js").problem(404);
}

#[test]
fn the_page_forbids_inline_scripts_and_frames() {
    let page = Server::start().get("/");
    let policy = page.header("content-security-policy");
    assert!(policy.starts_with("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
    assert!(!policy.contains("unsafe"));
}

#[test]
fn a_file_that_the_browser_holds_is_not_sent_again() {
    let server = Server::start();
    let held = server.get("/viewer/main.js");
    let ask =
        |path| Answer::of(server.request(Method::GET, path).header("if-none-match", held.header("etag")));
    assert_eq!(ask("/viewer/main.js").status, 304);
    assert_eq!(ask("/viewer/dom.js").status, 200);
}
