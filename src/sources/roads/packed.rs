//! The ways in which other tools pack several of OpenStreetMap's tags, or several values, into one attribute.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::{Map, Value};

const HOLDERS: [&str; 3] = ["other_tags", "all_tags", "tags"];

pub(super) fn holds_tags(name: &str) -> bool {
    HOLDERS.iter().any(|holder| name.eq_ignore_ascii_case(holder))
}

/// From a JSON object, or from `"ref"=>"A83","bridge"=>"yes"` as GDAL and PostgreSQL write them.
pub(super) fn tags(packed: &str) -> Vec<(String, String)> {
    static PAIR: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#""((?:[^"\\]|\\.)*)" *=> *"((?:[^"\\]|\\.)*)""#).expect("a constant pattern"));
    if let Ok(object) = serde_json::from_str::<Map<String, Value>>(packed) {
        let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        return object.into_iter().map(|(name, value)| (name, text(value))).collect();
    }
    let unescaped = |text: &str| text.replace("\\\"", "\"").replace("\\\\", "\\");
    PAIR.captures_iter(packed).map(|pair| (unescaped(&pair[1]), unescaped(&pair[2]))).collect()
}

/// Whether packed tags end in the middle, as they do at a shapefile's limit of 254 letters.
pub(super) fn is_cut_short(packed: &str) -> bool {
    packed.contains("=>") && (!packed.ends_with('"') || packed.matches('"').count() % 2 == 1)
}

/// OSMnx joins ways, and gives the link a list such as `['A83', 'A814']`. Any other value is a list of one.
pub(super) fn list(value: &str) -> Vec<&str> {
    let inner =
        value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).filter(|inner| inner.starts_with(['\'', '"']));
    inner.map_or(vec![value], |inner| inner.split(',').map(|item| item.trim().trim_matches(['\'', '"'])).collect())
}
