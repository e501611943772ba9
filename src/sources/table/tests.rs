use super::*;
use crate::{base::time::rfc3339, sources::account::Reader};

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<(String, String, Option<f64>)>> {
    let table = Table::open(
        &Source::memory("rain.csv", bytes.as_ref()),
        &[TIME, &["station"], &["rain_mm"]],
        &Reader::default(),
    )?;
    let when = When::of(&table)?;
    let station = table.require(&["station"])?;
    let rain = table.require(&["rain_mm"])?;
    let row = |row: Row<'_>| {
        Ok((rfc3339(row.utc(when)?), row.text(station).unwrap_or_default().to_owned(), row.number(rain)?))
    };
    table.rows()?.map(|found| row(found?)).collect()
}

const CLEAN: &str = "time,station,rain_mm\n2026-05-02T10:00:00Z,Dùn Èideann,1.125\n\
                     2026-05-13T00:00:00Z,b,0.2\n2026-05-13T01:00:00Z,b,\n";

#[test]
fn however_it_was_saved_it_reads_as_the_clean_file() {
    let clean = read(CLEAN).unwrap();
    assert_eq!(clean[0], ("2026-05-02T10:00:00Z".into(), "Dùn Èideann".into(), Some(1.125)));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let loose_header = CLEAN.replace("time,station,rain_mm", " TIME , Station ,Rain (mm),");
    let variants: Vec<Vec<u8>> = vec![
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
        CLEAN.replace('\n', "\r").into(),
        utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t")), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned(),
        format!("sep=;\n{}", CLEAN.replace(',', ";").replace('.', ",")).into(),
        format!("Rain by station, May\n\n{loose_header}\n,,\n# end\n").into(),
        "Date,Time,Station,Rain mm\n02/05/2026,10:00,Dùn Èideann,\"1.125\"\n\
         13/05/2026,00:00,b,.2\n13/05/2026,1:00 am,b,N/A"
            .into(),
        "time|station|rain_mm\n5/2/26 10:00|Dùn Èideann|1.125\n5/13/26|b|0.2\n5/13/26 01:00|b".into(),
    ];
    for variant in variants {
        assert_eq!(read(&variant).unwrap(), clean, "{}", String::from_utf8_lossy(&variant));
    }
}

#[test]
fn faults_name_the_file_the_line_and_the_cause() {
    for (text, expected) in [
        ("", "rain.csv is empty"),
        ("time,station,depth\n", "line 1: the table needs a column \"rain_mm\""),
        ("time,station,rain_mm,Rain mm\n", "two columns"),
        (
            "time,station,rain_mm\r\n\r\n2026-05-02,a,wet\r\n",
            "rain.csv, line 3: \"wet\" in column \"rain_mm\" is not a number",
        ),
        ("time,station,rain_mm\n2026-05-02,a,0,2", "line 2: there are 4 cells"),
        ("time,station,rain_mm\n01/02/2026,a,1", "--date-order"),
        ("time,station,rain_mm\n01/02/2026,a,1\n13/02/2026,a,1\n02/13/2026,a,1", "both orders"),
        ("time;station;rain_mm\n2026-05-02;a;1,200", "could be 1200 or 1.2"),
        ("time,station,rain_mm\n2026-05-02,\"a,1\n2026-05-03,b,1\n", "line 2: a quotation mark is never closed"),
    ] {
        let error = format!("{:#}", read(text).unwrap_err());
        assert!(error.contains(expected), "{text:?} gave {error}");
    }
}
