//! `trunkwatch refit`

use anyhow::Result;

use super::Context;
use crate::{jobs::curves::refit_now, model::fragility::refit::RefitRecord};

pub(super) async fn run(context: &Context) -> Result<()> {
    let store = context.store().await?;
    let record = refit_now(&store, &context.config, context.seed()).await?;
    store.close().await;
    context.print(&record, describe)
}

pub(super) fn describe(record: &RefitRecord) -> String {
    let RefitRecord { active_version, reason, incidents, .. } = record;
    let outcome = match record.version {
        Some(version) if record.activated => format!("Version {version} is now active: {reason}."),
        Some(version) => {
            format!("Version {version} is stored, but version {active_version} stays active, because {reason}.")
        }
        None => return format!("Version {active_version} stays active, because {reason}."),
    };
    match incidents.without_rain_data {
        0 => outcome,
        blind => format!("{outcome} {blind} more had no rain data."),
    }
}
