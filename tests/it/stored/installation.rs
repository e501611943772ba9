//! A scratch installation with the format-1 database in it, and a view of its rows that does not go through the product.

use std::{collections::BTreeSet, io::Read, path::Path, process::Command};

use sqlx::{AnyConnection, AssertSqlSafe, Connection, FromRow, any::AnyRow};

use crate::support::{Running, Work, servers::Postgres, wire::get};

const SQLITE_FILE: &str = "data/trunkwatch.sqlite";

/// The tables whose rows are kept for ever, each with its key.
pub(super) const LASTING_TABLES: [(&str, &str); 14] = [
    ("state", "name"),
    ("networks", "version"),
    ("stations", "id"),
    ("gauge_hours", "hour"),
    ("weather_hours", "hour"),
    ("curves", "version"),
    ("curve_activations", "sequence"),
    ("refits", "sequence"),
    ("incidents", "id"),
    ("assessments", "hour"),
    ("rain_fields", "hour"),
    ("forecasts", "hour"),
    ("alerts", "id"),
    ("alert_events", "id"),
];

/// The tables that a running daemon empties or prunes, each with its key.
pub(super) const PASSING_TABLES: [(&str, &str); 5] = [
    ("radar_frames", "valid_at"),
    ("radar_hours", "hour"),
    ("stale_hours", "hour"),
    ("outbox", "sequence"),
    ("retained", "topic"),
];

pub(super) fn fixture_path(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1").join(name);
    path.display().to_string()
}

pub(super) fn unzipped_fixture(name: &str) -> Vec<u8> {
    let file = std::fs::File::open(fixture_path(&format!("{name}.gz"))).unwrap();
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

/// The database stays as the release left it until the first command is run in `work`.
pub(super) struct Installation {
    pub work: Work,
    server: Option<Postgres>,
}

impl Installation {
    /// With the fixture's settings, and no database yet.
    pub(super) fn empty() -> Self {
        let mut work = Work::new();
        // A nightly refit is always overdue, and would change the curves at a moment of its own choosing.
        work.set("config", fixture_path("settings.toml")).set("refit.enabled", false);
        Self { work, server: None }
    }

    pub(super) fn on_sqlite() -> Self {
        let installation = Self::empty();
        installation.work.write(SQLITE_FILE, unzipped_fixture("trunkwatch.sqlite"));
        installation
    }

    pub(super) fn on_postgresql() -> Self {
        let mut work = Self::empty().work;
        let server = Postgres::new();
        let dump = work.write("postgresql.sql", unzipped_fixture("postgresql.sql"));
        let loaded = Command::new("psql")
            .args(["--no-psqlrc", "--set", "ON_ERROR_STOP=1", "--file", &dump, &server.url()])
            .output()
            .expect("psql is not installed");
        assert!(loaded.status.success(), "{}", String::from_utf8_lossy(&loaded.stderr));
        work.set("database.url", server.url());
        Self { work, server: Some(server) }
    }

    pub(super) fn select<Row>(&self, sql: &str) -> Vec<Row>
    where
        Row: for<'row> FromRow<'row, AnyRow> + Send + Unpin,
    {
        let url = match &self.server {
            Some(server) => server.url(),
            None => format!("sqlite://{}", self.work.path(SQLITE_FILE).display()),
        };
        sqlx::any::install_default_drivers();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let mut connection = AnyConnection::connect(&url).await.unwrap();
            let rows = sqlx::query_as(AssertSqlSafe(sql)).fetch_all(&mut connection).await;
            connection.close().await.unwrap();
            rows.unwrap_or_else(|error| panic!("{sql}: {error}"))
        })
    }

    /// Each row of these tables, as its table and its key. No table may be empty.
    pub(super) fn rows(&self, tables: &[(&'static str, &str)]) -> Rows {
        let mut rows = BTreeSet::new();
        for &(table, key) in tables {
            let keys: Vec<(String,)> = self.select(&format!("SELECT CAST({key} AS TEXT) FROM {table}"));
            assert!(!keys.is_empty(), "{table} has no rows");
            rows.extend(keys.into_iter().map(|(key,)| (table, key)));
        }
        Rows(rows)
    }

    pub(super) fn every_row(&self) -> Rows {
        self.rows(&[&LASTING_TABLES[..], &PASSING_TABLES].concat())
    }
}

pub(super) struct Rows(BTreeSet<(&'static str, String)>);

impl Rows {
    #[track_caller]
    pub(super) fn assert_kept_in(&self, later: &Self) {
        let lost: Vec<_> = self.0.difference(&later.0).collect();
        assert!(lost.is_empty(), "rows were lost: {lost:?}");
    }
}

/// The value of a metric that has no labels, if the daemon shows it.
pub(super) fn metric(daemon: &Running, name: &str) -> Option<f64> {
    let (_, page) = get(&daemon.http(), "/metrics");
    let prefix = format!("trunkwatch_{name} ");
    page.lines().find_map(|line| line.strip_prefix(&prefix)?.parse().ok())
}
