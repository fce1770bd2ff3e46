//! The example of `--demo`: a survey of an invented volcanic island in the South Pacific.

use std::f64::consts::TAU;
use std::fmt::Write;

use crate::error::{Error, ErrorKind, Result};
use crate::fit::options::FitRequest;
use crate::io::read::{ReadOptions, read};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::store::{Name, Store};

const NAME: &str = "demo";
const POINTS: usize = 20_000;
/// Longitude and latitude, a thousand kilometres from any real land.
const CENTRE: [f64; 2] = [-140.0, -38.0];
/// Half the survey's width and height, in kilometres.
const REACH: [f64; 2] = [15.0, 11.0];
const KILOMETRES_A_DEGREE: f64 = 111.2;

/// Stores the dataset and the model, each unless its name is taken. It does not go through the
/// queue, so that the model answers from the first request, even on a server with no workers.
pub(crate) async fn install(store: &Store, limits: &Limits) -> Result<()> {
    let name = Name::parse(NAME)?;
    if store.has_model(&name).await? {
        return Ok(());
    }
    tracing::info!("fitting the example model `{NAME}`");
    let revision = match store.dataset(&name).await {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let mut chunks = Vec::new();
            let options = ReadOptions { name: NAME.into(), ..ReadOptions::default() };
            let info = read(survey().as_bytes(), &options, limits, &mut |chunk| {
                chunks.push(chunk);
                Ok(())
            })?;
            let mut draft = store.draft();
            for chunk in chunks {
                draft.push(chunk).await?;
            }
            store.replace_dataset(&name, info, draft).await?
        }
        found => found?,
    };
    let request: FitRequest = serde_json::from_value(serde_json::json!({ "dataset": NAME }))
        .map_err(|cause| Error::internal(cause.to_string()))?;
    let dataset = store.open_dataset(&revision);
    let packed = tokio::task::block_in_place(|| {
        crate::pipeline::fit(&request, &dataset, limits, &Progress::default())
    })?;
    store.put_model(&name, &packed, Some(revision.number)).await.map(drop)
}

/// As CSV: dense on land, and thinner with depth, as real surveys are.
fn survey() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::from("longitude,latitude,elevation\n");
    let mut write = |[x, y]: [f64; 2], z: f64| {
        let longitude = CENTRE[0] + x / (KILOMETRES_A_DEGREE * CENTRE[1].to_radians().cos());
        writeln!(text, "{longitude:.6},{:.6},{z:.1}", CENTRE[1] + y / KILOMETRES_A_DEGREE).ok();
    };
    // With its corners, the survey's hull is its whole box.
    let corners =
        [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| [x * REACH[0], y * REACH[1]]);
    for corner in corners {
        write(corner, elevation(corner));
    }
    let mut count = corners.len();
    while count < POINTS {
        let at = REACH.map(|reach| reach * (2.0 * random.f64() - 1.0));
        let z = elevation(at);
        if random.f64() < (1.0 + z / 500.0).max(0.2) {
            write(at, z);
            count += 1;
        }
    }
    text
}

/// Metres above the sea, at kilometres east and north of the centre.
fn elevation([x, y]: [f64; 2]) -> f64 {
    // Warping the plane makes the coast and the valleys wander.
    let (u, v) = (x + 1.5 * noise(x / 5.0, y / 5.0, 1), y + 1.5 * noise(x / 5.0, y / 5.0, 2));
    let hill = |east: f64, north: f64, radius: f64| (-((u - east).hypot(v - north) / radius).powi(2)).exp();
    let mass = 1.0 * hill(-3.5, -1.0, 6.0) + 0.7 * hill(5.0, 2.5, 4.6) + 0.5 * hill(9.5, -6.0, 2.2);
    let peaks = 650.0 * hill(-3.5, -1.0, 2.4) - 520.0 * hill(-3.3, -0.9, 0.9) + 330.0 * hill(5.0, 2.5, 1.8);
    // Folding noise about zero leaves creases, which become ridges.
    let ridges: f64 = (0..4)
        .map(|octave| {
            let scale = f64::from(1 << octave) / 4.2;
            (0.35 - noise(u * scale, v * scale, 3 + octave).hypot(0.04)) * 0.45f64.powi(octave as i32)
        })
        .sum();
    let height = -620.0 + 1500.0 * mass + peaks + (70.0 + 620.0 * mass) * ridges;
    // Waves have cut a shelf and a coastal plain: slopes ease near the level of the sea.
    height - 0.6 * 130.0 * (height / 130.0).tanh()
}

/// Perlin's gradient noise: smooth, within ±1, with features about one unit across.
fn noise(x: f64, y: f64, seed: u32) -> f64 {
    let (column, row) = (x.floor(), y.floor());
    let ramp = |i: f64, j: f64| {
        let node = ((column + i) as i64 * 7919 + (row + j) as i64) * 104_729 + i64::from(seed);
        let (sin, cos) = (TAU * fastrand::Rng::with_seed(node as u64).f64()).sin_cos();
        cos * (x - column - i) + sin * (y - row - j)
    };
    let blend = |from: f64, to: f64, t: f64| from + (to - from) * t * t * t * (10.0 + t * (6.0 * t - 15.0));
    let along = |j| blend(ramp(0.0, j), ramp(1.0, j), x - column);
    1.4 * blend(along(0.0), along(1.0), y - row)
}
