//! A tile of a mesh as bytes, exactly. `docs/model-file.md` specifies them.
//!
//! Each column of numbers is differenced and stored a byte plane at a time, which zstd then compresses.

use crate::surface::mesh::Tin;

/// The faces of a tile. Their vertices can then be counted in 16 bits, and fit in one piece.
pub(crate) const TILE_FACES: usize = 8192;

/// Surveyed numbers have few decimals, and are then stored as whole numbers.
const MOST_DECIMALS: u8 = 6;
/// Stands in the place of a column's decimals if it holds the numbers' bits.
const RAW: u8 = 255;

/// The tile's vertices must be numbered in the order of their first use.
pub(crate) fn encode(tin: &Tin) -> Vec<u8> {
    let mut out = [tin.vertices.len() as u16, tin.faces.len() as u16].map(u16::to_le_bytes).concat();
    for axis in 0..3 {
        let column = || tin.vertices.iter().map(|vertex| vertex[axis]);
        let whole = |number: f64, scale: f64| (number * scale + 0.5f64.copysign(number)) as i64;
        let has_decimals = |&decimals: &u8| {
            let scale = power_of_ten(decimals);
            column().all(|number| (whole(number, scale) as f64 / scale).to_bits() == number.to_bits())
        };
        let decimals = (0..=MOST_DECIMALS).find(has_decimals);
        out.push(decimals.unwrap_or(RAW));
        let (scale, mut last) = (decimals.map(power_of_ten), 0);
        let steps = column().map(|number| {
            let code = scale.map_or(number.to_bits() as i64, |scale| whole(number, scale));
            let step = code.wrapping_sub(std::mem::replace(&mut last, code));
            ((step << 1) ^ (step >> 63)).to_le_bytes()
        });
        put_planes(&mut out, &steps.collect::<Vec<_>>());
    }
    let mut unused = 0;
    let ages = tin.faces.as_flattened().iter().map(|&vertex| {
        let age = unused - vertex;
        unused += u32::from(age == 0);
        (age as u16).to_le_bytes()
    });
    put_planes(&mut out, &ages.collect::<Vec<_>>());
    put_planes(
        &mut out,
        &tin.gradients.as_flattened().iter().map(|slope| slope.to_le_bytes()).collect::<Vec<_>>(),
    );
    out.extend(&tin.straight);
    out
}

/// Returns `None` if the bytes are not such a tile.
pub(crate) fn decode(mut bytes: &[u8], is_curved: bool) -> Option<Tin> {
    let mut count = || Some(usize::from(u16::from_le_bytes(*bytes.split_off(..2)?.first_chunk()?)));
    let (vertices, faces) = (count()?, count()?);
    let mut tin = Tin::plane_faced(vec![[0.0; 3]; vertices], vec![[0; 3]; faces]);
    for axis in 0..3 {
        let decimals =
            *bytes.split_off_first().filter(|&&decimals| decimals <= MOST_DECIMALS || decimals == RAW)?;
        let (scale, mut code) = ((decimals != RAW).then(|| power_of_ten(decimals)), 0i64);
        for (vertex, step) in tin.vertices.iter_mut().zip(take_planes(&mut bytes, vertices)?) {
            let step = u64::from_le_bytes(step);
            code = code.wrapping_add((step >> 1) as i64 ^ -(step as i64 & 1));
            vertex[axis] = scale.map_or(f64::from_bits(code as u64), |scale| code as f64 / scale);
        }
    }
    let mut unused = 0u32;
    for (corner, age) in tin.faces.as_flattened_mut().iter_mut().zip(take_planes(&mut bytes, 3 * faces)?) {
        *corner = unused.checked_sub(u16::from_le_bytes(age).into())?;
        unused += u32::from(*corner == unused);
    }
    if is_curved {
        let slopes: Vec<f32> =
            take_planes(&mut bytes, 2 * vertices)?.into_iter().map(f32::from_le_bytes).collect();
        (tin.gradients, tin.straight) = (slopes.as_chunks().0.to_vec(), bytes.split_off(..faces)?.to_vec());
    }
    let is_finite = tin.vertices.as_flattened().iter().all(|number| number.is_finite())
        && tin.gradients.as_flattened().iter().all(|slope| slope.is_finite());
    (bytes.is_empty() && unused as usize == vertices && is_finite).then_some(tin)
}

fn power_of_ten(decimals: u8) -> f64 {
    10u32.pow(decimals.into()).into()
}

fn put_planes<const N: usize>(out: &mut Vec<u8>, numbers: &[[u8; N]]) {
    (0..N).for_each(|plane| out.extend(numbers.iter().map(|number| number[plane])));
}

fn take_planes<const N: usize>(bytes: &mut &[u8], count: usize) -> Option<Vec<[u8; N]>> {
    let mut numbers = vec![[0; N]; count];
    for plane in 0..N {
        numbers.iter_mut().zip(bytes.split_off(..count)?).for_each(|(number, &byte)| number[plane] = byte);
    }
    Some(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_comes_back_to_the_bit_and_a_cut_one_is_refused() {
        let vertices = vec![
            [21_530_269.076, 0.1 + 0.2, -0.0],
            [-4.5, 1e-300, 7.0],
            [3.0, -1e90, 8.0],
            [0.001, 2.0, 9.0],
        ];
        let plane = Tin::plane_faced(vertices, vec![[0, 1, 2], [2, 1, 3]]);
        let curved = Tin { gradients: vec![[0.5, -3e9]; 4], straight: vec![5, 2], ..plane.clone() };
        for tin in [plane, curved] {
            let bytes = encode(&tin);
            assert_eq!(format!("{:?}", decode(&bytes, tin.is_curved())), format!("{:?}", Some(&tin)));
            assert!((0..bytes.len()).all(|length| decode(&bytes[..length], tin.is_curved()).is_none()));
        }
    }
}
