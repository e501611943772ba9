//! `network import` with a grid of annual rain, and with terrain.

use std::io::{Cursor, Write};

use serde_json::{Value, json};

use crate::{
    replay::{replay, write_gauges},
    support::{Work, close, list, number, shared},
};

/// An ESRI ASCII grid whose south-west corner is at these kilometres.
pub(crate) fn grid(
    [west, south]: [f64; 2],
    cell_m: f64,
    [cols, rows]: [usize; 2],
    value: impl Fn(f64, f64) -> f64,
) -> String {
    let mut text = format!(
        "ncols {cols}\r\nnrows {rows}\r\nxllcorner {}\r\nyllcorner {}\r\ncellsize {cell_m}\r\n",
        west * 1e3,
        south * 1e3
    );
    let km = |start: f64, cell: usize| start + (cell as f64 + 0.5) * cell_m / 1e3;
    for row in (0..rows).rev() {
        let cells: Vec<String> = (0..cols).map(|col| format!("{:.1}", value(km(west, col), km(south, row)))).collect();
        text += &(cells.join(" ") + "\r\n");
    }
    text
}

pub(crate) fn zipped(members: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A road through three tiles of Angus, far from any steep ground that is built in.
fn in_angus() -> Work {
    let work = Work::new();
    let link = |id, from_km: i32| (id, "B1", [from_km, 745, from_km + 6, 745]);
    work.import_lines(&[link("NO34", 332), link("NO44", 342), link("NO54", 352)]);
    work
}

/// The first tile has a hillside of 35° to the north of the road, and the rest is a plateau.
fn height_m(east_km: f64, north_km: f64) -> f64 {
    300.0 + if east_km < 340.0 { 700.0 * (north_km - 745.0).clamp(0.0, 1.2) } else { 0.0 }
}

fn tile(name: &str, west_km: f64) -> (String, Vec<u8>) {
    let heights = grid([west_km, 740.0], 50.0, [200, 200], height_m);
    let members = [(format!("{name}.gml"), b"<gml/>".to_vec()), (format!("{name}.asc"), heights.into())];
    (format!("data/no/{}_OST50GRID_20250529.zip", name.to_lowercase()), zipped(&members))
}

fn import(work: &Work, flag: &str, file: &str) -> Value {
    work.json(&["network", "import", "roads.geojson", flag, file])
}

/// Each link's chance of a landslide after a soaking.
fn landslides(work: &Work) -> Vec<f64> {
    work.write("stations.csv", "station,easting,northing\ng,345000,745000\n");
    let rows = (0..24).map(|h| format!("2024-01-01T{h:02}:00:00Z,g,1.5\n"));
    work.write("gauges.csv", format!("time,station,rain_mm\n{}", rows.collect::<String>()));
    replay(work, 23, 23);
    list(&work.json(&["status"])["links"]).iter().map(|link| number(&link["rain_causes"]["landslide"])).collect()
}

#[test]
fn terrain_reads_alike_as_a_zip_of_zips_a_folder_and_one_grid() {
    let work = in_angus();
    let tiles = [tile("NO34", 330.0), tile("NO44", 340.0), tile("NO54", 350.0)];
    work.write("terr50.zip", zipped(&tiles));
    for (name, bytes) in &tiles {
        work.write(&format!("unzipped/{name}"), bytes);
    }
    work.write("whole.asc", grid([330.0, 740.0], 50.0, [600, 200], height_m));
    let found = ["terr50.zip", "unzipped", "whole.asc"].map(|file| {
        let mut terrain = import(&work, "--terrain", file)["terrain"].take();
        assert_eq!(terrain["source"].take(), file);
        (terrain, landslides(&work))
    });
    assert!(found[0] == found[1] && found[0] == found[2], "{found:?}");
    let (terrain, chances) = &found[0];
    assert!(number(&terrain["steep_km"]) == 6.0 && terrain["gaps"] == json!([]), "{terrain}");
    assert_eq!(number(&terrain["high_points"][0]["height_m"]), 300.0);
    assert!(chances[0] > 30.0 * chances[1] && chances[1] > 0.0, "flat ground is unlikely, not impossible: {chances:?}");
}

#[test]
fn a_missing_or_unreadable_tile_is_a_named_gap_and_not_flat_ground() {
    let work = in_angus();
    let (name, mut damaged) = tile("NO34", 330.0);
    damaged.truncate(damaged.len() / 2);
    work.write("terr50.zip", zipped(&[(name, damaged), tile("NO44", 340.0)]));
    let said = work.ok(&["network", "import", "roads.geojson", "--terrain", "terr50.zip"]);
    assert!(
        said.contains(
            "GAPS in the terrain beside 12.0 km of road, in NO34 (the zip is damaged or cut short) and NO54."
        ),
        "{said}"
    );
    assert_eq!(list(&work.json(&["network", "show"])["terrain"]["gaps"]).len(), 2);
    let [unreadable, flat, missing] = landslides(&work)[..] else { panic!() };
    assert!(unreadable.min(missing) > 2.0 * flat, "{unreadable} {flat} {missing}");
}

#[test]
fn a_grid_that_cannot_serve_is_refused_by_name_and_changes_nothing() {
    let work = in_angus();
    let before = work.json(&["network", "show"]);
    let everywhere =
        |cell_m, value: f64| grid([330.0, 740.0], cell_m, [(30_000.0 / cell_m) as usize, 40], |_, _| value);
    for (flag, contents, says) in [
        ("--terrain", everywhere(250.0, 100.0).into_bytes(), "cells are 250 m across"),
        ("--terrain", grid([331.0, 744.0], 50.0, [40, 40], |_, _| 32_767.0).into(), "is it in metres"),
        ("--terrain", grid([0.0, 0.0], 50.0, [4, 4], |_, _| 1.0).into(), "misses the network"),
        ("--terrain", zipped(&[tile("NN20", 220.0)]), "none of its tiles is under a road"),
        ("--terrain", zipped(&[("NO34_line.shp".into(), Vec::new())]), "ASCII grid form"),
        (
            "--terrain",
            zipped(&[("no34_OST50CONT.zip".into(), zipped(&[("NO34_line.shp".into(), Vec::new())]))]),
            "as in NO34 (its zip has no ASCII grid)",
        ),
        ("--annual-rain", everywhere(5000.0, 3.1).into(), "for a month or a day"),
        ("--annual-rain", everywhere(5000.0, -9999.0).into(), "no value at any of the roads"),
        ("--annual-rain", b"name,rain\n".to_vec(), "neither a GeoTIFF nor an ESRI ASCII grid"),
    ] {
        work.write("given.bin", contents);
        assert!(work.fails(&["network", "import", "roads.geojson", flag, "given.bin"], 1, says).contains("given.bin"));
    }
    assert_eq!(work.json(&["network", "show"]), before);
}

#[test]
fn the_same_rain_floods_a_dry_place_sooner_and_a_busy_road_more() {
    let work = Work::with_small_network();
    write_gauges(&work, 24, |_| Some(2.0));
    let floods = |annual_mm: f64, aadf: &str| {
        work.write("normals.asc", grid([150.0, 650.0], 5000.0, [30, 20], |_, _| annual_mm));
        work.write("busy.geojson", work.read("roads.geojson").replace(":5000", aadf));
        let imported =
            work.json(&["network", "import", "busy.geojson", "--terrain", "none", "--annual-rain", "normals.asc"]);
        assert_eq!(number(&imported["annual_rain"]["most_mm"]), annual_mm);
        replay(&work, 1, 24);
        let link = work.json(&["status"])["links"][1].take();
        close(number(&link["rain_mm"]["24"]), 48.0, 0.5);
        (-(-number(&link["rain_causes"]["flood"])).ln_1p(), number(&link["worst_place"]["days_a_year"]))
    };
    let ((dry, days_if_dry), (wet, days_if_wet)) = (floods(750.0, ":5000"), floods(3000.0, ":5000"));
    // Four times the normal halves the rain that the curves see, and they go as its third to fifth power.
    assert!((8.0..32.0).contains(&(dry / wet)) && days_if_wet > 10.0 * days_if_dry, "{dry} {wet}");
    close(floods(3000.0, ":20000").0 / wet, 2.0, 0.01);
}

/// The reference figures are those of `data/terrain/trunk_points_250m.csv.gz`, which were worked out elsewhere.
#[test]
#[ignore = "needs ../shared"]
fn real_terrain_gives_the_reference_steep_ground_and_drumochter() {
    let work = Work::new();
    let roads = shared("roads/network/scotland_trunk_network.geojson");
    let terrain = |file: &str| work.json(&["network", "import", &roads, "--terrain", file])["terrain"].take();
    let [whole, sample] = ["scotland_terrain50_whole_metres.tif", "terr50_gagg_sample.zip"]
        .map(|file| terrain(&shared(&format!("terrain/{file}"))));
    for terrain in [&whole, &sample, &terrain("built-in")] {
        println!("measured: {} km under steep ground from {}", terrain["steep_km"], terrain["source"]);
        close(number(&terrain["steep_km"]), 377.0, 40.0);
        close(number(&terrain["high_points"][0]["height_m"]), 464.0, 10.0);
    }
    assert!(number(&whole["gap_km"]) < 20.0 && number(&sample["gap_km"]) > 3000.0, "{whole}");
}
