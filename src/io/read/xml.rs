//! XML as a stream of events, in bounded memory.

use std::io::{self, BufReader, Read};

use quick_xml::Reader;
use quick_xml::events::Event;

use super::fault::{cut_short, damaged, excerpt};
use crate::error::{Error, Result};
use crate::limits::Limits;

/// Deeper than any GPX or worksheet, whose extensions end at depth 10 or so. Each level holds its name in memory.
const MAX_DEPTH: usize = 32;

pub(super) fn is_xml(start: &[u8]) -> bool {
    // Not a title or a first name in angle brackets, such as <Survey 12>.
    let start = start[..start.len().min(9)].to_ascii_lowercase();
    ["<?xml", "<!--", "<!doctype", "<gpx", "<kml", "<html"]
        .iter()
        .any(|mark| start.starts_with(mark.as_bytes()))
}

/// Refuses XML with a text or a tag past the limit on a line, since a parser holds each whole.
struct ShortNodes<'a, R> {
    input: R,
    /// Bytes read for the node in hand.
    run: u64,
    limits: &'a Limits,
}

impl<R: Read> Read for ShortNodes<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.run > self.limits.max_line_bytes {
            let cause = "the XML has a text or a tag that is too long";
            return Err(io::Error::other(Error::too_large(
                "max-line-bytes",
                self.limits.max_line_bytes,
                cause,
            )));
        }
        let count = self.input.read(out)?;
        self.run += count as u64;
        Ok(count)
    }
}

pub(super) struct Xml<'a, R> {
    reader: Reader<BufReader<ShortNodes<'a, R>>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl<'a, R: Read> Xml<'a, R> {
    pub fn new(input: R, limits: &'a Limits) -> Self {
        let mut reader = Reader::from_reader(BufReader::new(ShortNodes { input, run: 0, limits }));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    /// `None` at the end.
    pub fn next(&mut self) -> Result<Option<Event<'_>>> {
        self.buffer.clear();
        self.reader.get_mut().get_mut().run = 0;
        let event = self.reader.read_event_into(&mut self.buffer).map_err(|cause| match cause {
            quick_xml::Error::Io(cause) => {
                match cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
                    Some(ours) => ours.clone(),
                    None => damaged("XML", cause),
                }
            }
            cause => damaged(
                "XML",
                format!("{} at byte {}", excerpt(cause.to_string().as_bytes()), self.reader.error_position()),
            ),
        })?;
        match event {
            Event::Eof if self.depth > 0 => return Err(cut_short()),
            Event::Eof => return Ok(None),
            Event::Start(_) if self.depth == MAX_DEPTH => {
                return Err(damaged("XML", "it is nested too deeply"));
            }
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        Ok(Some(event))
    }
}
