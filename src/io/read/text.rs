//! A look at the start of a stream, and text of any encoding and line end as UTF-8 with line feeds.

use std::io::{self, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::fault::unreadable;
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;

/// Bytes from which a file's type, encoding and columns are judged: some thousands of rows.
const HEAD_BYTES: usize = 256 << 10;

/// Bytes from which text is told from anything else.
const ENCODING_BYTES: usize = 4096;

/// A stream whose first bytes can be seen before they are read.
pub(super) struct Head<R> {
    start: Cursor<Vec<u8>>,
    rest: R,
    whole: bool,
}

impl<R: Read> Head<R> {
    pub fn new(rest: R) -> Result<Self> {
        let mut head = Self { start: Cursor::default(), rest, whole: false };
        head.extend()?;
        Ok(head)
    }

    /// Looks as far again.
    pub fn extend(&mut self) -> Result<()> {
        let more = self.seen().len().max(HEAD_BYTES);
        let got =
            self.rest.by_ref().take(more as u64).read_to_end(self.start.get_mut()).map_err(unreadable)?;
        self.whole = got < more;
        Ok(())
    }

    pub fn seen(&self) -> &[u8] {
        self.start.get_ref()
    }

    /// Whether the stream has nothing after [`Self::seen`].
    pub fn is_whole(&self) -> bool {
        self.whole
    }

    /// Makes reading begin at `offset` in [`Self::seen`].
    pub fn skip_to(&mut self, offset: usize) {
        self.start.set_position(offset as u64);
    }
}

impl<R: Read> Read for Head<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.start.read(out)? {
            0 if !self.whole => self.rest.read(out),
            count => Ok(count),
        }
    }
}

/// Text as UTF-8, with no byte-order mark and with `\n` for every line end.
pub(super) struct Text<'a> {
    input: Box<dyn Read + 'a>,
    after_return: bool,
}

impl<'a> Text<'a> {
    /// `None` if this is not text.
    pub fn new(mut head: Head<impl Read + 'a>, warnings: &mut Vec<Warning>) -> Option<Self> {
        let (encoding, mark) = match Encoding::for_bom(head.seen()) {
            Some(marked) => marked,
            None => (unmarked_encoding(head.seen())?, 0),
        };
        head.skip_to(mark);
        if ![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) {
            let message = format!("the text is not UTF-8, and was read as {}", encoding.name());
            warnings.push(Warning::new("guessed-encoding", message));
        }
        let input: Box<dyn Read> = if encoding == UTF_8 {
            Box::new(head)
        } else {
            Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(head))
        };
        Some(Self { input, after_return: false })
    }

    /// Rewrites `\r\n` and `\r` in place, and gives the new length.
    fn unify_line_ends(&mut self, text: &mut [u8]) -> usize {
        let mut from = usize::from(self.after_return && text.first() == Some(&b'\n'));
        self.after_return = text.last() == Some(&b'\r');
        let mut to = 0;
        while let Some(length) = memchr::memchr(b'\r', &text[from..]) {
            text.copy_within(from..from + length, to);
            text[to + length] = b'\n';
            to += length + 1;
            from += length + 1;
            from += usize::from(text.get(from) == Some(&b'\n'));
        }
        if from != to {
            text.copy_within(from.., to);
        }
        to + text.len() - from
    }
}

impl Read for Text<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let got = self.input.read(out)?;
            let kept = self.unify_line_ends(&mut out[..got]);
            if got == 0 || kept > 0 {
                return Ok(kept);
            }
        }
    }
}

fn is_text(byte: u8) -> bool {
    byte >= b' ' || b"\t\n\r\x0c\x1a".contains(&byte)
}

/// Whether a file begins with a byte-order mark, or with hardly any control characters.
pub(super) fn is_plain_text(head: &[u8]) -> bool {
    let start = &head[..head.len().min(ENCODING_BYTES)];
    Encoding::for_bom(head).is_some()
        || 100 * start.iter().filter(|&&byte| !is_text(byte)).count() <= start.len()
}

fn unmarked_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let start = &head[..head.len().min(ENCODING_BYTES)];
    let pairs = start.as_chunks::<2>().0;
    for (encoding, high) in [(UTF_16LE, 1), (UTF_16BE, 0)] {
        let latin = pairs.iter().filter(|pair| pair[high] == 0).map(|pair| pair[1 - high]);
        let digits = latin.clone().filter(u8::is_ascii_digit).count();
        if latin.clone().all(is_text) && 10 * latin.count() > 8 * pairs.len() && 10 * digits > pairs.len() {
            return Some(encoding);
        }
    }
    if !is_plain_text(head) {
        return None;
    }
    // A character that the end of the head cuts in two is no fault.
    let is_utf8 = std::str::from_utf8(head).err().is_none_or(|fault| fault.error_len().is_none());
    Some(if is_utf8 { UTF_8 } else { legacy_encoding(head) })
}

/// A few column names are little to go by, so another script is believed only on a run of its letters.
pub(super) fn legacy_encoding(text: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in text.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(100) {
        detector.feed(line, false);
    }
    let guess = detector.guess(None, Utf8Detection::Deny);
    let has_run = text.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    if has_run || [WINDOWS_1250, WINDOWS_1254].contains(&guess) { guess } else { WINDOWS_1252 }
}

pub(super) fn line_count(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

pub(super) fn check_line(length: usize, line: u64, limits: &Limits) -> Result<()> {
    if length as u64 <= limits.max_line_bytes {
        return Ok(());
    }
    let cause =
        format!("line {line} is too long: look for missing line ends, or a quote that is never closed");
    Err(Error::too_large("max-line-bytes", limits.max_line_bytes, cause))
}
