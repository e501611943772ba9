//! Opening a database that is new or needs migrating: by several processes at once, and for a dry run.

use serde_json::Value;
use sqlx::{
    SqlSafeStr,
    migrate::{Migration, MigrationType, Migrator},
};

use crate::support::{Work, list, servers::Postgres};

const PROCESSES: usize = 4;
/// A race is not lost every time.
const SQLITE_ROUNDS: usize = 5;
const OF_A_LATER_FORMAT: &str = "SELECT hazard_states FROM assessments";

/// Each process must succeed, and the starting curves must be stored once.
fn open_together(work: &Work) {
    std::thread::scope(|scope| {
        for _ in 0..PROCESSES {
            scope.spawn(|| work.ok(&["curves", "list"]));
        }
    });
    let curves = work.json(&["curves", "list"]);
    assert_eq!(list(&curves["versions"]).len(), 1);
    assert_eq!(list(&curves["activations"]).len(), 1);
}

/// Runs `work` on a connection to `url`.
fn with_database<T>(url: &str, work: impl AsyncFnOnce(&sqlx::AnyPool) -> T) -> T {
    sqlx::any::install_default_drivers();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let pool = sqlx::AnyPool::connect(url).await.unwrap();
        let outcome = work(&pool).await;
        pool.close().await;
        outcome
    })
}

fn give_format_1(url: &str) {
    let sql = include_str!("../../migrations/0001_initial.sql").into_sql_str();
    let initial = Migration::new(1, "initial".into(), MigrationType::Simple, sql, false);
    with_database(url, async |pool| Migrator::with_migrations(vec![initial]).run(pool).await).unwrap();
}

fn answers(url: &str, sql: &'static str) -> bool {
    with_database(url, async |pool| sqlx::query(sql).execute(pool).await).is_ok()
}

fn open_format_1_together(work: &Work, url: &str) {
    give_format_1(url);
    open_together(work);
    assert!(answers(url, OF_A_LATER_FORMAT));
}

/// Gives what the import of a log printed.
fn dry_runs(work: &Work) -> Value {
    let line = r#"{"type": "LineString", "coordinates": [[-5.1, 56.1], [-5.0, 56.2]]}"#;
    let road = format!(r#"{{"type": "Feature", "properties": {{"road": "A1"}}, "geometry": {line}}}"#);
    let roads = work.write("roads.geojson", format!(r#"{{"type": "FeatureCollection", "features": [{road}]}}"#));
    work.ok(&["network", "import", &roads, "--dry-run"]);
    let weather = work.write("weather.csv", "time,lat,lon,gust_ms\n2024-07-02 12:00,56.15,-5.1,37\n");
    let noon = "2024-07-02T12:00:00Z";
    work.ok(&["replay", "--from", noon, "--to", noon, "--weather", &weather, "--dry-run"]);
    let log = work.write("log.csv", "id,start,x,y\nnew,2024-01-09 10:30,223400,707300\n");
    work.json(&["incidents", "import", &log, "--dry-run"])
}

#[test]
fn a_dry_run_neither_makes_nor_upgrades_a_sqlite_database() {
    let work = Work::new();
    dry_runs(&work);
    assert!(!work.path("data").exists());

    let work = Work::with_database(include_bytes!("../fixtures/format-1/trunkwatch.sqlite.gz"));
    let url = format!("sqlite://{}", work.path("data/trunkwatch.sqlite").display());
    let on_the_old_format = dry_runs(&work);
    assert!(!answers(&url, OF_A_LATER_FORMAT));
    work.ok(&["curves", "list"]);
    assert!(answers(&url, OF_A_LATER_FORMAT));
    assert_eq!(dry_runs(&work), on_the_old_format);
}

#[test]
fn a_dry_run_leaves_a_backup_as_it_is_and_tells_of_a_database_that_has_gone() {
    let (first, second) = (Work::new(), Work::new());
    first.ok(&["curves", "list"]);
    first.ok(&["backup", "copy.sqlite"]);
    let backup = std::fs::read(first.path("copy.sqlite")).unwrap();
    let file = second.write("data/trunkwatch.sqlite", &backup);
    dry_runs(&second);
    assert!(std::fs::read(file).unwrap() == backup);
    assert_eq!(second.path("data").read_dir().unwrap().count(), 1);

    std::fs::remove_file(first.path("data/trunkwatch.sqlite")).unwrap();
    let (_, _, log) = first.run(&["incidents", "import", second.path("log.csv").to_str().unwrap(), "--dry-run"]);
    assert!(log.contains("has gone"), "{log}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_dry_run_neither_makes_nor_upgrades_a_postgresql_database() {
    let server = Postgres::new();
    let mut work = Work::new();
    work.set("database.url", server.url());
    dry_runs(&work);
    assert!(!answers(&server.url(), "SELECT name FROM state"));
    give_format_1(&server.url());
    dry_runs(&work);
    assert!(answers(&server.url(), "SELECT name FROM state") && !answers(&server.url(), OF_A_LATER_FORMAT));
}

#[test]
fn processes_can_open_a_new_sqlite_database_together() {
    for _ in 0..SQLITE_ROUNDS {
        open_together(&Work::new());
    }
}

#[test]
fn processes_can_migrate_a_sqlite_database_together() {
    for _ in 0..SQLITE_ROUNDS {
        let work = Work::new();
        let file = work.write("data/trunkwatch.sqlite", "");
        open_format_1_together(&work, &format!("sqlite://{file}"));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn processes_can_open_a_new_postgresql_database_together() {
    let server = Postgres::new();
    open_together(Work::new().set("database.url", server.url()));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn processes_can_migrate_a_postgresql_database_together() {
    let server = Postgres::new();
    open_format_1_together(Work::new().set("database.url", server.url()), &server.url());
}
