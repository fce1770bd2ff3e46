//! JSON as a stream of tokens, in bounded memory however large or deep the document.
//!
//! It also takes what Python and people write: `NaN`, `Infinity`, a comma before a closing bracket, and comment
//! lines.

use std::io::{BufRead, BufReader, Read};

use super::fault::{excerpt, unreadable};
use super::text::check_line;
use crate::error::{Error, Result};
use crate::limits::Limits;

/// The start of a value. The text of a scalar is then in [`Tokens::text`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token {
    Array,
    Object,
    String,
    Number(f64),
    Boolean,
    Null,
}

pub(super) struct Tokens<'a, R> {
    input: BufReader<R>,
    limits: &'a Limits,
    pub text: Vec<u8>,
    line: u64,
    column: u64,
    depth: u64,
    /// Whether a value has ended since the last bracket or comma.
    after_value: bool,
}

impl<'a, R: Read> Tokens<'a, R> {
    pub fn new(input: R, limits: &'a Limits) -> Self {
        let input = BufReader::with_capacity(1 << 16, input);
        Self { input, limits, text: Vec::new(), line: 1, column: 1, depth: 0, after_value: false }
    }

    pub fn fault(&self, cause: &str) -> Error {
        Error::unusable(format!(
            "the JSON cannot be read at line {}, column {}: {cause}",
            self.line, self.column
        ))
    }

    fn advance(&mut self, count: usize) {
        self.input.consume(count);
        self.column += count as u64;
    }

    /// The next byte that is neither white space nor in a comment.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        let mut in_comment = false;
        loop {
            match self.input.fill_buf().map_err(unreadable)?.first() {
                None => return Ok(None),
                Some(b'\n') => (self.line, self.column, in_comment) = (self.line + 1, 0, false),
                Some(b'/' | b'`') => in_comment = true,
                Some(b' ' | b'\t' | b'\x1e') => {}
                Some(&byte) if !in_comment => return Ok(Some(byte)),
                Some(_) => {}
            }
            self.advance(1);
        }
    }

    fn expect_more(&mut self) -> Result<u8> {
        self.peek()?.ok_or_else(|| self.fault("it ends too early, so the file may have been cut short"))
    }

    /// Adds to the text up to the byte at which `stops`, or the end.
    fn take_until(&mut self, mut stops: impl FnMut(u8) -> bool) -> Result<()> {
        loop {
            let buffer = self.input.fill_buf().map_err(unreadable)?;
            let stop = buffer.iter().position(|&byte| stops(byte));
            let (length, is_last) = (stop.unwrap_or(buffer.len()), stop.is_some() || buffer.is_empty());
            self.text.extend_from_slice(&buffer[..length]);
            self.advance(length);
            check_line(self.text.len(), self.line, self.limits)?;
            if is_last {
                return Ok(());
            }
        }
    }

    pub fn value(&mut self) -> Result<Token> {
        let first = self.expect_more()?;
        self.text.clear();
        self.after_value = !matches!(first, b'[' | b'{');
        if !self.after_value {
            self.depth += 1;
            if self.depth > self.limits.max_json_depth {
                let cause = format!("the JSON is nested too deeply at line {}", self.line);
                return Err(Error::too_large("max-json-depth", self.limits.max_json_depth, cause));
            }
            self.advance(1);
            return Ok(if first == b'[' { Token::Array } else { Token::Object });
        }
        if first == b'"' {
            return self.string();
        }
        self.take_until(|byte| matches!(byte, b',' | b']' | b'}' | b':' | ..=b' '))?;
        match &self.text[..] {
            b"null" => Ok(Token::Null),
            b"true" | b"false" => Ok(Token::Boolean),
            b"" => Err(self.fault("a value is missing")),
            text => fast_float2::parse(text)
                .map(Token::Number)
                .map_err(|_| self.fault(&format!("`{}` is not a JSON value", excerpt(text)))),
        }
    }

    fn string(&mut self) -> Result<Token> {
        self.advance(1);
        let mut escaped = false;
        self.take_until(|byte| {
            let stops = byte == b'\n' || (byte == b'"' && !escaped);
            escaped = byte == b'\\' && !escaped;
            stops
        })?;
        if self.input.buffer().first() != Some(&b'"') {
            return Err(self.fault("a string is never closed"));
        }
        self.advance(1);
        if self.text.contains(&b'\\') {
            let unescaped = serde_json::from_slice::<String>(&[b"\"", &self.text[..], b"\""].concat());
            self.text = unescaped.map_err(|_| self.fault("a string has a faulty escape"))?.into_bytes();
        }
        Ok(Token::String)
    }

    /// Whether the array or object that `closer` ends goes on.
    fn goes_on(&mut self, closer: u8) -> Result<bool> {
        if self.after_value && self.expect_more()? == b',' {
            self.advance(1);
            self.after_value = false;
        }
        if self.expect_more()? == closer {
            self.advance(1);
            (self.depth, self.after_value) = (self.depth - 1, true);
            return Ok(false);
        }
        if self.after_value {
            return Err(self.fault(&format!("a comma or `{}` is missing", char::from(closer))));
        }
        Ok(true)
    }

    /// The next value of the open array, or `None` at its end.
    pub fn element(&mut self) -> Result<Option<Token>> {
        if self.goes_on(b']')? { self.value().map(Some) } else { Ok(None) }
    }

    /// The next value of the open object, with its name put in `key`; or `None` at its end.
    pub fn member(&mut self, key: &mut Vec<u8>) -> Result<Option<Token>> {
        if !self.goes_on(b'}')? {
            return Ok(None);
        }
        if self.value()? != Token::String || self.expect_more()? != b':' {
            return Err(self.fault("a member needs a name in double quotes, and a colon"));
        }
        self.advance(1);
        std::mem::swap(key, &mut self.text);
        self.value().map(Some)
    }

    /// Passes over the rest of a value that began with `token`.
    pub fn skip(&mut self, token: Token) -> Result<()> {
        let mut key = Vec::new();
        while let Some(inner) = match token {
            Token::Array => self.element()?,
            Token::Object => self.member(&mut key)?,
            _ => None,
        } {
            self.skip(inner)?;
        }
        Ok(())
    }
}
