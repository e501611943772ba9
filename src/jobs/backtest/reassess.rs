//! Stored hours, assessed again from their stored rain.

use anyhow::Result;
use rayon::prelude::*;
use tokio::task::block_in_place;

use crate::{
    base::time::Hour,
    model::{
        assessment::{
            Carried, Judged, Model, network_reports,
            report::{Assessment, Inputs, LinkReport, SCHEMA, Summary},
        },
        hazards::{outlook::Outlook, rain::LinkRain, stored_rain::RateTable},
        rain::field::Field,
        weather::WeatherHour,
    },
    store::{
        Store,
        past::{PackedPast, PastAssessment},
    },
};

/// The hours that share one walk of the network's pathways: as many as the widest vector holds.
const HOURS_AT_ONCE: usize = 8;

/// For a run of hours on one network.
pub(super) struct Reassessor<'a> {
    store: &'a Store,
    model: Model<'a>,
    rates: RateTable<'a>,
    carried: Carried,
    /// The hour that `carried` is meant for.
    next: Hour,
}

/// An hour's rain, and what it is expected to do.
struct Rained {
    hour: Hour,
    field: Field,
    links: Vec<Option<LinkRain>>,
    stored: Option<PastAssessment>,
}

/// An hour that needs nothing more from any other.
struct Settled {
    hour: Hour,
    inputs: Inputs,
    judged: Judged,
    /// Empty if none was issued.
    outlooks: Vec<Outlook>,
}

impl<'a> Reassessor<'a> {
    pub(super) async fn starting_at(first: Hour, store: &'a Store, model: Model<'a>) -> Result<Self> {
        let stored = store.carried(first - 1, model.roads.version).await?.unwrap_or_default();
        Ok(Self {
            store,
            model,
            rates: block_in_place(|| RateTable::new(&model.roads.segments, &model.curves.curves)),
            // The stored disruptions may be those of other curves.
            carried: Carried { hazard_states: stored.hazard_states, ..Carried::default() },
            next: first,
        })
    }

    /// Those of these hours that have stored rain, in order.
    pub(super) async fn assess(&mut self, first: Hour, last: Hour) -> Result<Vec<Assessment>> {
        let versions = (self.model.roads.version, self.model.curves.version);
        let packed = self.store.past(first, last, self.model.roads.version).await?;
        let weather = self.store.weather_between(first, last).await?;
        // An outlook cannot be made again, as its radar and forecasts are not kept. It holds only for its own curves.
        let mut issued = self.store.issued_outlooks(first, last).await?;
        issued.retain(|outlook| (outlook.network_version, outlook.curves_version) == versions);

        block_in_place(|| {
            let rained = packed.par_iter().map(|hour| self.rained(hour)).collect::<Result<Vec<_>>>()?;
            let mut settled = Vec::with_capacity(rained.len());
            for hour in rained {
                let outlook = issued.iter_mut().find(|outlook| outlook.hour == hour.hour);
                let outlooks = outlook.map(|outlook| std::mem::take(&mut outlook.outlooks)).unwrap_or_default();
                let weather = weather.get(&hour.hour).filter(|weather| weather.stands_for(hour.hour));
                settled.push(self.settle(hour, weather, outlooks));
            }
            Ok(settled.par_chunks(HOURS_AT_ONCE).flat_map_iter(|hours| self.assessments(hours)).collect())
        })
    }

    fn rained(&self, packed: &PackedPast) -> Result<Rained> {
        let past = packed.unpack(self.model.roads)?;
        let incomplete = past.assessed.as_ref().map_or(&[][..], |stored| &stored.incomplete);
        let links = self.rates.on_links(&past.field, |link| incomplete.get(link) != Some(&true));
        Ok(Rained { hour: past.hour, field: past.field.decoded(), links, stored: past.assessed })
    }

    fn settle(&mut self, rained: Rained, weather: Option<&WeatherHour>, outlooks: Vec<Outlook>) -> Settled {
        let Rained { hour, field, links, stored } = rained;
        if hour != self.next {
            self.carried = Carried::default();
        }
        let mut judged = Judged::new(self.model, &field, links, weather, &self.carried);
        let mut inputs = Inputs::default();
        if let Some(PastAssessment { summary, ongoing, .. }) = stored {
            // Stored rain is rounded. An hour that had these very curves has its unrounded result stored too.
            if summary.curves.version == self.model.curves.version {
                judged.carried.ongoing = ongoing;
            }
            inputs = summary.inputs;
        }
        self.carried = judged.carried.clone();
        self.next = hour + 1;
        Settled { hour, inputs, judged, outlooks }
    }

    /// For one to [`HOURS_AT_ONCE`] hours.
    fn assessments(&self, hours: &[Settled]) -> Vec<Assessment> {
        let model = self.model;
        let links: Vec<Vec<LinkReport>> = hours.iter().map(|hour| hour.link_reports(model)).collect();
        let padded = std::array::from_fn(|hour| &links[hour.min(links.len() - 1)][..]);
        let networks = network_reports::<HOURS_AT_ONCE>(model.roads, padded, model.curves.curves.closure_share.value);
        let assessment = |((settled, links), network): ((&Settled, _), _)| {
            let summary = Summary {
                schema: SCHEMA,
                hour: settled.hour,
                revision: 1,
                inputs: settled.inputs.clone(),
                curves: model.curves.into(),
                network,
                consequences: None,
            };
            Assessment { summary, links }
        };
        hours.iter().zip(links).zip(networks).map(assessment).collect()
    }
}

impl Settled {
    fn link_reports(&self, model: Model<'_>) -> Vec<LinkReport> {
        let mut links = self.judged.link_reports(model);
        for (link, &outlook) in links.iter_mut().zip(&self.outlooks) {
            link.outlook = Some(outlook);
        }
        links
    }
}
