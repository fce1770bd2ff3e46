//! Gzip for text and vector tiles, at its fastest level, and off the async threads if there is much.

use std::io::{self, Write};
use std::mem;

use axum::body::{Body, HttpBody};
use axum::http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, VARY};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use futures_util::{StreamExt, stream};

/// Less than this fits in one packet anyway.
const LEAST_BYTES: u64 = 1024;
/// This much takes about as long to compress as to hand to another thread and back.
const INLINE_BYTES: usize = 16 << 10;

pub(super) fn accepts_gzip(request: &HeaderMap) -> bool {
    let offers = request.get_all(ACCEPT_ENCODING).iter().filter_map(|offers| offers.to_str().ok());
    offers.flat_map(|offers| offers.split(',')).any(|offer| {
        let (coding, weight) = offer.split_once(';').unwrap_or((offer, ""));
        let refused = weight.trim().strip_prefix("q=").is_some_and(|weight| weight.parse() == Ok(0.0));
        coding.trim().eq_ignore_ascii_case("gzip") && !refused
    })
}

pub(super) fn compress(mut response: Response, accepted: bool) -> Response {
    let small = response.body().size_hint().exact().is_some_and(|length| length < LEAST_BYTES);
    let headers = response.headers_mut();
    if small || headers.contains_key(CONTENT_ENCODING) || !headers.get(CONTENT_TYPE).is_some_and(shrinks) {
        return response;
    }
    headers.append(VARY, HeaderValue::from_static("accept-encoding"));
    if !accepted {
        return response;
    }
    headers.remove(CONTENT_LENGTH);
    headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    response.map(gzip)
}

/// Images and model files are compressed already, and raw floats gain too little for the time.
fn shrinks(content_type: &HeaderValue) -> bool {
    let content_type = content_type.to_str().unwrap_or_default();
    ["text", "json", "yaml", "xml", "javascript", "vector-tile", "model/obj"]
        .iter()
        .any(|word| content_type.contains(word))
}

fn gzip(body: Body) -> Body {
    let start = (body.into_data_stream(), GzEncoder::new(Vec::new(), Compression::fast()));
    Body::from_stream(stream::try_unfold(Some(start), async |state| -> io::Result<_> {
        let Some((mut pieces, mut encoder)) = state else { return Ok(None) };
        let Some(piece) = pieces.next().await.transpose().map_err(io::Error::other)? else {
            return Ok(Some((Bytes::from(encoder.finish()?), None)));
        };
        let inline = piece.len() <= INLINE_BYTES;
        let encode = move || encoder.write_all(&piece).map(|()| encoder);
        let mut encoder = if inline { encode() } else { tokio::task::spawn_blocking(encode).await? }?;
        Ok(Some((mem::take(encoder.get_mut()).into(), Some((pieces, encoder)))))
    }))
}
