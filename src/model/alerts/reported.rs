//! Each standing report has an alert of its own. It follows the report at once, and the weather not at all.

use serde::{Deserialize, Serialize};

use super::{
    Alert, Change, Event, Kind, Note, level_in,
    lifecycle::{RENEW_AFTER_H, Step},
    standing::are_neighbours,
    wording,
};
use crate::{
    base::{geo::Point, time::Time},
    model::{
        assessment::{consequences::WayRound, known::Known},
        incidents::reports::{Report, Reported, State},
        levels::Level,
        network::{index::OnLink, places::name_of},
        roads::PreparedRoads,
    },
};

/// What an alert shows of its report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OfReport {
    pub id: String,
    pub state: Reported,
    /// How many it has taken.
    pub steps: usize,
    pub near: String,
    pub easting: f64,
    pub northing: f64,
    pub confirmed: Time,
    pub needs_confirming: bool,
}

/// The reports that stand, and any that have just ended.
pub(crate) struct Reports<'a> {
    pub all: &'a [Report],
    pub roads: &'a PreparedRoads,
    pub reach_m: f64,
}

impl Reports<'_> {
    fn on_link(&self, report: &Report) -> Option<OnLink> {
        report.spot().snap(&self.roads.network, &self.roads.link_index, self.reach_m)
    }
}

fn is_of(alert: &Alert, report_id: &str) -> bool {
    alert.is_active() && alert.report.as_ref().is_some_and(|own| own.id == report_id)
}

impl Step<'_> {
    /// `alerts` are as for [`Step::apply`]. Repeating it changes nothing.
    pub(crate) fn follow_reports(&self, alerts: &mut Vec<Alert>, reports: &Reports<'_>) -> Vec<Event> {
        let known = Known::standing(reports.all, reports.roads, reports.reach_m);
        let mut events = Vec::new();
        for report in reports.all {
            let Some(reported) = report.reported() else { continue };
            let found = reports.on_link(report);
            let way_round = found.as_ref().map(|found| {
                WayRound::of(found.link, &known.closed(), reports.roads, |link| self.level_on(link, alerts, &known))
            });
            let number = alerts.iter().position(|alert| is_of(alert, &report.id)).unwrap_or_else(|| {
                alerts.push(self.alert_for(found.as_ref(), alerts));
                alerts.len() - 1
            });
            let before = alerts[number].clone();
            self.place(&mut alerts[number], report, reported, found.as_ref());
            alerts[number].text = wording::reported(&alerts[number], report, way_round.as_ref());
            events.extend(self.tell_of(&mut alerts[number], &before));
        }
        for alert in alerts.iter_mut().filter(|alert| alert.is_active() && alert.kind == Kind::Reported) {
            let report = reports.all.iter().find(|report| is_of(alert, &report.id));
            if report.is_none_or(|report| report.reported().is_none()) {
                events.push(self.end_with(alert, report, &known));
            }
        }
        events
    }

    /// Notes on each alert at a report's place that the road was checked and clear, or that this was said in error.
    pub(crate) fn note_check(&self, alerts: &mut [Alert], check: &Report, reports: &Reports<'_>) -> Vec<Event> {
        let Some(found) = reports.on_link(check) else { return Vec::new() };
        let id = &self.network.links[found.link].id;
        let note = Note { by: check.last_by.clone(), at: self.now, text: wording::checked(check, found.place) };
        let there = alerts.iter_mut().filter(|alert| alert.is_active() && alert.links.contains(id));
        there.map(|alert| alert.note(note.clone())).collect()
    }

    fn level_on(&self, link: usize, alerts: &[Alert], known: &Known) -> Level {
        let by_report = known.0.get(&link).map_or(Level::None, |reported| reported.level());
        level_in(alerts, &self.network.links[link].id).max(by_report)
    }

    fn alert_for(&self, found: Option<&OnLink>, alerts: &[Alert]) -> Alert {
        let road = found.map(|found| self.network.links[found.link].road.as_str());
        let is_taken = |id: &str| alerts.iter().any(|alert| alert.id == id);
        self.blank_alert(self.free_id(&Kind::Reported, road.unwrap_or_default(), is_taken), Kind::Reported, road)
    }

    /// A road that has left the network is closed all the same, and its alert keeps its place in words.
    fn place(&self, alert: &mut Alert, report: &Report, reported: Reported, found: Option<&OnLink>) {
        let link = found.map(|found| &self.network.links[found.link]);
        let Point { easting, northing } = found.map_or(report.place, |found| found.place);
        let near = name_of(Point { easting, northing });
        alert.hour = self.hour;
        alert.level = reported.level();
        alert.road = link.map(|link| link.road.clone()).or(alert.road.take());
        alert.worst_link = link.map(|link| link.id.clone());
        alert.links = alert.worst_link.iter().cloned().collect();
        alert.place = format!("{} near {near}", alert.road.as_deref().unwrap_or("a road"));
        alert.cause = report.weather.and_then(|weather| weather.cause);
        alert.report = Some(OfReport {
            id: report.id.clone(),
            state: reported,
            steps: report.steps.len(),
            near,
            easting: easting.round(),
            northing: northing.round(),
            confirmed: report.confirmed,
            needs_confirming: report.needs_confirming(self.now),
        });
    }

    fn tell_of(&self, alert: &mut Alert, before: &Alert) -> Option<Event> {
        let asks = |alert: &Alert| alert.report.as_ref().is_some_and(|report| report.needs_confirming);
        let has_moved = alert.place != before.place;
        let is_due_for_renewal = self.hour - alert.issued >= RENEW_AFTER_H;
        let change = match before.level {
            Level::None => Change::Raised,
            level if level < alert.level => Change::Escalated,
            level if level > alert.level => Change::Eased,
            _ if asks(alert) != asks(before) || has_moved || is_due_for_renewal => Change::Updated,
            _ => return None,
        };
        if change == Change::Escalated {
            alert.forget_being_seen();
        }
        alert.issued = self.hour;
        let mut event = alert.event(change, before.level, self.now, alert.text.clone());
        event.notify |= asks(alert) && !alert.is_silenced(self.now);
        Some(event)
    }

    /// Only a reopening that leaves no other report nearby on the road is an all-clear.
    fn end_with(&self, alert: &mut Alert, report: Option<&Report>, known: &Known) -> Event {
        let links = &self.network.links;
        let own = links.iter().find(|link| alert.links.contains(&link.id));
        let has_another =
            own.is_some_and(|own| known.0.keys().any(|&link| are_neighbours(own, &links[link], self.network)));
        let (change, text) = match report {
            Some(report) if report.state() == Some(State::Reopened) && has_another => {
                (Change::Merged, wording::one_of_several_over(alert, report))
            }
            Some(report) if report.state() == Some(State::Reopened) => {
                (Change::Cleared, wording::reopened(alert, report))
            }
            Some(report) => (Change::Withdrawn, wording::taken_back(alert, report)),
            None => (Change::Withdrawn, wording::withdrawn(alert)),
        };
        self.end(alert, change, text)
    }
}
