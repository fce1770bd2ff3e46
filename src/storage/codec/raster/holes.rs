//! Which cells of a tile are holes: each is coded by the bit model learnt for the pattern of the seven
//! nearest cells before it, so that only the wiggles of a coast cost anything.

use super::ans::{AnsBitModel, AnsDecoder, AnsEncoder};

/// Gives `code` each cell's index and bit model, and takes from it whether the cell is a hole.
fn walk(width: usize, height: usize, mut code: impl FnMut(usize, &mut AnsBitModel) -> bool) {
    let mut model = [AnsBitModel::default(); 1 << 7];
    // The last three rows, with two cells that are no holes at either end.
    let mut rows = [(); 3].map(|()| vec![0; width + 4]);
    for y in 0..height {
        rows.rotate_left(1);
        let [far, near, row] = &mut rows;
        for x in 0..width {
            let around = [row[x], row[x + 1], near[x + 1], near[x + 2], near[x + 3], near[x + 4], far[x + 2]];
            let pattern = around.iter().fold(0, |pattern, hole| pattern << 1 | hole);
            row[x + 2] = usize::from(code(y * width + x, &mut model[pattern]));
        }
    }
}

pub(super) fn write(writer: &mut AnsEncoder, cells: &[f64], width: usize) {
    let any = cells.iter().any(|cell| !cell.is_finite());
    writer.flag(any);
    if any {
        walk(width, cells.len() / width, |index, model| {
            let hole = !cells[index].is_finite();
            model.write(writer, hole);
            hole
        });
    }
}

/// NaN for a hole, else 0.
pub(super) fn read(reader: &mut AnsDecoder, width: usize, height: usize) -> Vec<f64> {
    let mut cells = vec![0.0; width * height];
    if reader.flag() {
        walk(width, height, |index, model| {
            let hole = model.read(reader);
            if hole {
                cells[index] = f64::NAN;
            }
            hole
        });
    }
    cells
}

/// Stands for a hole that has at most three others among its eight neighbours. Such a speck takes
/// its prediction while the tile is coded, which spares its neighbours the slow way round a hole.
pub(super) const SPECK: f64 = f64::INFINITY;

/// Turns the holes that are specks into [`SPECK`], and gives their indices.
pub(super) fn mark_specks(codes: &mut [f64], width: usize) -> Vec<usize> {
    let height = codes.len() / width;
    let is_speck = |&index: &usize| {
        let around = |at: usize, side: usize| at.saturating_sub(1)..side.min(at + 2);
        let rows = around(index / width, height).map(|y| &codes[y * width..][around(index % width, width)]);
        rows.map(|row| row.iter().filter(|code| code.is_nan()).count()).sum::<usize>() <= 4
    };
    let specks: Vec<_> = (0..codes.len()).filter(|&index| codes[index].is_nan()).filter(is_speck).collect();
    specks.iter().for_each(|&index| codes[index] = SPECK);
    specks
}
