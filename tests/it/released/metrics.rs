//! Prometheus metrics: names, types, labels, and the values of labels that come from a fixed set.

use super::{daemon::SEEN, names::Names};

/// The other labels hold the user's own words, or the version.
const LABELS_OF_FIXED_VALUES: [&str; 11] =
    ["basis", "bound", "estimate", "feed", "hazard", "kind", "lead", "level", "outcome", "reason", "window"];

pub(super) fn add_all(names: &mut Names, exposition: &str) {
    for line in exposition.lines() {
        if let Some(name_and_type) = line.strip_prefix("# TYPE ") {
            names.add(name_and_type);
        } else if !line.starts_with('#') {
            add_labels(names, line);
        }
    }
}

fn add_labels(names: &mut Names, sample: &str) {
    let Some((name, rest)) = sample.split_once('{') else { return };
    let Some((labels, _)) = rest.rsplit_once("\"}") else { return };
    for (label, value) in labels.split("\",").filter_map(|pair| pair.split_once("=\"")) {
        if LABELS_OF_FIXED_VALUES.contains(&label) {
            names.add(format!("{name}{{{label}=\"{value}\"}}"));
        } else {
            names.add(format!("{name}{{{label}}}"));
        }
    }
}

#[test]
fn every_metric_keeps_its_type_and_labels() {
    SEEN.metrics.assert_includes("0.1.0/metrics.txt");
}
