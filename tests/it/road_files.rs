//! `network import` on each format, from files and from loopback servers.

use std::io::{Cursor, Write};

use serde_json::{Value, json};
use shapefile::{Point, Polyline, dbase};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, sqlite::SqliteConnectOptions};

use crate::{
    replay::{replay, write_gauges},
    support::{Work, close, hour, list, number, shared, text, wire::Mock},
};

/// Count points, roads and lines: 5 km and 4 km of the A9 with a 20 m gap, and a 2 km side road from a vertex.
const ROADS: [(u32, &str, &[[f64; 2]]); 3] = [
    (1, "A9", &[[200_000.0, 700_000.0], [203_000.0, 704_000.0]]),
    (2, "A9", &[[203_020.0, 704_000.0], [204_020.0, 704_000.0], [207_020.0, 704_000.0]]),
    (3, "A86", &[[204_020.0, 704_000.0], [204_020.0, 706_000.0]]),
];

#[track_caller]
fn is_the_three_roads(imported: &Value) {
    assert_eq!([&imported["links"], &imported["nodes"], &imported["components"]], [4, 5, 1], "{imported}");
    assert!(imported["length_km"] == 11.0 && imported["import"]["gaps_closed"] == 1, "{imported}");
}

fn write_shapefile(work: &Work, name: &str) {
    let columns = dbase::TableWriterBuilder::new()
        .add_numeric_field("CP".try_into().unwrap(), 20, 6)
        .add_character_field("Road".try_into().unwrap(), 10);
    let mut writer = shapefile::Writer::from_path(work.path(name), columns).unwrap();
    for (point, road, line) in ROADS {
        let mut row = dbase::Record::default();
        row.insert("CP".into(), dbase::FieldValue::Numeric(Some(point.into())));
        row.insert("Road".into(), dbase::FieldValue::Character(Some(road.into())));
        writer
            .write_shape_and_record(&Polyline::new(line.iter().map(|&[x, y]| Point::new(x, y)).collect()), &row)
            .unwrap();
    }
}

/// Each member's name, and the file that it is a copy of.
fn zipped(work: &Work, members: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, file) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&std::fs::read(work.path(file)).unwrap()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn property(work: &Work, name: &str) -> Value {
    list(&work.json(&["network", "export"])["features"]).iter().map(|link| link["properties"][name].clone()).collect()
}

#[test]
fn a_shapefile_reads_alone_zipped_and_from_an_address() {
    let work = Work::new();
    write_shapefile(&work, "a.shp");
    is_the_three_roads(&work.json(&["network", "import", "a.shp"]));
    assert!(work.ok(&["network", "import", "a.dbf"]).contains("1  gaps closed, the widest 20.0 m"));
    let members = [
        ("x/Roads.SHP", "a.shp"),
        ("x/Roads.DBF", "a.dbf"),
        ("x/._Roads.shp", "a.shx"),
        ("rail.shp", "a.shp"),
        ("rail.dbf", "a.dbf"),
    ];
    let zip = zipped(&work, &members);
    let imported = work.json(&["network", "import", &work.write("a.zip", &zip)]);
    is_the_three_roads(&imported);
    assert_eq!(imported["import"]["features"], 3);
    let server =
        Mock::new(move |request| if request.target.contains("gone") { (404, vec![]) } else { (200, zip.clone()) });
    let imported = work.json(&["network", "import", &format!("{}/hunter2/get?key=hunter2", server.url)]);
    is_the_three_roads(&imported);
    let refused = work.fails(&["network", "import", &format!("{}/gone?key=hunter2", server.url)], 1, "404");
    assert!(!format!("{imported}{refused}").contains("hunter2"));
}

#[test]
fn broken_shapefiles_and_zips_are_refused_with_the_cause() {
    let work = Work::new();
    write_shapefile(&work, "a.shp");
    let fails = |file: &str, says| work.fails(&["network", "import", file], 1, says);
    let shp = std::fs::read(work.path("a.shp")).unwrap();
    fails(&work.write("b.shp", &shp), "b.shp: its .dbf file is missing");
    fails(&work.write("b.shp", &shp[..shp.len() - 9]), "b.shp: it is cut short");
    let mut zip = zipped(&work, &[("a.shp", "a.shp")]);
    fails(&work.write("a.zip", &zip[..60]), "a.zip: the zip is damaged");
    let size_at = zip.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap() + 24;
    for (stated, says) in [(900_000_000_u32, "larger than the limit of 256 MB"), (10, "does not match its stated size")]
    {
        zip[size_at..size_at + 4].copy_from_slice(&stated.to_le_bytes());
        fails(&work.write("a.zip", &zip), says);
    }
    work.write("a.prj", r#"PROJCS["WGS_1984_UTM_Zone_30N",GEOGCS["GCS_WGS_1984"]]"#);
    fails("a.shp", "UTM_Zone_30N");
    assert_eq!(work.json(&["network", "show"])["version"], 1);
}

#[test]
fn a_geopackage_gives_its_road_layer_or_the_one_that_is_asked_for() {
    let work = Work::new();
    let mut sql = "CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id);
        INSERT INTO gpkg_geometry_columns VALUES ('road \"link\"', 'shape', 'LINESTRING', 27700), ('ferries', 'shape', 'LINESTRING', 27700);
        CREATE TABLE 'road \"link\"' (shape BLOB, roadClassificationNumber TEXT, trunk_road BOOLEAN, aadf REAL);"
        .to_owned();
    for (point, road, line) in ROADS {
        let numbers: String = line.iter().flatten().map(|metres| format!("{:016x}", metres.to_bits())).collect();
        let blob = format!("4750000000006c340000000002{:08x}{numbers}", line.len());
        sql += &format!(
            "INSERT INTO 'road \"link\"' VALUES (x'{blob}', '{road}', {}, {point}00);",
            u8::from(road == "A9")
        );
    }
    sql += "CREATE TABLE ferries AS SELECT * FROM 'road \"link\"' LIMIT 1;";
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let options = SqliteConnectOptions::new().filename(work.path("a.gpkg")).create_if_missing(true);
        let mut database = options.connect().await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut database).await.unwrap();
        database.close().await.unwrap();
    });
    is_the_three_roads(&work.json(&["network", "import", "a.gpkg"]));
    assert_eq!(property(&work, "aadf"), json!([100.0, 200.0, 200.0, 300.0]));
    assert_eq!(work.json(&["network", "import", "a.gpkg", "--trunk-only"])["length_km"], 9.0);
    assert_eq!(work.json(&["network", "import", "a.gpkg", "--layer", "ferries"])["length_km"], 5.0);
    work.fails(&["network", "import", "a.gpkg", "--layer", "canals"], 1, "\"ferries\"");
    let cut = work.write("b.gpkg", &std::fs::read(work.path("a.gpkg")).unwrap()[..5000]);
    work.fails(&["network", "import", &cut], 1, "b.gpkg: it is damaged");
}

#[test]
fn osm_carriageways_merge_and_paths_are_left_out() {
    let places = [(56.0, -4.0), (56.01, -4.0), (56.0, -4.0003), (56.01, -4.0003), (56.02, -4.0)];
    let nodes = places.iter().enumerate().map(|(id, (lat, lon))| format!("<node id='{id}' lat='{lat}' lon='{lon}'/>"));
    let ways =
        [(0, 1, "trunk", "yes"), (2, 3, "trunk", "-1"), (1, 4, "footway", "no")].map(|(from, to, kind, one_way)| {
            let tags = format!("<tag k='highway' v='{kind}'/><tag k='oneway' v='{one_way}'/><tag k='ref' v='A9;A85'/>");
            format!("<way id='{from}'><nd ref='{from}'/><nd ref='{to}'/>{tags}</way>")
        });
    let work = Work::new();
    work.write("a.osm", format!("<osm>{}</osm>", nodes.chain(ways).collect::<String>()));
    let imported = work.json(&["network", "import", "a.osm"]);
    // A hundredth of a degree of latitude is 1,113.4 m there.
    close(number(&imported["length_km"]), 1.1134, 0.001);
    assert_eq!((&imported["import"]["not_roads"], property(&work, "road")), (&json!(1), json!(["A9"])));
    close(number(&work.json(&["network", "import", "a.osm", "--pair-m", "0"])["length_km"]), 2.2268, 0.002);
}

#[test]
fn an_arcgis_layer_is_read_to_its_last_page_or_not_at_all() {
    let server = Mock::new(|request| {
        let layer = request.target.split('/').nth(3).unwrap();
        let offset = request.parameter("resultOffset").filter(|_| layer != "1").map_or(0, |text| text.parse().unwrap());
        let page = ROADS.iter().skip(offset).take(2);
        let features: Value = page
            .map(|(point, road, line)| json!({"attributes": {"CP": point, "ROAD_UID": road}, "geometry": {"paths": [line]}}))
            .collect();
        let reply = match (layer, offset, request.parameter("outSR")) {
            ("2", 1.., _) => json!({"error": {"code": 498, "message": "Invalid token hunter2"}}),
            ("3", _, None) => json!({"spatialReference": {"wkid": 102_100, "latestWkid": 3857}, "features": features}),
            ("3", _, Some(_)) => {
                json!({"type": "FeatureCollection", "features": [{"geometry": {"type": "LineString", "coordinates": [[-4, 56], [-4, 56.01]]}}]})
            }
            _ => {
                json!({"spatialReference": {"wkid": 27700}, "features": features, "exceededTransferLimit": offset == 0})
            }
        };
        (200, reply.to_string().into_bytes())
    });
    let (work, layer) =
        (Work::new(), |number: &str| format!("{}/Trunk/FeatureServer/{number}?token=hunter2", server.url));
    is_the_three_roads(&work.json(&["network", "import", &layer("0")]));
    assert!(server.seen("").iter().all(|request| request.target.contains("?token=hunter2&where=1%3D1")));
    for (number, says) in
        [("1", "page 2 brings nothing new"), ("2", "page 2: the layer needs a valid token"), ("", "add the number")]
    {
        assert!(!work.fails(&["network", "import", &layer(number)], 1, says).contains("hunter2"));
    }
    assert_eq!(work.json(&["network", "show"])["links"], 4);
    close(number(&work.json(&["network", "import", &layer("3")])["length_km"]), 1.1134, 0.001);
}

#[test]
fn counts_add_both_directions_of_the_newest_whole_year_and_match_by_number_or_place() {
    let work = Work::new();
    write_shapefile(&work, "a.shp");
    let counts = "Count_point_id,Year,Road_name,Road_category,Easting,Northing,Link_length_km,Direction_of_travel,All_motor_vehicles\n\
        1,2022,A9,TA,201500,702000,5.5,N,3000\n1,2022,A9,TA,201500,702000,5.5,S,3500\n\
        1,2021,A9,TA,201500,702000,5.5,C,100\n1,2023,A9,TA,201500,702000,5.5,N,9\n\
        77,2022,A9,TA,206000,704050,3,C,8000\n78,2022,B1,PA,204020,705000,2,C,50\n";
    let imported = work.json(&["network", "import", "a.shp", "--traffic", &work.write("counts.csv", counts)]);
    assert_eq!(imported["import"]["traffic"], json!({"count_points": 3, "by_number": 1, "by_place": 1, "borrowed": 1}));
    assert_eq!(property(&work, "aadf"), json!([6500.0, 8000.0, 8000.0, null]));
    assert_eq!(imported["length_km"], 11.5);
    work.write("counts.csv", counts.replace("2023", "2022"));
    work.fails(&["network", "import", "a.shp", "--traffic", "counts.csv"], 1, "counts.csv, line 5");
}

#[test]
fn a_new_network_keeps_the_history_the_incidents_and_the_curves() {
    let mut work = Work::with_small_network();
    work.set("refit.min_incidents", 10);
    let wet = |h: i64| h % 24 == 12;
    write_gauges(&work, 480, |h| Some(if wet(h) { 9.0 + (h % 7) as f64 } else { 0.0 }));
    replay(&work, 1, 480);
    let floods = (1..=480).filter(|&h| wet(h)).map(|h| format!("{h},{},{},700000\n", hour(h), 201_000 + 100 * h));
    work.ok(&[
        "incidents",
        "import",
        &work.write("log.csv", format!("id,start,easting,northing\n{}", floods.collect::<String>())),
    ]);
    let refit = work.json(&["refit"]);
    work.ok(&["curves", "activate", &refit["version"].to_string()]);
    let kept = || {
        let history = work.ok(&["history", "--from", &hour(1), "--to", &hour(480)]);
        (history, work.json(&["status", "--at", &hour(12)]), work.json(&["curves", "show"]))
    };
    let before = kept();
    assert!(before.0.lines().count() == 1441 && before.2["calibrated"] == true);

    work.import_lines(&[("west", "A1", [200, 700, 230, 700]), ("east", "A1", [230, 700, 260, 700])]);
    assert!(kept() == before);
    let incidents = work.json(&["incidents", "list"]);
    let links: Vec<_> = list(&incidents["incidents"]).iter().map(|incident| text(&incident["link"])).collect();
    assert_eq!(links, [&["west"; 12][..], &["east"; 8]].concat());
    assert_eq!(work.json(&["refit"])["incidents"], refit["incidents"], "the old hours still serve a refit");
    write_gauges(&work, 481, |_| Some(0.0));
    replay(&work, 481, 481);
    let next = work.json(&["status"]);
    assert!(list(&next["links"]).len() == 2 && next["curves"]["version"] == refit["version"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_dft_trunk_links_are_one_component_of_the_published_length() {
    let (work, counts) = (Work::new(), shared("roads/traffic/dft_aadf_scotland_major_latest.csv"));
    for file in ["dft_major_roads_2013_scotland.shp", "dft_major_roads_2013_scotland_aadf.geojson"] {
        let import = ["network", "import", &shared(&format!("roads/network/{file}")), "--traffic", &counts];
        for imported in [work.json(&import), work.json(&[&import[..], &["--trunk-only"]].concat())] {
            println!("measured: {file}: {imported}");
            assert_eq!(imported["assessed_components"], 1);
            // The sum of the length column over the trunk links.
            close(number(&imported["assessed_length_km"]), 3257.46, 5.0);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_city_samples_import_with_their_lengths_right() {
    // Each file's length and that of its one-way main carriageways, summed apart from this program: on the WGS 84
    // ellipsoid for OpenStreetMap, and in grid metres for the Ordnance Survey.
    for (file, drawn_km, one_way_km) in [
        ("osm_geofabrik_glasgow_2014_major.shp", 316.902, 191.134),
        ("os_open_roads_edinburgh_partial.gpkg", 38.156, 0.0),
        ("overpass_manchester_a56.osm", 1.665, 1.250),
    ] {
        let (work, path) = (Work::new(), shared(&format!("roads/formats/{file}")));
        let as_drawn = work.json(&["network", "import", &path, "--as-drawn"]);
        close(number(&as_drawn["length_km"]) / drawn_km, 1.0, 0.001);
        let imported = work.json(&["network", "import", &path]);
        println!("measured: {file}: {} km, {}", imported["length_km"], imported["import"]);
        let [paired_km, collapsed_km] = ["paired_km", "collapsed_km"].map(|key| number(&imported["import"][key]));
        close((number(&imported["length_km"]) + paired_km + collapsed_km) / drawn_km, 1.0, 0.001);
        assert!(
            (0.25 * one_way_km..=0.5 * one_way_km + 0.1).contains(&paired_km),
            "most, and no more than all, pair off"
        );
        assert!(number(&imported["components"]) <= number(&as_drawn["components"]));
    }
}
