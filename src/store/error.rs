//! Failures that begin in the database.

use sqlx::migrate::MigrateError;
use tokio::time::error::Elapsed;

use crate::base::time::Hour;

/// What can go wrong with the database besides a query that fails.
#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    #[error("the database holds a damaged record")]
    Damaged,
    #[error("the database holds a record that cannot be read")]
    Unreadable,
    #[error("there is no version {version} of the curves")]
    NoCurves { version: i64 },
    #[error("the stored rain of {0} does not fit its network")]
    RainDoesNotFit(Hour),
    #[error(
        "it was written by a newer trunkwatch (format {found}, where this one knows up to {known}), \
         and is left untouched"
    )]
    NewerFormat { found: usize, known: usize },
    #[error("it is a SQLite file, but not trunkwatch's")]
    NotOurs,
    #[error("it is damaged: {verdict}")]
    DamagedFile { verdict: String },
    #[error("it has been cut to nothing; `trunkwatch restore` a backup, or delete the file to start afresh")]
    Emptied,
    #[error(
        "it is behind a pooler in transaction mode, which cannot keep the locks that trunkwatch relies on; \
         set pgbouncer's pool_mode to session, or connect directly"
    )]
    PooledByTransaction,
    #[error("this daemon is not the leader")]
    NotLeader,
    #[error("its heartbeat has stopped")]
    HeartbeatStopped,
    #[error(transparent)]
    NoAnswer(Elapsed),
}

/// Whether a row was read, and could not be understood.
pub(crate) fn is_damage(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Error::Damaged | Error::Unreadable))
}

/// Whether an error began in the database, and not in the work that was being done with it.
pub(crate) fn is_the_cause_of(error: &anyhow::Error) -> bool {
    // `is` finds an `Error` that was added as context, which the chain does not show by its type.
    error.is::<Error>()
        || error.chain().any(|cause| cause.is::<Error>() || cause.is::<sqlx::Error>() || cause.is::<MigrateError>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::{fragility::history::History, rain::field::CodedField},
        store::{Store, codec},
    };

    #[tokio::test(flavor = "multi_thread")]
    async fn a_missing_or_damaged_row_is_put_down_to_the_database_and_a_bad_request_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(None, folder.path()).await.unwrap();
        let mut writer = store.write().await.unwrap();
        writer.put_field(Hour(1), 1, b"not packed").await.unwrap();
        writer.put_field(Hour(2), 1, &codec::pack_field(&CodedField(Vec::new()))).await.unwrap();
        writer.commit().await.unwrap();
        let too_little_rain = store.history(|hour| hour == Hour(2)).await.unwrap();

        let failures = [
            store.curves(99).await.err(),
            store.network(99).await.err(),
            store.field(Hour(1)).await.err(),
            tokio::task::block_in_place(|| too_little_rain.scan(&mut |_| {})).err(),
        ];
        for failure in failures {
            let error = failure.unwrap().context("some work on the store");
            assert!(is_the_cause_of(&error), "{error:#}");
        }
        assert!(!is_the_cause_of(&store.claim_part(1).await.unwrap_err()));
    }
}
