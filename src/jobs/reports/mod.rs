//! Live reports. Each change, its entry in the log, its alert and its messages are one transaction, which waits for no
//! cycle.

mod from_feed;
mod overlay;
mod told;

use anyhow::Result;

pub(crate) use self::overlay::Overlay;
use super::alert_actions::Refused;
use crate::{
    base::time::{Hour, Time},
    config::Config,
    model::{
        alerts::{Alert, lifecycle::Step, reported::Reports},
        incidents::reports::{Report, State},
        network::index::OnLink,
        roads::PreparedRoads,
    },
    publish::messages::Topics,
    store::{PUBLISHED, Store, Writer},
};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Verb {
    Confirm,
    Reopen,
    /// Takes back the last step, whether it closed the road or reopened it. Given how many steps the report was seen to
    /// have, it cannot take back one that somebody did not mean.
    Undo {
        of_steps: Option<usize>,
    },
}

pub(crate) struct Desk<'a> {
    pub store: &'a Store,
    pub topics: &'a Topics,
    pub roads: &'a PreparedRoads,
    pub config: &'a Config,
    pub now: Time,
}

/// A report as it now is.
struct Changed {
    report: Report,
    /// It says that a road was checked and clear, or has just ceased to.
    is_check: bool,
}

impl Changed {
    /// `None` if nothing has.
    fn from(before: Option<&Report>, report: Report) -> Option<Self> {
        let was_check = before.is_some_and(|before| before.state() == Some(State::Clear));
        let is_check = was_check != (report.state() == Some(State::Clear));
        (before != Some(&report)).then_some(Self { report, is_check })
    }
}

impl Desk<'_> {
    pub(crate) async fn act(&self, id: &str, verb: Verb, by: &str) -> Result<Result<Report, Refused>> {
        let mut writer = self.store.write().await?;
        let Some(before) = writer.report(id).await?.filter(|report| report.state().is_some()) else {
            return Ok(Err(Refused::NoSuchReport));
        };
        let mut report = before.clone();
        match (verb, before.state()) {
            (Verb::Undo { of_steps: Some(seen) }, _) if seen != before.steps.len() => return Ok(Err(Refused::Changed)),
            (Verb::Undo { .. }, _) => report.undo(by),
            (Verb::Reopen, Some(State::Reopened)) => {}
            _ if before.reported().is_none() => return Ok(Err(Refused::NotStanding)),
            (Verb::Reopen, _) => report.step(State::Reopened, self.now, by),
            (Verb::Confirm, _) => report.confirm(self.now, by),
        }
        self.record(&mut writer, Vec::from_iter(Changed::from(Some(&before), report.clone()))).await?;
        writer.commit().await?;
        Ok(Ok(report))
    }

    pub(crate) fn on_link(&self, report: &Report) -> Option<OnLink> {
        report.spot().snap(&self.roads.network, &self.roads.link_index, self.config.incidents.snap_m)
    }

    async fn record(&self, writer: &mut Writer, changes: Vec<Changed>) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        for Changed { report, .. } in &changes {
            writer.put_report(report).await?;
            match report.entry() {
                _ if report.feed_said.is_some() => {}
                Some(entry) => drop(writer.put_incidents(&[entry]).await?),
                None => writer.remove_incident(&report.id).await?,
            }
        }
        let mut all = writer.standing_reports().await?;
        all.extend(changes.iter().map(|change| change.report.clone()).filter(|report| report.reported().is_none()));
        let reports = Reports { all: &all, roads: self.roads, reach_m: self.config.incidents.snap_m };

        let step = self.step(writer.state(PUBLISHED).await?);
        let mut alerts = writer.current_alerts(step.hour).await?;
        let before = alerts.clone();
        let mut events = step.follow_reports(&mut alerts, &reports);
        for Changed { report, .. } in changes.iter().filter(|change| change.is_check) {
            events.extend(step.note_check(&mut alerts, report, &reports));
        }
        let changed: Vec<Alert> = alerts.into_iter().filter(|alert| !before.contains(alert)).collect();
        super::alert_actions::record(writer, self.topics, &changed, &mut events).await
    }

    /// It is of the hour on show, unless that is so old that its messages would have expired.
    fn step(&self, published: Option<Hour>) -> Step<'_> {
        let oldest = Hour::completed_at(self.now) - 1;
        Step {
            hour: published.map_or(oldest, |published| published.max(oldest)),
            now: self.now,
            network: &self.roads.network,
            rules: &self.config.alerts,
            exercise: self.topics.exercise,
        }
    }
}
