//! The dBASE table that holds a shapefile's attributes.

use std::io::Cursor;

use anyhow::{Context, Result};
use encoding_rs::{Encoding, X_USER_DEFINED};
use shapefile::dbase::{self, FieldIndex, FieldType, FieldValue, RecordRef, encoding::EncodingRs};

use super::plain_table::{PlainTable, ZERO_STAND_IN};
use crate::{
    base::text,
    sources::roads::{
        binary::CUT_SHORT,
        columns,
        feature::{Feature, Names},
        packed,
    },
};

/// Gives each byte a character of its own, so that the bytes can be had back from the library's text.
/// The library wants one encoding for a whole table, and without a `.cpg` each cell must show its own.
const UNDECODED: &Encoding = X_USER_DEFINED;

/// A column that means something here.
struct Column {
    index: FieldIndex,
    name: String,
    kind: FieldType,
}

/// Each row, or `None` where it has been deleted. `code_page` is the text of the `.cpg` file.
pub(super) fn read(bytes: Vec<u8>, code_page: Option<&str>, names: &mut Names) -> Result<Vec<Option<Feature>>> {
    let encoding = code_page.and_then(encoding_named);
    let PlainTable { bytes, types } = PlainTable::from_dbf(bytes)?;
    let mut table = dbase::File::open_with_encoding(Cursor::new(bytes), EncodingRs::from(UNDECODED))?;
    let mut wanted = Vec::new();
    for (index, (field, kind)) in table.fields().iter().zip(types).enumerate() {
        let name = decoded(field.name(), None);
        if !packed::holds_tags(&name) {
            names.insert(name.clone());
        }
        if let Some(kind) = kind
            && (columns::known(&name).is_some() || packed::holds_tags(&name))
        {
            wanted.push(Column { index: FieldIndex(index), name, kind });
        }
    }
    // The library's plainer reader skips deleted rows, which would pair the later ones with the wrong shapes.
    let mut records = table.records();
    let mut rows = Vec::new();
    while let Some(record) = records.next() {
        rows.push(row(record, &wanted, encoding, names).with_context(|| format!("row {}", rows.len() + 1))?);
    }
    Ok(rows)
}

/// A `.cpg` holds a name such as `UTF-8`, or a bare Windows number such as `1252`.
fn encoding_named(label: &str) -> Option<&'static Encoding> {
    Encoding::for_label(label.as_bytes()).or_else(|| Encoding::for_label(format!("windows-{label}").as_bytes()))
}

fn row(
    mut record: RecordRef<'_, Cursor<Vec<u8>>>,
    wanted: &[Column],
    encoding: Option<&'static Encoding>,
    names: &mut Names,
) -> Result<Option<Feature>> {
    // This fetches the whole row from memory, so it can fail only where the table ends too soon.
    if record.is_deleted().ok().context(CUT_SHORT)? {
        return Ok(None);
    }
    let mut feature = Feature::default();
    for Column { index, name, kind } in wanted {
        let FieldValue::Character(Some(cell)) = record.read_field(*index)? else { continue };
        let value = decoded(&cell, encoding);
        match kind {
            FieldType::Character => feature.set(name, &value, names),
            // A number that is unknown is filled with stars.
            FieldType::Numeric | FieldType::Float if !value.contains('*') => feature.set_number(name, &value, names),
            FieldType::Logical => {
                if let Some(flag) = text::flag(&value) {
                    feature.set(name, &flag.to_string(), names);
                }
            }
            _ => {}
        }
    }
    Ok(Some(feature))
}

/// What the library read as [`UNDECODED`], in its true encoding.
fn decoded(undecoded: &str, encoding: Option<&'static Encoding>) -> String {
    let restored = undecoded.replace(char::from(ZERO_STAND_IN), "\0");
    let (bytes, _, has_letters) = UNDECODED.encode(&restored);
    if has_letters {
        // The cell began with a byte-order mark, which the library has followed.
        return restored;
    }
    match encoding {
        Some(encoding) => encoding.decode_without_bom_handling(&bytes).0.into_owned(),
        None => text::narrow(&bytes).into_owned(),
    }
}
