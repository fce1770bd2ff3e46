//! Generated surveys with known answers.

use std::fmt::Write;

/// `count` seeded places in the square from 0 to 1000, its corners first, as CSV.
pub fn survey(count: usize, height: impl Fn(f64, f64) -> f64) -> String {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let corners = [(0.0, 0.0), (1000.0, 0.0), (0.0, 1000.0), (1000.0, 1000.0)];
    let inside = std::iter::repeat_with(|| (1000.0 * random.f64(), 1000.0 * random.f64()));
    corners.into_iter().chain(inside).take(count).fold(String::from("x,y,z\n"), |mut text, (x, y)| {
        writeln!(text, "{x},{y},{}", height(x, y)).unwrap();
        text
    })
}

/// From 50 to 150.
pub fn hills(x: f64, y: f64) -> f64 {
    100.0 + 50.0 * (x / 130.0).sin() * (y / 170.0).cos()
}
