//! Each parser is given thousands of damaged copies of a sound file. It may refuse them, but must not panic.

use std::io::{Cursor, Write};

use rand::{RngExt, SeedableRng, rngs::StdRng};
use shapefile::{PointZ, PolylineZ, dbase as table};

use super::*;
use crate::model::network::{
    build::assemble,
    topology::{self, Reach},
};

const DAMAGED_COPIES: usize = 3000;

fn survives_damage<T>(sound: &[u8], read: impl Fn(&[u8]) -> Result<T>) {
    assert!(read(sound).is_ok());
    let mut random = StdRng::seed_from_u64(1);
    let mut refused = 0;
    for _ in 0..DAMAGED_COPIES {
        let mut bytes = sound.to_vec();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..bytes.len());
            match random.random_range(0..8) {
                0 => bytes.truncate(at + 1),
                1 => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = 0xff),
                2 => bytes.insert(at, bytes[at]),
                3 => bytes[at] = 0,
                4 | 5 => bytes[at] = b"0123456789-e.,"[random.random_range(0..14)],
                _ => bytes[at] = random.random(),
            }
        }
        refused += usize::from(read(&bytes).is_err());
    }
    assert!((100..DAMAGED_COPIES).contains(&refused), "{refused} were refused");
}

fn import(layer: Layer) -> Result<()> {
    let mut file = RoadFile::default();
    lines::add(layer, &mut file, &Default::default())?;
    let (lines, _) = topology::tidy(file.lines, Some(Reach { snap_m: 50.0, pair_m: 50.0 }));
    assemble("test", lines, &[], 1000.0).map(drop)
}

/// The `.shp` and the `.dbf`, as another library writes them.
fn shapefile() -> [Vec<u8>; 2] {
    let folder = tempfile::tempdir().unwrap();
    let columns = table::TableWriterBuilder::new().add_character_field("Road".try_into().unwrap(), 8);
    let mut writer = shapefile::Writer::from_path(folder.path().join("a.shp"), columns).unwrap();
    for north in [700_000.0, 700_030.0] {
        let part = |east: f64| [east, east + 500.0].map(|east| PointZ::new(east, north, 9.0, 0.0)).to_vec();
        let mut row = table::Record::default();
        row.insert("Road".into(), table::FieldValue::Character(Some("A9".into())));
        writer.write_shape_and_record(&PolylineZ::with_parts(vec![part(200_000.0), part(201_000.0)]), &row).unwrap();
    }
    drop(writer);
    ["a.shp", "a.dbf"].map(|name| std::fs::read(folder.path().join(name)).unwrap())
}

#[test]
fn damaged_shapefiles_and_zips_do_not_panic() {
    let [shp, dbf] = shapefile();
    let read = |shp: &[u8], dbf: &[u8]| shapes::read(shp.to_vec(), &[("dbf", Source::memory("a.dbf", dbf))].into());
    assert_eq!(read(&shp, &dbf).unwrap().features[1].lines[1], [[201_000.0, 700_030.0], [201_500.0, 700_030.0]]);
    survives_damage(&shp, |shp| import(read(shp, &dbf)?));
    survives_damage(&dbf, |dbf| import(read(&shp, dbf)?));
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("a.shp", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(&shp).unwrap();
    survives_damage(zip.finish().unwrap().get_ref(), |bytes| bundle::unzip("a.zip", bytes, None));
}

#[test]
fn damaged_geopackage_geometry_does_not_panic() {
    // A little-endian collection that holds one big-endian line with heights.
    let mut blob = b"GP\0\x01\x34\x6c\0\0\x01\xed\x03\0\0\x01\0\0\0\0\0\0\x03\xea\0\0\0\x02".to_vec();
    blob.extend([1.0_f64, 2.0, 9.0, 3.0, 4.0, 9.0].iter().flat_map(|number| number.to_be_bytes()));
    assert_eq!(geopackage::lines(&blob).unwrap(), [[[1.0, 2.0], [3.0, 4.0]]]);
    survives_damage(&blob, geopackage::lines);
    let nested = [&blob[..8], &b"\x01\x07\0\0\0\x01\0\0\0".repeat(100_000)].concat();
    assert!(geopackage::lines(&nested).unwrap_err().to_string().contains("nested"));
}

#[test]
fn damaged_text_formats_do_not_panic() {
    let osm = r#"<osm><node id="1" lat="56.1" lon="-4.1"/><node id="2" lat="56.2" lon="-4.1"/><way id="7"><nd ref="1"/>
        <nd ref="2"/><nd lat="56.3" lon="-4.2"/><tag k="highway" v="trunk"/><tag k="oneway" v="-1"/></way></osm>"#;
    let esri = r#"{"geometryType":"esriGeometryPolyline","spatialReference":{"wkid":27700},"features":[
        {"attributes":{"ROAD_UID":"A9"},"geometry":{"paths":[[[200000,700000,null],[201000,700000,5]]]}}]}"#;
    let geojson = r#"{"features":[{"properties":{"road":"A9","length_km":2.5},
        "geometry":{"type":"MultiLineString","coordinates":[[[-4.1,56.1],[-4.1,56.2]],[[-4.2,56.1],[-4.1,56.2]]]}}]}"#;
    for sound in [osm, esri, geojson] {
        survives_damage(sound.as_bytes(), |bytes| import(from_text(bytes)?));
    }
}

#[test]
fn damaged_traffic_counts_do_not_panic() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let sound = "count_point_id,year,road_name,easting,northing,direction_of_travel,all_motor_vehicles\n\
                 7,2020,A9,200000,700000,N,500\n7,2020,A9,200000,700000,S,600\n";
    survives_damage(sound.as_bytes(), |bytes| {
        std::fs::write(&file, bytes)?;
        counts::read(file.path(), &Default::default())
    });
}
