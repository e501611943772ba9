//! Figures as the planning studies write them.

use anyhow::Result;
use serde_json::{Map, Value};

use crate::{
    base::numeric::{round_to, significant},
    publish::tables,
};

/// A figure of zero or more to so many significant digits, with commas between its thousands.
pub(crate) fn rough(value: f64, digits: i32) -> String {
    let rounded = round_to(value, digits - 1 - value.max(1e-12).log10().floor() as i32);
    if rounded < 1000.0 {
        return significant(rounded, digits).to_string();
    }
    let whole = format!("{rounded:.0}");
    whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

/// JSON objects as CSV, so that a study names its fields once. All have the same keys. Null is a blank cell.
pub(crate) fn csv(objects: impl Iterator<Item = Map<String, Value>>) -> Result<Vec<u8>> {
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        other => other.to_string(),
    };
    let mut objects = objects.peekable();
    let header: Option<Vec<String>> = objects.peek().map(|first| first.keys().cloned().collect());
    tables::csv(
        header.into_iter().chain(objects.map(|object| object.into_iter().map(|(_, value)| cell(value)).collect())),
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn figures_lose_their_false_precision() {
        let written = [0.0, 0.001_234, 17.26, 999.7, 2_491_914.0].map(|value| super::rough(value, 3));
        assert_eq!(written, ["0", "0.00123", "17.3", "1,000", "2,490,000"]);
    }
}
