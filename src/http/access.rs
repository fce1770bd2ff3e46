//! Who may do what: keys, the guard against web pages of other origins, and CORS.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, HOST, IF_NONE_MATCH, ORIGIN};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, Uri};
use clap::Args;
use clap::builder::BoolishValueParser;
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowOrigin, Any, CorsLayer};

use crate::error::{Error, ErrorKind, Result};

/// How long a browser may remember the answer to a preflight. Chromium allows no more.
const PREFLIGHT_LIFETIME: Duration = Duration::from_secs(7200);

#[derive(Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct Access {
    /// The key that uploads, fits and deletions need; it also reads
    #[arg(long, env = "ISOQUILT_WRITE_KEY", value_name = "KEY", hide_env_values = true)]
    write_key: Option<String>,

    /// The key that all else needs, but for the health checks and static pages
    #[arg(long, env = "ISOQUILT_READ_KEY", value_name = "KEY", hide_env_values = true)]
    read_key: Option<String>,

    /// Listen beyond loopback with no write key, so that anyone who can connect can write
    #[arg(long, env = "ISOQUILT_ALLOW_OPEN_WRITES", value_parser = BoolishValueParser::new())]
    allow_open_writes: bool,

    /// Origins whose web pages may read, with commas between; * for any, or none
    #[arg(long, env = "ISOQUILT_CORS_ORIGIN", value_name = "ORIGINS", default_value = "*")]
    #[arg(value_delimiter = ',', value_parser = parse_origin)]
    cors_origin: Vec<String>,

    /// The address that clients use, if a proxy stands between: for links, and for the viewer's writes
    #[arg(long, env = "ISOQUILT_PUBLIC_URL", value_name = "URL", value_parser = parse_url)]
    pub(super) public_url: Option<String>,
}

/// What a request must show.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Nothing,
    Read,
    Write,
}

impl Need {
    /// Returns what a route behind the keys needs. Whatever is not known to be a read is a write.
    pub fn of(method: &Method, route: &str) -> Self {
        let asks_by_post = || {
            matches!(route.strip_prefix("/v1/models/{name}/"), Some("points" | "line" | "volume"))
                || route.starts_with("/opentopodata/")
        };
        if method.is_safe() || (method == Method::POST && asks_by_post()) { Self::Read } else { Self::Write }
    }
}

impl Access {
    /// Refuses settings that would leave the service open by mistake.
    pub fn check(&self, address: SocketAddr) -> Result<()> {
        let sendable = |key: &String| !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_graphic());
        if !self.write_key.iter().chain(&self.read_key).all(sendable) {
            return Err(Error::invalid("a key must be printable ASCII with no spaces, and not empty"));
        }
        if !address.ip().to_canonical().is_loopback() && self.write_key.is_none() && !self.allow_open_writes {
            return Err(Error::invalid(format!(
                "anyone who can reach {address} could replace or delete the data: \
                 set --write-key, or --allow-open-writes if that is meant"
            )));
        }
        Ok(())
    }

    pub(super) fn guards_reads(&self) -> bool {
        self.read_key.is_some()
    }

    pub(super) fn admit(&self, need: Need, request: &Request) -> Result<()> {
        let refuse = |detail| Err(Error::new(ErrorKind::Unauthorized, detail));
        let bearer = || bearer(request.headers());
        match (need, &self.write_key, &self.read_key) {
            (Need::Nothing, ..) | (Need::Read, _, None) => Ok(()),
            (Need::Read, write, read) => {
                let query = form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
                let in_query = query.filter(|(name, _)| name == "key").map(|(_, key)| key).next();
                if is_key(bearer(), read) | is_key(bearer(), write) | is_key(in_query.as_deref(), read) {
                    return Ok(());
                }
                refuse("this needs the read key: send it as `Authorization: Bearer KEY`, or as key=KEY")
            }
            (Need::Write, None, None) => self.check_origin(request.headers()),
            // With a read key alone, writing is no easier than reading.
            (Need::Write, key @ Some(_), _) | (Need::Write, None, key) if is_key(bearer(), key) => Ok(()),
            (Need::Write, ..) => refuse("this needs the write key: send it as `Authorization: Bearer KEY`"),
        }
    }

    /// Browsers name the page behind every write, and other clients name none. The page must be our
    /// own, under a name that no stranger can point at this machine (DNS rebinding).
    fn check_origin(&self, headers: &HeaderMap) -> Result<()> {
        let text = |name| headers.get(name).map(|value: &HeaderValue| value.to_str().unwrap_or_default());
        // This one only a browser sets, and it still holds when a proxy has rewritten Host.
        let site = text("sec-fetch-site");
        let allowed = match text(ORIGIN.as_str()) {
            None => !matches!(site, Some("cross-site" | "same-site")),
            Some(origin) if self.public_url.as_deref().and_then(origin_of).as_deref() == Some(origin) => true,
            Some(origin) => origin.parse::<Uri>().is_ok_and(|origin| {
                let authority = origin.authority().map(|authority| authority.as_str());
                let own = site.map_or(authority == text(HOST.as_str()), |site| site == "same-origin");
                own && origin.host().is_some_and(is_local_name)
            }),
        };
        let detail = "a web page of another origin may not write to a server that has no key: \
                      start it with --write-key, or with --public-url if that page is its own viewer";
        if allowed { Ok(()) } else { Err(Error::new(ErrorKind::Forbidden, detail)) }
    }

    /// Returns the layer that lets the pages of allowed origins read answers.
    pub(super) fn cors(&self) -> CorsLayer {
        let cors = CorsLayer::new()
            .allow_methods([Method::GET, Method::HEAD, Method::POST])
            .allow_headers([
                AUTHORIZATION,
                CONTENT_TYPE,
                IF_NONE_MATCH,
                HeaderName::from_static("x-request-id"),
            ])
            .expose_headers(Any)
            .max_age(PREFLIGHT_LIFETIME);
        if self.cors_origin.iter().any(|allowed| allowed == "*") {
            return cors.allow_origin(Any).vary([]);
        }
        let named = self.cors_origin.iter().filter(|origin| *origin != "none");
        cors.allow_origin(AllowOrigin::list(named.filter_map(|origin| origin.parse().ok()))).vary([ORIGIN])
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, key) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(key.trim())
}

/// Compares in constant time, which reveals only whether the lengths are equal.
fn is_key(shown: Option<&str>, key: &Option<String>) -> bool {
    shown.zip(key.as_ref()).is_some_and(|(shown, key)| shown.as_bytes().ct_eq(key.as_bytes()).into())
}

/// Whether the public DNS has no say in where this host is.
fn is_local_name(host: &str) -> bool {
    host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || !host.contains('.')
        || [".localhost", ".local", ".internal"].iter().any(|suffix| host.ends_with(suffix))
}

/// Returns the origin of a URL as a browser writes it: in lower case, and without the scheme's usual port.
fn origin_of(url: &str) -> Option<String> {
    let url: Uri = url.to_ascii_lowercase().parse().ok()?;
    let (scheme, authority) = (url.scheme_str()?, url.authority()?.as_str());
    let usual_port = match scheme {
        "http" => ":80",
        "https" => ":443",
        _ => return None,
    };
    Some(format!("{scheme}://{}", authority.strip_suffix(usual_port).unwrap_or(authority)))
}

fn parse_origin(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        word @ ("*" | "none") => Ok(word.into()),
        url => origin_of(url).ok_or("write an origin as https://maps.example.com"),
    }
}

fn parse_url(text: &str) -> Result<String, &'static str> {
    if origin_of(text).is_none() || text.contains(['?', '#']) {
        return Err("write it as https://example.com or https://example.com/path");
    }
    Ok(text.trim_end_matches('/').into())
}
