//! A large strip of a TIFF as a stream. Some programs write a whole image as one strip.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::ZlibDecoder;
use weezl::decode::Decoder;
use weezl::{BitOrder, LzwStatus};

use crate::error::Result;
use crate::io::read::fault::unreadable;
use crate::io::read::spool::{BUFFER_BYTES, Spool};

const PLAIN: u16 = 1;
const LZW: u16 = 5;
const DEFLATE: u16 = 8;
const OLD_DEFLATE: u16 = 32946;
const ZSTD: u16 = 50000;

pub(super) fn can_stream(compression: u16) -> bool {
    matches!(compression, PLAIN | LZW | DEFLATE | OLD_DEFLATE | ZSTD)
}

pub(super) fn open(compression: u16, strip: Spool) -> Result<Box<dyn Read>> {
    let input = BufReader::with_capacity(BUFFER_BYTES, strip);
    Ok(match compression {
        LZW => Box::new(Lzw { input, decoder: Decoder::with_tiff_size_switch(BitOrder::Msb, 8) }),
        DEFLATE | OLD_DEFLATE => Box::new(ZlibDecoder::new(input)),
        ZSTD => Box::new(zstd::Decoder::with_buffer(input).map_err(unreadable)?),
        _ => Box::new(input),
    })
}

struct Lzw {
    input: BufReader<Spool>,
    decoder: Decoder,
}

impl Read for Lzw {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.input.fill_buf()?, out);
            self.input.consume(step.consumed_in);
            let status = step.status.map_err(io::Error::other)?;
            if step.consumed_out > 0 || !matches!(status, LzwStatus::Ok) {
                return Ok(step.consumed_out);
            }
        }
    }
}
