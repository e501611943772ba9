//! What only the demo gives: its lines of JSON, a run of outlooks to verify, and the marks of an exercise.

use super::{http, metrics, names::Names, past::text_or_blank};
use crate::support::{Work, eventually, wire::get};

#[test]
fn the_demo_and_the_scores_of_its_outlooks_keep_their_fields() {
    let (work, mut names) = (Work::new(), Names::default());
    let lines = names.output_of(&work, "demo --exit --json --without-radar --start 2024-01-10T00:00:00Z --keep data");
    for line in lines.lines() {
        names.add_json_text("demo", line);
    }
    work.write("log.csv", "start,easting,northing,hazard\n2024-01-10T10:30:00Z,223400,707300,Flooding\n");
    names.output_of(&work, "incidents import log.csv --covers 2024-01-10/2024-01-11");
    names.add_command(&work, "verify", "");
    names.assert_includes("0.1.0/outputs-demo.txt");
}

#[test]
fn an_exercise_is_marked_in_cap_and_every_feed_has_its_metrics() {
    let (mut work, mut names) = (Work::new(), Names::default());
    work.set("wind.overturning_ms", "{yellow = 0.1, amber = 0.2, red = 0.3}");
    let demo = work.spawn(&["demo", "--hours", "1", "--seconds-per-hour", "0"]);
    let address = demo.http();
    eventually("GET /readyz", || (get(&address, "/readyz").0 == 200).then_some(()));

    let raised = http::json_of(&address, "/api/v1/events?kind=wind&change=raised");
    let (_, cap) = get(&address, &format!("/api/v1/cap/{}.xml", text_or_blank(&raised["events"][0]["id"])));
    names.add_xml("CAP", &cap);
    metrics::add_all(&mut names, &get(&address, "/metrics").1);
    names.assert_includes("0.1.0/exercise.txt");
}
