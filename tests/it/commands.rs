//! Exit codes, configuration, and the commands that need no rain.

use serde_json::json;

use crate::support::{REAL_NETWORK, Work, close, feeds, frames, hour, list, number, shared_json, text, wire::Mock};

#[test]
fn each_kind_of_failure_has_its_exit_code() {
    let work = Work::new();
    work.fails(&["status"], 1, "no hour has been assessed");
    work.fails(&["replay", "--from", "2024-01-01T00:30:00Z", "--to", &hour(2)], 2, "named by its end");
    work.fails(&["history", "--from", &hour(3), "--to", &hour(2)], 2, "is after");
    work.fails(&["--config", "absent.toml", "check", "--offline"], 78, "absent.toml");
    for (file, says) in [
        ("[sepa]\n\nenabld = true", "bad.toml, line 3: unknown field `enabld`"),
        ("[alerts]\namber = 0.9", "must rise"),
        ("[mqtt]\nurl = 'tcp://x'", "mqtt.url must be an address"),
        ("[mqtt]\ntopic_prefix = 'a/#'", "topic_prefix"),
        ("[mqtt]\nurl = 'mqtts://localhost'\nca_file = 'absent.pem'", "mqtt.ca_file"),
        ("[http]\ntoken_file = 'absent'", "http.token_file"),
    ] {
        work.fails(&["check", "--offline", "--config", &work.write("bad.toml", file)], 78, says);
    }
    work.ok(&["check", "--offline", "--config", concat!(env!("CARGO_MANIFEST_DIR"), "/config/trunkwatch.toml")]);
}

#[test]
fn secrets_stay_out_of_errors() {
    let mut work = Work::new();
    for file in
        ["[mqtt]\npassword = hunter2", "[mqtt]\npassword = ['hunter2']", "[database]\nurl = 'mysql://a:hunter2@b'"]
    {
        assert!(
            !work.fails(&["check", "--config", &work.write("bad.toml", file)], 78, "").contains("hunter2"),
            "{file}"
        );
    }
    let echo = Mock::new(|request| (200, format!("bad key in {request:?} hunter2").into_bytes()));
    work.feed("sepa", &format!("{}/?key=hunter2", echo.url))
        .set("sepa.access_key", "hunter2")
        .set("mqtt.url", "mqtt://me:hunter2@127.0.0.1:9");
    let (code, out, err) = work.run(&["check"]);
    assert!(code == 1 && !out.contains("hunter2") && !err.contains("hunter2"), "{out}{err}");
}

#[test]
fn check_tries_each_part_and_names_the_one_that_fails() {
    let (mut work, sepa, radar) =
        (Work::new(), feeds::steady_kiwis(0.0), feeds::radar(|time| Some(frames::even(time, 0))));
    work.feed("sepa", &sepa.url).feed("radar", &radar.url);
    assert!(work.ok(&["check"]).contains("6 gauges listed, 6 reporting"));
    work.feed("radar", &Mock::new(|_| (404, Vec::new())).url);
    let (code, out, _) = work.run(&["check", "--json"]);
    let report = serde_json::from_str::<serde_json::Value>(&out).unwrap();
    let failed: Vec<_> =
        list(&report["checks"]).iter().filter(|check| check["ok"] == false).map(|check| text(&check["part"])).collect();
    assert_eq!((code, failed), (1, vec!["radar"]));
}

#[test]
fn resilience_gives_the_worked_example() {
    let work = Work::new();
    work.write(
        "links.csv",
        "from,to,length_km,aadf,reliability\nA,B,10,1000,0.9\nB,C,10,3000,0.8\nA,C,30,2000,0.95\nC,D,5,500,0.7\n",
    );
    close(number(&work.json(&["resilience", "--links", "links.csv"])["wipw"]), 1.125_458, 1e-6);
    let weighted = work.json(&["resilience", "--links", "links.csv", "--emergency", "A"]);
    close(number(&weighted["wipw"]), 1.267_621, 1e-6);
    close(number(&weighted["performance_reduction"]), 1.0 - 1.267_621 / 1.644_258, 1e-6);
    work.write("links.csv", "from,to,length_km,aadf,reliability\nA,B,10,1000,90\n");
    work.fails(
        &["resilience", "--links", "links.csv"],
        1,
        "links.csv, line 2: \"90\" in column \"reliability\" must be from 0 to 1",
    );
}

#[test]
fn an_exported_network_imports_as_it_was() {
    let work = Work::new();
    let before = work.json(&["network", "show"]);
    assert!(before["schematic"] == true && work.ok(&["network", "show"]).contains("SCHEMATIC"));
    let after = work.json(&["network", "import", &work.write("copy.geojson", work.ok(&["network", "export"]))]);
    for key in ["links", "nodes", "components", "schematic"] {
        assert_eq!(before[key], after[key], "{key}");
    }
    close(number(&after["length_km"]), number(&before["length_km"]), 0.1);
}

#[test]
fn a_bad_network_is_refused_by_cause_and_leaves_the_old_one() {
    let work = Work::with_small_network();
    let line = |properties, coordinates| {
        json!({"features": [{"properties": properties, "geometry": {"type": "LineString", "coordinates": coordinates}}]}).to_string()
    };
    for (file, says) in [
        ("{\"features\": [".to_owned(), "bad.geojson: it is not GeoJSON"),
        ("{\"features\": []}".to_owned(), "no road lines"),
        (line(json!({}), json!([[56.2, -4.7], [56.3, -4.8]])), "latitude first"),
        (line(json!({}), json!([[-520_000, 7_600_000], [-521_000, 7_600_000]])), "neither degrees nor metres"),
        (line(json!({"aadf": "busy"}), json!([[-4.7, 56.2], [-4.8, 56.3]])), "feature 1: aadf is \"busy\""),
        (line(json!({}), json!([[-4.7], [-4.8, 56.3]])), "fewer than two numbers"),
    ] {
        work.fails(&["network", "import", &work.write("bad.geojson", file)], 1, says);
    }
    assert_eq!(work.json(&["network", "show"])["links"], 3);
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_network_imports_with_names_and_lies_along_the_schematic() {
    let lines = |network: &serde_json::Value| -> Vec<Vec<[f64; 2]>> {
        let metres = |position: &serde_json::Value| {
            trunkwatch::Point::from_degrees(number(&position[1]), number(&position[0])).map(|p| [p.easting, p.northing])
        };
        list(&network["features"])
            .iter()
            .map(|feature| list(&feature["geometry"]["coordinates"]).iter().filter_map(metres).collect())
            .collect()
    };
    let schematic = lines(&Work::new().json(&["network", "export"]));
    let legs = rstar::RTree::bulk_load(
        schematic
            .iter()
            .flat_map(|line| line.windows(2))
            .map(|leg| rstar::primitives::Line::new(leg[0], leg[1]))
            .collect(),
    );
    let (mut near_m, mut all_m) = (0.0, 0.0);
    for leg in lines(&shared_json(REAL_NETWORK)).iter().flat_map(|line| line.windows(2)) {
        let (east, north) = (leg[1][0] - leg[0][0], leg[1][1] - leg[0][1]);
        for share in (0..50).map(|step| (f64::from(step) + 0.5) / 50.0) {
            let (_, squared) =
                legs.nearest_neighbor_with_distance_2([leg[0][0] + east * share, leg[0][1] + north * share]).unwrap();
            all_m += east.hypot(north);
            near_m += if squared <= 2000.0 * 2000.0 { east.hypot(north) } else { 0.0 };
        }
    }
    println!("measured: {:.1}% of the real network lies within 2 km of the schematic", 100.0 * near_m / all_m);
    assert!(near_m / all_m >= 0.9);

    let work = Work::with_real_network();
    let shown = work.json(&["network", "show"]);
    assert_eq!([&shown["links"], &shown["nodes"], &shown["components"]], [362, 333, 1]);
    assert_eq!(list(&shown["facilities_off_network"]).len(), 3);
    let exported = work.json(&["network", "export"]);
    let rest = list(&exported["features"]).iter().find(|feature| feature["id"] == "A83-006").unwrap();
    assert!(
        ["A83 ", "Cairndow", "Arrochar"].iter().all(|part| text(&rest["properties"]["name"]).contains(part)),
        "{rest}"
    );
}
