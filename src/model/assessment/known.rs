//! What is known outranks what is predicted.
//!
//! Reports are laid over an hour when it is published or asked for. The stored hour stays the model's own, so that
//! nothing that scores it can take a report for a prediction.

use std::collections::BTreeMap;

use super::{network::add_resilience, report::Assessment};
use crate::model::{
    incidents::reports::{Report, Reported},
    network::{Network, index::LinkIndex},
    roads::PreparedRoads,
};

/// The links that have a report, by their numbers, each with its gravest.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Known(pub BTreeMap<usize, Reported>);

impl Known {
    /// `says` gives what a report said at the time that is wanted.
    pub(crate) fn of(
        reports: &[Report],
        says: impl Fn(&Report) -> Option<Reported>,
        (network, index): (&Network, &LinkIndex),
        reach_m: f64,
    ) -> Self {
        let mut links = BTreeMap::new();
        for report in reports {
            if let Some(reported) = says(report)
                && let Some(found) = report.spot().snap(network, index, reach_m)
            {
                let gravest = links.entry(found.link).or_insert(reported);
                *gravest = reported.max(*gravest);
            }
        }
        Self(links)
    }

    pub(crate) fn standing(reports: &[Report], roads: &PreparedRoads, reach_m: f64) -> Self {
        Self::of(reports, Report::reported, (&roads.network, &roads.link_index), reach_m)
    }

    /// What has been laid over this assessment.
    pub(crate) fn shown_in(assessment: &Assessment) -> Self {
        Self(assessment.links.iter().enumerate().filter_map(|(number, link)| Some((number, link.reported?))).collect())
    }

    pub(crate) fn closed(&self) -> Vec<usize> {
        self.0.iter().filter(|&(_, &reported)| reported == Reported::Closed).map(|(&link, _)| link).collect()
    }

    /// It raises the links' levels and lowers the network's index. Each link's `probability` stays as it is.
    pub(crate) fn lay_over(&self, assessment: &mut Assessment, roads: &PreparedRoads) {
        if self.0.is_empty() {
            return;
        }
        for (&number, &reported) in &self.0 {
            let link = &mut assessment.links[number];
            link.reported = Some(reported);
            link.level = link.level.max(reported.level());
        }
        add_resilience(roads, std::slice::from_mut(assessment));
    }
}
