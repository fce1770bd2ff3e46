//! Works on the pieces of a file on all cores while the next ones arrive, and keeps their order.

use std::collections::VecDeque;
use std::sync::mpsc;

use crate::error::{Error, Result};

/// Pieces that may wait to be worked on or taken, for each thread.
const IN_FLIGHT_PER_THREAD: usize = 4;

/// The most pieces that may wait on any machine, since storing them is the slower end.
const MAX_IN_FLIGHT: usize = 16;

/// `next` and `take` run on this thread. The error that comes first in the file is the one returned.
pub(super) fn in_order<Piece: Send, Done: Send>(
    mut next: impl FnMut() -> Result<Option<Piece>>,
    work: impl Fn(Piece) -> Result<Done> + Sync,
    mut take: impl FnMut(Done) -> Result<()>,
) -> Result<()> {
    // A worker that waited for another could wait for ever in a pool of one.
    let is_worker = rayon::current_thread_index().is_some();
    let in_flight = (IN_FLIGHT_PER_THREAD * rayon::current_num_threads()).min(MAX_IN_FLIGHT);
    let work = &work;
    rayon::in_place_scope_fifo(|scope| {
        let mut pending = VecDeque::new();
        loop {
            let piece = next();
            let is_last = !matches!(piece, Ok(Some(_)));
            if let Some(piece) = piece.transpose() {
                let (sender, receiver) = mpsc::sync_channel(1);
                let task = move || _ = sender.send(piece.and_then(work));
                if is_worker {
                    task()
                } else {
                    scope.spawn_fifo(|_| task())
                }
                pending.push_back(receiver);
            }
            while let Some(receiver) = pending.front() {
                let must_wait = is_last || pending.len() >= in_flight;
                let done = match receiver.try_recv() {
                    Ok(done) => done,
                    Err(_) if must_wait => {
                        receiver.recv().map_err(|_| Error::internal("a parser stopped"))?
                    }
                    Err(_) => break,
                };
                pending.pop_front();
                take(done?)?;
            }
            if is_last {
                return Ok(());
            }
        }
    })
}
