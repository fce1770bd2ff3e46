//! The stated limits on requests and clients. Each is a flag, and each refusal names it.

use std::time::Duration;

use clap::{Args, value_parser};

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Traffic {
    /// Bytes in the body of a batch of points or of a line
    #[arg(long, env = "ISOQUILT_MAX_BATCH_BYTES", default_value_t = 128 << 20)]
    pub max_batch_bytes: u64,

    /// Bytes in any other JSON body, such as a fit with its polygon
    #[arg(long, env = "ISOQUILT_MAX_DOCUMENT_BYTES", default_value_t = 8 << 20)]
    pub max_document_bytes: u64,

    /// Bytes of such bodies held in memory at once, over all requests
    #[arg(long, env = "ISOQUILT_MAX_BUFFERED_BYTES", default_value_t = 256 << 20)]
    pub max_buffered_bytes: u64,

    /// Jobs waiting for a worker, over all replicas
    #[arg(long, env = "ISOQUILT_MAX_QUEUED_JOBS", default_value_t = 1000)]
    pub max_queued_jobs: u64,

    /// Queries at once that need a thread: all but single points of a cached model
    #[arg(long, env = "ISOQUILT_MAX_HEAVY_QUERIES", default_value_t = 16, value_parser = value_parser!(u16).range(1..=256))]
    pub max_heavy_queries: u16,

    /// Uploads, appends and imports at once
    #[arg(long, env = "ISOQUILT_MAX_UPLOADS", default_value_t = 8, value_parser = value_parser!(u16).range(1..=128))]
    pub max_uploads: u16,

    /// Requests that may wait their turn under each of those two limits
    #[arg(long, env = "ISOQUILT_MAX_WAITING", default_value_t = 512)]
    pub max_waiting: u16,

    /// Open connections; more wait to be accepted
    #[arg(long, env = "ISOQUILT_MAX_CONNECTIONS", default_value_t = 4096, value_parser = value_parser!(u32).range(1..=1 << 24))]
    pub max_connections: u32,

    /// Seconds that a client may stay silent, or take to send its headers, or leave an answer unread
    #[arg(long, env = "ISOQUILT_MAX_IDLE_SECONDS", default_value_t = 75, value_parser = value_parser!(u32).range(1..))]
    pub max_idle_seconds: u32,

    /// The lowest average speed at which a client may send or read a body; 0 allows any
    #[arg(long, env = "ISOQUILT_MIN_BYTES_PER_SECOND", default_value_t = 1000)]
    pub min_bytes_per_second: u32,
}

impl Traffic {
    pub(super) fn patience(&self) -> Patience {
        let most = Duration::from_secs(self.max_idle_seconds.into());
        Patience { most, left: most, bytes_per_second: self.min_bytes_per_second }
    }
}

/// How much longer we will wait for a client. Waiting spends it and bytes earn it back, so that one
/// rule catches both the silent and the slow.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    most: Duration,
    left: Duration,
    bytes_per_second: u32,
}

impl Patience {
    pub fn left(&self) -> Duration {
        self.left
    }

    pub fn record(&mut self, waited: Duration, bytes: usize) {
        let earned =
            Duration::from_secs(bytes as u64).checked_div(self.bytes_per_second).unwrap_or(self.most);
        self.left = (self.left.saturating_sub(waited) + earned).min(self.most);
    }

    pub fn complaint(&self) -> String {
        format!(
            "the body stopped, or came too slowly (the limit --max-idle-seconds is {}, and --min-bytes-per-second is {})",
            self.most.as_secs(),
            self.bytes_per_second
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trickle_runs_out_of_patience_and_a_steady_flow_does_not() {
        let most = Duration::from_secs(10);
        let after = |bytes_each_second| {
            let mut patience = Patience { most, left: most, bytes_per_second: 1000 };
            (0..10).for_each(|_| patience.record(Duration::from_secs(1), bytes_each_second));
            patience.left()
        };
        assert_eq!(after(1), Duration::from_millis(10));
        assert_eq!(after(1000), most);
        assert_eq!(after(1 << 30), most);
    }
}
