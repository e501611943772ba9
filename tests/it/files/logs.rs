//! Incident logs and DATEX II snapshots.

use serde_json::{Value, json};

use super::{said, says, workbook};
use crate::support::{Work, list};

/// These fields of each placed incident, oldest first.
fn placed(work: &Work, fields: &[&str]) -> Value {
    let listed = work.json(&["incidents", "list"]);
    list(&listed["incidents"])
        .iter()
        .map(|one| Value::from_iter(fields.iter().map(|&field| one[field].clone())))
        .collect()
}

/// Each row gains its number as its id, a day of July and a place.
fn import(work: &Work, headers: &str, rows: &[&str]) -> String {
    let rows = (1..).zip(rows).map(|(day, cells)| format!("{day},2024-07-{day:02} 10:30,205000,700000,{cells}\n"));
    work.write("log.csv", format!("id,start,easting,northing,{headers}\n{}", String::from_iter(rows)));
    said(work, "incidents import log.csv")
}

#[test]
fn other_causes_are_ignored_and_unfamiliar_words_go_by_the_kind_of_log() {
    let work = Work::with_small_network();
    let rows = [
        "Shut by snow",
        "Stag on the road",
        "Tree down",
        "Llamas loose",
        "Road closed at Glen Croe",
        "",
        "Flooded; expect queues",
    ];
    says(
        &import(&work, "description", &rows),
        &["3 placed", "2 rows name no cause and were taken as rain: \"5\" and \"6\""],
    );
    assert_eq!(placed(&work, &["id"]), json!([["5"], ["6"], ["7"]]));

    let work = Work::with_small_network();
    import(
        &work,
        "Type,Reason,Notes",
        &["Closure,Roadworks,", "Closure,Landslip,", "Closure,Stray ponies,in heavy rain", "Weather,N/A,High winds"],
    );
    assert_eq!(placed(&work, &["id", "hazard"]), json!([["2", "rain"], ["4", "wind"]]));

    let work = Work::with_small_network();
    says(&import(&work, "description", &["by the garage", "ankle deep"]), &["2 placed", "2 rows name no cause"]);
}

#[test]
fn one_odd_optional_cell_costs_only_itself() {
    let work = Work::with_small_network();
    let rows = ["Ongoing,Partial,", "2024-07-01 09:00,Closed,perhaps", "11:45,sort of,", "not recorded,n/a,None"];
    says(
        &import(&work, "end,closed,disruption", &rows),
        &["3 placed", "an odd cell in column \"end\" (2 times", "\"sort of\""],
    );
    assert_eq!(placed(&work, &["end", "closed"]), json!([[null, false], [null, true], ["2024-07-03T10:45:00Z", null]]));
}

#[test]
fn a_start_is_read_however_it_is_laid_out() {
    for (headers, cells) in [
        ("start,end", "1719873000000,1719876600000"),
        ("Date,Start,End", "2024-07-01,23:30,00:30"),
        ("Start (UTC),End", "2024-07-01 22:30,2024-07-01 23:30"),
        ("Date,Time,End date,End time,Time zone", "2024-07-02,0030,2024-07-02,0130,Europe/Paris"),
    ] {
        let work = Work::with_small_network();
        work.write("log.csv", format!("{headers},X,Y,lat,lon\n{cells},-5.14,56.152,56.152,-5.14\n"));
        said(&work, "incidents import log.csv");
        assert_eq!(
            placed(&work, &["start", "end"]),
            json!([["2024-07-01T22:30:00Z", "2024-07-01T23:30:00Z"]]),
            "{headers}"
        );
    }
}

#[test]
fn incidents_that_share_an_id_are_all_kept_and_import_once() {
    let work = Work::with_small_network();
    let log = |name: &str, rows: &[(&str, &str)]| {
        let rows = rows.iter().map(|(id, day)| format!("{id},{day},205000,700000,flood\n"));
        work.write(name, format!("id,date,x,y,cause\n{}", String::from_iter(rows)));
        said(&work, &format!("incidents import {name}"))
    };
    let rows =
        [("1", "2022-03-01"), ("1", "2023-03-01"), ("1", "2023-03-01"), ("N/A", "2023-04-01"), ("N/A", "2023-05-01")];
    says(
        &log("a.csv", &rows),
        &["4 new", "line 3, now \"1@2023-03-01\", and a.csv, line 2", "the start and the place of another"],
    );
    says(&log("a.csv", &rows), &["0 new, 0 replaced, 4 unchanged"]);
    says(&log("b.csv", &[("1", "2024-03-01")]), &["1 new, 0 replaced", "is another incident"]);
    work.write("april.csv", "id,date,x,y,cause\n1,2022-03-20,245000,700000,roadworks\n");
    says(&said(&work, "incidents import april.csv"), &["1 new, 0 replaced"]);
    says(&log("mended.csv", &[("1", "2022-03-02")]), &["0 new, 1 replaced"]);
    work.write("again.csv", "id,date,x,y,cause\n1,2022-03-02,205000,700000,accident\n");
    says(&said(&work, "incidents import again.csv"), &["0 new, 1 replaced"]);
}

#[test]
fn a_stray_date_in_a_yearly_log_overwrites_nothing_and_a_combined_log_adds_nothing() {
    let work = Work::with_small_network();
    let import = |name: &str, rows: &str| {
        work.write(name, format!("id,date,x,y\n{}", rows.replace(';', ",205000,700000\n")));
        said(&work, &format!("incidents import {name}"))
    };
    import("2023.csv", "1,2023-03-05;");
    says(&import("2024.csv", "1,2024-10-05;2,2023-01-03;"), &["2 new, 0 replaced"]);
    says(&import("both.csv", "1,2024-10-05;1,2023-03-05;"), &["0 new, 0 replaced, 2 unchanged"]);
}

#[test]
fn rows_of_one_day_with_one_id_import_once_and_each_can_be_corrected() {
    let work = Work::with_small_network();
    let import = |times: &[&str]| {
        let rows = times.iter().map(|time| format!("1,2024-01-05 {time},205000,700000\n"));
        work.write("log.csv", format!("id,start,x,y\n{}", String::from_iter(rows)));
        said(&work, "incidents import log.csv")
    };
    says(&import(&["10:00", "12:00", "14:00"]), &["3 new"]);
    says(&import(&["14:00", "10:00", "12:00"]), &["0 new, 0 replaced, 3 unchanged"]);
    says(&import(&["10:15", "12:00", "14:00"]), &["0 new, 1 replaced, 2 unchanged"]);
    says(&import(&["14:15", "12:00", "10:15"]), &["0 new, 1 replaced, 2 unchanged"]);
    says(&import(&["09:00", "14:15", "12:00", "10:15"]), &["1 new, 0 replaced, 3 unchanged"]);
    says(&import(&["14:30"]), &["0 new, 1 replaced"]);
    says(&import(&["09:00", "14:30", "12:00", "10:15"]), &["0 new, 0 replaced, 4 unchanged"]);
}

/// Imports rows of a start, an easting and a cause, which all have the id 1.
fn import_namesakes(work: &Work, rows: &[&str]) -> String {
    let rows = String::from_iter(rows.iter().map(|row| format!("1,700000,{row}\n")));
    work.write("log.csv", format!("id,y,start,x,cause\n{rows}"));
    said(work, "incidents import log.csv")
}

#[test]
fn an_ignored_row_and_a_flood_with_one_id_spare_each_other_in_either_order() {
    let (flood, works) = ("2024-01-05 10:00,205000,flood", "2024-01-08 10:00,205000,roadworks");
    for [first, second] in [[flood, works], [works, flood]] {
        let work = Work::with_small_network();
        says(&import_namesakes(&work, &[first, second]), &["2 new"]);
        says(&import_namesakes(&work, &[second, first]), &["0 new, 0 replaced, 2 unchanged"]);
        says(&import_namesakes(&work, &[works]), &["0 new, 0 replaced, 1 unchanged"]);
        says(&import_namesakes(&work, &["2024-01-08 10:15,205000,roadworks"]), &["0 new, 1 replaced"]);
        says(&import_namesakes(&work, &[flood]), &["0 new, 0 replaced, 1 unchanged"]);
    }
}

#[test]
fn a_correction_replaces_the_nearest_row_with_its_id_and_no_other() {
    let january = "2024-01-05 10:00,205000,flood";
    for (second, then, later_starts) in [
        ("2024-01-05 14:00,245000,accident", "2024-01-05 14:00,245000,flood", &["2024-01-05T14:00:00Z"][..]),
        ("2024-01-05 14:00,245000,accident", "2024-01-05 14:30,245000,flood", &["2024-01-05T14:30:00Z"]),
        ("2024-03-08 10:00,205000,flood", "2024-03-09 10:00,205000,flood", &["2024-03-09T10:00:00Z"]),
        ("2024-03-08 10:00,205000,flood", "a wet day,205000,flood", &["2024-03-08T10:00:00Z"]),
        (
            "2024-03-08 10:00,205000,flood",
            "2024-12-01 10:00,205000,flood",
            &["2024-03-08T10:00:00Z", "2024-12-01T10:00:00Z"],
        ),
    ] {
        let starts = Value::from_iter(["2024-01-05T10:00:00Z"].iter().chain(later_starts).map(|start| json!([start])));
        let work = Work::with_small_network();
        import_namesakes(&work, &[january, second]);
        work.write("log.csv", format!("id,y,start,x,cause\n1,700000,{then}\n"));
        work.run(&["incidents", "import", "log.csv"]);
        assert_eq!(placed(&work, &["start"]), starts, "{then}");
    }
}

#[test]
fn monthly_logs_that_each_start_from_one_spare_each_other_and_can_each_be_corrected() {
    let work = Work::with_small_network();
    let import = |name: &str, row: &str| {
        work.write(name, format!("id,y,start,x,cause\n1,700000,{row}\n"));
        said(&work, &format!("incidents import {name}"))
    };
    import("january.csv", "2024-01-05 10:00,205000,flood");
    says(&import("february.csv", "2024-05-02 15:00,215000,flood"), &["1 new"]);
    says(&import("february.csv", "2024-02-05 15:00,215000,flood"), &["0 new, 1 replaced"]);
    says(&import("january.csv", "2024-01-15 10:00,205000,flood"), &["0 new, 1 replaced"]);
    says(&import("works.csv", "2024-02-06 09:10,255000,roadworks"), &["1 new, 0 replaced"]);
    says(&import("later.csv", "2024-02-10 15:00,215000,flood"), &["1 new, 0 replaced"]);
}

/// Imports rows of an id, a start, an easting and a description.
fn import_as(work: &Work, name: &str, rows: &[&str]) -> String {
    let rows = String::from_iter(rows.iter().map(|row| format!("700000,{row}\n")));
    work.write(name, format!("y,id,start,x,description\n{rows}"));
    said(work, &format!("incidents import {name}"))
}

#[test]
fn a_row_of_another_log_never_takes_the_place_of_a_flood() {
    for (name, row) in [
        ("export.csv", "1,2024-06-05 10:00,255000,Loose manhole cover"),
        ("export.csv", "1,2024-06-05 10:00,,Roadworks"),
        ("south.csv", "1,2023-01-05 18:20,255000,Flooding"),
        ("south.csv", "2,2023-01-06,255000,Flooding"),
    ] {
        let work = Work::with_small_network();
        import_as(&work, "export.csv", &["1,2023-01-05 10:00,205000,Flooding", "2,2023-01-06,205000,Flooding"]);
        says(&import_as(&work, name, &[row, "3,2024-07-05 10:00,235000,Accident"]), &["2 new, 0 replaced"]);
    }
}

#[test]
fn a_copy_under_another_name_corrects_a_place_or_a_cause_and_names_what_it_displaced() {
    let unchanged = "3,2024-07-05 10:00,235000,Accident";
    for (row, displaced) in [
        ("1,2024-01-05 10:00,208000,Flooding", "\"1@2024-01-05\" of 2024.csv"),
        ("1,2024-01-05 10:00,205000,Loose manhole cover", "\"1@2024-01-05\" of 2024.csv"),
        ("1,2024-01-05 10:15,208000,Flooding", "\"1@2024-01-05\" of 2024.csv"),
        ("2,2024-01-06,208000,Flooding", "\"2\" of 2024.csv"),
    ] {
        let work = Work::with_small_network();
        import_as(&work, "2023.csv", &["1,2023-01-05 10:00,225000,Flooding"]);
        let first = ["1,2024-01-05 10:00,205000,Flooding", "2,2024-01-06,205000,Flooding", unchanged];
        import_as(&work, "2024.csv", &first);
        let account = import_as(&work, "copy.csv", &[row, unchanged]);
        says(&account, &["0 new, 1 replaced", "move or withdraw 1 stored incident", displaced]);
    }
}

#[test]
fn the_last_row_of_a_log_can_be_withdrawn_without_its_place() {
    let work = Work::with_small_network();
    let first = "1,2024-01-05 10:00,205000,Flooding";
    import_as(&work, "log.csv", &[first, "2,2024-03-05 10:00,205000,Flooding"]);
    import_as(&work, "log.csv", &[first, "2,2024-03-05 10:00,,Roadworks"]);
    assert_eq!(placed(&work, &["id"]), json!([["1"]]));
}

#[test]
fn an_ignored_row_that_was_stored_without_its_start_gains_it_at_the_next_import() {
    let work = Work::with_small_network();
    let rows = ["2024-01-05 10:00,205000,roadworks", "2024-03-05 10:00,205000,flood"];
    import_namesakes(&work, &rows);
    work.execute("UPDATE incidents SET body = json_remove(body, '$.left_out_at')");
    says(&import_namesakes(&work, &rows), &["0 new, 0 replaced, 2 unchanged"]);
    import_namesakes(&work, &["2024-03-07 10:00,205000,flood"]);
    assert_eq!(placed(&work, &["start"]), json!([["2024-03-07T10:00:00Z"]]));
}

#[test]
fn a_whole_log_with_one_new_date_among_rows_with_one_id_adds_nothing() {
    let work = Work::with_small_network();
    let january = "2024-01-05 10:00,205000,flood";
    import_namesakes(&work, &[january, "2024-03-08 10:00,205000,flood"]);
    says(&import_namesakes(&work, &[january, "2024-03-09 10:00,205000,flood"]), &["0 new, 1 replaced, 1 unchanged"]);
}

#[test]
fn every_sheet_of_a_log_is_read_with_its_merged_cells_and_a_dry_run_stores_none() {
    let work = Work::with_small_network();
    let mut book = workbook(&[
        ("2023", "start,x,y,depot\n2023-03-01,205000,700000\n,225000,700000"),
        ("Key", "Kept by the night desk"),
        ("2024", "Floods of 2024\nnorthing,easting,date\n700000,245000,2024-03-01"),
        ("2025", "start,cause\n2025-01-01,flood"),
    ]);
    book.worksheet_from_index(0).unwrap().merge_range(1, 0, 2, 0, "2023-03-01", &Default::default()).unwrap();
    book.save(work.path("log.xlsx")).unwrap();
    let account = [
        "3 placed",
        "sheets used: \"2023\"",
        "sheets used: \"2024\"",
        "sheets ignored: \"Key\" and \"2025\"",
        "ignored: \"depot\"",
    ];
    let dry = said(&work, "incidents import log.xlsx --dry-run");
    says(&dry, &account);
    says(&dry, &["nothing was stored", "the sheet \"2025\" is left out"]);
    assert_eq!(placed(&work, &["link"]), json!([]));
    assert_eq!(work.json(&["incidents", "uncover", "2000-01-01/2000-01-02"])["covers"], json!([]));
    says(&said(&work, "incidents import log.xlsx"), &account);
    assert_eq!(list(&placed(&work, &["link"])).len(), 3);
}

#[test]
fn merged_cells_are_honoured_in_an_opendocument_workbook() {
    let cell = |text: &str, rows: usize| {
        format!(
            "<table:table-cell office:value-type='string' table:number-rows-spanned='{rows}'>\
             <text:p>{text}</text:p></table:table-cell>"
        )
    };
    let plain = |texts: &str| String::from_iter(texts.split(',').map(|text| cell(text, 1)));
    let margin = "<table:table-cell table:number-columns-repeated='2'/>";
    let row = |cells: String| format!("<table:table-row>{margin}{cells}</table:table-row>");
    let rows = [
        format!("<table:table-row table:number-rows-repeated='3'>{margin}</table:table-row>"),
        row(plain("start,x,y,cause")),
        row(plain("2023-03-01,205000,700000") + &cell("High winds", 2)),
        row(plain("2023-03-02,225000,700000") + "<table:covered-table-cell/>"),
        row(plain("2023-03-03,245000,700000")),
    ];
    let sheet = |name: &str, rows: String| format!("<table:table table:name='{name}'>{rows}</table:table>");
    let sheets = sheet("Key", row(plain("Kept by the night desk"))) + &sheet("Log", rows.concat());
    let work = Work::with_small_network();
    let mut book = zip::ZipWriter::new(std::fs::File::create(work.path("log.ods")).unwrap());
    for (name, contents) in [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".to_owned()),
        ("META-INF/manifest.xml", "<manifest:manifest/>".to_owned()),
        ("content.xml", format!("<office:document-content>{sheets}</office:document-content>")),
    ] {
        book.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut book, contents.as_bytes()).unwrap();
    }
    book.finish().unwrap();
    says(&said(&work, "incidents import log.ods"), &["a merged cell holds for each of its rows"]);
    assert_eq!(placed(&work, &["hazard"]), json!([["wind"], ["wind"], ["rain"]]));
}

#[test]
fn a_hidden_sheet_is_left_out_and_a_sheet_may_be_named_for_its_cause() {
    let work = Work::with_small_network();
    let rows = "start,x,y\n2023-03-01,205000,700000";
    let mut book = workbook(&[("High winds", rows), ("Accidents", rows), ("Example", rows)]);
    book.worksheet_from_index(2).unwrap().set_hidden(true);
    book.save(work.path("log.xlsx")).unwrap();
    says(&said(&work, "incidents import log.xlsx"), &["\"Example\" is hidden"]);
    assert_eq!(placed(&work, &["hazard"]), json!([["wind"]]));
}

#[test]
fn a_datex_record_has_the_cause_and_the_closure_that_it_gives() {
    let coded = |name: &str, code: &str| format!("<{name}>{code}</{name}>");
    let shut = coded("roadOrCarriagewayOrLaneManagementType", "roadClosed");
    let flood = coded("environmentalObstructionType", "flooding");
    let records = [
        (shut.clone(), "Shut because of a land slip. Queues are likely.", json!(["rain", true])),
        (shut.clone(), "Shut owing to heavy rain", json!(["rain", true])),
        (shut.clone(), "J3 on-slip shut due to flooding", json!(["rain", false])),
        (shut.clone(), "Shut to pedestrians and high sided vehicles due to gales", json!(["wind", false])),
        (coded("roadOrCarriagewayOrLaneManagementType", "carriagewayClosures"), "Flooding", json!(["rain", true])),
        (flood.clone(), "The road is closed both ways", json!(["rain", true])),
        (flood.clone(), "Drive with care", json!(["rain", false])),
        (coded("weatherRelatedRoadConditionType", "wetAndIcyRoad"), "", json!(["ice", false])),
        (shut, "Shut due to a collision in heavy rain", Value::Null),
        (String::new(), "Drive with care due to heavy rain", Value::Null),
        (flood.clone(), "A water main has burst", Value::Null),
        (flood.clone() + &coded("probabilityOfOccurrence", "riskOf"), "", Value::Null),
        (flood + &coded("validityStatus", "suspended"), "", Value::Null),
    ];
    let xml = (10..).zip(&records).map(|(day, (codes, comment, _))| {
        format!(
            "<situationRecord id='{day}'><overallStartTime>2024-07-{day}T10:00:00Z</overallStartTime>{codes}\
             <generalPublicComment><value>{comment}</value></generalPublicComment>\
             <pointCoordinates><latitude>56.152</latitude><longitude>-5.14</longitude></pointCoordinates></situationRecord>"
        )
    });
    let work = Work::with_small_network();
    work.write("feed.xml", format!("<payloadPublication>{}</payloadPublication>", String::from_iter(xml)));
    says(&said(&work, "incidents import feed.xml"), &["8 placed, 0 set aside, 5 ignored"]);
    let wanted = Value::from_iter(records.into_iter().map(|(_, _, right)| right).filter(|right| !right.is_null()));
    assert_eq!(placed(&work, &["hazard", "closed"]), wanted);
}
