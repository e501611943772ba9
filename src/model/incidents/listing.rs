//! The log as it stands on the network in use.

use serde::Serialize;

use super::{
    Entry, Incident, Outcome, Snapper,
    cause::{Cause, RainCause},
    hours_of,
};
use crate::{
    base::{
        numeric::round_to,
        time::{Hour, Time},
    },
    model::network::index::OnLink,
};

const GRID_DECIMALS: i32 = 1;

#[derive(Debug, Serialize)]
pub(crate) struct Placed {
    pub id: String,
    pub start: Time,
    pub time_known: bool,
    pub end: Option<Time>,
    pub link: String,
    pub road: String,
    pub hazard: Cause,
    pub cause: Option<RainCause>,
    pub closed: Option<bool>,
    pub easting: f64,
    pub northing: f64,
    pub distance_m: f64,
    pub origin: String,
}

#[derive(Debug, Serialize)]
pub(crate) struct LeftOut {
    pub id: String,
    pub origin: String,
    pub reason: String,
    pub raw: String,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Listing {
    /// Oldest first.
    pub incidents: Vec<Placed>,
    pub set_aside: Vec<LeftOut>,
    pub ignored: Vec<LeftOut>,
}

impl Snapper<'_> {
    pub(crate) fn list(&self, entries: &[Entry]) -> Listing {
        let mut listing = Listing::default();
        for entry in entries {
            let Entry { id, origin, outcome, raw, .. } = entry;
            let left_out =
                |reason: String| LeftOut { id: id.clone(), origin: origin.clone(), reason, raw: raw.clone() };
            match outcome {
                Outcome::Ignored(reason) => listing.ignored.push(left_out(reason.clone())),
                Outcome::SetAside(reason) => listing.set_aside.push(left_out(reason.clone())),
                Outcome::Read(incident) => match self.snap(incident) {
                    None => listing.set_aside.push(left_out(self.too_far(incident))),
                    Some(found) => listing.incidents.push(self.placed(entry, incident, found)),
                },
            }
        }
        listing.incidents.sort_by_key(|placed| placed.start);
        listing
    }

    fn placed(&self, entry: &Entry, incident: &Incident, found: OnLink) -> Placed {
        let link = &self.network.links[found.link];
        Placed {
            id: entry.id.clone(),
            start: incident.start,
            time_known: incident.time_known,
            end: incident.end,
            link: link.id.clone(),
            road: link.road.clone(),
            hazard: incident.hazard,
            cause: incident.cause,
            closed: incident.closed,
            easting: round_to(incident.place.easting, GRID_DECIMALS),
            northing: round_to(incident.place.northing, GRID_DECIMALS),
            distance_m: found.distance_m.round(),
            origin: entry.origin.clone(),
        }
    }

    /// From the start of the first placed incident's day to the end of the last one's.
    pub(crate) fn span(&self, entries: &[Entry]) -> Option<(Hour, Hour)> {
        let placed = entries.iter().filter_map(Entry::incident).filter(|incident| self.snap(incident).is_some());
        let dates = placed.map(Incident::date);
        let (first, _) = hours_of(dates.clone().min()?);
        let (_, last) = hours_of(dates.max()?);
        Some((first, last))
    }
}
