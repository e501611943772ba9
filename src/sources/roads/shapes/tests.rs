//! Files that the library would refuse or misread by itself. They are built by hand, as it would not write them.

use super::*;
use crate::sources::files::Source;

const NULL: u32 = 0;
const POLYLINE: u32 = 3;
const POLYLINE_Z: u32 = 13;
const POLYLINE_M: u32 = 23;
const POINTS: [[f64; 2]; 2] = [[1.0, 2.0], [3.0, 4.0]];

/// A record that holds [`POINTS`], whatever it claims.
fn record(shape_type: u32, parts: u32, points: u32, starts: &[u32]) -> Vec<u8> {
    let mut record = shape_type.to_le_bytes().to_vec();
    record.extend([0; 32]);
    record.extend([parts, points].iter().chain(starts).flat_map(|number| number.to_le_bytes()));
    record.extend(POINTS.as_flattened().iter().flat_map(|number| number.to_le_bytes()));
    record
}

fn line() -> Vec<u8> {
    record(POLYLINE, 1, 2, &[0])
}

fn shp(records: &[Vec<u8>]) -> Vec<u8> {
    let words = |bytes: &[u8]| (bytes.len() as u32 / 2).to_be_bytes();
    let mut file = MAGIC.to_vec();
    file.resize(HEADER_BYTES, 0);
    file[32] = POLYLINE as u8;
    for record in records {
        file.extend([0; 4]);
        file.extend(words(record));
        file.extend(record);
    }
    let length = words(&file);
    file[24..28].copy_from_slice(&length);
    file
}

/// A table with a blank date. A column is a name, a type and a width, and a row starts with its deletion mark.
fn dbf(columns: &[(&str, u8, u8)], after_columns: &[u8], rows: &[&[u8]]) -> Vec<u8> {
    let mut file = vec![0; 32];
    for &(name, kind, width) in columns {
        let mut entry = [0; 32];
        entry[..name.len()].copy_from_slice(name.as_bytes());
        entry[11] = kind;
        entry[16] = width;
        file.extend(entry);
    }
    file.extend(after_columns);
    let header_bytes = file.len() as u16;
    file[0] = 3;
    file[4..8].copy_from_slice(&(rows.len() as u32).to_le_bytes());
    file[8..10].copy_from_slice(&header_bytes.to_le_bytes());
    file[10..12].copy_from_slice(&(rows[0].len() as u16).to_le_bytes());
    file.extend(rows.concat());
    file
}

fn features(shp: &[u8], dbf: &[u8], code_page: &str) -> Result<Vec<Feature>> {
    let sidecars = [("dbf", Source::memory("a.dbf", dbf)), ("cpg", Source::memory("a.cpg", code_page.as_bytes()))];
    Ok(read(shp.to_vec(), &sidecars.into())?.features)
}

/// What is read from a table of one cell.
fn cell(kind: u8, stored: &[u8], code_page: &str) -> Option<String> {
    let table = dbf(&[("NAME", kind, stored.len() as u8)], b"\r", &[&[b" ", stored].concat()]);
    features(&shp(&[line()]), &table, code_page).unwrap()[0].text(&["name"]).map(str::to_owned)
}

fn roads(features: &[Feature]) -> Vec<&str> {
    features.iter().map(|feature| feature.text(&["road"]).unwrap()).collect()
}

fn refusal(shp: &[u8], dbf: &[u8]) -> String {
    format!("{:#}", features(shp, dbf, "").err().unwrap())
}

#[test]
fn text_follows_the_cpg_or_else_its_own_bytes() {
    for (stored, code_page, expected) in [
        (&b"D\xf9n"[..], "", "Dùn"),
        ("Dùn".as_bytes(), "", "Dùn"),
        ("\u{feff}Dùn".as_bytes(), "", "Dùn"),
        ("Dùn".as_bytes(), "no such page", "Dùn"),
        ("Dùn".as_bytes(), "UTF-8\r\n", "Dùn"),
        (b"D\xf9n", "1250", "Důn"),
        (b"\xf0", "ISO-8859-14", "ŵ"),
        (b"\0\0A9\0\0", "", "A9"),
    ] {
        assert_eq!(cell(b'C', stored, code_page).as_deref(), Some(expected), "{stored:?} in {code_page:?}");
    }
}

#[test]
fn numbers_keep_their_digits_and_an_odd_cell_costs_only_itself() {
    for (kind, stored, expected) in [
        (b'N', " 9007199254740993", Some("9007199254740993")),
        (b'F', "16777217.000", Some("16777217")),
        (b'N', "007", Some("007")),
        (b'N', " 1,5", Some("1,5")),
        (b'N', "n/a", None),
        (b'N', "lots", Some("lots")),
        (b'N', "    ", None),
        (b'N', "****", None),
        (b'F', "**.*", None),
        (b'L', " T", Some("true")),
        (b'L', "?", None),
        (b'D', "00000000", None),
        (b'M', "         7", None),
        (b'I', "7", None),
        (b'@', "12345678", None),
    ] {
        assert_eq!(cell(kind, stored.as_bytes(), "").as_deref(), expected, "{stored:?}");
    }
}

#[test]
fn padding_in_the_header_or_the_rows_is_passed_over() {
    let padded = [&b"\r"[..], &[0; 263]].concat();
    for after_columns in [&b""[..], b"\r", b"\r\0", &padded] {
        for version in [0x03, 0x30] {
            let mut table = dbf(&[("ODD", b'0', 1), ("ROAD", b'C', 2)], after_columns, &[b" xA9***", b" xM8***"]);
            table[0] = version;
            assert_eq!(roads(&features(&shp(&[line(), line()]), &table, "").unwrap()), ["A9", "M8"]);
        }
    }
}

#[test]
fn a_deleted_row_takes_its_own_shape_with_it() {
    let table = dbf(&[("ROAD", b'C', 2)], b"\r", &[b"*A1", b" A9", b" M8"]);
    let found = features(&shp(&[line(), NULL.to_le_bytes().to_vec(), line()]), &table, "").unwrap();
    assert_eq!(roads(&found), ["A9", "M8"]);
    assert!(found[0].lines.is_empty());
    assert_eq!(found[1].lines, [POINTS]);
}

#[test]
fn only_the_positions_of_lines_are_needed() {
    let with_tail = |record: Vec<u8>| [record, vec![0xff; 6]].concat();
    let records = [
        record(NULL, 1, 2, &[0]),
        record(99, 1, 2, &[0]),
        record(POLYLINE_Z, 1, 2, &[0]),
        with_tail(record(POLYLINE_M, 1, 2, &[0])),
        with_tail(line()),
    ];
    let mut file = with_tail(shp(&records));
    file[33..36].fill(0xff);
    let shapes = geometry::read(file).unwrap();
    assert_eq!(shapes, [vec![], vec![], vec![POINTS], vec![POINTS], vec![POINTS]]);
}

#[test]
fn a_huge_claim_is_refused_with_its_place() {
    let huge = i32::MAX as u32;
    let table = dbf(&[("ROAD", b'C', 2)], b"\r", &[b" A9"]);
    for (record, expected) in [
        (record(POLYLINE, huge, 2, &[0]), "shape 1: it is cut short"),
        (record(POLYLINE, 1, huge, &[0]), "shape 1: it is cut short"),
        (record(POLYLINE, 2, 2, &[0, huge]), "shape 1: its parts are out of order"),
    ] {
        assert_eq!(refusal(&shp(&[record]), &table), expected);
    }
    let sound = shp(&[line()]);
    let with_byte = |file: &[u8], at: usize, byte: u8| {
        let mut file = file.to_vec();
        file[at] = byte;
        file
    };
    assert!(refusal(&with_byte(&sound, 24, 0x3f), &table).contains("and its header says"));
    assert!(refusal(&with_byte(&sound, HEADER_BYTES + 4, 0x3f), &table).starts_with("shape 1: it is cut short"));
    assert!(refusal(&sound, &with_byte(&table, 7, 0x3f)).starts_with("a.dbf: there are more features than the limit"));
    assert_eq!(refusal(&sound, &with_byte(&table, 4, 2)), "a.dbf: row 2: it is cut short");
}
