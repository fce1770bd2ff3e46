//! Google's encoded polylines.

/// Characters in the longest number: 30 bits hold any step between two places.
const LONGEST_NUMBER: u32 = 6;

/// Longitudes and latitudes in turn, or `None` if the text is not a whole polyline.
pub(crate) fn decode(text: &str) -> Option<Vec<f64>> {
    let (mut places, mut sums) = (Vec::new(), [0i64; 2]);
    let (mut bits, mut groups) = (0i64, 0);
    for byte in text.bytes() {
        let group = byte.checked_sub(63).filter(|&group| group < 64 && groups < LONGEST_NUMBER)?;
        bits |= i64::from(group & 31) << (5 * groups);
        groups += 1;
        if group < 32 {
            let sum = &mut sums[places.len() % 2];
            *sum += (bits >> 1) ^ -(bits & 1);
            places.push(*sum as f64 / 1e5);
            (bits, groups) = (0, 0);
        }
    }
    let (pairs, odd) = places.as_chunks_mut::<2>();
    pairs.iter_mut().for_each(|pair| pair.reverse());
    (groups == 0 && odd.is_empty()).then_some(places)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_polylines_are_read_and_others_refused() {
        assert_eq!(decode("_p~iF~ps|U_ulLnnqC").unwrap(), [-120.2, 38.5, -120.95, 40.7]);
        for broken in ["_p~iF", "_p~iF~ps|", "12 34", "~~~~~~~~~~~~~~~~??"] {
            assert_eq!(decode(broken), None);
        }
    }
}
