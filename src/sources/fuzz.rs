//! Seeded mutation of each feed's and table's parser.

use super::{files::Source, incidents, sepa::replies, weather::open_meteo};
use crate::base::fuzz::fuzz;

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
        "hourly":{"time":["2026-01-01T01:00","2026-01-01T02:00"],"temperature_2m":[1.5,null],
        "wind_gusts_10m":[20,9],"precipitation":[0,2]}}"#;
    fuzz(reply, |bytes| open_meteo::read(bytes, "ukmo_seamless").is_ok());
}

#[test]
fn datex_publications() {
    let publication = r#"<d2LogicalModel xmlns:xsi="x"><payloadPublication xsi:type="SituationPublication">
        <publicationTime>2026-01-01T01:00:00Z</publicationTime><situation id="s">
        <situationRecord id="r" xsi:type="EnvironmentalObstruction">
        <overallStartTime>2026-01-01T00:10:00+01:00</overallStartTime>
        <latitude>56.2</latitude><longitude>-4.8</longitude>
        <environmentalObstructionType>flooding</environmentalObstructionType>
        </situationRecord></situation></payloadPublication></d2LogicalModel>"#;
    fuzz(publication, |bytes| incidents::datex::read(bytes).is_ok());
}

#[test]
fn tables() {
    let log = "Incident log\nid;start;end;easting;northing;road;hazard;closed\n\
               1;13/01/2024 09:30;2024-01-13T11:00:00+01:00;223000,5;707000;A83;flood;yes\n\
               2;5 Mar 24;45400.5;223 000;707000;A82;\"land;slip\";no\n";
    fuzz(log, |bytes| {
        incidents::log::read(&Source::memory("log.csv", bytes), &Default::default(), "", &[], &Default::default())
            .is_ok()
    });
}
