use fastrand::Rng;

use super::{TILE, decode, encode};

/// Rolling ground from about 200 to 800, with noise of the given size.
fn ground(width: usize, height: usize, noise: f64, random: &mut Rng) -> Vec<f64> {
    let cell = |index: usize| {
        let (x, y) = ((index % width) as f64, (index / width) as f64);
        500.0
            + 200.0 * (x / 23.0).sin() * (y / 31.0).cos()
            + 90.0 * ((x + 2.0 * y) / 17.0).sin()
            + noise * random.f64()
    };
    (0..width * height).map(cell).collect()
}

/// Checks the bound at every cell, and gives the bits a cell.
#[track_caller]
fn round_trip(cells: &[f64], width: usize, tolerance: f64) -> f64 {
    let encoded = encode(cells, width, tolerance);
    let decoded = decode(&encoded.bytes, width, cells.len() / width).expect("sound bytes");
    for ((&cell, &decoded), &promised) in cells.iter().zip(&decoded).zip(&encoded.cells) {
        if cell.is_finite() {
            assert!(
                (cell - decoded).abs() <= tolerance,
                "{cell} became {decoded} at a tolerance of {tolerance}"
            );
            assert_eq!(decoded, promised);
        } else {
            assert!(decoded.is_nan() && promised.is_nan());
        }
    }
    8.0 * encoded.bytes.len() as f64 / cells.len() as f64
}

fn each(cells: &[f64], change: impl Fn(f64) -> f64) -> Vec<f64> {
    cells.iter().map(|&cell| change(cell)).collect()
}

fn single(value: f64) -> f64 {
    f64::from(value as f32)
}

/// A small tile of any shape, kind of number and pattern of holes, and a tolerance for it.
fn any_tile(random: &mut Rng) -> (Vec<f64>, usize, f64) {
    let (width, height) = match random.u8(..8) {
        0 => (TILE, random.usize(1..4)),
        1 => (random.usize(1..4), TILE),
        _ => (random.usize(1..40), random.usize(1..40)),
    };
    let (kind, holes) = (random.u8(..14), [0.0, 0.0, 0.02, 0.5, 0.99][random.usize(..5)]);
    let mut cells = ground(width, height, [0.0, 1.0, 300.0][random.usize(..3)], random);
    for cell in &mut cells {
        *cell = match kind {
            _ if random.f64() < holes => [f64::NAN, f64::INFINITY][random.usize(..2)],
            0 => cell.round(),
            1 => (*cell * 100.0).round() / 100.0,
            2 => single((*cell * 10.0).round() / 10.0 - 500.0),
            3 => single(*cell - 500.0),
            4 => *cell - 500.0,
            5 => (*cell - 500.0).max(0.0),
            6 => *cell * 1e-310,
            7 => (*cell - 500.0) * 1e305,
            8 => f64::from_bits(random.u64(..)),
            9 => f64::from(f32::from_bits(random.u32(..))),
            10 => random.i64(-(1 << 39)..1 << 39) as f64,
            11 => (*cell / 50.0 - 10.0).round() / 3.0,
            12 => [f64::MIN, -0.0, 5e-324, f64::MAX][random.usize(..4)],
            _ => [single(*cell), f64::from(f32::MIN)][usize::from(random.u8(..50) == 0)],
        };
    }
    (
        cells,
        width,
        [0.0, 0.0, 1e-300, 1e-9, 1e-4, 0.05, 0.5, 1.0, 7.3, 1e4, 1e300, f64::MAX][random.usize(..12)],
    )
}

#[test]
fn every_cell_keeps_its_bound_whatever_the_numbers() {
    let mut random = Rng::with_seed(1);
    for _ in 0..1500 {
        let (cells, width, tolerance) = any_tile(&mut random);
        round_trip(&cells, width, tolerance);
    }
}

#[test]
fn the_bound_holds_in_single_precision_too() {
    let cells = each(&ground(64, 64, 3.0, &mut Rng::with_seed(2)), |cell| (cell * 100.0).round() / 100.0);
    for tolerance in [0.02, 0.05, 0.25] {
        let decoded = encode(&cells, 64, tolerance).cells;
        assert!(cells.iter().zip(decoded).all(|(cell, decoded)| (cell - single(decoded)).abs() <= tolerance));
    }
}

#[test]
fn noise_costs_little_more_than_its_entropy() {
    // Uniform noise over 64 has 6 bits, and each step of 2·tolerance + 1 takes its logarithm off.
    let cells = each(&ground(TILE, TILE, 64.0, &mut Rng::with_seed(3)), f64::round);
    for (tolerance, entropy) in [(0.0, 6.0), (1.0, 6.0 - 3f64.log2()), (3.0, 6.0 - 7f64.log2())] {
        let bits = round_trip(&cells, TILE, tolerance);
        assert!(bits > entropy && bits < entropy + 0.6, "{bits} bits for an entropy of {entropy}");
    }
}

#[test]
fn decimals_and_multiples_cost_what_whole_numbers_do() {
    let whole = each(&ground(96, 96, 4.0, &mut Rng::with_seed(4)), f64::round);
    let bits = round_trip(&whole, 96, 0.0);
    let forms: [fn(f64) -> f64; 6] = [
        |n| n / 100.0,
        |n| n * 0.1,
        |n| single(n / 1000.0),
        |n| f64::from(n as f32 * 0.01),
        |n| n * 25.0,
        |n| n / 1024.0 / 1024.0,
    ];
    for form in forms {
        assert!(round_trip(&each(&whole, form), 96, 0.0) < bits + 0.02);
    }
    // Feet in metres, and a scale with an offset: the list of some 600 values adds to the cost.
    for form in [|n| single(n * 0.3048), |n| n * 0.013 + 7.7] as [fn(f64) -> f64; 2] {
        assert!(round_trip(&each(&whole, form), 96, 0.0) < bits + 0.5);
    }
}

#[test]
fn floats_cost_only_the_bits_below_their_noise() {
    // Noise of 1 on values of 256 to 1024 leaves 14 or 15 bits of an f32 to chance, and 29 more of an f64.
    let cells = ground(96, 96, 1.0, &mut Rng::with_seed(5));
    assert!(round_trip(&each(&cells, single), 96, 0.0) < 15.5);
    assert!(round_trip(&cells, 96, 0.0) < 44.5);
}

#[test]
fn flats_planes_and_holes_cost_next_to_nothing() {
    assert!(encode(&[12.5; TILE * TILE], TILE, 0.0).bytes.len() <= 12);
    let plane: Vec<f64> =
        (0..TILE * TILE).map(|index| (3 * (index % TILE) + 10 * (index / TILE)) as f64).collect();
    assert!(round_trip(&plane, TILE, 0.0) < 0.03);

    let cells = each(&ground(TILE, TILE, 8.0, &mut Rng::with_seed(6)), f64::round);
    let mut island = cells.clone();
    for (index, cell) in island.iter_mut().enumerate() {
        if ((index % TILE) as f64 - 128.0).hypot((index / TILE) as f64 - 128.0) > 90.0 {
            *cell = f64::NAN;
        }
    }
    let share = island.iter().filter(|cell| !cell.is_nan()).count() as f64 / cells.len() as f64;
    assert!(round_trip(&island, TILE, 0.0) < 1.05 * share * round_trip(&cells, TILE, 0.0));
}

#[test]
fn damaged_bytes_give_a_tile_or_a_refusal() {
    let mut random = Rng::with_seed(7);
    for _ in 0..150 {
        let (cells, width, tolerance) = any_tile(&mut random);
        let (bytes, height) = (encode(&cells, width, tolerance).bytes, cells.len() / width);
        assert_eq!(decode(&bytes[..random.usize(..bytes.len())], width, height), None);
        for _ in 0..20 {
            let mut damaged = bytes.clone();
            // Most of all the first bytes, which say how to read the rest.
            let within = [16, 60, usize::MAX][random.usize(..3)].min(bytes.len());
            damaged[random.usize(..within)] ^= random.u8(1..);
            if let Some(decoded) = decode(&damaged, width, height) {
                assert!(decoded.len() == cells.len() && !decoded.iter().any(|cell| cell.is_infinite()));
            }
        }
    }
    assert_eq!(decode(&encode(&[1.0], 1, 0.0).bytes, usize::MAX, 1), None);
}

/// Tiles that between them use every part of the format, made with no function that varies by platform.
fn pinned_tiles() -> Vec<(Vec<f64>, f64)> {
    let tile = |cell: &dyn Fn(f64, f64, f64) -> f64| -> Vec<f64> {
        let noise =
            |index: u32| f64::from(index.wrapping_mul(index).wrapping_mul(2_654_435_761) >> 24) / 256.0;
        (0..45 * 38).map(|index| cell(f64::from(index % 45), f64::from(index / 45), noise(index))).collect()
    };
    let hill = |x: f64, y: f64| 9000.0 / (20.0 + (x - 20.0) * (x - 20.0) / 9.0 + (y - 9.0) * (y - 9.0) / 4.0);
    let holed = |x: f64, y: f64, noise: f64| if x + y < 12.0 || noise < 0.03 { f64::NAN } else { hill(x, y) };
    vec![
        (tile(&|x, y, noise| (10.0 * holed(x, y, noise) + 4.0 * noise).round() / 100.0), 0.0),
        (tile(&|x, y, noise| holed(x, y, noise) + noise + 1e5 * f64::from(x == 30.0 && y == 30.0)), 0.4),
        (tile(&|x, y, _| hill(x, y)), 0.02),
        (tile(&|x, y, _| hill(x, y).round()), 12.0),
        (
            tile(&|x, y, noise| {
                if y < 11.0 { single(hill(x, y) - 100.0 + noise) } else { 1e-12 * f64::from(x == y) }
            }),
            0.0,
        ),
        (tile(&|x, y, _| single((hill(x, y) / 9.0).round() / 7.0)), 0.0),
    ]
}

/// `first-release.bin` holds each tile after its length in two bytes. A decoder that strays by one
/// bit loses its place in the stream, so this also shows that every CPU computes the same.
#[test]
fn tiles_of_the_first_release_still_decode() {
    let mut stored = &include_bytes!("first-release.bin")[..];
    for (cells, tolerance) in pinned_tiles() {
        let (length, rest) = stored.split_first_chunk().unwrap();
        let bytes;
        (bytes, stored) = rest.split_at(u16::from_le_bytes(*length).into());
        for (cell, decoded) in cells.iter().zip(decode(bytes, 45, 38).unwrap()) {
            assert!((cell - decoded).abs() <= tolerance || cell.is_nan() && decoded.is_nan());
        }
    }
}
