//! One hour, from observations to an assessment. `run`, `replay` and `demo` all come through here.

mod carried;
pub(crate) mod consequences;
mod judged;
mod links;
mod network;
pub(crate) mod report;

use std::collections::BTreeSet;

use self::report::{Assessment, Inputs, SCHEMA, Summary};
pub(crate) use self::{
    carried::{Carried, OngoingDisruptions},
    judged::Judged,
    network::network_reports,
};
use crate::model::{
    fragility::curves::Versioned,
    hazards::{self, HazardKind, Hazards, Lack, rain::LinkRain},
    levels::Rules,
    rain::{
        WINDOWS, WINDOWS_H,
        field::Field,
        windows::{Estimated, RainWindows},
    },
    roads::PreparedRoads,
    weather::WeatherHour,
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

/// Assesses the latest hour in `windows`. `before` is from the hour before it.
pub(crate) fn assess(
    model: Model<'_>,
    windows: &RainWindows,
    weather: Option<&WeatherHour>,
    before: &Carried,
) -> Assessed {
    let (roads, curves) = (model.roads, &model.curves.curves);
    let latest = windows.latest();
    let weather = weather.filter(|weather| weather.stands_for(latest.hour));

    let (estimated, cross_check) = rayon::join(|| windows.estimate(), || windows.cross_check());
    let Estimated { field, kriging_failures } = estimated;
    let exposure_km = hazards::rain::exposure_km(&roads.segments, curves);
    let rain = hazards::rain::on_links(&roads.segments, &exposure_km, curves, &field);
    let judged = Judged::new(model, &field, rain, weather, before);
    let links = judged.link_reports(model);
    let unjudged = judged.unjudged(&links);
    let [network] = network_reports(roads, [&links], curves.closure_share.value);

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
            incomplete_windows_h: incomplete_windows_h(&judged.rain),
            cross_check,
        },
        curves: model.curves.into(),
        network,
        consequences: None,
    };
    let carried = judged.carried;
    Assessed { assessment: Assessment { summary, links }, field, carried, unjudged, kriging_failures }
}

fn incomplete_windows_h(rain: &[Option<LinkRain>]) -> Vec<usize> {
    let lacks_hours = |&window: &usize| rain.iter().flatten().any(|link| !link.complete[window]);
    (0..WINDOWS).filter(lacks_hours).map(|window| WINDOWS_H[window]).collect()
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::{
        base::time::Hour,
        model::{
            fragility::Curves,
            levels::Level,
            network::schematic::schematic,
            rain::{kriging::Method, observations::Observed, windows::RainSettings},
            weather::WeatherPoint,
        },
    };

    fn unobserved(roads: &PreparedRoads, weather: Option<&WeatherHour>) -> Assessed {
        let settings = RainSettings { method: Method::Merged, gauge_reach_m: 1.0, keep_weights: false };
        let mut windows = RainWindows::new(Vec::new(), roads.segments.middles.clone(), settings, Hour(0));
        windows.push(&Observed { hour: Hour(0), readings: Vec::new(), radar: Default::default() });
        let model = Model {
            roads,
            curves: &Versioned { version: 1, curves: Curves::starting() },
            rules: &Rules::default(),
            hazards: &Hazards::default(),
        };
        assess(model, &windows, weather, &Carried::default())
    }

    #[test]
    fn each_hazard_says_what_it_lacks_and_half_a_forecast_is_none() {
        let roads = PreparedRoads::new(1, schematic().into()).unwrap();
        let under = |gust_ms, aloft_c| {
            let point = |&place| WeatherPoint { place, surface_c: Some(1.0), aloft_c, gust_ms, rain_mm: None };
            let weather = WeatherHour { issued: Hour(0), points: roads.regions.centres.iter().map(point).collect() };
            let Assessed { assessment, unjudged, .. } = unobserved(&roads, Some(&weather));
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
        [assessment.summary.network] = network_reports(roads, [&assessment.links], 1.0);
        assessment
    }
}
