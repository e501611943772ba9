//! One hour, from observations to an assessment. `run`, `replay` and `demo` all come through here.

mod carried;
pub(crate) mod consequences;
mod links;
pub(crate) mod report;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use self::carried::{Carried, OngoingDisruptions};
use self::report::{Assessment, CurvesUsed, Inputs, LinkReport, NetworkReport, SCHEMA, Summary};
use crate::{
    base::numeric::{round_to, significant},
    model::{
        fragility::curves::Versioned,
        hazards::{self, Finding, HazardInputs, HazardKind, Hazards, Lack, rain::LinkRain},
        levels::Rules,
        rain::{
            WINDOWS, WINDOWS_H,
            field::Field,
            windows::{Estimated, RainWindows},
        },
        roads::PreparedRoads,
        weather::WeatherHour,
    },
};

const WIPW_DECIMALS: i32 = 9;
/// Significant digits of the disruptions expected on the whole network.
const TOTAL_DIGITS: i32 = 6;

/// What an assessment rests on besides observations.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub roads: &'a PreparedRoads,
    pub curves: &'a Versioned,
    pub rules: &'a Rules,
    pub hazards: &'a Hazards,
}

pub(crate) struct Assessed {
    pub assessment: Assessment,
    /// The rain on each segment, which the refit learns from.
    pub field: Field,
    pub carried: Carried,
    /// The hazards that could be judged nowhere, with each thing that they lacked.
    pub unjudged: BTreeSet<(HazardKind, Lack)>,
    /// How many krigings failed, so that the rain had to do without their gauges.
    pub kriging_failures: usize,
}

/// Assesses the latest hour in `windows`. `before` is from the hour before it.
pub(crate) fn assess(
    model: Model<'_>,
    windows: &RainWindows,
    weather: Option<&WeatherHour>,
    before: &Carried,
) -> Assessed {
    let Model { roads, curves: Versioned { version, curves }, rules, hazards } = model;
    let latest = windows.latest();
    let weather = weather.filter(|weather| weather.stands_for(latest.hour));

    let (estimated, cross_check) = rayon::join(|| windows.estimate(), || windows.cross_check());
    let Estimated { field, kriging_failures } = estimated;
    let exposure_km = hazards::rain::exposure_km(&roads.segments, curves);
    let rain = hazards::rain::on_links(&roads.segments, &exposure_km, curves, &field);
    let starting = rain.iter().map(|link| link.as_ref().map(|link| link.starting).unwrap_or_default());
    let ongoing = before.ongoing.an_hour_later(curves.mean_duration_h.value, starting);
    let mut links: Vec<LinkReport> = (roads.network.links.iter().zip(&rain).zip(&ongoing.0))
        .map(|((link, rain), &ongoing)| LinkReport::from_rain(link, rain.as_ref(), ongoing, rules))
        .collect();

    let mut hazard_states = BTreeMap::new();
    let mut unjudged = BTreeSet::new();
    for (kind, hazard) in hazards.each() {
        let before = before.hazard_states.get(kind.name());
        let judgement = hazard.assess(&HazardInputs { roads, weather, field: &field, curves, before });
        assert_eq!(judgement.links.len(), links.len(), "{} must answer for every link", kind.name());
        unjudged.extend(lacks_everywhere(&links, &judgement.links).into_iter().map(|lack| (kind, lack)));
        hazard_states.extend(judgement.state.map(|state| (kind.name().to_owned(), state)));
        for (link, finding) in links.iter_mut().zip(judgement.links) {
            link.add_hazard(kind, finding.ok(), rules);
        }
    }

    let closure_share = curves.closure_share.value;
    let summary = Summary {
        schema: SCHEMA,
        hour: latest.hour,
        revision: 1,
        inputs: Inputs {
            gauges_used: latest.gauges_used,
            gauges_rejected: latest.rejections.clone(),
            radar_frames: latest.radar_frames,
            radar_used: latest.has_radar(),
            weather_used: weather.is_some_and(|weather| weather.reaches(&roads.regions.centres)),
            method: windows.method().to_string(),
            incomplete_windows_h: incomplete_windows_h(&rain),
            cross_check,
        },
        curves: CurvesUsed { version: *version, calibrated: curves.calibrated, closure_share },
        network: network_report(roads, &links, closure_share),
        consequences: None,
    };
    let carried = Carried { ongoing, hazard_states };
    Assessed { assessment: Assessment { summary, links }, field, carried, unjudged, kriging_failures }
}

/// What a hazard lacks, if it has no finding on any link that has rain data. Where none has, every link counts.
fn lacks_everywhere(links: &[LinkReport], findings: &[Result<Finding, Lack>]) -> BTreeSet<Lack> {
    let no_rain_data = links.iter().all(|link| link.probability.is_none());
    let that_count = links.iter().zip(findings).filter(|(link, _)| no_rain_data || link.probability.is_some());
    let lacks: Option<BTreeSet<Lack>> = that_count.map(|(_, finding)| finding.as_ref().err().copied()).collect();
    lacks.unwrap_or_default()
}

fn incomplete_windows_h(rain: &[Option<LinkRain>]) -> Vec<usize> {
    let lacks_hours = |&window: &usize| rain.iter().flatten().any(|link| !link.complete[window]);
    (0..WINDOWS).filter(lacks_hours).map(|window| WINDOWS_H[window]).collect()
}

fn network_report(roads: &PreparedRoads, links: &[LinkReport], closure_share: f64) -> NetworkReport {
    let links_unknown = links.iter().filter(|link| link.probability.is_none()).count();
    let reliabilities: Vec<f64> =
        links.iter().map(|link| 1.0 - closure_share * link.probability.unwrap_or(0.0)).collect();
    // With no link known, the index would be its baseline, which reads as an all-clear.
    let wipw = roads.pathways.wipw(&reliabilities).ok().filter(|_| links_unknown < links.len());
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

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::{
        base::time::Hour,
        model::{
            fragility::Curves,
            levels::Level,
            rain::{kriging::Method, observations::Observed, windows::RainSettings},
        },
    };

    /// An assessment in which each link has this low limit, probability and high limit.
    pub(crate) fn assessed_with(roads: &PreparedRoads, chances: impl Iterator<Item = [f64; 3]>) -> Assessment {
        let settings = RainSettings { method: Method::Merged, gauge_reach_m: 1.0 };
        let mut windows = RainWindows::new(Vec::new(), roads.segments.middles.clone(), settings, Hour(0));
        windows.push(&Observed { hour: Hour(0), readings: Vec::new(), radar: Default::default() });
        let model = Model {
            roads,
            curves: &Versioned { version: 1, curves: Curves::starting() },
            rules: &Rules::default(),
            hazards: &Hazards::default(),
        };
        let mut assessment = assess(model, &windows, None, &Carried::default()).assessment;
        assert!(assessment.links.iter().all(|link| link.level == Level::Unknown), "nothing was observed");
        assessment
            .links
            .iter_mut()
            .zip(chances)
            .for_each(|(link, chances)| [link.low, link.probability, link.high] = chances.map(Some));
        assessment.summary.network = network_report(roads, &assessment.links, 1.0);
        assessment
    }
}
