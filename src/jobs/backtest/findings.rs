//! What a backtest found, as `--json` gives it.

use std::{collections::BTreeMap, sync::Arc};

use chrono::NaiveDate;
use serde::Serialize;

use super::{
    catches::Catches,
    ledger::{Ledger, LinkDays},
    thresholds::Ladder,
};
use crate::{
    base::{
        geo::Point,
        numeric::round_to,
        time::{Hour, Time},
        units::DAYS_A_YEAR,
        words::count,
    },
    model::{
        alerts::{Alert, Change, Event, Kind},
        assessment::report::CurvesUsed,
        incidents::{
            Incident,
            cause::{Cause, RainCause},
        },
        levels::Level,
        network::Network,
    },
};

/// A share of fewer incidents than this has 95% limits of 18 points or more either way.
const FEW_INCIDENTS: usize = 30;

#[derive(Serialize)]
pub(crate) struct Findings {
    pub from: Hour,
    pub to: Hour,
    pub curves: CurvesUsed,
    /// The hours that are stored, and those of them in which no link had rain data.
    pub hours: usize,
    pub hours_without_data: usize,
    /// British days with data, or with an alert on a road that was held for want of it.
    pub days: usize,
    /// These two, and the counts by road and month, are of alerts for a danger on a road.
    pub days_with: ByLevel,
    pub alerts_by_level: ByLevel,
    /// The days a year in alert of the average link by length, on the latest network.
    pub days_a_year_per_km: Option<f64>,
    pub by_kind: Vec<Group>,
    pub by_road: Vec<Group>,
    pub by_month: Vec<Group>,
    pub thresholds: Vec<Threshold>,
    pub incidents: Vec<IncidentRecord>,
    pub cautions: Vec<String>,
    pub alerts: Vec<AlertRecord>,
    pub events: Vec<EventRecord>,
    /// The gravest level on any road, for each day with data.
    #[serde(skip)]
    pub(super) calendar: BTreeMap<NaiveDate, Level>,
    /// That of the last hours, and the days a year that each of its links was in alert.
    #[serde(skip)]
    pub(super) network: Arc<Network>,
    #[serde(skip)]
    pub(super) link_days_a_year: Vec<Option<f64>>,
}

/// What the findings say of the backtest itself.
pub(super) struct Context {
    pub first: Hour,
    pub last: Hour,
    pub curves: CurvesUsed,
    pub hours_fitted_on: usize,
    pub hours_on_older_networks: usize,
    pub hours_with_other_outlooks: usize,
    pub is_simulated: bool,
    pub network: Arc<Network>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct ByLevel {
    pub yellow: usize,
    pub amber: usize,
    pub red: usize,
}

/// A kind, a road or a month.
#[derive(Serialize)]
pub(crate) struct Group {
    pub name: String,
    /// Each counts once, at the gravest level that it reached.
    pub alerts: ByLevel,
    /// A day counts for its gravest level and for those below.
    pub days_with: ByLevel,
}

#[derive(Serialize)]
pub(crate) struct Threshold {
    pub threshold: f64,
    /// The level that the configuration starts here.
    pub starts: Option<Level>,
    /// Days on which any link reached it, and on which the average kilometre did.
    pub days: usize,
    pub days_per_km: f64,
    /// Those by rain whose place had data.
    pub incidents: usize,
    pub caught: usize,
    pub share_caught: Option<f64>,
}

#[derive(Clone, Serialize)]
pub(crate) struct IncidentRecord {
    pub id: String,
    pub start: Time,
    pub time_known: bool,
    pub hazard: Cause,
    pub cause: Option<RainCause>,
    /// Both are null if it is off the network.
    pub link: Option<String>,
    pub place: Option<String>,
    pub level: Level,
    /// From when its link went into alert, at any level, until `start`. It is negative if the alert came later.
    pub lead_h: Option<f64>,
    /// The highest that its hazard had there. For rain it is that of the link's worst stretch.
    pub probability: Option<f64>,
    #[serde(skip)]
    pub(super) position: Point,
}

/// An alert's whole life.
#[derive(Serialize)]
pub(crate) struct AlertRecord {
    pub id: String,
    pub kind: Kind,
    /// The gravest that it reached. Its cause, place and links are as they last were at that level.
    pub level: Level,
    pub cause: Option<RainCause>,
    pub road: Option<String>,
    pub place: String,
    pub links: Vec<String>,
    pub raised: Hour,
    /// Null if it still stood at the end.
    pub ended: Option<Hour>,
    pub hours: usize,
}

/// An event without its sentence, which needs consequences that a backtest does not work out.
#[derive(Serialize)]
pub(crate) struct EventRecord {
    pub id: String,
    pub hour: Hour,
    pub change: Change,
    pub level: Level,
    pub previous_level: Level,
    pub notify: bool,
    /// Null for a digest.
    pub alert: Option<EventAlert>,
}

#[derive(Serialize)]
pub(crate) struct EventAlert {
    pub id: String,
    pub kind: Kind,
    pub road: Option<String>,
    pub links: Vec<String>,
    pub place: String,
    pub probability: Option<f64>,
    pub stretch_probability: Option<f64>,
    pub cause: Option<RainCause>,
}

impl Findings {
    pub(super) fn new(context: Context, ledger: Ledger, catches: &Catches, ladder: Ladder) -> Self {
        let incidents = catches.records();
        let level_on = |date: &NaiveDate| (*date, ledger.on_roads.0.get(date).copied().unwrap_or(Level::None));
        let link_days_a_year: Vec<_> = ledger.by_link.iter().map(LinkDays::in_alert_a_year).collect();
        let mut findings = Self {
            from: context.first,
            to: context.last,
            curves: context.curves,
            hours: ledger.hours,
            hours_without_data: ledger.hours_without_data,
            days: ledger.days.len(),
            days_with: ledger.on_roads.days_with(),
            alerts_by_level: ledger.road_alerts(|_| true),
            by_kind: ledger.by_kind(),
            by_road: ledger.by_road(),
            by_month: ledger.by_month(),
            thresholds: ladder.table(&incidents),
            incidents,
            cautions: Vec::new(),
            calendar: ledger.days.iter().map(level_on).collect(),
            days_a_year_per_km: mean_by_length(&link_days_a_year, &context.network),
            link_days_a_year,
            network: context.network.clone(),
            alerts: ledger.alerts,
            events: ledger.events,
        };
        findings.cautions = findings.cautions(&context);
        findings
    }

    /// A count of days, as it would be in a year of such weather. `None` if there were no days with data.
    pub(crate) fn a_year(&self, days: f64) -> Option<f64> {
        (self.days > 0).then(|| days * DAYS_A_YEAR / self.days as f64)
    }

    /// The incidents that had an alert, and those whose place had data.
    pub(crate) fn caught(&self) -> (usize, usize) {
        let at_least = |level: Level| self.incidents.iter().filter(|incident| incident.level >= level).count();
        (at_least(Level::Yellow), at_least(Level::None))
    }

    fn cautions(&self, context: &Context) -> Vec<String> {
        let mut cautions = Vec::new();
        if context.is_simulated {
            cautions.push("This is the demo's SIMULATED weather. Nothing here is real.".to_owned());
        }
        if !self.curves.calibrated {
            cautions.push("The curves are assumed, and not calibrated to any incident log.".to_owned());
        }
        if context.hours_fitted_on > 0 {
            let hours = count(context.hours_fitted_on, "hour");
            cautions.push(format!("The curves were fitted on {hours} of this period, which flatters what they catch."));
        }
        if context.hours_with_other_outlooks > 0 {
            let hours = count(context.hours_with_other_outlooks, "hour");
            cautions.push(format!("The daemon used other curves in {hours}, so no watch can be raised for those."));
        }
        if context.hours_on_older_networks > 0 {
            let hours = count(context.hours_on_older_networks, "hour");
            cautions
                .push(format!("The rain of {hours} is on older roads and ground; replay it to try the present ones."));
        }
        let hours_lacking = (self.to - self.from + 1) as usize - self.hours + self.hours_without_data;
        if hours_lacking > 0 {
            let hours = count(hours_lacking, "hour");
            cautions.push(format!("The period has {hours} without rain data, which are not known to have been clear."));
        }
        if (self.days as f64) < DAYS_A_YEAR.floor() {
            let days = count(self.days, "day");
            cautions.push(format!("The figures for a year are scaled from {days}, and take no account of the season."));
        }
        let (_, judged) = self.caught();
        if (1..FEW_INCIDENTS).contains(&judged) {
            cautions.push(format!("A share of {} is a rough figure.", count(judged, "incident")));
        }
        cautions
    }
}

/// Over the links that have a value.
fn mean_by_length(values: &[Option<f64>], network: &Network) -> Option<f64> {
    let known = || values.iter().zip(&network.links).filter_map(|(value, link)| Some(((*value)?, link.length_km)));
    let known_km: f64 = known().map(|(_, km)| km).sum();
    (known_km > 0.0).then(|| round_to(known().map(|(value, km)| value * km).sum::<f64>() / known_km, 1))
}

impl ByLevel {
    pub(super) fn at(levels: impl Iterator<Item = Level>) -> Self {
        let mut counts = Self::default();
        for level in levels {
            match level {
                Level::Unknown | Level::None => {}
                Level::Yellow => counts.yellow += 1,
                Level::Amber => counts.amber += 1,
                Level::Red => counts.red += 1,
            }
        }
        counts
    }

    pub(super) fn at_or_above(levels: impl Iterator<Item = Level>) -> Self {
        let Self { yellow, amber, red } = Self::at(levels);
        Self { yellow: yellow + amber + red, amber: amber + red, red }
    }

    /// Yellow, amber and red.
    pub(crate) fn each(self) -> [usize; 3] {
        [self.yellow, self.amber, self.red]
    }
}

impl IncidentRecord {
    pub(super) fn unknown(id: String, incident: &Incident) -> Self {
        Self {
            id,
            start: incident.start,
            time_known: incident.time_known,
            hazard: incident.hazard,
            cause: incident.cause,
            link: None,
            place: None,
            level: Level::Unknown,
            lead_h: None,
            probability: None,
            position: incident.place,
        }
    }
}

impl AlertRecord {
    pub(super) fn stands_an_hour_as(&mut self, alert: &Alert) {
        self.hours += 1;
        if alert.level >= self.level {
            self.level = alert.level;
            self.cause = alert.cause;
            self.place.clone_from(&alert.place);
            self.links.clone_from(&alert.links);
        }
    }
}

impl From<&Alert> for AlertRecord {
    fn from(alert: &Alert) -> Self {
        let Alert { id, kind, level, cause, road, place, links, raised, .. } = alert.clone();
        Self { id, kind, level, cause, road, place, links, raised, ended: None, hours: 0 }
    }
}

impl From<Event> for EventRecord {
    fn from(Event { id, hour, change, level, previous_level, notify, alert, .. }: Event) -> Self {
        let alert =
            alert.map(|Alert { id, kind, road, links, place, probability, stretch_probability, cause, .. }| {
                EventAlert { id, kind, road, links, place, probability, stretch_probability, cause }
            });
        Self { id, hour, change, level, previous_level, notify, alert }
    }
}
