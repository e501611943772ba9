//! Numbers and lists as people say them.

use serde::Serialize;

/// A probability as people say it, never rounded to a certainty either way.
pub(crate) fn percent(chance: f64) -> String {
    match chance * 100.0 {
        small if small < 0.1 => "under 0.1%".to_owned(),
        small if small < 9.95 => format!("{small:.1}%"),
        large if large > 99.0 => "over 99%".to_owned(),
        usual => format!("{usual:.0}%"),
    }
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first few of `names`, and how many more there are.
pub(crate) fn some_of<T: AsRef<str>>(names: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
    if names.len() > most + 1 {
        let more = names.split_off(most).len();
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// The name that serde gives to a variant without fields.
pub(crate) fn name_of(variant: impl Serialize) -> String {
    serde_json::to_value(variant).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
}
