//! Gauges, weather, places and links.

use super::{refuses, said, says, workbook};
use crate::support::{Work, close, number};

const REPLAY: &str = "replay --from 2024-07-02T12:00:00Z --to 2024-07-02T12:00:00Z --stations stations.csv";
const STATIONS: &str = "station,easting,northing\n7,205000,700000\n8,255000,700000\n";

fn work() -> Work {
    let work = Work::with_small_network();
    work.write("stations.csv", STATIONS);
    work
}

/// The gauges used at noon, the first link's rain in that hour, and what the replay said.
#[track_caller]
fn replayed(name: &str, contents: impl AsRef<[u8]>) -> (f64, f64, String) {
    let work = work();
    work.write(name, contents);
    let account = said(&work, &format!("{REPLAY} --gauges {name}"));
    let noon = work.json(&["status"]);
    (number(&noon["inputs"]["gauges_used"]), noon["links"][0]["rain_mm"]["1"].as_f64().unwrap_or(f64::NAN), account)
}

#[test]
fn a_gauge_table_is_read_in_the_units_the_zone_and_the_periods_that_it_declares() {
    let (_, clean_mm, account) = replayed("g.csv", "time,station,rain_mm,observer\n2024-07-02 12:00,7,12.7,x\n");
    says(&account, &["columns ignored: \"observer\"", "assumed: a time with no zone is UTC", "60 minutes up to"]);
    let (_, _, account) = replayed("g.csv", "Not adjusted for BST\ntime,station,rain\n2024-07-02 12:00,7,12.7\n");
    says(&account, &["assumed: the note \"Not adjusted for BST\" means UTC"]);
    let quarters = ["11:15", "11:30", "11:45", "12:00"];
    let measure = "http://example.org/measures/7-rainfall-t-15_min-mm";
    let agency = String::from_iter(quarters.map(|time| format!("2024-07-02T{time}:00Z,{measure},3.175\n")));
    let midas = format!(
        "Conventions,G,BADC-CSV,1\n{}missing_value,G,-1\ndata\nob_end_time,id,ob_hour_count,src_id,prcp_amt\n\
         2024-07-02 12:00:00,99,1,7,12.7\n2024-07-02 12:00:00,99,12,7,40\n2024-07-02 12:00:00,98,1,8,-1\nend data\n",
        "long_name,id,station identifier,1\n".repeat(70)
    );
    for variant in [
        "date,hour,station,rain_mm\n2024-07-02,11,7,1\n2024-07-02,12,7,12.7\n",
        "Date,Time (GMT),Gauge,Rainfall\n2024-07-02,1200,7,12.7\n2024-07-02,1300,7,2\n",
        "Time (BST),station,Rain (inches)\n2024-07-02 13:00,7,0.5\nTotal,,0.5\n",
        "Date (mm/dd/yyyy),time,tz,station,rain\n07/02/2024,14:00,+02:00,7,12.7 mm\n",
        "Rainfall in inches. All times are local time.\ntime,station,value\n2024-07-02 13:00,7,0.5\n",
        "Times are GMT in winter and BST in summer. Not yet checked\ntime,station,rain\n2024-07-02 13:00,7,12.7\n",
        "Times are GMT. Add an hour for BST in summer\ntime,station,rain\n2024-07-02 12:00,7,12.7\n",
        "Times are not BST in summer but GMT all year\ntime,station,rain\n2024-07-02 12:00,7,12.7\n",
        "time,station,rain\nUTC,,cm\n2024-07-02 12:00,7,1.27\n",
        "time,station,parameter,value,unit\n2024-07-02 12:00,7,rainfall,0.5,in\n2024-07-02 12:00,7,level,3,m\n",
        "time,station,rain_mm,quality\n2024-07-02 12:00,7,12.7,Raw\n2024-07-02 12:00,8,0,Missing\n",
        "time,station,rain_mm\n2024-07-02 12:00,7,12.7\n2024-07-02 12:00,8,#VALUE!\n",
        &format!("dateTime,measure,value\n{agency}"),
        &midas,
        "time,station,period,rain_mm\n2024-07-02 12:00,7,1 hour,12.7\n2024-07-02 12:00,8,24 hours,60\n",
    ] {
        let (gauges, mm, account) = replayed("g.csv", variant);
        assert_eq!((gauges, mm), (1.0, clean_mm), "{variant}\n{account}");
    }
}

#[test]
fn each_block_and_each_sheet_is_a_gauge() {
    let (_, clean_mm, _) = replayed("g.csv", "time,station,rain_mm\n2024-07-02 12:00,7,4\n2024-07-02 12:00,8,1\n");
    let block = |id, unit, value| {
        format!("#station_no;{id}\n#ts_unitsymbol;{unit}\n#Timestamp;Value\n2024-07-02T12:00Z;{value}\n")
    };
    let sheets = [
        ("Read me", "Two gauges"),
        ("7", "time,rain\n2024-07-02 12:00,4"),
        ("8", "mm,time\n1,2024-07-02 12:00"),
        ("Daily", "date,station,rain\n2024-07-01,7,9\n2024-07-02,7,9\n2024-07-03,7,9"),
        ("Sums", "time,station,period_h,rain\n2024-07-02 12:00,7,24,90"),
    ];
    for (name, contents) in [
        ("g.csv", (block(7, "mm", 4.0) + &block(8, "cm", 0.1)).into_bytes()),
        ("g.xlsx", workbook(&sheets).save_to_buffer().unwrap()),
    ] {
        let (gauges, mm, account) = replayed(name, contents);
        assert_eq!((gauges, mm), (2.0, clean_mm), "{account}");
    }
}

#[test]
fn totals_that_cannot_be_hourly_are_refused_or_left_out_by_name() {
    let work = work();
    let every = |hours: usize, id| {
        String::from_iter((0..=12).step_by(hours).map(|hour| format!("2024-07-02 {hour}:00,{id},3\n")))
    };
    for (table, cause) in [
        (format!("time,station,rain_mm\n{}", every(3, 7)), "3 hours apart"),
        (format!("time,station,rain (mm/h)\n{}", every(1, 7)), "is in \"mm/h\""),
        (format!("time (EST),station,rain_mm\n{}", every(1, 7)), "zone \"EST\""),
        (format!("time (start of hour),station,rain_mm\n{}", every(1, 7)), "its end is needed"),
        (format!("date,station,rain_mm\n{}", "2024-07-02,7,1\n".repeat(3)), "no time of day"),
    ] {
        work.write("g.csv", table);
        refuses(&work, &format!("{REPLAY} --gauges g.csv"), cause);
    }
    let (gauges, _, account) = replayed("g.csv", format!("time,station,rain_mm\n{}{}", every(1, 7), every(2, 8)));
    assert_eq!(gauges, 1.0);
    says(&account, &["left out station \"8\""]);
}

#[test]
fn a_gale_is_a_gale_however_its_column_is_headed() {
    let level = |table: &str| {
        let work = work();
        work.write("w.csv", table);
        let account = said(&work, &format!("{REPLAY} --weather w.csv"));
        (work.json(&["status"])["links"][0]["conditions"]["wind"]["level"].clone(), account)
    };
    let row = |headers: &str, cells: &str| format!("time,lat,lon,{headers}\n2024-07-02 12:00,56.15,-5.1,{cells}\n");
    let open_meteo = "location_id,latitude,longitude,elevation,utc_offset_seconds\n0,50.1,-5.5,9,3600\n1,56.15,-5.1,40,3600\n\n\
        location_id,time,wind_gusts_10m (km/h)\n0,2024-07-02T13:00,10\n1,2024-07-02T13:00,135\n";
    for gale in [
        &row("temperature_2m,wind_gusts_10m", "9,37"),
        &row("Temp (°F),Gust (mph)", "48,83"),
        &row("gust_kt,temperature", "72,sensor fault"),
        &row("gust,unit", "83,mph"),
        open_meteo,
        "Made at 09:00 BST. Times are GMT\ntime,lat,lon,gust_ms,Rain (mm/h)\n2024-07-02 12:00,56.15,-5.1,37,1\n",
        "time,lat,lon,gust_ms\n2024-07-02 11:20,56.15,-5.1,9\n2024-07-02 11:40,56.15,-5.1,37\n2024-07-02 12:00,56.15,-5.1,9\n",
    ] {
        let (found, account) = level(gale);
        assert_eq!(found, "red", "{gale}\n{account}");
    }
    assert_eq!(level(&row("gust,unit", "37,mph")).0, "none");
    says(&level(&row("gust", "37")).1, &["WARN", "column \"gust\" is in m/s"]);
    says(&level(&row("temperature,gustiness", "9,37")).1, &["WARN", "\"gustiness\" is not read"]);
    let work = work();
    work.write("w.csv", row("Gust (Beaufort)", "12"));
    refuses(&work, &format!("{REPLAY} --weather w.csv"), "is in \"Beaufort\"");
}

#[test]
fn x_and_y_that_are_not_on_the_grid_give_way_to_degrees_or_are_refused() {
    let work = work();
    work.write("g.csv", "time,station,rain_mm\n2024-07-02 12:00,7,4\n");
    work.write("stations.csv", "X,Y,station,lat,lon\n-567730,7588330,7,56.15,-5.1\n");
    says(&said(&work, &format!("{REPLAY} --gauges g.csv")), &["0 without data", "off the National Grid"]);
    work.write("w.csv", "time,x,y,gust_ms\n2024-07-02 12:00,-5.1,56.15,37\n");
    refuses(&work, &format!("{REPLAY} --weather w.csv"), "look like degrees");
    work.write("k.csv", "x,y,rain_mm\n-5.1,56.15,3\n");
    refuses(&work, "rain krige --gauges k.csv --targets k.csv", "look like degrees");
    work.write("k.csv", "x,y,crs,rain_mm\n330000,370000,EPSG:29903,3\n");
    refuses(&work, "rain krige --gauges k.csv --targets k.csv", "EPSG:29903");
}

#[test]
fn a_point_that_may_stand_between_the_thousands_of_an_easting_is_settled_or_refused() {
    let work = work();
    work.write("g.csv", "time,station,rain_mm\n2024-07-02 12:00,7,4\n");
    let replay = format!("{REPLAY} --gauges g.csv");
    work.write("stations.csv", "station;easting;northing\n7;205.000;700.000\n");
    refuses(&work, &replay, "could be 205 or 205000");
    work.write("stations.csv", "station;x;y\n7;-5.140;56.152\n");
    refuses(&work, &replay, "look like degrees");
    work.write("stations.csv", "station,easting,northing\n7,205.000,700.000\n");
    says(&said(&work, &replay), &["small enough to be in kilometres"]);
    work.write("log.csv", "id;start;x;y\n1;2024-01-05 10:00;205.000;700.000\n2;2024-01-06 10:00;205000;700000\n");
    let account = said(&work, "incidents import log.csv");
    assert!(account.contains("1 set aside") && !account.contains("has a decimal point"), "{account}");
    for settled in [
        "station;easting;northing;altitude\n7;205.000;700.000;12,5\n",
        "station;easting (km);northing (km)\n7;205.000;700.000\n",
    ] {
        work.write("stations.csv", settled);
        says(&said(&work, &replay), &[", 0 without data"]);
    }
}

#[test]
fn a_dry_run_of_a_replay_gives_the_account_and_stores_nothing() {
    let work = work();
    work.write("g.csv", "time,station,rain_mm\n2024-07-02 12:00,7,4\n");
    says(
        &said(&work, &format!("{REPLAY} --gauges g.csv --dry-run")),
        &["from 1 gauge in 1", "From g.csv", "nothing was stored"],
    );
    refuses(&work, REPLAY, "no gauge readings");
}

#[test]
fn links_read_alike_in_both_directions_in_per_cent_and_with_accents_apart() {
    let work = Work::new();
    let wipw = |table: String| number(&work.json(&["resilience", "--links", &work.write("l.csv", table)])["wipw"]);
    let rows = |order: fn(&'static str, &'static str) -> [&'static str; 2], scale: f64| {
        let links = [("Àird", "B", 10.0, 0.9), ("B", "C", 12.0, 0.8), ("C", "Àird", 20.0, 0.7)];
        String::from_iter(
            links.map(|(from, to, km, chance)| format!("{},{km},100,{}\n", order(from, to).join(","), chance * scale)),
        )
    };
    let header = "from,to,length_km,aadf,reliability\n";
    let (out, back) = (rows(|from, to| [from, to], 1.0), rows(|from, to| [to, from], 1.0));
    let clean = wipw(format!("{header}{out}"));
    close(wipw(format!("{header}{out}{back}")), clean, 1e-12);
    close(wipw(format!("{header}{}", out.replacen('À', "A\u{300}", 1))), clean, 1e-12);
    close(
        wipw(format!("from,to,length_km,aadf,reliability (%)\n{}", rows(|from, to| [from, to], 100.0))),
        clean,
        1e-12,
    );
}

#[test]
fn a_length_of_assets_is_in_the_unit_that_it_gives_or_is_warned_of() {
    let work = Work::new();
    work.write(
        "gusts.csv",
        String::from_iter(
            ["time,area,gust_ms\n".to_owned()].into_iter().chain(
                [9, 20, 9, 30, 9].iter().zip(1..).map(|(gust, hour)| format!("2024-01-01 0{hour}:00,N,{gust}\n")),
            ),
        ),
    );
    work.write("faults.csv", "time,area\n2024-01-01 02:00,N\n2024-01-01 04:00,N\n2024-01-01 04:00,N\n");
    let study = |assets: &str| {
        work.write("assets.csv", assets);
        said(&work, "study storms --gusts gusts.csv --faults faults.csv --assets assets.csv")
    };
    let fit = |text: String| text.lines().nth(1).unwrap().to_owned();
    assert_eq!(fit(study("area,Length (m)\nN,250000\n")), fit(study("area,length_km\nN,250\n")));
    says(&study("area,length\nN,250000\n"), &["WARN", "column \"length\" is in km", "length_km"]);
}
