//! What somebody has seen of a road, and says is so now. A past log is no report, and never closes a road.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{
    Entry, Incident, Outcome,
    cause::{Cause, RainCause},
    snapper::Spot,
};
use crate::{
    base::{geo::Point, time::Time, words::name_of},
    model::levels::Level,
};

/// In the log, what reports are said to be from. Nothing of this origin covers a period.
pub(crate) const ORIGIN: &str = "live";
/// A report that has stood this long since anyone vouched for it asks to be confirmed.
pub(crate) const CONFIRM_AFTER: chrono::Duration = chrono::Duration::hours(12);

/// What a standing report says of its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reported {
    Disrupted,
    Closed,
}

impl Reported {
    pub(crate) fn level(self) -> Level {
        match self {
            Self::Disrupted => Level::Amber,
            Self::Closed => Level::Red,
        }
    }
}

impl fmt::Display for Reported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&name_of(self))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    Disrupted,
    Closed,
    Reopened,
    /// Somebody looked, and found nothing. It lowers no alert, since the danger may still be to come.
    Clear,
}

impl State {
    pub(crate) fn of_incident(closed: Option<bool>) -> Self {
        if closed == Some(true) { Self::Closed } else { Self::Disrupted }
    }

    pub(crate) fn reported(self) -> Option<Reported> {
        match self {
            Self::Disrupted => Some(Reported::Disrupted),
            Self::Closed => Some(Reported::Closed),
            Self::Reopened | Self::Clear => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub state: State,
    pub at: Time,
    pub by: String,
}

/// Its cause, as the log needs it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Weather {
    pub hazard: Cause,
    pub cause: Option<RainCause>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    /// Also that of its entry in the log.
    pub id: String,
    pub place: Point,
    pub slack_m: f64,
    pub road: Option<String>,
    /// In the reporter's words.
    pub hazard: Option<String>,
    pub description: Option<String>,
    /// `None` if the weather is not its cause. It then closes the road all the same, but teaches the curves nothing.
    pub weather: Option<Weather>,
    /// Whether anyone has said if it closed the road.
    pub closure_known: bool,
    /// Oldest first. With none left, it was made in error.
    pub steps: Vec<Step>,
    pub confirmed: Time,
    /// Who last confirmed or changed it.
    pub last_by: String,
    /// What the feed last said, if it came from one. The feed keeps its own entry in the log.
    pub feed_said: Option<State>,
}

impl Report {
    pub(crate) fn new(id: String, place: Point, confirmed: Time) -> Self {
        Self {
            id,
            place,
            slack_m: 0.0,
            road: None,
            hazard: None,
            description: None,
            weather: None,
            closure_known: false,
            steps: Vec::new(),
            confirmed,
            last_by: String::new(),
            feed_said: None,
        }
    }

    /// Empty if the reporter said nothing of it.
    pub(crate) fn what(&self) -> String {
        Vec::from_iter([&self.hazard, &self.description].into_iter().filter_map(Option::as_deref)).join(": ")
    }

    pub(crate) fn spot(&self) -> Spot<'_> {
        Spot { place: self.place, slack_m: self.slack_m, road: self.road.as_deref() }
    }

    pub(crate) fn state(&self) -> Option<State> {
        Some(self.steps.last()?.state)
    }

    /// `None` unless it stands.
    pub(crate) fn reported(&self) -> Option<Reported> {
        self.state()?.reported()
    }

    /// The gravest that it was at any time from `from` until `to`.
    pub(crate) fn reported_during(&self, from: Time, to: Time) -> Option<Reported> {
        let ends = self.steps.iter().skip(1).map(|next| next.at).chain([Time::MAX_UTC]);
        let overlapping = self.steps.iter().zip(ends).filter(|(step, end)| step.at < to && from < *end);
        overlapping.filter_map(|(step, _)| step.state.reported()).max()
    }

    pub(crate) fn needs_confirming(&self, now: Time) -> bool {
        self.reported().is_some() && now - self.confirmed >= CONFIRM_AFTER
    }

    /// Saying again what it says already takes no step.
    pub(crate) fn step(&mut self, state: State, at: Time, by: &str) {
        self.last_by = by.to_owned();
        if self.state() != Some(state) {
            let at = self.steps.last().map_or(at, |last| at.max(last.at));
            self.steps.push(Step { state, at, by: by.to_owned() });
        }
    }

    pub(crate) fn confirm(&mut self, at: Time, by: &str) {
        self.last_by = by.to_owned();
        self.confirmed = at;
    }

    /// Takes back the last step.
    pub(crate) fn undo(&mut self, by: &str) {
        self.last_by = by.to_owned();
        self.steps.pop();
    }

    /// What the log should hold of it, which is nothing if it was made in error.
    pub(crate) fn entry(&self) -> Option<Entry> {
        let (first, last) = (self.steps.first()?, self.steps.last()?);
        let gravest = self.steps.iter().filter_map(|step| step.state.reported()).max();
        let outcome = match (gravest, self.weather) {
            (None, _) => Outcome::Ignored("the road was checked and clear".into()),
            (_, None) => Outcome::Ignored("it is not a disruption by rain, wind or ice".into()),
            (Some(gravest), Some(Weather { hazard, cause })) => Outcome::Read(Incident {
                start: first.at,
                time_known: true,
                end: (last.state == State::Reopened).then_some(last.at),
                place: self.place,
                slack_m: self.slack_m,
                road: self.road.clone(),
                hazard,
                cause,
                closed: self.closure_known.then_some(gravest == Reported::Closed),
            }),
        };
        Some(Entry { id: self.id.clone(), origin: ORIGIN.into(), outcome, raw: self.what(), left_out_at: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::Hour;

    fn at(hour: i64) -> Time {
        Hour(490_000 + hour).end()
    }

    fn flood_that_closed_the_road_for_a_time() -> Report {
        let weather = Some(Weather { hazard: Cause::Rain, cause: Some(RainCause::Flood) });
        let mut report = Report { weather, closure_known: true, ..Report::new("a".into(), Point::default(), at(0)) };
        for (state, hour) in [(State::Disrupted, 0), (State::Closed, 2), (State::Closed, 3), (State::Reopened, 4)] {
            report.step(state, at(hour), "desk");
        }
        report
    }

    #[test]
    fn each_past_hour_has_the_gravest_that_was_reported_in_it() {
        let report = flood_that_closed_the_road_for_a_time();
        let (disrupted, closed) = (Some(Reported::Disrupted), Some(Reported::Closed));
        let by_hour = [-1, 0, 1, 2, 3, 4].map(|hour| report.reported_during(at(hour), at(hour + 1)));
        assert_eq!(by_hour, [None, disrupted, disrupted, closed, closed, None]);
    }

    #[test]
    fn undoing_takes_back_one_step_at_a_time_in_the_log_too() {
        let mut report = flood_that_closed_the_road_for_a_time();
        let mut logged = Vec::new();
        while let Some(entry) = report.entry() {
            logged.extend(entry.incident().map(|incident| (incident.closed, incident.end)));
            report.undo("desk");
        }
        assert_eq!(logged, [(Some(true), Some(at(4))), (Some(true), None), (Some(false), None)]);
    }
}
