//! JSON objects as CSV, so that a study names its fields once.

use anyhow::Result;
use serde_json::{Map, Value};

use crate::cli::output;

/// Every object has the same keys. Null is a blank cell.
pub(super) fn csv(objects: impl Iterator<Item = Map<String, Value>>) -> Result<Vec<u8>> {
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        other => other.to_string(),
    };
    let mut objects = objects.peekable();
    let header: Option<Vec<String>> = objects.peek().map(|first| first.keys().cloned().collect());
    output::csv(
        header.into_iter().chain(objects.map(|object| object.into_iter().map(|(_, value)| cell(value)).collect())),
    )
}
