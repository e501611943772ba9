//! Processes that open one database at the same moment, when it is new and when it needs migrating.

use sqlx::{
    SqlSafeStr,
    migrate::{Migration, MigrationType, Migrator},
};

use crate::support::{Work, list, servers::Postgres};

const PROCESSES: usize = 4;
/// A race is not lost every time.
const SQLITE_ROUNDS: usize = 5;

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

fn open_format_1_together(work: &Work, url: &str) {
    let sql = include_str!("../../migrations/0001_initial.sql").into_sql_str();
    let initial = Migration::new(1, "initial".into(), MigrationType::Simple, sql, false);
    with_database(url, async |pool| Migrator::with_migrations(vec![initial]).run(pool).await).unwrap();
    open_together(work);
    with_database(url, async |pool| sqlx::query("SELECT hazard_states FROM assessments").execute(pool).await).unwrap();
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
