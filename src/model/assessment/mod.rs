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
        [assessment.summary.network] = network_reports(roads, [&assessment.links], 1.0);
        assessment
    }
}
