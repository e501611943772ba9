//! The JSON fields, files and CSV columns of the commands that need no daemon.

use chrono::Duration;

use super::{names::Names, past};
use crate::support::{
    Work,
    feeds::{self, steady_kiwis},
    frames, hour, time,
    wire::Mock,
};

const METHODS: &str =
    "simple,ordinary,universal,drift-radar,drift-xy-radar,drift-altitude,regression,regression-xy-radar,radar,merged";

#[test]
fn commands_on_the_stored_past_keep_their_fields() {
    let (work, mut names) = (Work::new(), Names::default());
    past::import_network(&work, &mut names);
    past::live_through(&work, &mut names);
    past::report(&work, &mut names);
    names.assert_includes("0.1.0/outputs-stored.txt");
}

#[test]
fn studies_keep_their_fields_and_files() {
    let (work, mut names) = (Work::with_small_network(), Names::default());
    let observation = |case: i32| {
        let (depth_m, velocity_ms) = (0.1 * f64::from(case), 0.5 * f64::from(case % 5));
        format!("{depth_m},{velocity_ms},{}\n", 0.01 * f64::from(case + case % 3))
    };
    let observations: String = (1..=30).map(observation).collect();
    work.write("observed.csv", format!("depth_m,velocity_ms,damage\n{observations}"));

    let damage = "--example --samples 20 --length-m 100 --fit-observed observed.csv --out damage";
    names.add_command(&work, "study damage", damage);
    names.add_command(&work, "study freezing-rain", "--example --out freezing-rain");
    names.add_command(&work, "study storms", "--example --out storms");
    let files = [
        "damage/damage.csv",
        "damage/links.geojson",
        "damage/report.html",
        "freezing-rain/links.csv",
        "freezing-rain/network.csv",
        "freezing-rain/regions.csv",
        "freezing-rain/report.html",
        "storms/bins.csv",
        "storms/report.html",
        "storms/storms.csv",
    ];
    files.iter().for_each(|file| names.add_file(&work, file));
    names.assert_includes("0.1.0/outputs-studies.txt");
}

/// An hour of rain that grows heavier to the east, as 20 gauges and the radar see it.
fn write_wet_hour(work: &Work) {
    let mut stations = String::from("station,easting,northing,altitude,rain_mm,radar_mm\n");
    let mut readings = String::from("time,station,rain_mm\n");
    for gauge in 0..20 {
        let (east, north) = (gauge % 5, gauge / 5);
        let (easting_m, northing_m) = (200_000 + 12_000 * east, 680_000 + 12_000 * north);
        let (altitude_m, rain_mm, radar_mm) = (20 * (gauge % 7), 6 + east + gauge % 3, 6 + east);
        stations += &format!("g{gauge},{easting_m},{northing_m},{altitude_m},{rain_mm},{radar_mm}\n");
        readings += &format!("{},g{gauge},{rain_mm}\n", hour(1));
    }
    work.write("stations.csv", stations);
    work.write("gauges.csv", readings);
    for quarter in 0..=4_i16 {
        let at = time(0) + Duration::minutes(15 * i64::from(quarter));
        work.write(&format!("radar/{quarter}"), frames::nimrod(at, 100, 160, |row, col| 3 * col + row % 9 + quarter));
    }
}

#[test]
fn commands_on_files_keep_their_fields() {
    let (work, mut names) = (Work::new(), Names::default());
    write_wet_hour(&work);
    work.write("damaged.dat", "not radar");
    work.write("links.csv", "from,to,length_km,aadf,reliability\nA,B,10,5000,0.9\nB,C,10,5000,0.8\n");

    names.add_command(&work, "check", "");
    names.add_command(&work, "resilience", "--links links.csv");
    names.add_command(&work, "radar inspect", "radar damaged.dat --at 230000,700000");
    let validate = format!("--stations stations.csv --gauges gauges.csv --radar radar --method {METHODS}");
    names.add_command(&work, "rain validate", &validate);
    let krige = "--gauges stations.csv --targets stations.csv";
    names.add_command(&work, "rain krige", krige);
    let table = names.output_of(&work, &format!("rain krige {krige}"));
    names.add_csv("rain krige", &table);
    names.assert_includes("0.1.0/outputs-files.txt");
}

#[test]
fn fetch_keeps_its_fields_and_files() {
    let (mut work, mut names) = (Work::with_small_network(), Names::default());
    let period = "--from 2024-01-04T12:00:00Z --to 2024-01-04T12:00:00Z";
    let (sepa, radar) = (steady_kiwis(1.0), feeds::radar(|_| None));
    work.feed("sepa", &sepa.url).feed("radar", &radar.url);
    names.add_command(&work, "fetch", &format!("{period} --into fetched"));
    names.add_file(&work, "fetched/stations.csv");
    names.add_file(&work, "fetched/gauges/2024-01-04.csv");

    // Only a source that refuses gives a reason for stopping.
    let refusing = Mock::new(|_| (401, Vec::new()));
    work.feed("sepa", &refusing.url).feed("radar", &refusing.url);
    names.add_failing_command(&work, "fetch", &format!("{period} --into refused"));
    names.assert_includes("0.1.0/outputs-fetch.txt");
}
