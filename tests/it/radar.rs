//! The radar readers.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::Value;
use trunkwatch::{
    Point,
    radar::{self, Error, Frame},
};

use crate::support::{
    Work, close,
    frames::{even, gzip, nimrod, tar},
    hour, list, number, shared, shared_json, stamp, text, time,
};

fn patched(mut record: Vec<u8>, at: usize, bytes: &[u8]) -> Vec<u8> {
    record[at..at + bytes.len()].copy_from_slice(bytes);
    record
}

#[test]
fn every_origin_corner_gives_the_same_picture() {
    let usual = radar::decode(&nimrod(time(0), 3, 4, |row, col| 10 * row + col - 1)).unwrap().remove(0);
    assert_eq!(
        [usual.mm_per_h_at(Point::new(150_100.0, 749_900.0)), usual.mm_per_h_at(Point::new(153_999.0, 747_001.0))],
        [None, Some(22.0 / 32.0)]
    );
    for corner in 1..4_i16 {
        let (up, left) = (corner & 1 == 1, corner & 2 == 2);
        let record = nimrod(time(0), 3, 4, |row, col| {
            10 * if up { 2 - row } else { row } + if left { 3 - col } else { col } - 1
        });
        let record = patched(record, 74, &(if up { 747_500.0_f32 } else { 749_500.0 }).to_be_bytes());
        let record = patched(record, 82, &(if left { 153_500.0_f32 } else { 150_500.0 }).to_be_bytes());
        let turned = radar::decode(&patched(record, 50, &corner.to_be_bytes())).unwrap().remove(0);
        assert_eq!(
            (turned.cell_centre(0, 0), &turned.mm_per_h()[1..]),
            (usual.cell_centre(0, 0), &usual.mm_per_h()[1..])
        );
    }
}

#[test]
fn what_is_not_observed_rain_on_the_national_grid_is_refused_by_name() {
    for (at, bytes, says) in [
        (40, &[0, 214][..], "is a rain total"),
        (62, &[0, 1], "forecast"),
        (54, &[0, 60], "over a period"),
        (358, b"dBZ\0\0\0\0\0", "not in mm/h"),
        (32, &[0, 1], "not the National Grid"),
    ] {
        let error = radar::decode(&patched(nimrod(time(0), 2, 2, |_, _| 1), at, bytes)).unwrap_err();
        assert!(error.to_string().contains(says), "{error}");
    }
    assert_eq!(radar::decode(b"<html>Sign in</html>").unwrap_err(), Error::UnknownFormat);
}

#[test]
fn one_bad_member_costs_only_itself() {
    let (work, good) = (Work::new(), even(time(0), 2));
    let members = [
        ("late.gz", even(time(1), 3)),
        ("cut.gz", good[..good.len() / 2].to_vec()),
        ("empty", Vec::new()),
        ("early.gz", good),
    ];
    work.write("frames/day.tar.gz", gzip(&tar(&members)));
    work.write("frames/deep/two.dat", [nimrod(time(2), 2, 2, |_, _| -1), nimrod(time(3), 2, 2, |_, _| 64)].concat());
    let found = work.json(&["radar", "inspect", "frames", "--at", "200000,700000"]);
    let frames: Vec<_> = list(&found["frames"])
        .iter()
        .map(|frame| (text(&frame["time"]).to_owned(), frame["max_mm_per_h"].as_f64(), frame["at_mm_per_h"].as_f64()))
        .collect();
    assert_eq!(
        frames,
        [
            (hour(0), Some(2.0), Some(2.0)),
            (hour(1), Some(3.0), Some(3.0)),
            (hour(2), None, None),
            (hour(3), Some(2.0), None)
        ]
    );
    assert!(list(&found["refused"]).len() == 2 && text(&found["refused"][0]).contains("day.tar.gz/cut.gz: damaged"));
    work.fails(&["radar", "inspect", &work.write("none.dat", "x")], 1, "none.dat: not a radar file");
}

/// Changes bytes near the start, or cuts the file, and requires an error or a frame that could be rain.
fn survives_damage(clean: &[u8], rounds: u64, within: usize) {
    let mut refused = 0;
    for seed in 0..rounds {
        let (mut random, mut bytes) = (StdRng::seed_from_u64(seed), clean.to_vec());
        for _ in 0..random.random_range(1..6) {
            bytes[random.random_range(0..within)] = [0, 0x7f, 0x80, 0xff, random.random()][random.random_range(0..5)];
        }
        bytes.truncate(if seed % 5 == 0 { random.random_range(0..bytes.len()) } else { bytes.len() });
        match radar::decode(&bytes) {
            Ok(frames) => assert!(
                frames.iter().flat_map(Frame::mm_per_h).all(|rate| rate.is_nan() || (0.0..=1100.0).contains(rate)),
                "seed {seed}"
            ),
            Err(_) => refused += 1,
        }
    }
    assert!(refused >= rounds / 5);
}

#[test]
fn damaged_nimrod_never_panics() {
    survives_damage(&nimrod(time(0), 6, 5, |row, col| row * col), 20_000, 530);
}

const FIRST_ODIM: &str = "radar/odim-reconstructed/201801010000_ODIM_ng_radar_rainrate_composite_1km_UK.h5";

#[test]
#[ignore = "needs ../shared"]
fn damaged_odim_never_panics() {
    survives_damage(&std::fs::read(shared(FIRST_ODIM)).unwrap(), 300, 16_000);
}

fn real(path: &str) -> Result<Vec<Frame>, Error> {
    radar::decode(&std::fs::read(shared(&format!("radar/{path}"))).unwrap())
}

fn check_record(frame: &Frame, wanted: &Value, points: &Value) {
    let raws = |window: bool| {
        let inside = move |cell: usize| {
            let centre = frame.cell_centre(cell / frame.cols(), cell % frame.cols());
            !window || (0.0..470e3).contains(&centre.easting) && (530e3..1220e3).contains(&centre.northing)
        };
        frame
            .mm_per_h()
            .iter()
            .enumerate()
            .filter(move |(cell, _)| inside(*cell))
            .map(|(_, rate)| f64::from(*rate) * 32.0)
    };
    let figures = |window| {
        let (missing, wet) =
            (raws(window).filter(|raw| raw.is_nan()).count(), raws(window).filter(|raw| *raw > 0.0).count());
        [missing as f64, wet as f64, raws(window).filter(|raw| !raw.is_nan()).sum(), raws(window).fold(0.0, f64::max)]
    };
    assert_eq!(stamp(frame.time()), text(&wanted["validity_time"]));
    assert_eq!([frame.rows() as f64, frame.cols() as f64], ["rows", "cols"].map(|key| number(&wanted[key])));
    assert_eq!(figures(false), ["missing_count", "wet_count", "raw_sum", "raw_max"].map(|key| number(&wanted[key])));
    assert_eq!(
        figures(true),
        ["missing", "wet", "raw_sum", "raw_max"].map(|key| number(&wanted["scotland_window"][key]))
    );
    let place = |key: &str| Point::new(number(&wanted[key][0]), number(&wanted[key][1]));
    assert_eq!(
        [frame.cell_centre(0, 0), frame.cell_centre(frame.rows() - 1, frame.cols() - 1)],
        [place("first_cell_centre_en"), place("last_cell_centre_en")]
    );
    assert_eq!(frame.mm_per_h_at(place("max_at_en")).map(f64::from), wanted["max_mm_per_h"].as_f64());
    for (name, point) in points.as_object().unwrap() {
        let found = frame.mm_per_h_at(Point::new(number(&point["easting"]), number(&point["northing"])));
        assert_eq!(found.map(f64::from), wanted["points"][name]["mm_per_h"].as_f64(), "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_real_file_gives_its_expected_values() {
    let (expected, mut checked) = (shared_json("radar/expected.json"), 0);
    for (path, wanted) in expected["files"].as_object().unwrap() {
        if path.starts_with("nimrod-other") {
            assert!(
                matches!(real(path), Err(Error::NotObservedRain(why)) if why.contains(text(&wanted["records"][0]["title"]).trim())),
                "{path}"
            );
        } else if let Some(members) = wanted["members"].as_object() {
            let found = Work::new().json(&["radar", "inspect", &shared(&format!("radar/{path}"))]);
            for (frame, member) in list(&found["frames"]).iter().zip(members.values()) {
                let record = &member["records"][0];
                assert_eq!(
                    [&frame["time"], &frame["missing"], &frame["sum_mm_per_h"]],
                    [&record["validity_time"], &record["missing_count"], &record["sum_mm_per_h"]]
                );
                checked += 1;
            }
        } else if let Some(twin) = wanted["same_values_as"].as_str() {
            let (odim, nimrod) = (real(path).unwrap().remove(0), real(twin).unwrap().remove(0));
            assert_eq!(
                (odim.time(), odim.cols(), odim.cell_centre(0, 0)),
                (nimrod.time(), nimrod.cols(), nimrod.cell_centre(0, 0))
            );
            assert!(
                odim.mm_per_h()
                    .iter()
                    .map(|rate| rate.to_bits())
                    .eq(nimrod.mm_per_h().iter().map(|rate| rate.to_bits())),
                "{path}"
            );
            checked += 1;
        } else {
            check_record(&real(path).unwrap()[0], &wanted["records"][0], &expected["points"]);
            checked += 1;
        }
    }
    assert_eq!(checked, 19);

    // The hour's total, through the product: a 100 m link at the middle of each point's cell.
    let work = Work::new();
    let features = expected["points"].as_object().unwrap().iter().map(|(name, point)| {
        let [east, north] = ["easting", "northing"].map(|key| (number(&point[key]) / 1000.0).floor() * 1000.0 + 500.0);
        let north = if number(&point["northing"]) % 1000.0 == 0.0 { north - 1000.0 } else { north };
        serde_json::json!({"properties": {"link_id": name}, "geometry": {"type": "LineString", "coordinates": [[east - 50.0, north], [east + 50.0, north]]}})
    });
    work.ok(&[
        "network",
        "import",
        &work.write("points.geojson", serde_json::json!({"features": features.collect::<Vec<_>>()}).to_string()),
    ]);
    work.replay_the_real_radar_hour();
    for link in list(&work.json(&["status"])["links"]) {
        close(
            link["rain_mm"]["1"].as_f64().unwrap_or(-1.0),
            expected["hour_2018-01-01T00"]["points"][text(&link["id"])]["mm"].as_f64().unwrap_or(-1.0),
            0.008,
        );
    }
}
