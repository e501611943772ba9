//! One hour, from observations to an assessment. `run`, `replay` and `demo` all come through here.

pub(crate) mod consequences;
pub(crate) mod report;

use std::collections::BTreeMap;

use self::report::{Assessment, CurvesUsed, Inputs, LinkReport, NetworkReport, RainTotals, SCHEMA, Summary};
use crate::{
    base::numeric::{round_to, significant},
    model::{
        fragility::curves::Versioned,
        hazards,
        hazards::{Condition, Expected, Finding, HazardInputs, rain::LinkRain},
        levels::{Level, Rules},
        network::Link,
        rain::{
            WINDOWS, WINDOWS_H,
            field::{Basis, Field},
            windows::RainWindows,
        },
        roads::PreparedRoads,
        weather::WeatherHour,
    },
};

/// With data for less of its length than this, a link can be flagged but never called clear.
const LEAST_COVERAGE: f64 = 0.5;

/// What an assessment rests on besides observations.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub roads: &'a PreparedRoads,
    pub curves: &'a Versioned,
    pub rules: &'a Rules,
    pub wind: &'a hazards::wind::Settings,
}

/// For each link, the disruptions expected to be going on at the end of an hour.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct OngoingDisruptions(pub Vec<Expected>);

pub(crate) struct Assessed {
    pub assessment: Assessment,
    /// The rain on each segment, which the refit learns from.
    pub field: Field,
    pub lasting: OngoingDisruptions,
}

/// Assesses the latest hour in `windows`. `before` is from the hour before it, and is empty at the very start.
pub(crate) fn assess(
    model: Model<'_>,
    windows: &RainWindows,
    weather: Option<&WeatherHour>,
    before: &OngoingDisruptions,
) -> Assessed {
    let Model { roads, curves: Versioned { version, curves }, rules, wind } = model;
    let (field, cross_check) = rayon::join(|| windows.field(), || windows.cross_check());
    let exposure_km = hazards::rain::exposure_km(&roads.segments, curves);
    let rain = hazards::rain::on_links(&roads.segments, &exposure_km, curves, &field);
    let starting = rain.iter().map(|link| link.as_ref().map(|link| link.starting).unwrap_or_default());
    let lasting = before.carried(curves.mean_duration_h.value, starting);

    let mut links: Vec<LinkReport> = (roads.network.links.iter().zip(&rain).zip(&lasting.0))
        .map(|((link, rain), &lasting)| link_report(link, rain.as_ref(), lasting, rules))
        .collect();
    let latest = windows.latest();
    let weather = weather.filter(|weather| weather.stands_for(latest.hour));
    for hazard in &hazards::HAZARDS {
        let mut findings = weather
            .map(|weather| (hazard.assess)(&HazardInputs { roads, weather, field: &field, curves, wind }))
            .unwrap_or_default()
            .into_iter();
        links.iter_mut().for_each(|link| add_hazard(link, hazard.name, findings.next().flatten(), rules));
    }
    let incomplete = |&window: &usize| rain.iter().flatten().any(|link| !link.complete[window]);
    let summary = Summary {
        schema: SCHEMA,
        hour: latest.hour,
        revision: 1,
        inputs: Inputs {
            gauges_used: latest.gauges_used,
            gauges_rejected: latest.rejections.clone(),
            radar_frames: latest.radar_frames,
            radar_used: latest.has_radar(),
            weather_used: links.iter().any(|link| link.conditions.values().any(Option::is_some)),
            method: windows.method().to_string(),
            incomplete_windows_h: (0..WINDOWS).filter(incomplete).map(|window| WINDOWS_H[window]).collect(),
            cross_check,
        },
        curves: CurvesUsed {
            version: *version,
            calibrated: curves.calibrated,
            closure_share: curves.closure_share.value,
        },
        network: network_report(roads, &links, curves.closure_share.value),
        consequences: None,
    };
    Assessed { assessment: Assessment { summary, links }, field, lasting }
}

impl OngoingDisruptions {
    /// An hour later: what still lasts, and what has started.
    pub(crate) fn carried(&self, mean_duration_h: f64, starting: impl Iterator<Item = Expected>) -> Self {
        // It is stored in single precision, and a restart must carry on exactly as an unbroken run does.
        // A NaN, which makes its own hour unknown, is not carried on.
        let stored = |value: f64| if value >= 1e-12 { f64::from(value.min(1e6) as f32) } else { 0.0 };
        let next = starting.enumerate().map(|(link, starting)| {
            let now =
                self.0.get(link).copied().unwrap_or_default().times((-1.0 / mean_duration_h).exp()).plus(starting);
            Expected { count: stored(now.count), sd: stored(now.sd) }
        });
        Self(next.collect())
    }
}

fn link_report(link: &Link, rain: Option<&LinkRain>, lasting: Expected, rules: &Rules) -> LinkReport {
    let [low, probability, high] = lasting.probabilities();
    let probability = significant(probability, 5);
    let level = rules.thresholds(&link.road).level(probability);
    let rain =
        rain.filter(|rain| rain.starting.count.is_finite() && (rain.coverage >= LEAST_COVERAGE || level > Level::None));
    LinkReport {
        id: link.id.clone(),
        road: link.road.clone(),
        name: link.name.clone(),
        level: rain.map_or(Level::Unknown, |_| level),
        probability: rain.map(|_| probability),
        low: rain.map(|_| significant(low, 2).min(probability)),
        high: rain.map(|_| significant(high, 2).max(probability)),
        expected_disruptions: rain.map(|rain| significant(rain.starting.count, 5)),
        hazards: [("rain".to_owned(), rain.map(|_| probability))].into(),
        conditions: BTreeMap::new(),
        rain_mm: rain.map(|rain| RainTotals::new(rain.wettest_mm)).unwrap_or_default(),
        driving_window_h: rain.map(|rain| rain.driving_window_h),
        basis: rain.map_or(Basis::Unknown, |rain| rain.basis),
        coverage: rain.map_or(0.0, |rain| round_to(rain.coverage, 2)),
        incomplete: rain.is_none_or(|rain| rain.complete.contains(&false)),
        extrapolated: rain.is_some_and(|rain| rain.extrapolated),
        consequences: None,
        outlook: None,
    }
}

/// Hazards combine as independent chances. One can raise a link whose rain is unknown, but cannot call it clear.
fn add_hazard(link: &mut LinkReport, name: &str, finding: Option<Finding>, rules: &Rules) {
    let (chance, thresholds) = (finding.as_ref().and_then(|finding| finding.probability), rules.thresholds(&link.road));
    let own = chance.unwrap_or(0.0);
    for combined in [&mut link.low, &mut link.probability, &mut link.high].into_iter().flatten().filter(|_| own > 0.0) {
        *combined = significant(1.0 - (1.0 - *combined) * (1.0 - own), 5);
    }
    let condition = finding.map(|Finding { condition, .. }| Condition {
        level: condition.level.max(thresholds.level(own)),
        hold: condition.hold.max(thresholds.level(own / rules.clear_share)),
        ..condition
    });
    let raised = condition
        .iter()
        .map(|condition| condition.level)
        .chain(link.probability.map(|chance| thresholds.level(chance)));
    link.level = raised.filter(|&level| level > Level::None).fold(link.level, Level::max);
    link.hazards.insert(name.to_owned(), chance);
    link.conditions.insert(name.to_owned(), condition);
}

fn network_report(roads: &PreparedRoads, links: &[LinkReport], closure_share: f64) -> NetworkReport {
    let links_unknown = links.iter().filter(|link| link.probability.is_none()).count();
    let reliabilities: Vec<f64> =
        links.iter().map(|link| 1.0 - closure_share * link.probability.unwrap_or(0.0)).collect();
    let wipw = roads.pathways.wipw(&reliabilities).ok().filter(|_| links_unknown < links.len());
    NetworkReport {
        version: roads.version,
        schematic: roads.network.schematic,
        links: links.len(),
        links_unknown,
        expected_disruptions: wipw
            .map(|_| significant(links.iter().filter_map(|link| link.expected_disruptions).sum(), 6)),
        wipw: wipw.map(|wipw| round_to(wipw, 9)),
        wipw_baseline: round_to(roads.pathways.baseline(), 9),
        performance_reduction: wipw.map(|wipw| round_to(roads.pathways.performance_reduction(wipw), 9)),
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::{
        base::time::Hour,
        model::{
            fragility::Curves,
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
            wind: &Default::default(),
        };
        let mut assessment = assess(model, &windows, None, &OngoingDisruptions::default()).assessment;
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
