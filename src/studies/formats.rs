//! Numbers and records as the planning studies write them.

use anyhow::Result;
use serde_json::{Map, Value};

use crate::{
    base::numeric::{round_to, significant},
    publish::tables,
};

/// A flat record, which serves as a row of CSV and as the properties of a GeoJSON feature.
pub(super) type Fields = Map<String, Value>;

/// The significant digits of a figure that is meant for a reader.
pub(super) const SHOWN_DIGITS: i32 = 3;
/// Limits are less sure than the figure between them.
const LIMIT_DIGITS: i32 = 2;
/// Stands in for zero, which has no logarithm.
const SMALLEST_FIGURE: f64 = 1e-12;

/// A cell of a table, with a dash for what is unknown.
pub(super) fn or_dash(cell: Option<impl ToString>) -> String {
    cell.map_or_else(|| "-".to_owned(), |cell| cell.to_string())
}

/// As in `1,230 (450 to 3,400)`.
pub(super) fn with_limits(value: f64, low: f64, high: f64) -> String {
    format!("{} ({} to {})", rough(value, SHOWN_DIGITS), rough(low, LIMIT_DIGITS), rough(high, LIMIT_DIGITS))
}

/// A figure of zero or more to so many significant digits, with commas between its thousands.
fn rough(value: f64, digits: i32) -> String {
    let magnitude = value.max(SMALLEST_FIGURE).log10().floor() as i32;
    let rounded = round_to(value, digits - 1 - magnitude);
    if rounded < 1000.0 {
        return significant(rounded, digits).to_string();
    }
    let whole = format!("{rounded:.0}");
    let thousands: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    thousands.join(",")
}

/// Records as CSV, so that a study names its fields once. All have the same keys. Null is a blank cell.
pub(super) fn csv(records: impl Iterator<Item = Fields>) -> Result<Vec<u8>> {
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        other => other.to_string(),
    };
    let mut records = records.peekable();
    let header: Option<Vec<String>> = records.peek().map(|first| first.keys().cloned().collect());
    let rows = records.map(|record| record.into_values().map(cell).collect());
    tables::csv(header.into_iter().chain(rows))
}

#[cfg(test)]
mod tests {
    #[test]
    fn figures_lose_their_false_precision() {
        let written = [0.0, 0.001_234, 17.26, 999.7, 2_491_914.0].map(|value| super::rough(value, 3));
        assert_eq!(written, ["0", "0.00123", "17.3", "1,000", "2,490,000"]);
    }
}
