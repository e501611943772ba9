//! A gauge in a hole in the radar's cover has no part in the merge. So a target that is nearer to such a gauge than to
//! any other leans towards the estimate from the gauges alone, the more so the nearer it is.

use super::{
    estimate::Estimate,
    merged,
    site::{Gauge, Site},
};
use crate::model::network::index::PointIndex;

struct Leaning {
    target: usize,
    share: f64,
}

/// `bare` is `gauges` without their radar. `None` if they cannot be solved.
pub(super) fn heed_gauges_in_them(
    estimates: &mut [Estimate],
    gauges: &[Gauge],
    bare: &[Gauge],
    targets: &[Site],
) -> Option<()> {
    let leanings = leanings(gauges, targets);
    if leanings.is_empty() {
        return Some(());
    }
    let sites: Vec<Site> = leanings.iter().map(|leaning| Site::new(targets[leaning.target].place)).collect();
    for (Leaning { target, share }, gauges_alone) in leanings.into_iter().zip(merged::estimate(bare, &sites)?) {
        estimates[target] = Estimate::squared(estimates[target].rain().towards(gauges_alone, share));
    }
    Some(())
}

fn leanings(gauges: &[Gauge], targets: &[Site]) -> Vec<Leaning> {
    let sites = || gauges.iter().map(|gauge| gauge.site);
    let covered = PointIndex::new(sites().filter(|site| site.radar_mm.is_some()).map(|site| site.place));
    let in_holes = PointIndex::new(sites().filter(|site| site.radar_mm.is_none()).map(|site| site.place));
    let leaning = |(target, site): (usize, &Site)| {
        let (_, in_hole_m) = in_holes.nearest(site.place)?;
        let (_, covered_m) = covered.nearest(site.place)?;
        let share = 1.0 - in_hole_m / covered_m;
        (share > 0.0 && site.radar_mm.is_some()).then_some(Leaning { target, share })
    };
    targets.iter().enumerate().filter_map(leaning).collect()
}
