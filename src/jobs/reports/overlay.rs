//! What was known of the roads in each stored hour.

use anyhow::Result;

use crate::{
    base::time::{Hour, Time},
    config::Config,
    model::{
        assessment::known::Known,
        incidents::reports::Report,
        network::{Network, index::LinkIndex},
        roads::PreparedRoads,
    },
    store::{PUBLISHED, Store},
};

pub(crate) struct Overlay {
    reports: Vec<Report>,
    published: Option<Hour>,
    reach_m: f64,
}

impl Overlay {
    pub(crate) async fn of_hours(store: &Store, config: &Config, first: Hour, last: Hour) -> Result<Self> {
        let published = store.state(PUBLISHED).await?;
        let mut reports = store.reports_between(first.end(), (last + 1).end()).await?;
        reports.extend(store.standing_reports().await?);
        Ok(Self { reports, published, reach_m: config.incidents.snap_m })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.reports.is_empty()
    }

    pub(crate) fn known_at(&self, time: Time, roads: &PreparedRoads) -> Known {
        let says = |report: &Report| report.reported_during(time, time + chrono::Duration::seconds(1));
        Known::of(&self.reports, says, (&roads.network, &roads.link_index), self.reach_m)
    }

    /// The hour on show has what stands now. Any other has the gravest that stood in the clock hour after its end.
    pub(crate) fn known(&self, hour: Hour, network: &Network, index: &LinkIndex) -> Known {
        let says = |report: &Report| {
            if self.published == Some(hour) {
                report.reported()
            } else {
                report.reported_during(hour.end(), (hour + 1).end())
            }
        };
        Known::of(&self.reports, says, (network, index), self.reach_m)
    }
}
