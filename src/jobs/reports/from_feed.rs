//! The weather's incidents in a live feed are reports for as long as it lists them.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{Changed, Desk};
use crate::{
    base::time::Time,
    model::incidents::{
        Entry, Incident,
        reports::{Report, State, Weather},
    },
    store::Writer,
};

const FEED: &str = "the incident feed";
/// Being listed confirms a report. That is stored no more often than this.
const CONFIRM_EVERY: chrono::Duration = chrono::Duration::hours(1);

/// In the store's state: the last publication that was followed.
const LAST_SEEN: &str = "reports_publication";

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Seen {
    published: Time,
    is_empty: bool,
}

impl Desk<'_> {
    /// `listed` is all that a publication has. One that is older than the last, or suddenly empty, may be a fault of the
    /// feed's, and reopens no road.
    pub(crate) async fn follow_feed(
        &self,
        writer: &mut Writer,
        listed: &[Entry],
        published: Option<Time>,
    ) -> Result<()> {
        let this =
            Seen { published: published.map_or(self.now, |time| time.min(self.now)), is_empty: listed.is_empty() };
        let last: Option<Seen> = writer.state(LAST_SEEN).await?;
        if last.is_some_and(|last| this.published < last.published && last.published <= self.now) {
            return Ok(());
        }
        writer.set_state(LAST_SEEN, &this).await?;
        if this.is_empty && last.is_some_and(|last| !last.is_empty) {
            return Ok(());
        }

        let mut changes = Vec::new();
        for entry in listed {
            let Some(incident) = entry.incident().filter(|incident| incident.start <= self.now) else { continue };
            let before = writer.report(&entry.id).await?;
            if let Some(report) = self.as_listed(before.as_ref(), entry, incident, this.published) {
                changes.extend(Changed::from(before.as_ref(), report));
            }
        }
        let is_unlisted = |report: &Report| report.feed_said.is_some() && listed.iter().all(|one| one.id != report.id);
        for before in writer.standing_reports().await?.into_iter().filter(is_unlisted) {
            let mut report = before.clone();
            self.hear(&mut report, State::Reopened);
            changes.extend(Changed::from(Some(&before), report));
        }
        self.record(writer, changes).await
    }

    /// `None` for one that was over before it was seen, or that is not on the network.
    fn as_listed(
        &self,
        before: Option<&Report>,
        entry: &Entry,
        incident: &Incident,
        published: Time,
    ) -> Option<Report> {
        // An end that was still to come when it was published is a guess.
        let is_over = incident.end.is_some_and(|end| end <= published);
        if before.is_none() && is_over {
            return None;
        }
        let mut report = Report {
            place: incident.place,
            slack_m: incident.slack_m,
            road: incident.road.clone(),
            description: Some(entry.raw.clone()).filter(|words| !words.is_empty()),
            weather: Some(Weather { hazard: incident.hazard, cause: incident.cause }),
            ..before.cloned().unwrap_or_else(|| Report::new(entry.id.clone(), incident.place, self.now))
        };
        if before.is_none() {
            self.on_link(&report)?;
            report.step(State::of_incident(incident.closed), incident.start, FEED);
        }
        self.hear(&mut report, if is_over { State::Reopened } else { State::of_incident(incident.closed) });
        if !is_over && self.now - report.confirmed >= CONFIRM_EVERY {
            report.confirmed = self.now;
        }
        Some(report)
    }

    /// The feed can make an operator's report graver, but cannot ease or end it.
    fn hear(&self, report: &mut Report, state: State) {
        let is_news = report.feed_said.replace(state) != Some(state);
        let is_its_own = report.last_by == FEED;
        if is_news && (is_its_own || state.reported() > report.reported()) {
            report.step(state, self.now, FEED);
        }
    }
}
