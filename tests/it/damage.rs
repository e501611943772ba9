//! `study damage`, from files to files.

use serde_json::{Value, json};

use crate::support::{
    Work, close, list, number,
    rasters::{Map, NO_DATA},
    text,
};

const HOSTILE: &str = "=A1<script>";

/// Links of 2, 1 and 1 km in a row, of which the second is a bridge, and one of 1 km that no map reaches.
fn work() -> Work {
    let link = |id: &str, road: &str, region: &str, bridge: bool, [from, to]: [i32; 2]| {
        json!({"type": "Feature", "properties": {"link_id": id, "road": road, "region": region, "bridge": bridge},
               "geometry": {"type": "LineString", "coordinates": [[from, 700_050], [to, 700_050]]}})
    };
    let links = [
        link("a", "M1", "West", false, [200_000, 202_000]),
        link("bridge", "M1", "West", true, [202_000, 203_000]),
        link("c", "A2", HOSTILE, false, [203_000, 204_000]),
        link("far", "A2", "East", false, [250_000, 251_000]),
    ];
    let work = Work::new();
    work.write("roads.geojson", json!({"type": "FeatureCollection", "features": links}).to_string());
    work.ok(&["network", "import", "roads.geojson"]);
    work
}

/// One value on the first 500 m of the roads and another on the rest. Every other row of cells differs.
fn map(first: f32, rest: f32) -> Map {
    Map::new([199_700.0, 702_100.0], 100.0, [45, 40], |east, north| match north == 700_050.0 {
        true if east < 200_500.0 => first,
        true => rest,
        false => 7.0,
    })
}

fn flags(line: &str) -> Vec<&str> {
    ["study", "damage"].into_iter().chain(line.split(' ')).collect()
}

fn without_noise(work: &Work, line: &str) -> Value {
    work.json(&flags(&format!("--noise-sd 0 --samples 3 --length-m 500 {line}")))
}

fn share(h: f64, v: f64) -> f64 {
    let odds = 0.0176 * h + 0.0026 * v + 0.0476 * h * v * v;
    odds / (1.0 + odds)
}

fn mean_m(study: &Value) -> f64 {
    number(&study["results"][0]["mean_m"])
}

fn entry<'a>(study: &'a Value, level: &str, key: &str, name: &str) -> &'a Value {
    list(&study["results"][0][level]).iter().find(|entry| entry[key] == name).unwrap()
}

fn cautions(study: &Value) -> String {
    list(&study["cautions"]).iter().map(text).collect()
}

#[test]
fn without_noise_the_annual_integral_is_exact_in_any_order_of_periods() {
    let work = work();
    for (name, first, rest) in [
        ("h20", 0.5, 0.0),
        ("h100", 1.0, 0.25),
        ("h1000", 2.0, 1.5),
        ("v20", 0.5, 0.0),
        ("v100", 1.0, 0.5),
        ("v1000", 2.0, 1.0),
    ] {
        work.write(name, map(first, rest).ascii());
    }
    work.write("costs.csv", "Class,GBP per m\nmotorway,1000\nother,10\n");
    let annual = |[a, b, c]: [f64; 3]| (0.05 - 0.01) * (a + b) / 2.0 + (0.01 - 0.001) * (b + c) / 2.0;
    let first = annual([share(0.5, 0.5), share(1.0, 1.0), share(2.0, 2.0)]);
    let rest = annual([0.0, share(0.25, 0.5), share(1.5, 1.0)]);
    let (on_a, on_c) = (500.0 * first + 1500.0 * rest, 1000.0 * rest);

    let others = "--velocity 100=v100 --velocity 20=v20 --velocity 1000=v1000 --costs costs.csv --out out";
    let study = without_noise(&work, &format!("--depth 20=h20 --depth 100=h100 --depth 1000=h1000 {others}"));
    assert_eq!(study, without_noise(&work, &format!("--depth 1000=h1000 --depth 20=h20 --depth 100=h100 {others}")));
    println!("measured: with no noise the integral is within {:.1e}", (mean_m(&study) / (on_a + on_c) - 1.0).abs());
    close(mean_m(&study), on_a + on_c, 1e-7);
    close(number(&study["results"][0]["mean_gbp"]), 1000.0 * on_a + 10.0 * on_c, 1e-4);
    assert_eq!(study["results"][0]["sd_m"], 0.0);
    for (level, key, name, wanted) in [
        ("links", "link", "a", on_a),
        ("roads", "road", "A2", on_c),
        ("classes", "class", "Motorway", on_a),
        ("regions", "region", HOSTILE, on_c),
    ] {
        close(number(&entry(&study, level, key, name)["mean_m"]), wanted, 1e-7);
    }
    assert!(["far", "bridge"].iter().all(|link| entry(&study, "links", "link", link)["mean_m"].is_null()));
    assert_eq!([&study["coverage"]["outside_m"], &study["coverage"]["bridge_m"]], [1000.0; 2]);
    assert!(cautions(&study).contains("1 km of road (20%) is outside"));

    let (table, report) = (work.read("out/damage.csv"), work.read("out/report.html"));
    assert!(table.contains(&format!("region,'{HOSTILE},")) && table.contains("link,far,,"), "{table}");
    assert!(report.contains("=A1&lt;script&gt;") && !report.contains("<script"));
    let features: Value = serde_json::from_str(&work.read("out/links.geojson")).unwrap();
    close(number(&features["features"][2]["properties"]["mean_m"]), on_c, 1e-7);

    let swapped = without_noise(&work, "--depth 20=h1000 --depth 1000=h20");
    assert!(cautions(&swapped).contains("Are the return periods out of order?"));
    work.fails(&flags("--depth 20=h20 --depth 20=h100"), 2, "20 years twice");
    work.fails(&flags("--depth 20=h20"), 2, "between return periods");
    work.fails(&flags("--depth 20=h20 --depth 100=h100 --velocity 50=v20"), 2, "50 years, but --depth does not");
}

#[test]
fn every_format_gives_the_same_and_no_data_is_reported() {
    let (work, map) = (work(), map(NO_DATA, 1.5));
    work.write("plain.asc", map.ascii());
    let centred = map.ascii().replace("xllcorner 199700", "XLLCENTER 199750").replace('.', ",").replace('\n', "\r\n");
    work.write("windows.asc", format!("\u{feff}{centred}"));
    work.write("windows.prj", r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936"]]"#);
    // The roads are in row 20. The chunks that they do not cross cannot be unpacked.
    work.write("tiles.tif", map.geotiff(27700, true, |tile| tile / 3 != 1));
    work.write("strips.tif", map.geotiff(27700, false, |strip| strip != 6));
    work.write("unnamed.tif", map.geotiff(0, true, |_| false));
    for name in ["plain.asc", "windows.asc", "tiles.tif", "strips.tif", "unnamed.tif"] {
        let study = without_noise(&work, &format!("--depth 10={name} --depth 100={name}"));
        close(mean_m(&study), 2500.0 * 0.09 * share(1.5, 0.0), 1e-7);
        assert!(study["coverage"]["no_data_m"] == 500.0 && cautions(&study).contains("no-data cells"), "{name}");
    }
    let dry = without_noise(&work, "--depth 10=plain.asc --depth 100=tiles.tif --no-data-is-dry");
    assert!(dry["coverage"]["mapped_m"] == 3000.0 && !cautions(&dry).contains("no-data"));

    // The roads are near 56.15°N, from 5.22°W to 5.16°W, and the far one is at 4.4°W.
    let degrees = Map::new([-5.5, 56.3], 0.02, [60, 20], |east, north| f32::from(east > -5.0 && north > 56.1));
    work.write("degrees.tif", degrees.geotiff(4326, true, |_| false));
    let study = without_noise(&work, "--depth 10=degrees.tif --depth 100=degrees.tif");
    close(number(&entry(&study, "links", "link", "far")["mean_m"]), 1000.0 * 0.09 * share(1.0, 0.0), 1e-7);
    assert_eq!(entry(&study, "links", "link", "a")["mean_m"], 0.0);
}

#[test]
fn a_map_that_cannot_be_used_is_refused_with_its_name_and_the_cause() {
    let (work, good) = (work(), map(1.0, 1.0));
    work.write("utm.prj", r#"PROJCS["WGS_1984_UTM_Zone_30N",GEOGCS["GCS_WGS_1984"]]"#);
    let tiff = good.geotiff(27700, true, |_| false);
    let cases: [(&str, Vec<u8>, &str); 11] = [
        ("utm.tif", good.geotiff(32630, true, |_| false), "the coordinate system is EPSG:32630"),
        ("utm.asc", good.ascii().into(), "WGS_1984_UTM_Zone_30N"),
        ("away.tif", Map { west: 400_000.0, ..good.clone() }.geotiff(27700, false, |_| false), "misses the network"),
        ("degrees.asc", Map { west: -5.5, north: 56.3, cell: 0.02, ..good.clone() }.ascii().into(), "in degrees"),
        ("cm.asc", map(1.0, 150.0).ascii().into(), "is 150, outside 0 to 50 m"),
        ("short.asc", good.ascii()[..2000].into(), "promises 40 rows of 45"),
        ("huge.asc", good.ascii().replace("ncols 45", "ncols 999999999").into(), "promises 40 rows of 999999999"),
        ("word.asc", map(1.0, 2.5).ascii().replace("2.5", "deep").into(), "line 27: \"deep\" is not a number"),
        ("spoilt.tif", good.geotiff(27700, true, |_| true), "damaged"),
        ("short.tif", tiff[..tiff.len() / 2].into(), "damaged"),
        ("empty.asc", Vec::new(), "neither a GeoTIFF nor an ESRI ASCII grid"),
    ];
    for (name, bytes, cause) in cases {
        work.write(name, bytes);
        assert!(work.fails(&flags(&format!("--depth 10={name} --depth 100={name}")), 1, cause).contains(name));
    }
    work.write("blank.asc", map(NO_DATA, NO_DATA).ascii());
    work.fails(&flags("--depth 10=blank.asc --depth 100=blank.asc"), 1, "every road is on no-data cells");
    assert_eq!(mean_m(&without_noise(&work, "--depth 10=blank.asc --depth 100=blank.asc --no-data-is-dry")), 0.0);
}

#[test]
fn fitted_functions_and_ranges_of_cost_reach_the_result() {
    let work = work();
    work.write("h", map(2.0, 2.0).ascii());
    let rows: String = (1..=12).map(|h| format!("{h},{}\n", f64::from(h) / (10.0 + f64::from(h)))).collect();
    work.write("seen.csv", format!("depth,damage\n{rows}0.1,0\n"));
    let study = without_noise(&work, "--depth 10=h --depth 100=h --fit-observed seen.csv --out out");
    close(mean_m(&study), 3000.0 * 0.09 * 2.0 / 12.0, 1e-5);
    assert!(cautions(&study).contains("leaves out 1 of the observations"));

    let header = "depth_from,depth_to,minimum,mode,maximum\n";
    work.write("table.csv", format!("{header}0,2,0,0.01,0.05\n2,,0.25,0.25,0.25\n"));
    work.write("costs.csv", "class,minimum,mode,maximum\nMotorway,0,0,300\nA road,0,0,300\n");
    let line = "--depth 10=h --depth 100=h --fit-table table.csv --costs costs.csv --samples 20000 --length-m 500";
    let result = &work.json(&flags(line))["results"][0];
    close(number(&result["mean_m"]), 67.5, 1e-4);
    // One price serves both classes, so the total is triangular too.
    close(number(&result["mean_gbp"]) / 67.5, 100.0, 1.5);
    close(number(&result["sd_gbp"]) / 67.5, 300.0 / 18.0_f64.sqrt(), 1.5);

    work.write("costs.csv", "class,cost\nMotorway,5\n");
    work.fails(&flags(line), 1, "costs.csv: there is no cost for the class \"A road\"");
    work.write("table.csv", format!("{header}0,2,0,0.01,0.05\n1,3,0.1,0.2,0.3\n"));
    work.fails(&flags(line), 1, "table.csv, line 3: this class overlaps the one on line 2");
}

#[test]
fn the_example_follows_its_seed_and_not_the_number_of_threads() {
    let work = Work::new();
    let run = |threads: &str, seed: &str| -> Value {
        let line =
            format!("--example --json --samples 100 --length-m 100 --kernels 100:1,10000:1 --out out --seed {seed}");
        let output = work.command(&flags(&line)).env("RAYON_NUM_THREADS", threads).output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap()
    };
    let study = run("1", "5");
    assert!(study == run("3", "5") && mean_m(&study) != mean_m(&run("3", "6")));
    assert!(number(&study["results"][1]["sd_m"]) > 2.0 * number(&study["results"][0]["sd_m"]));
    assert!(work.read("out/report.html").contains("are invented") && !work.path("data").exists());
}
