//! The figures for the whole network.

use rayon::prelude::*;

use super::report::{Assessment, LinkReport, NetworkReport};
use crate::{
    base::numeric::{round_to, significant},
    model::{hazards::HazardKind, rain::windows::HOURS_AT_ONCE, roads::PreparedRoads},
};

const WIPW_DECIMALS: i32 = 9;
/// Significant digits of the disruptions expected on the whole network.
const TOTAL_DIGITS: i32 = 6;

impl NetworkReport {
    /// All but what [`add_resilience`] adds.
    pub(super) fn of_links(roads: &PreparedRoads, links: &[LinkReport]) -> Self {
        let links_unknown = links.iter().filter(|link| link.probability.is_none()).count();
        let expected: f64 = links.iter().filter_map(|link| link.expected_disruptions).sum();
        Self {
            version: roads.version,
            schematic: roads.network.schematic,
            links: links.len(),
            links_unknown,
            expected_disruptions: (links_unknown < links.len()).then(|| significant(expected, TOTAL_DIGITS)),
            wipw: None,
            wipw_baseline: round_to(roads.pathways.baseline(), WIPW_DECIMALS),
            performance_reduction: None,
            performance_reduction_without_ice: None,
        }
    }
}

/// Gives each hour its index. Several hours take little longer than one, and get the same figures.
pub(super) fn add_resilience(roads: &PreparedRoads, hours: &mut [Assessment]) {
    let reduction = |wipw: f64| round_to(roads.pathways.performance_reduction(wipw), WIPW_DECIMALS);
    hours.par_chunks_mut(HOURS_AT_ONCE).for_each(|hours| {
        let with_all = wipws(roads, hours, LinkReport::chance_as_known);
        let without_ice = (hours.iter().any(has_ice))
            .then(|| wipws(roads, hours, |link| link.chance_as_known_without(HazardKind::Ice)));
        for (number, (hour, wipw)) in hours.iter_mut().zip(with_all).enumerate() {
            let without_ice = without_ice.filter(|_| has_ice(hour)).map(|wipws| reduction(wipws[number]));
            let network = &mut hour.summary.network;
            // With no link known, the index would be its baseline, which reads as an all-clear.
            if network.links_unknown < network.links && wipw.is_finite() {
                network.wipw = Some(round_to(wipw, WIPW_DECIMALS));
                network.performance_reduction = Some(reduction(wipw));
                network.performance_reduction_without_ice = without_ice;
            }
        }
    });
}

fn has_ice(hour: &Assessment) -> bool {
    hour.links.iter().any(|link| link.chance_by(HazardKind::Ice) > Some(0.0))
}

fn wipws(roads: &PreparedRoads, hours: &[Assessment], chance: fn(&LinkReport) -> Option<f64>) -> [f64; HOURS_AT_ONCE] {
    let reliability = |hour: &Assessment, link: usize| {
        let link = &hour.links[link];
        1.0 - hour.summary.curves.closure_share_on(link) * chance(link).unwrap_or(0.0)
    };
    let reliabilities_of = |link: usize| -> [f64; HOURS_AT_ONCE] {
        std::array::from_fn(|hour| hours.get(hour).map_or(1.0, |hour| reliability(hour, link)))
    };
    roads.pathways.wipw_of_cases(&Vec::from_iter((0..roads.network.links.len()).map(reliabilities_of)))
}
