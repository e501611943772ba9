//! Seeded mutation of each feed's and table's parser. `TRUNKWATCH_FUZZ_ROUNDS` makes the run longer.

use rand::RngExt;

use super::{files::Source, flood, incidents, sepa::replies, weather::open_meteo};
use crate::numeric::random;

const NASTY: [&str; 22] = [
    "",
    "\"",
    "\n",
    "\r",
    ",",
    ";",
    "\0",
    "é",
    "\u{feff}",
    "-",
    "1e999",
    "NaN",
    "9223372036854775807",
    "-0",
    "null",
    "[]",
    "{}",
    "<a>",
    "&#0;",
    "9999-12-31T24:00:00-23:59",
    "0000-00-00",
    "+262142-12-31",
];

/// A panic fails the test. So does a sample that is refused, or a parser that every mutation passes.
fn fuzz(sample: &str, reads: impl Fn(&[u8]) -> bool) {
    assert!(reads(sample.as_bytes()), "the sample itself is refused");
    let rounds = std::env::var("TRUNKWATCH_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let refused = (0..rounds).filter(|&round| {
        let (mut random, mut bytes) = (random(round, 0xf022), sample.as_bytes().to_vec());
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=bytes.len());
            let end = random.random_range(start..=bytes.len().min(start + 24));
            let patch = match random.random_range(0..4) {
                0 => vec![random.random()],
                1 => bytes[start..end].repeat(3),
                _ => NASTY[random.random_range(0..NASTY.len())].into(),
            };
            bytes.splice(start..if random.random() { end } else { start }, patch);
        }
        !reads(&bytes)
    });
    assert!(refused.count() > 0);
}

#[test]
fn sepa_replies() {
    let list = r#"[["station_no","station_name","station_latitude","station_longitude"],["7","Glen","56.2","-4.8"]]"#;
    fuzz(list, |bytes| replies::stations(bytes).is_ok());
    let stations = replies::stations(list.as_bytes()).unwrap();
    let values = r#"[{"station_no":"7","rows":"2","columns":"Timestamp,Value,Quality Code",
        "data":[["2026-01-01T01:00:00.000Z",0.4,254],["2026-01-01T02:00:00.000Z",null,50]]}]"#;
    fuzz(values, |bytes| replies::values(bytes, &stations, 3600).is_ok());
}

#[test]
fn weather_replies() {
    let reply = r#"{"latitude":56.2,"longitude":-4.8,"utc_offset_seconds":0,
        "hourly_units":{"time":"iso8601","temperature_2m":"°C","wind_gusts_10m":"m/s","precipitation":"mm"},
        "hourly":{"time":["2026-01-01T01:00","2026-01-01T02:00"],"temperature_2m":[1.5,null],"wind_gusts_10m":[20,9],"precipitation":[0,2]}}"#;
    fuzz(reply, |bytes| open_meteo::read(bytes, "ukmo_seamless").is_ok());
}

#[test]
fn datex_publications() {
    let publication = r#"<d2LogicalModel xmlns:xsi="x"><payloadPublication xsi:type="SituationPublication">
        <publicationTime>2026-01-01T01:00:00Z</publicationTime><situation id="s"><situationRecord id="r" xsi:type="EnvironmentalObstruction">
        <overallStartTime>2026-01-01T00:10:00+01:00</overallStartTime><latitude>56.2</latitude><longitude>-4.8</longitude>
        <environmentalObstructionType>flooding</environmentalObstructionType></situationRecord></situation></payloadPublication></d2LogicalModel>"#;
    fuzz(publication, |bytes| incidents::datex::read(bytes).is_ok());
}

#[test]
fn tables() {
    let log = "Incident log\nid;start;end;easting;northing;road;hazard;closed\n\
               1;13/01/2024 09:30;2024-01-13T11:00:00+01:00;223000,5;707000;A83;flood;yes\n2;5 Mar 24;45400.5;223 000;707000;A82;\"land;slip\";no\n";
    fuzz(log, |bytes| incidents::log::read(&Source::memory("log.csv", bytes), &Default::default(), None).is_ok());
}

#[test]
fn flood_grids() {
    let grid = "ncols 3\nnrows 2\nxllcorner 0\nyllcenter 5\ncellsize 10\nNODATA_value -9999\n0.5 -9999 2\n0 1,5 3e-1\n";
    let points = [crate::Point::new(5.0, 15.0), crate::Point::new(25.0, 5.0)];
    fuzz(grid, |bytes| flood::read_text(&String::from_utf8_lossy(bytes), flood::Quantity::Depth, &points).is_ok());
}
