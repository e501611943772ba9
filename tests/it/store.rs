//! The store on both databases, backups, and the stored format.

use std::fs;

use serde_json::Value;

use crate::support::{Work, feeds::steady_kiwis, hour, list, number, servers::Postgres, wire::get_json};

const REPLAY: [&str; 9] = [
    "replay",
    "--stations",
    "stations.csv",
    "--gauges",
    "gauges.csv",
    "--from",
    "2024-01-02T00:00:00Z",
    "--to",
    "2024-01-21T00:00:00Z",
];

fn write_rain(work: &Work) {
    work.import_lines(&[
        ("a", "A1", [200, 700, 220, 700]),
        ("b", "A1", [220, 700, 240, 700]),
        ("c", "A2", [240, 700, 260, 700]),
    ]);
    work.write(
        "stations.csv",
        "station,easting,northing,altitude\n0,205000,704000,\n1,228000,695000,120\n2,255000,703000,15.5\n",
    );
    let rows = (0..=480).flat_map(|at| {
        (0..3).map(move |station| {
            format!("{},{station},{}\n", hour(at), if at % 60 < 14 { 1 + (at + station) % 4 } else { 0 })
        })
    });
    work.write("gauges.csv", "time,station,rain_mm\n".to_owned() + &rows.collect::<String>());
}

/// Fills every table but the radar's.
fn fill(work: &mut Work) {
    write_rain(work);
    work.ok(&REPLAY);
    work.write("log.csv", format!("id,start,easting,northing,hazard\nO'Neil; --,{},210000,700000,flood\n", hour(70)));
    work.ok(&["incidents", "import", "log.csv"]);
    work.ok(&["refit"]);
    work.feed("sepa", &steady_kiwis(4.0).url).ok(&["run", "--once"]);
}

fn past(work: &Work) -> [String; 4] {
    let commands: [&[&str]; 4] = [
        &["history", "--from", "2024-01-02T00:00:00Z", "--to", "2024-01-21T00:00:00Z"],
        &["status", "--json", "--at", "2024-01-04T00:00:00Z"],
        &["incidents", "list"],
        &["network", "export"],
    ];
    commands.map(|command| work.ok(command))
}

fn everything(work: &Work) -> ([String; 4], [Value; 3]) {
    (past(work), [work.json(&["status"]), work.json(&["alerts", "list"]), work.json(&["curves", "list"])])
}

#[test]
fn a_backup_taken_while_the_daemon_runs_restores_whole_and_keeps_what_it_replaces() {
    let (mut work, other) = (Work::new(), Work::with_small_network());
    fill(&mut work);
    let daemon = work.spawn(&["run"]);
    get_json(&daemon.http(), "/api/v1/assessment");
    let backup = work.path("backup.sqlite").display().to_string();
    work.ok(&["backup", &backup]);
    work.ok(&["backup", &backup]);
    work.fails(&["restore", &backup], 1, "stop the daemon first");
    let mut unmarked = fs::read(&backup).unwrap();
    unmarked[68..72].copy_from_slice(b"GPKG");
    work.write("roads.gpkg", unmarked);
    for precious in ["data/trunkwatch.sqlite", "log.csv", "roads.gpkg"] {
        work.fails(&["backup", precious], 1, "is not an earlier backup");
    }
    let (bytes, replaced) = (fs::read(&backup).unwrap(), other.ok(&["network", "export"]));
    let restored = other.json(&["restore", &backup]);
    assert!(past(&other) == past(&work) && fs::read(&backup).unwrap() == bytes);
    assert!(!list(&other.json(&["alerts", "list"])["alerts"]).is_empty());

    other.write("cut.sqlite", &bytes[..bytes.len() / 2]);
    other.fails(&["restore", "cut.sqlite"], 1, "damaged");
    other.fails(&["restore", "roads.geojson"], 1, "not a trunkwatch backup");
    assert!(past(&other) == past(&work));
    other.ok(&["restore", restored["replaced_data"].as_str().unwrap()]);
    assert_eq!(other.ok(&["network", "export"]), replaced);
    other.fails(&["status"], 1, "no hour has been assessed");
    for damage in [0..100, 8192..bytes.len()] {
        let mut damaged = bytes.clone();
        damaged[damage].fill(0);
        other.write("data/trunkwatch.sqlite", &damaged);
        let aside = other.json(&["restore", &backup])["replaced_data"].as_str().unwrap().to_owned();
        assert!(past(&other) == past(&work) && fs::read(aside).unwrap()[100..] == damaged[100..]);
    }
    Work::new().fails(&["backup", &backup], 1, "there is no database");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgresql_stores_what_sqlite_does_and_backups_pass_between_them() {
    let (server, mut lite, mut shared, back) = (Postgres::new(), Work::new(), Work::new(), Work::new());
    shared.set("database.url", server.url());
    fill(&mut lite);
    fill(&mut shared);
    assert!(past(&shared) == past(&lite));
    assert_eq!(shared.json(&["verify"]), lite.json(&["verify"]));
    let backup = lite.path("backup.sqlite").display().to_string();
    lite.ok(&["backup", &backup]);
    shared.ok(&["restore", &backup]);
    assert!(everything(&shared) == everything(&lite));
    shared.ok(&["backup", &backup]);
    back.ok(&["restore", &backup]);
    assert!(everything(&back) == everything(&lite));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn replays_share_a_backfill_and_do_each_hour_once() {
    let (server, mut work, alone) = (Postgres::new(), Work::new(), Work::new());
    write_rain(work.set("database.url", server.url()));
    let share = [&REPLAY[..], &["--share"]].concat();
    let hours = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| number(&work.json(&share)["hours"]))).map(|replay| replay.join().unwrap())
    });
    assert_eq!(hours.iter().sum::<f64>(), 19.0 * 24.0 + 1.0, "{hours:?}");
    assert_eq!(work.json(&share)["hours"], 0);
    let gauges = work.read("gauges.csv");
    for table in [gauges.replace("T05:00:00Z,1,0", "T05:00:00Z,1,0.2"), gauges] {
        work.write("gauges.csv", table);
        assert!(number(&work.json(&share)["hours"]) > 300.0, "corrected readings are assessed again");
    }
    write_rain(&alone);
    alone.fails(&share, 1, "needs PostgreSQL");
    alone.ok(&REPLAY);
    let probabilities = |work: &Work| -> Vec<f64> {
        past(work)[0].lines().skip(1).map(|row| row.split(',').nth(2).unwrap().parse().unwrap()).collect()
    };
    let (shared, alone) = (probabilities(&work), probabilities(&alone));
    assert!(
        shared.len() == alone.len() && shared.iter().zip(alone).all(|(shared, alone)| (shared - alone).abs() < 1e-3)
    );
}

/// The demo on a three-link network, with most of its radar and its simulated past cut out.
/// It is never made again: a later format must open this very file.
const FORMAT_1: &[u8] = include_bytes!("../fixtures/format-1.sqlite.gz");

#[test]
fn a_database_of_format_1_opens_whole() {
    let work = Work::with_database(FORMAT_1);
    assert_eq!(
        work.ok(&["history", "--from", "2026-01-01T00:00:00Z", "--to", "2026-01-02T00:00:00Z"]),
        include_str!("../fixtures/format-1-history.csv")
    );
    assert_eq!(list(&work.json(&["status"])["links"]).len(), 3);
    assert!(!list(&work.json(&["alerts", "history"])["events"]).is_empty());
    assert!(!list(&work.json(&["incidents", "list"])["incidents"]).is_empty());
    for command in [&["refit"][..], &["verify"], &["curves", "show"], &["run", "--once"]] {
        work.ok(command);
    }
}

#[test]
fn a_database_from_a_newer_release_is_refused_untouched() {
    let work = Work::with_database(FORMAT_1);
    let file = work.path("data/trunkwatch.sqlite");
    work.execute("UPDATE _sqlx_migrations SET version = 99");
    let before = fs::read(&file).unwrap();
    work.fails(&["run", "--once"], 1, "newer trunkwatch");
    Work::new().fails(&["restore", file.to_str().unwrap()], 1, "newer trunkwatch");
    assert!(fs::read(&file).unwrap() == before);
}
