//! Everything that the release stored can still be read.

use serde_json::Value;
use sha2::{Digest, Sha384};

use super::{
    installation::Installation,
    printed::{EVERYTHING, assert_still_given, printed, with_id},
};
use crate::support::{close, list, number};

/// A replayed hour whose radar frames were kept. With no forecast from by then, its outlook can rest on nothing else.
const WITH_FRAMES: &str = "2024-01-14T23:00:00Z";
/// Published hours with radar and weather, each with one reading that no release could accept.
const WITH_A_BAD_READING: [(&str, &str); 2] = [("2024-01-15T02:00:00Z", "902"), ("2024-01-15T03:00:00Z", "904")];

in_both_databases!(
    all_that_was_printed_is_still_given_and_no_row_is_lost,
    the_released_migration_is_unchanged,
    stored_readings_radar_and_weather_can_be_assessed_again,
);

fn all_that_was_printed_is_still_given_and_no_row_is_lost(installation: Installation) {
    let rows = installation.every_row();
    assert_still_given(&installation.work, &EVERYTHING);
    rows.assert_kept_in(&installation.every_row());
}

/// A database whose first migration has another checksum refuses every later one.
fn the_released_migration_is_unchanged(installation: Installation) {
    let checksum = Sha384::digest(include_bytes!("../../../migrations/0001_initial.sql")).to_vec();
    let applied: Vec<(i64, Vec<u8>)> = installation.select("SELECT version, checksum FROM _sqlx_migrations");
    assert_eq!(applied, [(1, checksum)], "migrations/0001_initial.sql has been edited");
}

/// No command prints the observations, so they are known by what an assessment says that it rests on.
fn stored_readings_radar_and_weather_can_be_assessed_again(installation: Installation) {
    let work = &installation.work;
    let replayed = work.json(&["status", "--at", WITH_FRAMES]);
    let has_outlook = |link: &Value| link["outlook"]["3"].is_number();
    assert!(list(&replayed["links"]).iter().any(has_outlook), "the radar frames give no outlook");

    for (hour, bad_station) in WITH_A_BAD_READING {
        work.ok(&["replay", "--from", hour, "--to", hour]);
        let before = printed(&format!("status --at {hour}"));
        let after = work.json(&["status", "--at", hour]);

        let readings = |inputs: &Value| number(&inputs["gauges_used"]) + list(&inputs["gauges_rejected"]).len() as f64;
        assert_eq!(readings(&after["inputs"]), readings(&before["inputs"]), "{hour}");
        let rejected = list(&after["inputs"]["gauges_rejected"]);
        assert!(rejected.iter().any(|gauge| gauge["station"] == bad_station), "{hour}: {rejected:?}");
        for input in ["radar_frames", "radar_used", "weather_used"] {
            assert_eq!(after["inputs"][input], before["inputs"][input], "{hour}: {input}");
        }

        // The gauges and the radar agree on even rain here, so any sound method comes close to the release's.
        let [before_mm, after_mm] =
            [before, &after].map(|hour| number(&with_id(&hour["links"], "glen")["rain_mm"]["1"]));
        close(after_mm, before_mm, before_mm / 2.0);
    }
}
