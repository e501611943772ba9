//! Stored hours, assessed again from their stored rain.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;
use tokio::task::block_in_place;

use crate::{
    base::time::Hour,
    model::{
        assessment::{
            Carried, Judged, Model, assessments,
            report::{Assessment, Inputs},
        },
        fragility::exposure::Exposure,
        hazards::{rain::LinkRain, stored_rain::RateTable},
        rain::field::{DayTotals, Field, LastDay},
        weather::WeatherHour,
    },
    store::{
        Store,
        past::{PackedPast, PastAssessment, PastHour},
        weather::IssuedOutlook,
    },
};

/// For a run of hours on one network.
pub(super) struct Reassessor<'a> {
    model: Model<'a>,
    rates: RateTable<'a>,
    carried: Carried,
    last_day: LastDay,
    /// The hour that `carried` is meant for.
    next: Hour,
}

/// What is stored of some hours.
pub(super) struct Batch {
    packed: Vec<PackedPast>,
    weather: BTreeMap<Hour, WeatherHour>,
    issued: Vec<IssuedOutlook>,
}

impl Batch {
    pub(super) async fn read(store: &Store, first: Hour, last: Hour, network_version: i64) -> Result<Self> {
        Ok(Self {
            packed: store.past(first, last, network_version).await?,
            weather: store.weather_between(first, last).await?,
            issued: store.issued_outlooks(first, last).await?,
        })
    }
}

/// An hour's rain, and what it is expected to do.
struct Rained {
    hour: Hour,
    field: Field,
    links: Vec<Option<LinkRain>>,
    stored: Option<PastAssessment>,
}

impl<'a> Reassessor<'a> {
    pub(super) async fn starting_at(first: Hour, store: &Store, model: Model<'a>) -> Result<Self> {
        let stored = store.carried(first - 1, model.roads.version).await?.unwrap_or_default();
        let roads = model.roads;
        Ok(Self {
            model,
            rates: block_in_place(|| {
                RateTable::new(&roads.segments, Exposure::new(&model.curves.curves, &roads.segments, &roads.localities))
            }),
            // The stored disruptions may be those of other curves.
            carried: Carried { hazard_states: stored.hazard_states, ..Carried::default() },
            last_day: LastDay::default(),
            next: first,
        })
    }

    /// Those of the batch's hours that have stored rain, in order.
    pub(super) fn assess(&mut self, Batch { packed, weather, mut issued }: Batch) -> Result<Vec<Assessment>> {
        let versions = (self.model.roads.version, self.model.curves.version);
        // An outlook cannot be made again, as its radar and forecasts are not kept. It holds only for its own curves.
        issued.retain(|outlook| (outlook.network_version, outlook.curves_version) == versions);
        let past = packed.par_iter().map(|hour| hour.unpack(self.model.roads)).collect::<Result<Vec<_>>>()?;
        let days_before: Vec<_> =
            past.iter().map(|past| self.last_day.before(past.hour, versions.0, &past.field)).collect();
        let rained: Vec<_> =
            past.into_par_iter().zip(&days_before).map(|(past, before)| self.rained(past, before)).collect();
        let judged: Vec<Judged> = rained.into_iter().map(|hour| self.judge(hour, &weather)).collect();
        let mut assessments = assessments(self.model, &judged);
        for assessment in &mut assessments {
            let issued = issued.iter().find(|outlook| outlook.hour == assessment.summary.hour);
            for (link, outlook) in assessment.links.iter_mut().zip(issued.iter().flat_map(|hour| &hour.outlooks)) {
                link.add_outlook(outlook.clone());
            }
        }
        Ok(assessments)
    }

    /// Stored rain is rounded. An hour that had these very curves has its unrounded result stored too.
    fn can_use(&self, stored: &PastAssessment) -> bool {
        stored.summary.curves.version == self.model.curves.version && !stored.ongoing.per_km.is_empty()
    }

    fn rained(&self, past: PastHour, day_before: &DayTotals) -> Rained {
        let footings = past.assessed.as_ref().map_or(&[][..], |stored| &stored.footings);
        let needs_rates = !past.assessed.as_ref().is_some_and(|stored| self.can_use(stored));
        let links = self.rates.on_links(&past.field, needs_rates.then_some(day_before), footings);
        Rained { hour: past.hour, field: past.field.decoded(day_before), links, stored: past.assessed }
    }

    fn judge(
        &mut self,
        Rained { hour, field, links, stored }: Rained,
        weather: &BTreeMap<Hour, WeatherHour>,
    ) -> Judged {
        if hour != self.next {
            self.carried = Carried::default();
        }
        let weather = weather.get(&hour).filter(|weather| weather.stands_for(hour));
        let mut judged = Judged::new(self.model, hour, Inputs::default(), field, links, weather, &self.carried);
        if let Some(stored) = stored {
            if self.can_use(&stored) {
                judged.carried.ongoing = stored.ongoing;
            }
            judged.inputs = stored.summary.inputs;
        }
        self.carried = judged.carried.clone();
        self.next = hour + 1;
        judged
    }
}
