//! `study storms` and `study freezing-rain`.

use crate::support::{Work, close, hour, list, number};

const STORMS: [&str; 8] =
    ["study", "storms", "--gusts", "gusts.csv", "--faults", "faults.csv", "--assets", "assets.csv"];

/// From the caption of Dunn's Figure 4, with three more faults in the calm and one after the record.
fn figure_4() -> Work {
    let work = Work::new();
    let gust = |at| match at {
        90 => 29.3,
        260 => 18.6,
        33..=147 | 253..=280 => 17.5,
        _ => 17.0,
    };
    work.write(
        "gusts.csv",
        (0..400)
            .fold("time,area,gust_ms\n".to_owned(), |table, at| table + &format!("{},North,{}\n", hour(at), gust(at))),
    );
    let faults = (0..49).map(|fault| 33 + 2 * fault).chain([147]).chain(272..=280).chain([32, 148, 300, 900]);
    work.write(
        "faults.csv",
        faults.fold("time,area\n".to_owned(), |table, at| table + &format!("{},north\n", hour(at))),
    );
    work.write("assets.csv", "area,length_km\nNorth,100\n");
    work
}

#[test]
fn dunns_figure_4_has_two_storms() {
    let found = &figure_4().json(&STORMS)["per_area"];
    let storms: Vec<_> =
        list(&found["events"]).iter().map(|storm| (number(&storm["faults"]), number(&storm["peak_ms"]))).collect();
    assert_eq!((number(&found["storms"]), storms), (2.0, vec![(50.0, 29.0), (9.0, 19.0)]));
    let b = (50f64 / 9.0).ln() / (29f64 / 19.0).ln();
    for law in [found, &found["trend_line"]] {
        close(number(&law["b"]), b, 1e-6);
        close(number(&law["a"]) * 29f64.powf(b), 0.5, 1e-5);
    }
    close(number(&found["share_outside_storms"]), 3.0 / 62.0, 1e-12);
    assert_eq!(found["faults_without_gusts"], 1);
}

#[test]
fn a_known_power_law_is_recovered_and_one_region_understates_it() {
    for seed in ["1", "2", "3"] {
        let work = Work::new();
        let study = work.json(&["study", "storms", "--example", "--seed", seed, "--out", "out"]);
        let at_30 = |law: &serde_json::Value| number(&law["a"]) * 30f64.powf(number(&law["b"]));
        println!(
            "measured: exponent {} of 6; one region gives {:.2} of the rate at 30 m/s",
            study["per_area"]["b"],
            at_30(&study["one_region"]) / 0.02
        );
        close(number(&study["per_area"]["b"]), 6.0, 0.6);
        close(at_30(&study["per_area"]), 0.02, 0.002);
        close(at_30(&study["per_class"]["exposed"]) / at_30(&study["per_class"]["sheltered"]), 3.0, 0.4);
        assert!(at_30(&study["one_region"]) < 0.014 && work.read("out/report.html").contains("<svg"));
    }
}

#[test]
fn storm_tables_that_do_not_match_are_refused_with_the_place() {
    let work = figure_4();
    work.write("faults.csv", format!("time,area\n{},South\n", hour(40)));
    assert!(work.fails(&STORMS, 1, "has no assets").contains("faults.csv, line 2"));
    work.write("assets.csv", "area,length_km\nSouth,100\n");
    work.fails(&STORMS, 1, "no gusts for the area \"South\"");
}

const DAILY: &str =
    "date,easting,northing,temperature_1000m_min,temperature_1000m_max,temperature_2m_min,temperature_2m_max,rain_mm\n";

#[test]
fn the_rows_of_ashrafis_table_1_come_out() {
    let rows = [
        ("-2,2,-7,-5,5", [0, 1]),
        ("-1,1,-6,-3,0", [0, 0]),
        ("3,7,-6,-3,3", [1, 1]),
        ("-4,-1,-6,-4,0", [0, 0]),
        ("-7,-5,-9,-8,0", [0, 0]),
    ];
    let work = Work::with_small_network();
    let table = rows.iter().enumerate().map(|(day, (row, _))| format!("2001-01-0{},230000,700000,{row}\n", day + 1));
    work.write("days.csv", DAILY.to_owned() + &table.collect::<String>());
    let study = work.json(&["study", "freezing-rain", "--records", "days.csv"]);
    for (day, (_, pair)) in list(&study["days"]).iter().zip(rows) {
        assert_eq!(
            ["paper_lower", "paper_upper"].map(|case| number(&day["region_probabilities"][0][case])),
            pair.map(f64::from)
        );
    }
    assert!(study["days"][5]["wipw"].is_null(), "a day without records is unknown, not clear");
}

#[test]
fn a_link_through_three_regions_has_the_papers_reliabilities() {
    let work = Work::new();
    work.import_lines(&[("long", "A1", [200, 700, 260, 700])]);
    let mut table = DAILY.to_owned();
    for (easting, lower, upper) in [(210_000, 3, 5), (230_000, 1, 2), (250_000, 0, 1)] {
        for year in 0..25 {
            let aloft = if year < lower {
                "1,2"
            } else if year < upper {
                "-1,1"
            } else {
                "-3,-2"
            };
            table += &format!("{}-01-01,{easting},700000,{aloft},-4,-2,2\n", 1996 + year);
        }
    }
    work.write("days.csv", table);
    let study = work.json(&["study", "freezing-rain", "--records", "days.csv", "--out", "out"]);
    assert!(work.read("out/links.csv").contains("\n1,01 Jan,long,0.8448,0.70656,0.8448,0.70656\n"));
    close(number(&study["days"][0]["performance_reduction"]["most"]), 1.0 - 0.70656, 1e-7);
    let far = work.json(&["study", "freezing-rain", "--records", "days.csv", "--reach-km", "5"]);
    assert!(far["links_unknown"] == 1 && far["days"][0]["wipw"].is_null());
}

#[test]
fn the_freezing_rain_example_is_worse_in_winter() {
    let study = Work::with_small_network().json(&["study", "freezing-rain", "--example", "--window-days", "15"]);
    let most = |day: usize| number(&study["days"][day]["performance_reduction"]["most"]);
    assert!(most(20) > 0.01 && most(200) < 0.001, "{} {}", most(20), most(200));
}

#[test]
fn areas_that_report_at_different_minutes_share_one_storm() {
    let work = figure_4();
    let calm = (0..400).map(|at| format!("{},South,5\n", hour(at).replace(":00:00", ":10:00")));
    work.write("gusts.csv", work.read("gusts.csv") + &calm.collect::<String>());
    work.write("assets.csv", "area,length_km\nNorth,100\nSouth,100\n");
    let found = &work.json(&STORMS)["one_region"];
    assert!(found["storms"] == 2 && number(&found["faults_in_storms"]) >= 59.0, "{found}");
}
