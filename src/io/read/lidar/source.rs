//! The points of a LAS or LAZ file in pieces. LAZ is packed in chunks, which are unpacked side by side.
//!
//! The `laz` crate reserves whatever a chunk table or a layer's length says, so those are checked here first.

use std::io::{BufReader, Seek, SeekFrom};

use laz::laszip::ChunkTable;
use laz::record::{LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor};
use laz::{DecompressionSelection, LazItemType, LazVlr};

use super::header::LasHeader;
use crate::error::{Error, Result};
use crate::io::read::binary::Fields;
use crate::io::read::fault::{contained, cut_short, damaged, unreadable};
use crate::io::read::spool::Spool;

/// Bytes of points in a piece. A usual chunk of 50,000 has fewer; a larger one is unpacked a piece at a time.
const PIECE_BYTES: u64 = 4 << 20;

/// A chunk of layers is held whole. This is ten million points or more.
const MAX_LAYERED_BYTES: u64 = 128 << 20;

/// Chunks in a file: at 50,000 points each, far more than can be uploaded.
const MAX_CHUNKS: u64 = 1 << 20;

/// Bytes in a packed point. Each extra byte has a model of its own, of some kilobytes.
const MAX_PACKED_RECORD: usize = 1024;

/// LASzip's compressors.
const UNCHUNKED: u16 = 1;
const LAYERED: u16 = 3;

type Unpacker = Box<dyn RecordDecompressor<BufReader<Spool>>>;

pub(super) struct PointRun {
    /// The index of its first point.
    pub first: u64,
    content: Content,
}

enum Content {
    VariableRecords(Vec<u8>),
    Chunk(Spool, u64),
}

impl PointRun {
    pub fn unpack(self, header: &LasHeader) -> Result<Vec<u8>> {
        match self.content {
            Content::VariableRecords(records) => Ok(records),
            Content::Chunk(chunk, count) => unpack(&mut unpacker(chunk, header)?, count, header),
        }
    }
}

pub(super) struct PointRuns<'a> {
    header: &'a LasHeader,
    file: &'a Spool,
    done: u64,
    /// Each chunk still to come, with its count of points.
    chunks: std::vec::IntoIter<(Spool, u64)>,
    /// A large chunk that is under way, and the points left in it.
    open: Option<(Unpacker, u64)>,
}

impl<'a> PointRuns<'a> {
    pub fn new(file: &'a Spool, header: &'a LasHeader) -> Result<Self> {
        let chunks = match &header.compression {
            None => Vec::new(),
            Some((UNCHUNKED, _)) => {
                vec![(file.part(header.offset, file.length().saturating_sub(header.offset))?, header.count)]
            }
            Some((_, settings)) => chunks(file, header, settings)?,
        };
        Ok(Self { header, file, done: 0, chunks: chunks.into_iter(), open: None })
    }

    pub fn next(&mut self) -> Result<Option<PointRun>> {
        let (header, first) = (self.header, self.done);
        let record_bytes = header.record_bytes as u64;
        let most = (PIECE_BYTES / record_bytes).min(header.count - first);
        let (content, count) = match self.open.take() {
            _ if most == 0 => return Ok(None),
            _ if header.compression.is_none() => (
                Content::VariableRecords(
                    self.file.bytes(header.offset + first * record_bytes, most * record_bytes)?,
                ),
                most,
            ),
            Some((mut unpacker, left)) => {
                let count = left.min(most);
                let records = unpack(&mut unpacker, count, header)?;
                self.open = (left > count).then_some((unpacker, left - count));
                (Content::VariableRecords(records), count)
            }
            None => {
                let (chunk, count) =
                    self.chunks.next().ok_or_else(|| faulty("it has fewer points than its header says"))?;
                let count = count.min(header.count - first);
                if count > most {
                    self.open = Some((unpacker(chunk, header)?, count));
                    return self.next();
                }
                (Content::Chunk(chunk, count), count)
            }
        };
        self.done += count;
        Ok(Some(PointRun { first, content }))
    }
}

fn faulty(cause: impl std::fmt::Display) -> Error {
    damaged("LAZ file", cause)
}

fn chunks(file: &Spool, header: &LasHeader, settings: &LazVlr) -> Result<Vec<(Spool, u64)>> {
    let mut start = header.offset + 8;
    // A writer that cannot go back puts the table's offset at the very end.
    let table = match file.bytes(header.offset, 8)?.u64_at(0) {
        u64::MAX => file.bytes(file.length() - 8, 8)?.u64_at(0),
        offset => offset,
    };
    let room = table.checked_sub(start).ok_or_else(cut_short)?;
    if u64::from(file.bytes(table, 8)?.u32_at(4)) > room.min(MAX_CHUNKS) {
        return Err(faulty("its table of chunks is too long"));
    }
    let mut input = BufReader::new(file.clone());
    input.seek(SeekFrom::Start(table)).map_err(unreadable)?;
    let is_variable = settings.uses_variable_size_chunks();
    let entries = contained("LAZ file", || ChunkTable::read(&mut input, is_variable).map_err(unreadable))?;
    let mut chunks = Vec::new();
    for entry in entries.as_ref() {
        let count = if is_variable { entry.point_count } else { settings.chunk_size().into() };
        let chunk = file.part(start, entry.byte_count)?;
        chunks.extend((count > 0).then_some((chunk, count)));
        start += entry.byte_count;
    }
    Ok(chunks)
}

fn unpacker(chunk: Spool, header: &LasHeader) -> Result<Unpacker> {
    let (compressor, settings) = header.compression.as_ref().ok_or_else(|| faulty("it is not packed"))?;
    if header.record_bytes > MAX_PACKED_RECORD || settings.items_size() != header.record_bytes as u64 {
        return Err(faulty("its points have an impossible length"));
    }
    let mut unpacker: Unpacker = if *compressor == LAYERED {
        check_layers(&chunk, header, settings)?;
        Box::new(LayeredPointRecordDecompressor::new(BufReader::new(chunk)))
    } else {
        Box::new(SequentialPointRecordDecompressor::new(BufReader::new(chunk)))
    };
    unpacker.set_fields_from(settings.items()).map_err(faulty)?;
    if unpacker.record_size() != header.record_bytes {
        return Err(faulty("its fields do not add up to a point"));
    }
    let layers =
        DecompressionSelection::Z | DecompressionSelection::CLASSIFICATION | DecompressionSelection::FLAGS;
    unpacker.set_selection(DecompressionSelection(layers));
    Ok(unpacker)
}

/// A layered chunk is its first point, a count, the length of each layer, and the layers.
fn check_layers(chunk: &Spool, header: &LasHeader, settings: &LazVlr) -> Result<()> {
    let layers = settings.items().iter().map(|item| match item.item_type() {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(count) => count.into(),
        _ => 1,
    });
    let lengths = chunk.bytes(header.record_bytes as u64 + 4, 4 * layers.sum::<u64>())?;
    let total: u64 = lengths.as_chunks().0.iter().map(|&length| u64::from(u32::from_le_bytes(length))).sum();
    if total > chunk.length() {
        return Err(faulty("a chunk's layers are longer than the chunk"));
    } else if total > MAX_LAYERED_BYTES {
        return Err(Error::unusable(
            "the LAZ file's chunks are too large: pack it again with the usual chunk size",
        ));
    }
    Ok(())
}

fn unpack(unpacker: &mut Unpacker, count: u64, header: &LasHeader) -> Result<Vec<u8>> {
    let mut records = vec![0; count as usize * header.record_bytes];
    contained("LAZ file", || unpacker.decompress_many(&mut records).map_err(faulty))?;
    Ok(records)
}
