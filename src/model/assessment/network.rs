//! The figures for the whole network.

use super::report::{LinkReport, NetworkReport};
use crate::{
    base::numeric::{round_to, significant},
    model::roads::PreparedRoads,
};

const WIPW_DECIMALS: i32 = 9;
/// Significant digits of the disruptions expected on the whole network.
const TOTAL_DIGITS: i32 = 6;

/// For the links of each of several hours. They share one walk of the pathways, which is most of the work.
pub(crate) fn network_reports<const HOURS: usize>(
    roads: &PreparedRoads,
    hours: [&[LinkReport]; HOURS],
    closure_share: f64,
) -> [NetworkReport; HOURS] {
    let reliabilities_of =
        |link: usize| hours.map(|links| 1.0 - closure_share * links[link].probability.unwrap_or(0.0));
    let reliabilities: Vec<[f64; HOURS]> = (0..roads.network.links.len()).map(reliabilities_of).collect();
    let wipws = roads.pathways.wipw_of_cases(&reliabilities);
    std::array::from_fn(|hour| report(roads, hours[hour], wipws[hour]))
}

fn report(roads: &PreparedRoads, links: &[LinkReport], wipw: f64) -> NetworkReport {
    let links_unknown = links.iter().filter(|link| link.probability.is_none()).count();
    // With no link known, the index would be its baseline, which reads as an all-clear.
    let wipw = (links_unknown < links.len() && wipw.is_finite()).then_some(wipw);
    let expected: f64 = links.iter().filter_map(|link| link.expected_disruptions).sum();
    NetworkReport {
        version: roads.version,
        schematic: roads.network.schematic,
        links: links.len(),
        links_unknown,
        expected_disruptions: wipw.map(|_| significant(expected, TOTAL_DIGITS)),
        wipw: wipw.map(|wipw| round_to(wipw, WIPW_DECIMALS)),
        wipw_baseline: round_to(roads.pathways.baseline(), WIPW_DECIMALS),
        performance_reduction: wipw.map(|wipw| round_to(roads.pathways.performance_reduction(wipw), WIPW_DECIMALS)),
    }
}
