//! From the regions' chances of freezing rain to the chance that a link is open.

use super::cases::Cases;
use crate::{
    base::geo::{Point, line_length_m, midpoints},
    model::{
        hazards::ice,
        network::{Network, index::PointIndex},
    },
};

/// A link is looked at in pieces no longer than this.
const PIECE_M: f64 = 100.0;

/// The regions that each link crosses, a region being the land nearest to its centre. `None` if part of the link is
/// further than `reach_m` from them all. It follows from the link's line, and never from its segments.
pub(super) fn regions_crossed(network: &Network, centres: &[Point], reach_m: f64) -> Vec<Option<Vec<usize>>> {
    let index = PointIndex::new(centres.iter().copied());
    let region_at = |place: Point| {
        let (region, distance_m) = index.nearest(place)?;
        (distance_m <= reach_m).then_some(region)
    };
    let crossed_by = |line: &[Point]| {
        let pieces = (line_length_m(line) / PIECE_M) as usize + 1;
        let mut regions: Vec<usize> = midpoints(line, pieces).into_iter().map(region_at).collect::<Option<_>>()?;
        regions.sort_unstable();
        regions.dedup();
        Some(regions)
    };
    network.links.iter().map(|link| crossed_by(&link.line)).collect()
}

/// `None` if one of the link's regions has no record of the day.
pub(super) fn reliability(regions: &[usize], chances: &[Option<Cases>]) -> Option<Cases> {
    let known: Vec<Cases> = regions.iter().map(|&region| chances[region]).collect::<Option<_>>()?;
    Some(std::array::from_fn(|case| ice::reliability(known.iter().map(|chances| chances[case]))))
}
