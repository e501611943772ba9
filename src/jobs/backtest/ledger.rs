//! The alerts of a backtest, and the days on which they stood.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use chrono::NaiveDate;

use super::findings::{AlertRecord, ByLevel, EventRecord, Group};
use crate::{
    base::{time::Hour, units::DAYS_A_YEAR},
    model::{
        alerts::{Alert, Event, Kind},
        assessment::report::Assessment,
        incidents::british_date,
        levels::Level,
        network::Network,
    },
};

/// The gravest level that stood on each day that had any.
#[derive(Default)]
pub(super) struct DayLevels(pub BTreeMap<NaiveDate, Level>);

impl DayLevels {
    fn raise(&mut self, date: NaiveDate, level: Level) {
        let highest = self.0.entry(date).or_insert(level);
        *highest = level.max(*highest);
    }

    pub(super) fn days_with(&self) -> ByLevel {
        ByLevel::at_or_above(self.0.values().copied())
    }
}

/// A count of dates that come in order.
#[derive(Clone, Default)]
struct DayCount {
    days: usize,
    last: Option<NaiveDate>,
}

impl DayCount {
    fn add(&mut self, date: NaiveDate) {
        self.days += usize::from(self.last.replace(date) != Some(date));
    }
}

#[derive(Clone, Default)]
pub(super) struct LinkDays {
    /// With data or with an alert.
    seen: DayCount,
    in_alert: DayCount,
}

impl LinkDays {
    /// `None` for a link that never had data.
    pub(super) fn in_alert_a_year(&self) -> Option<f64> {
        (self.seen.days > 0).then(|| DAYS_A_YEAR * self.in_alert.days as f64 / self.seen.days as f64)
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    pub hours: usize,
    pub hours_without_data: usize,
    /// The days on which some link had rain data, or had an alert without it.
    pub days: BTreeSet<NaiveDate>,
    /// In the order in which they were raised.
    pub alerts: Vec<AlertRecord>,
    pub events: Vec<EventRecord>,
    /// Of the alerts that are on a road.
    pub on_roads: DayLevels,
    /// On the latest network, since it came into use.
    pub by_link: Vec<LinkDays>,
    network_version: i64,
    link_numbers: HashMap<String, usize>,
    by_road: BTreeMap<String, DayLevels>,
    /// Of all alerts.
    by_kind: BTreeMap<Kind, DayLevels>,
    place_of_alert: HashMap<String, usize>,
}

/// A day is a British one, as in the incident log.
pub(super) fn date_of(hour: Hour) -> NaiveDate {
    british_date(hour.start())
}

fn month_of(date: NaiveDate) -> String {
    date.format("%Y-%m").to_string()
}

impl Ledger {
    pub(super) fn note_events(&mut self, events: Vec<Event>) {
        for event in events {
            if let Some(alert) = &event.alert {
                self.record_of(alert).ended = (!alert.is_active()).then_some(event.hour);
            }
            self.events.push(EventRecord::from(event));
        }
    }

    /// `standing` are the alerts that are active after the hour's events.
    pub(super) fn note_hour(
        &mut self,
        Assessment { summary, links }: &Assessment,
        standing: &[Alert],
        network: &Network,
    ) {
        let date = date_of(summary.hour);
        self.hours += 1;
        if summary.network.links_unknown < summary.network.links {
            self.days.insert(date);
        } else {
            self.hours_without_data += 1;
        }
        if self.network_version != summary.network.version {
            self.network_version = summary.network.version;
            self.by_link = vec![LinkDays::default(); links.len()];
            self.link_numbers = network.links.iter().zip(0..).map(|(link, number)| (link.id.clone(), number)).collect();
        }
        for (days, _) in self.by_link.iter_mut().zip(links).filter(|(_, link)| link.level != Level::Unknown) {
            days.seen.add(date);
        }
        for alert in standing {
            self.record_of(alert).stands_an_hour_as(alert);
            self.count_day(date, alert);
        }
    }

    fn record_of(&mut self, alert: &Alert) -> &mut AlertRecord {
        let place = *self.place_of_alert.entry(alert.id.clone()).or_insert(self.alerts.len());
        if place == self.alerts.len() {
            self.alerts.push(AlertRecord::from(alert));
        }
        &mut self.alerts[place]
    }

    fn count_day(&mut self, date: NaiveDate, alert: &Alert) {
        self.by_kind.entry(alert.kind.clone()).or_default().raise(date, alert.level);
        let Some(road) = alert.road.as_ref().filter(|_| alert.kind.is_on_a_road()) else { return };
        self.days.insert(date);
        self.on_roads.raise(date, alert.level);
        self.by_road.entry(road.clone()).or_default().raise(date, alert.level);
        for member in &alert.members {
            let days = &mut self.by_link[self.link_numbers[&member.subject]];
            days.seen.add(date);
            days.in_alert.add(date);
        }
    }

    /// The alerts on roads that `is_wanted` picks, by the gravest level that each reached.
    pub(super) fn road_alerts(&self, is_wanted: impl Fn(&AlertRecord) -> bool) -> ByLevel {
        let wanted = self.alerts.iter().filter(|alert| alert.kind.is_on_a_road() && is_wanted(alert));
        ByLevel::at(wanted.map(|alert| alert.level))
    }

    pub(super) fn by_kind(&self) -> Vec<Group> {
        let group = |(kind, days): (&Kind, &DayLevels)| Group {
            name: kind.to_string(),
            alerts: ByLevel::at(self.alerts.iter().filter(|alert| alert.kind == *kind).map(|alert| alert.level)),
            days_with: days.days_with(),
        };
        self.by_kind.iter().map(group).collect()
    }

    /// The road with most days in alert is first.
    pub(super) fn by_road(&self) -> Vec<Group> {
        let group = |(road, days): (&String, &DayLevels)| Group {
            name: road.clone(),
            alerts: self.road_alerts(|alert| alert.road.as_ref() == Some(road)),
            days_with: days.days_with(),
        };
        let mut roads: Vec<Group> = self.by_road.iter().map(group).collect();
        roads.sort_by_key(|road| std::cmp::Reverse(road.days_with.each()));
        roads
    }

    /// Every month that has data. An alert counts in the month in which it was raised.
    pub(super) fn by_month(&self) -> Vec<Group> {
        let mut levels_by_month: BTreeMap<String, Vec<Level>> = BTreeMap::new();
        for date in &self.days {
            levels_by_month.entry(month_of(*date)).or_default().extend(self.on_roads.0.get(date));
        }
        let mut alerts_by_month: BTreeMap<String, Vec<Level>> = BTreeMap::new();
        for alert in self.alerts.iter().filter(|alert| alert.kind.is_on_a_road()) {
            alerts_by_month.entry(month_of(date_of(alert.raised))).or_default().push(alert.level);
        }
        let group = |(month, levels): (String, Vec<Level>)| Group {
            alerts: ByLevel::at(alerts_by_month.remove(&month).unwrap_or_default().into_iter()),
            days_with: ByLevel::at_or_above(levels.into_iter()),
            name: month,
        };
        levels_by_month.into_iter().map(group).collect()
    }
}
