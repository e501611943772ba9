//! One hour, from observations to an assessment. `run`, `replay` and `demo` all come through here.

mod carried;
pub(crate) mod consequences;
mod judged;
pub(crate) mod known;
mod links;
mod network;
pub(crate) mod report;
pub(crate) mod stretch;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

pub(crate) use self::{
    carried::{Brief, Carried, OngoingDisruptions},
    judged::Judged,
};
use self::{
    network::add_resilience,
    report::{Assessment, Inputs, NetworkReport, SCHEMA, Summary},
};
use crate::{
    base::time::Hour,
    model::{
        fragility::{curves::Versioned, exposure::Exposure},
        hazards::{self, HazardKind, Hazards, Lack, rain::LinkRain},
        levels::Rules,
        rain::{
            TWO_DAYS_H, WINDOWS, WINDOWS_H,
            field::Field,
            windows::{Estimated, RainWindows},
        },
        roads::PreparedRoads,
        weather::WeatherHour,
    },
};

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

/// An hour as far as it can be taken without the hour before.
struct Rained {
    inputs: Inputs,
    estimated: Estimated,
    links: Vec<Option<LinkRain>>,
}

/// Assesses the hours from `first` to the latest in `windows`. `before` is from the hour before them.
pub(crate) fn assess(
    model: Model<'_>,
    windows: &RainWindows,
    first: Hour,
    weather: &BTreeMap<Hour, WeatherHour>,
    before: &Carried,
) -> Vec<Assessed> {
    let hours: Vec<Hour> = first.through(windows.latest().hour).collect();
    let weather_in = |hour: Hour| weather.get(&hour).filter(|weather| weather.stands_for(hour));
    let exposure = Exposure::new(&model.curves.curves, &model.roads.segments, &model.roads.localities);
    let rained: Vec<Rained> =
        hours.par_iter().map(|&hour| Rained::new(model.roads, &exposure, windows, hour, weather_in(hour))).collect();

    let mut judged: Vec<Judged> = Vec::new();
    let mut kriging_failures = Vec::new();
    for (hour, Rained { inputs, estimated, links }) in hours.into_iter().zip(rained) {
        let before = judged.last().map_or(before, |last| &last.carried);
        judged.push(Judged::new(model, hour, inputs, estimated.field, links, weather_in(hour), before));
        kriging_failures.push(estimated.kriging_failures);
    }

    let assessed = |((assessment, judged), kriging_failures): ((Assessment, Judged), usize)| Assessed {
        unjudged: judged.unjudged(&assessment.links),
        assessment,
        field: judged.field,
        carried: judged.carried,
        kriging_failures,
    };
    assessments(model, &judged).into_iter().zip(judged).zip(kriging_failures).map(assessed).collect()
}

pub(crate) fn assessments(model: Model<'_>, hours: &[Judged]) -> Vec<Assessment> {
    let assessment = |judged: &Judged| {
        let links = judged.link_reports(model);
        let summary = Summary {
            schema: SCHEMA,
            hour: judged.hour,
            revision: 1,
            inputs: judged.inputs.clone(),
            curves: model.curves.into(),
            network: NetworkReport::of_links(model.roads, &links),
            consequences: None,
        };
        Assessment { summary, links }
    };
    let mut assessments: Vec<Assessment> = hours.par_iter().map(assessment).collect();
    add_resilience(model.roads, &mut assessments);
    assessments
}

impl Rained {
    fn new(
        roads: &PreparedRoads,
        exposure: &Exposure<'_>,
        windows: &RainWindows,
        hour: Hour,
        weather: Option<&WeatherHour>,
    ) -> Self {
        let (estimated, cross_check) = rayon::join(|| windows.estimate(hour), || windows.cross_check(hour));
        let links = hazards::rain::on_links(&roads.segments, exposure, &estimated.field);
        let screened = windows.at(hour);
        let inputs = Inputs {
            gauges_used: screened.gauges_used,
            gauges_rejected: screened.rejections.clone(),
            radar_frames: screened.radar_frames,
            radar_used: screened.has_radar(),
            radar_cover: screened.radar_cover(),
            weather_used: weather.is_some_and(|weather| weather.reaches(&roads.regions.centres)),
            method: windows.method().to_string(),
            incomplete_windows_h: incomplete_windows_h(&links),
            cross_check,
            gap: links.iter().flatten().filter_map(|link| link.footing.gap).min(),
            doubts: screened.doubts.clone(),
        };
        Self { inputs, estimated, links }
    }
}

fn incomplete_windows_h(rain: &[Option<LinkRain>]) -> Vec<usize> {
    let lacks_hours = |&window: &usize| rain.iter().flatten().any(|link| !link.footing.complete[window]);
    let two_days = rain.iter().flatten().any(|link| link.lacks_day_before).then_some(TWO_DAYS_H);
    (0..WINDOWS).filter(lacks_hours).map(|window| WINDOWS_H[window]).chain(two_days).collect()
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::model::{
        fragility::Curves,
        levels::Level,
        network::schematic::schematic,
        rain::{kriging::Method, observations::Observed, windows::RainSettings},
        weather::WeatherPoint,
    };

    fn unobserved(roads: &PreparedRoads, weather: Option<WeatherHour>) -> Assessed {
        let settings = RainSettings { method: Method::Merged, gauge_reach_m: 1.0, keep_weights: false };
        let mut windows =
            RainWindows::new(Vec::new(), roads.segments.middles.clone(), &Default::default(), settings, Hour(0));
        windows.push(&Observed { hour: Hour(0), readings: Vec::new(), radar: Default::default() });
        let model = Model {
            roads,
            curves: &Versioned { version: 1, curves: Curves::starting() },
            rules: &Rules::default(),
            hazards: &Hazards::default(),
        };
        let weather = weather.map(|weather| (Hour(0), weather)).into_iter().collect();
        assess(model, &windows, Hour(0), &weather, &Carried::default()).remove(0)
    }

    #[test]
    fn each_hazard_says_what_it_lacks_and_half_a_forecast_is_none() {
        let roads = PreparedRoads::new(1, schematic().into()).unwrap();
        let under = |gust_ms, aloft_c| {
            let point =
                |&place| WeatherPoint { place, surface_c: Some(1.0), aloft_c, gust_ms, ..WeatherPoint::default() };
            let weather = WeatherHour { issued: Hour(0), points: roads.regions.centres.iter().map(point).collect() };
            let Assessed { assessment, unjudged, .. } = unobserved(&roads, Some(weather));
            let lacks = |kind| Vec::from_iter(unjudged.iter().filter(|(own, _)| *own == kind).map(|(_, lack)| *lack));
            (assessment.summary.inputs.weather_used, lacks(HazardKind::Wind), lacks(HazardKind::Ice))
        };
        assert_eq!(under(Some(5.0), Some(1.0)), (true, vec![], vec![Lack::Rain]));
        assert_eq!(under(None, Some(1.0)), (true, vec![Lack::Gusts], vec![Lack::Rain]));
        assert_eq!(under(None, None), (false, vec![Lack::Gusts], vec![Lack::Rain]));
    }

    /// An assessment in which each link has this low limit, probability and high limit.
    pub(crate) fn assessed_with(roads: &PreparedRoads, chances: impl Iterator<Item = [f64; 3]>) -> Assessment {
        let mut assessment = unobserved(roads, None).assessment;
        assert!(assessment.links.iter().all(|link| link.level == Level::Unknown), "nothing was observed");
        assessment
            .links
            .iter_mut()
            .zip(chances)
            .for_each(|(link, chances)| [link.low, link.probability, link.high] = chances.map(Some));
        assessment.summary.network = NetworkReport::of_links(roads, &assessment.links);
        add_resilience(roads, std::slice::from_mut(&mut assessment));
        assessment
    }
}
