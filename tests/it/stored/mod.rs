//! The promise on stored data: a database that a release wrote opens whole, and the daemon carries on from it.
//!
//! **Add to these tests and their fixtures, and never edit them.** If one fails, an installation would lose something
//! in an upgrade, so mend the product. A new format gets a folder of fixtures and tests of its own beside these.
//! They hold stored data and identities, and never a figure, a level or a sentence that is worked out afresh.
//!
//! `tools/stored_fixture.py` made `tests/fixtures/format-1/` with the binary of release 0.1.0, which wrote every row.
//! With the clock set to January 2024, it replayed a simulated fortnight, imported a log and refitted. It then ran the
//! daemon through eight hours of a storm, the last six of them without a broker.
//!
//! | fixture | what it is |
//! |---|---|
//! | `trunkwatch.sqlite.gz` | the working SQLite database |
//! | `postgresql.sql.gz` | the same story played on PostgreSQL 15, as `pg_dump` gave it |
//! | `backup.sqlite.gz` | what `backup` wrote from PostgreSQL |
//! | `printed.json.gz` | what the release printed, by command line, which was the same for both databases |
//! | `settings.toml`, `stations.csv` | the installation's bridge and gauges |

/// Makes two tests of each function that takes an [`installation::Installation`].
macro_rules! in_both_databases {
    ($($body:ident),+ $(,)?) => {
        mod sqlite {
            $(#[test]
            fn $body() {
                super::$body(super::Installation::on_sqlite());
            })+
        }

        mod postgresql {
            $(#[test]
            #[ignore = "needs PostgreSQL"]
            fn $body() {
                super::$body(super::Installation::on_postgresql());
            })+
        }
    };
}

mod backup;
mod commands;
mod daemon;
mod installation;
mod opens_whole;
mod outbox;
mod printed;
mod storm;
