//! The commands that write still work on what the release stored.

use chrono::Duration;

use super::{
    installation::{Installation, unzipped_fixture},
    printed::{
        EVERYTHING, THE_PAST, assert_fitted_curves_used, assert_holds, assert_still_given, last_hour, printed, with_id,
    },
    storm::{gauge_mm, gauges},
};
use crate::support::{Work, list, number, stamp, text};

/// The fewest that the release refits to. The stored log has twice as many floods, each in an hour with rain data.
const ENOUGH_INCIDENTS: f64 = 30.0;

in_both_databases!(
    the_next_hour_is_replayed_on_top_of_the_stored_rain,
    an_import_adds_to_the_log_and_a_refit_learns_from_the_stored_hours,
    a_standing_alert_can_be_acknowledged,
    a_new_backup_holds_it_all,
    the_backup_that_the_release_wrote_is_restored_whole,
);

fn import_one_more_flood(work: &Work) {
    work.write("more.csv", "id,start,longitude,latitude,hazard\nmore-1,2024-01-15T06:30:00Z,-5.1,56.16,flood\n");
    work.ok(&["incidents", "import", "more.csv"]);
}

fn the_next_hour_is_replayed_on_top_of_the_stored_rain(installation: Installation) {
    let (work, gauges) = (&installation.work, gauges());
    let end = last_hour() + Duration::hours(1);
    let hour = stamp(end);
    let rows: String = gauges.iter().map(|(id, ..)| format!("{hour},{id},{}\n", gauge_mm(&gauges, id, end))).collect();
    work.write("gauges.csv", format!("time,station,rain_mm\n{rows}"));
    work.ok(&["replay", "--from", &hour, "--to", &hour, "--gauges", "gauges.csv"]);

    let assessment = work.json(&["status", "--at", &hour]);
    assert_fitted_curves_used(work, &assessment);
    assert_eq!(assessment["inputs"]["weather_used"], true, "the stored forecast has this hour");
    // The last stored hours had no radar, so only their readings can give two thirds of this total.
    let [stored_mm, total_mm] =
        [printed("status"), &assessment].map(|hour| number(&with_id(&hour["links"], "glen")["rain_mm"]["3"]));
    assert!(total_mm > stored_mm / 2.0, "{total_mm} mm leaves out the stored {stored_mm} mm");
}

fn an_import_adds_to_the_log_and_a_refit_learns_from_the_stored_hours(installation: Installation) {
    let work = &installation.work;
    import_one_more_flood(work);
    let stored = list(&printed("incidents list")["incidents"]);
    let incidents = &work.json(&["incidents", "list"])["incidents"];
    assert_eq!(list(incidents).len(), stored.len() + 1);
    assert_eq!(with_id(incidents, "more-1")["link"], "glen");
    for incident in stored {
        assert_eq!(with_id(incidents, text(&incident["id"]))["start"], incident["start"]);
    }

    let refit = work.json(&["refit"]);
    assert!(number(&refit["incidents"]["used"]) >= ENOUGH_INCIDENTS, "{refit}");
    let refits = &work.json(&["curves", "list"])["refits"];
    assert!(list(refits).iter().any(|listed| listed["at"] == refit["at"]), "{refits}");
    assert_still_given(work, &THE_PAST);
}

fn a_standing_alert_can_be_acknowledged(installation: Installation) {
    let work = &installation.work;
    let network = list(&printed("alerts list")["alerts"]).iter().find(|alert| alert["kind"] == "network").unwrap();
    work.ok(&["alerts", "acknowledge", text(&network["id"]), "--by", "day desk"]);

    let history = work.json(&["alerts", "history"]);
    let event = list(&history["events"]).last().unwrap();
    let alert = serde_json::json!({"id": network["id"], "acknowledged": {"by": "day desk"}});
    assert_holds(&event["alert"], &alert, "the new event");
    assert!(list(&printed("alerts history")["events"]).iter().all(|stored| stored["id"] != event["id"]), "{event}");
    assert_still_given(work, &["alerts history"]);
}

fn a_new_backup_holds_it_all(installation: Installation) {
    let rows = installation.every_row();
    let backup = installation.work.path("backup.sqlite").display().to_string();
    installation.work.ok(&["backup", &backup]);

    let elsewhere = Installation::empty();
    elsewhere.work.ok(&["restore", &backup]);
    rows.assert_kept_in(&elsewhere.every_row());
    assert_still_given(&elsewhere.work, &EVERYTHING);
}

fn the_backup_that_the_release_wrote_is_restored_whole(installation: Installation) {
    let (rows, work) = (installation.every_row(), &installation.work);
    // A restore that did nothing would leave this flood in the log.
    import_one_more_flood(work);
    work.write("backup.sqlite", unzipped_fixture("backup.sqlite"));
    work.ok(&["restore", "backup.sqlite"]);
    rows.assert_kept_in(&installation.every_row());
    assert_still_given(work, &EVERYTHING);
}
