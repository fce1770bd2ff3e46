//! LAS 1.0 to 1.4 and LAZ: the x, y and z of the returns in some classes.

mod classes;
mod header;
mod source;

use std::io::Read;

use classes::Classes;
use header::LasHeader;
use source::PointRuns;

use super::columns::KeptColumns;
use super::fault::counted;
use super::pipeline::in_order;
use super::points::{PointSink, RowBlock};
use super::spool::Spool;
use super::upload::Upload;
use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};

pub(super) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let given = upload.class().map(Classes::parse).transpose()?;
    let file = Spool::new(input)?;
    let header = LasHeader::read(&file, upload.limits)?;
    let classes = match given {
        Some(classes) => classes,
        None if has_ground(&file, &header)? => Classes::ground(),
        None => {
            upload.warn(
                "no-ground",
                "no return is classified as ground, so all but noise were kept; class= names others",
            );
            Classes::all_but_noise()
        }
    };
    upload.vertical = header.vertical.clone();
    let selection = KeptColumns::of_geometry(&header.crs, upload)?;
    let mut points = PointSink::new(&selection, header.crs.clone(), "point", upload)?;
    let mut source = PointRuns::new(&file, &header)?;
    let (mut seen, mut kept) = ([false; 256], 0);
    in_order(
        || source.next(),
        |piece| {
            let first = piece.first;
            let records = piece.unpack(&header)?;
            let mut block = RowBlock::with_capacity(3, records.len() / header.record_bytes);
            let mut seen = [false; 256];
            for (origin, record) in (first + 1..).zip(records.chunks_exact(header.record_bytes)) {
                let Some(class) = header.class(record) else { continue };
                seen[usize::from(class)] = true;
                if classes.has(class) {
                    block.push(&header.position(record), origin);
                }
            }
            Ok((block, seen))
        },
        |(block, more)| {
            seen.iter_mut().zip(more).for_each(|(seen, more)| *seen |= more);
            kept += block.origins.len() as u64;
            points.push(block, upload)
        },
    )?;
    let listed = |wanted: bool| {
        Classes::describe(
            (0..=u8::MAX).filter(|&class| seen[usize::from(class)] && classes.has(class) == wanted),
        )
    };
    if kept == 0 {
        return Err(Error::unusable(format!(
            "no return is of the classes asked for: the file has {}; name those with class=",
            listed(false)
        )));
    }
    if kept < header.count {
        let left = counted(header.count - kept, "return");
        let (kept, others) = (listed(true), listed(false));
        let message = format!(
            "returns of class {kept} were kept; {left} withheld or of class {others} left out; class= names others"
        );
        upload.warn("chosen-classes", message);
    }
    points.finish(upload)
}

/// Stops at the first ground return, which is seldom far in.
fn has_ground(file: &Spool, header: &LasHeader) -> Result<bool> {
    let (mut source, ground) = (PointRuns::new(file, header)?, Classes::ground());
    let found = std::cell::Cell::new(false);
    in_order(
        || if found.get() { Ok(None) } else { source.next() },
        |piece| {
            Ok(piece
                .unpack(header)?
                .chunks_exact(header.record_bytes)
                .any(|record| header.class(record).is_some_and(|class| ground.has(class))))
        },
        |any| {
            found.set(found.get() || any);
            Ok(())
        },
    )?;
    Ok(found.get())
}
