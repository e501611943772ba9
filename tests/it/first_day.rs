//! The first-day page, and the guidance that `check` gives.

use serde_json::Value;

use crate::{
    ground::{grid, zipped},
    support::{
        Work,
        feeds::{self, kiwis_reply, six_gauges},
        frames, list, osm, text,
        wire::Mock,
    },
};

const PAGE: &str = include_str!("../../docs/first-day.md");
/// The commands outside these headings build and install it, and `tools/test-install` runs those.
const FROM: &str = "## 2.";
const UNTIL: &str = "## 7.";

fn assumed(report: &Value) -> Vec<&str> {
    list(&report["assumptions"]).iter().map(|one| text(&one["part"])).collect()
}

#[test]
fn check_lists_what_is_assumed_and_makes_no_database_offline() {
    let work = Work::new();
    let all = ["roads", "detours", "terrain", "curves", "key", "token", "output"];
    assert_eq!(assumed(&work.json(&["check", "--offline"])), all);
    assert!(!work.path("data").exists());
    assert_eq!(work.ok(&["check"]).matches("\n  Next: ").count(), all.len());
}

#[test]
fn the_commands_of_the_first_day_lead_to_a_live_and_backtested_installation() {
    let sepa = Mock::new(|request| match request.target.ends_with("/token") {
        true => (200, br#"{"access_token":"t"}"#.to_vec()),
        false if !request.headers.contains("bearer t") => (429, Vec::new()),
        false => kiwis_reply(request, &six_gauges(), |_, end| {
            let is_the_storm = end.to_rfc3339().starts_with("2025-10-04T0");
            Some(if is_the_storm { 8.0 + (end.timestamp() / 3600 % 5) as f64 } else { 0.0 })
        }),
    });
    let radar = feeds::radar(|time| Some(frames::even(time, 0)));
    let alertmanager = Mock::new(|_| (200, b"{}".to_vec()));
    let mut work = Work::new();
    work.feed("sepa", &sepa.url).feed("radar", &radar.url).set("alertmanager.url", &alertmanager.url);

    work.write("sepa-key", "a2V5\n");
    work.write("scotland-latest.osm.pbf", osm::pbf("DenseNodes"));
    work.write(
        "dft_traffic_counts_aadf.csv",
        "count_point_id,road_name,latitude,longitude,all_motor_vehicles\n1,A83,56.151,-5.15,4000\n",
    );
    let tile = grid([200.0, 690.0], 50.0, [200, 200], |_, _| 40.0).into_bytes();
    work.write(
        "terr50_gagg_gb.zip",
        zipped(&[("data/ns/ns09_OST50GRID.zip".into(), zipped(&[("NS09.asc".into(), tile)]))]),
    );
    let mut log = rust_xlsxwriter::Workbook::new();
    let rows = [["start", "latitude", "longitude", "cause"], ["2025-10-04 09:30", "56.151", "-5.15", "Flooding"]];
    log.add_worksheet().write_row_matrix(0, 0, rows).unwrap();
    log.save(work.path("incidents.xlsx")).unwrap();

    let steps = &PAGE[PAGE.find(FROM).unwrap()..PAGE.find(UNTIL).unwrap()];
    let script = String::from_iter(steps.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()));
    let output = work.shell(&script).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{out}\n{err}");

    work.variable("TRUNKWATCH_CONFIG", "trunkwatch.toml");
    assert_eq!(assumed(&work.json(&["check"])), ["curves"]);
    assert_eq!(work.json(&["status"])["inputs"]["gauges_used"], 6);
    let backtest = work.json(&["backtest", "--from", "2025-10-01", "--to", "2025-10-08"]);
    assert!(["yellow", "amber", "red"].contains(&text(&backtest["incidents"][0]["level"])), "{backtest}");
    assert!(work.read("backtest.html").contains("<svg"));
}
