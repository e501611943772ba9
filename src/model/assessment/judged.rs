//! What every hazard makes of one hour. Only this step rests on the hour before, so the rest can be done for many
//! hours at once.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Carried, Model,
    report::{Inputs, LinkReport},
    stretch,
};
use crate::{
    base::time::Hour,
    model::{
        hazards::{Finding, HazardInputs, HazardKind, Lack, rain::LinkRain},
        rain::field::Field,
        weather::WeatherHour,
    },
};

pub(crate) struct Judged {
    pub hour: Hour,
    pub inputs: Inputs,
    pub field: Field,
    /// For each link; `None` is unknown.
    rain: Vec<Option<LinkRain>>,
    /// For each link, the disruptions that are expected to be logged in the hour.
    logged: Vec<f64>,
    pub carried: Carried,
    findings: Vec<(HazardKind, Vec<Result<Finding, Lack>>)>,
}

impl Judged {
    /// `rain` is what `field` is expected to do to each link, and `weather` stands for the hour.
    pub(crate) fn new(
        model: Model<'_>,
        hour: Hour,
        inputs: Inputs,
        field: Field,
        rain: Vec<Option<LinkRain>>,
        weather: Option<&WeatherHour>,
        before: &Carried,
    ) -> Self {
        let (roads, curves) = (model.roads, &model.curves.curves);
        let ongoing = before.ongoing.an_hour_later(&roads.segments, curves, &rain);
        let logged = ongoing.logged(&before.ongoing, &rain);

        let mut hazard_states = BTreeMap::new();
        let mut findings = Vec::new();
        for (kind, hazard) in model.hazards.each() {
            let before = before.hazard_states.get(kind.name());
            let judgement = hazard.assess(&HazardInputs { roads, weather, field: Some(&field), curves, before });
            assert_eq!(judgement.links.len(), rain.len(), "{} must answer for every link", kind.name());
            hazard_states.extend(judgement.state.map(|state| (kind.name().to_owned(), state)));
            findings.push((kind, judgement.links));
        }
        Self { hour, inputs, field, rain, logged, carried: Carried { ongoing, hazard_states }, findings }
    }

    pub(super) fn link_reports(&self, model: Model<'_>) -> Vec<LinkReport> {
        let ongoing = &self.carried.ongoing;
        let stretches = stretch::on_links(model.roads, &self.field, &self.rain, ongoing);
        let report = |(number, (link, stretch)): (usize, (_, Option<_>))| {
            let rain = self.rain[number].as_ref().zip(stretch);
            let mut report = LinkReport::from_rain(link, rain, ongoing.links[number], self.logged[number], model.rules);
            for (kind, findings) in &self.findings {
                report.add_hazard(*kind, findings[number].clone().ok(), model.rules);
            }
            report
        };
        model.roads.network.links.iter().zip(stretches).enumerate().map(report).collect()
    }

    /// The hazards that have no finding on any link with rain data, and what they lack. Where no link has rain data,
    /// every link counts.
    pub(super) fn unjudged(&self, links: &[LinkReport]) -> BTreeSet<(HazardKind, Lack)> {
        let no_rain_data = links.iter().all(|link| link.probability.is_none());
        let mut unjudged = BTreeSet::new();
        for (kind, findings) in &self.findings {
            let that_count = links.iter().zip(findings).filter(|(link, _)| no_rain_data || link.probability.is_some());
            let lacks: Option<BTreeSet<Lack>> =
                that_count.map(|(_, finding)| finding.as_ref().err().copied()).collect();
            unjudged.extend(lacks.into_iter().flatten().map(|lack| (*kind, lack)));
        }
        unjudged
    }
}
