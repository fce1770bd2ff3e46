//! Which points are left out with the one that is predicted.

use crate::surface::squared_distance;

/// Passes are dealt to this many groups, so that a cell can note its passes in one word.
pub(crate) const PASS_GROUPS: u8 = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Disc {
    pub centre: [f64; 2],
    pub radius: f64,
}

/// All the points in a hole, and those of some passes in a wider disc.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exclusion {
    pub hole: Disc,
    /// The groups of those passes have a bit each.
    pub pass: Option<(u64, Disc)>,
}

impl Exclusion {
    /// Whether a point of this group of passes is left out.
    pub fn holds(&self, point: &[f64], group: u8) -> bool {
        let within = |disc: Disc| squared_distance(&disc.centre, point) <= disc.radius * disc.radius;
        within(self.hole) || self.pass.is_some_and(|(own, disc)| own >> group & 1 == 1 && within(disc))
    }

    /// Whether any point within `radius` of `centre` may be left out, and whether all are. `groups`
    /// has a bit for each group of passes among those points.
    pub fn overlap(&self, centre: [f64; 2], radius: f64, groups: u64) -> (bool, bool) {
        let overlap = |disc: Disc| {
            let apart = squared_distance(&disc.centre, &centre).sqrt();
            (apart - radius <= disc.radius, apart + radius <= disc.radius)
        };
        let (any, all) = overlap(self.hole);
        match self.pass.filter(|(own, _)| groups & own != 0) {
            Some((own, disc)) => {
                let pass = overlap(disc);
                (any || pass.0, all || pass.1 && groups & !own == 0)
            }
            None => (any, all),
        }
    }
}
