//! Numbers and lists as people say them.

use serde::Serialize;

use super::units::PERCENT;

/// Beyond these percentages, only the limit is said.
const LEAST_PERCENT: f64 = 0.1;
const MOST_PERCENT: f64 = 99.0;
/// From here a percentage rounds to two figures, and needs no decimal.
const WHOLE_FROM_PERCENT: f64 = 9.95;

/// A probability as people say it, never rounded to a certainty either way.
pub(crate) fn percent(chance: f64) -> String {
    match chance * PERCENT {
        small if small < LEAST_PERCENT => format!("under {LEAST_PERCENT}%"),
        small if small < WHOLE_FROM_PERCENT => format!("{small:.1}%"),
        large if large > MOST_PERCENT => format!("over {MOST_PERCENT}%"),
        usual => format!("{usual:.0}%"),
    }
}

/// The limits of a chance, widened to the rough odds that are all that they can bear.
pub(crate) fn order_of_magnitude(low: f64, high: f64) -> String {
    const ODDS: [(f64, &str); 4] = [(0.001, "1 in 1,000"), (0.01, "1 in 100"), (0.1, "1 in 10"), (0.5, "evens")];
    let below = ODDS.iter().rfind(|&&(chance, _)| chance <= low).map_or("next to nothing", |(_, words)| words);
    let above = ODDS.iter().find(|&&(chance, _)| chance >= high).map_or("near certain", |(_, words)| words);
    format!("from {below} to {above}")
}

/// Such as "1 gauge" or "2 gauges".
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
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name,
        _ => String::new(),
    }
}

#[cfg(test)]
#[test]
fn limits_are_only_ever_widened() {
    assert_eq!(order_of_magnitude(0.009, 0.11), "from 1 in 1,000 to evens");
    assert_eq!(order_of_magnitude(0.0, 0.1), "from next to nothing to 1 in 10");
    assert_eq!(order_of_magnitude(0.6, 0.9), "from evens to near certain");
}
