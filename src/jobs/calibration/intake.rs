//! Taking incidents into the log, and listing them.

use anyhow::Result;
use serde::Serialize;

use crate::{
    base::time::Hour,
    config::Config,
    model::incidents::{Entry, Snapper, listing::Listing},
    store::{Store, Writer, incidents::Changes},
};

#[derive(Debug, Default, Serialize)]
pub(crate) struct Intake {
    pub rows: usize,
    pub placed: usize,
    pub set_aside: usize,
    pub ignored: usize,
    #[serde(flatten)]
    pub changes: Changes,
    /// The first and last hours that these rows are taken to be the whole log for.
    pub covers: Option<(Hour, Hour)>,
    #[serde(skip)]
    pub listing: Listing,
}

impl Intake {
    pub(crate) fn add(&mut self, Listing { incidents, set_aside, ignored }: Listing, changes: Changes) {
        self.rows += incidents.len() + set_aside.len() + ignored.len();
        self.placed += incidents.len();
        self.set_aside += set_aside.len();
        self.ignored += ignored.len();
        self.listing.incidents.extend(incidents);
        self.listing.set_aside.extend(set_aside);
        self.listing.ignored.extend(ignored);
        self.changes.added += changes.added;
        self.changes.replaced += changes.replaced;
        self.changes.unchanged += changes.unchanged;
        self.changes.removed += changes.removed;
    }
}

/// What a batch of entries says about the hours in which nothing happened.
#[derive(Clone, Copy)]
pub(crate) enum Coverage<'a> {
    /// It is one export of the log, under this name, for the period given or else that of its own dates.
    Export(&'a str, Option<(Hour, Hour)>),
    /// It adds to a running log, which is whole from its first entry to its last.
    Running(&'a str),
    /// It is a glimpse.
    Nothing,
}

/// Stores entries in one transaction.
pub(crate) async fn take_in(
    store: &Store,
    config: &Config,
    entries: &[Entry],
    coverage: Coverage<'_>,
) -> Result<Intake> {
    let (intake, writer) = rehearse(store, config, entries, coverage).await?;
    writer.commit().await?;
    Ok(intake)
}

/// The same, leaving the transaction to be committed or undone.
pub(crate) async fn rehearse(
    store: &Store,
    config: &Config,
    entries: &[Entry],
    coverage: Coverage<'_>,
) -> Result<(Intake, Writer)> {
    let network = store.current_network().await?;
    let snapper = Snapper::new(&network, config.incidents.snap_m);
    let mut writer = store.write().await?;
    let mut changes = writer.put_incidents(entries).await?;
    let covers = match coverage {
        Coverage::Export(_, given) => given.or_else(|| snapper.span(entries)),
        Coverage::Running(origin) => snapper.span(&writer.incidents_from(origin).await?),
        Coverage::Nothing => None,
    };
    if let Some((first, last)) = covers {
        if let Coverage::Export(origin, _) = coverage {
            changes.removed = writer.drop_superseded(origin, entries, (first, last)).await?;
        }
        writer.cover(first, last).await?;
    }
    let mut intake = Intake { covers, ..Intake::default() };
    intake.add(snapper.list(entries), changes);
    Ok((intake, writer))
}

pub(crate) async fn listing(store: &Store, config: &Config) -> Result<Listing> {
    let network = store.current_network().await?;
    let entries = store.incidents().await?;
    Ok(Snapper::new(&network, config.incidents.snap_m).list(&entries))
}
