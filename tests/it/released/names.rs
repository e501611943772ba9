//! The names in an output, one to a line, and the check that the released ones are still among them.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use chrono::DateTime;
use serde_json::Value;

use crate::support::Work;

/// Objects whose keys are the user's own words, such as a gauge's id. Each such key is written `*`.
const KEYED_BY_DATA: [&str; 2] = ["rain validate: .gauges", "study storms: .per_class"];

pub(super) fn fixture_path(fixture: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/released").join(fixture)
}

/// A fixture's lines. There is at least one, so that a lost fixture cannot pass.
pub(super) fn recorded(fixture: &str) -> Vec<String> {
    let text = fs::read_to_string(fixture_path(fixture)).unwrap_or_else(|error| panic!("{fixture}: {error}"));
    let lines: Vec<String> = text.lines().map(str::to_owned).collect();
    assert!(!lines.is_empty(), "{fixture} is empty");
    assert!(lines.iter().all(|line| !line.trim().is_empty()), "{fixture} has a blank line");
    assert!(lines.is_sorted_by(|a, b| a < b), "{fixture} is not sorted, or repeats a line");
    lines
}

#[track_caller]
pub(super) fn assert_none_lost(what: &str, lost: &[String]) {
    assert!(lost.is_empty(), "{what}: released, and lost from this build:\n  {}\n", lost.join("\n  "));
}

/// What a build was seen to give.
#[derive(Default)]
pub(super) struct Names {
    seen: BTreeSet<String>,
    /// Weaker claims that follow from those seen: an integer is a number, and a field with any value is present.
    implied: BTreeSet<String>,
    /// Outputs that could not be had. They explain the names that are lost, and do not hide the others.
    faults: Vec<String>,
}

impl Names {
    pub(super) fn add(&mut self, name: impl Into<String>) {
        self.seen.insert(name.into());
    }

    /// Each field's path and type, as in `status: .links[].id string`. A field that is null is only `present`.
    pub(super) fn add_json(&mut self, source: &str, value: &Value) {
        self.add_value(format!("{source}: ."), value);
    }

    fn add_value(&mut self, path: String, value: &Value) {
        let (kind, wider_kind) = match value {
            Value::Null => ("present", None),
            Value::Bool(_) => ("boolean", None),
            Value::Number(number) if number.is_f64() => ("number", None),
            Value::Number(_) => ("integer", Some("number")),
            Value::String(text) if DateTime::parse_from_rfc3339(text).is_ok() => ("time", Some("string")),
            Value::String(_) => ("string", None),
            Value::Array(_) => ("array", None),
            Value::Object(_) => ("object", None),
        };
        self.add(format!("{path} {kind}"));
        if !value.is_null() {
            self.implied.insert(format!("{path} present"));
        }
        self.implied.extend(wider_kind.map(|kind| format!("{path} {kind}")));

        for item in value.as_array().into_iter().flatten() {
            self.add_value(format!("{path}[]"), item);
        }
        for (key, field) in value.as_object().into_iter().flatten() {
            let key = if KEYED_BY_DATA.contains(&path.as_str()) { "*" } else { key };
            self.add_value(format!("{}.{key}", path.trim_end_matches('.')), field);
        }
    }

    /// Gives the JSON back, or null if the text is not JSON.
    pub(super) fn add_json_text(&mut self, source: &str, text: &str) -> Value {
        let Ok(value) = serde_json::from_str(text) else {
            self.faults.push(format!("{source} is not JSON: {text:.200}"));
            return Value::Null;
        };
        self.add_json(source, &value);
        value
    }

    pub(super) fn add_csv(&mut self, source: &str, text: &str) {
        for column in text.lines().next().unwrap_or_default().split(',') {
            self.add(format!("{source}: column {column}"));
        }
    }

    /// The path of each element and attribute, each namespace, and the keys of CAP's pairs.
    pub(super) fn add_xml(&mut self, source: &str, text: &str) {
        let Ok(document) = roxmltree::Document::parse(text) else {
            return self.faults.push(format!("{source} is not XML: {text:.200}"));
        };
        for element in document.descendants().filter(|node| node.is_element()) {
            let outwards = element.ancestors().filter(|node| node.is_element());
            let path = outwards.fold(String::new(), |below, node| format!("/{}{below}", node.tag_name().name()));
            self.add(format!("{source}: {path} in {}", element.tag_name().namespace().unwrap_or("no namespace")));
            for attribute in element.attributes() {
                self.add(format!("{source}: {path}/@{}", attribute.name()));
            }
            if element.tag_name().name() == "valueName" {
                self.add(format!("{source}: {path} = {}", element.text().unwrap_or_default()));
            }
        }
    }

    /// A file that a command wrote, with its columns or fields.
    pub(super) fn add_file(&mut self, work: &Work, name: &str) {
        let Ok(bytes) = fs::read(work.path(name)) else {
            return self.faults.push(format!("{name} was not written"));
        };
        self.add(format!("{name}: file"));
        let text = String::from_utf8_lossy(&bytes);
        if name.ends_with(".csv") {
            self.add_csv(name, &text);
        } else if name.ends_with(".geojson") {
            self.add_json_text(name, &text);
        }
    }

    /// Runs a command line whose words have no spaces in them, and gives what it prints.
    pub(super) fn output_of(&mut self, work: &Work, line: &str) -> String {
        let (code, out, err) = work.run(&line.split_whitespace().collect::<Vec<_>>());
        if code != 0 {
            self.faults.push(format!("`{line}` gave {code}: {}", err.trim()));
        }
        out
    }

    /// Runs a command with `--json`, and gives what it prints.
    pub(super) fn add_command(&mut self, work: &Work, command: &str, arguments: &str) -> Value {
        let out = self.output_of(work, &format!("{command} {arguments} --json"));
        self.add_json_text(command, &out)
    }

    /// The same for one that prints its result and then fails.
    pub(super) fn add_failing_command(&mut self, work: &Work, command: &str, arguments: &str) {
        let line = format!("{command} {arguments} --json");
        let (code, out, _) = work.run(&line.split_whitespace().collect::<Vec<_>>());
        assert_eq!(code, 1, "{line}");
        self.add_json_text(command, &out);
    }

    /// Also leaves what was seen in `target/tmp/released/`, from which a later release takes its new names.
    #[track_caller]
    pub(super) fn assert_includes(&self, fixture: &str) {
        let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("released").join(fixture);
        let strongest: String = self.seen.difference(&self.implied).map(|name| format!("{name}\n")).collect();
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, strongest).unwrap();

        assert!(self.faults.is_empty(), "{}", self.faults.join("\n"));
        assert_none_lost(fixture, &self.lacking(recorded(fixture)));
    }

    fn lacking(&self, mut released: Vec<String>) -> Vec<String> {
        released.retain(|name| !self.seen.contains(name) && !self.implied.contains(name));
        released
    }
}

#[test]
fn a_field_may_be_added_but_not_removed_emptied_or_given_another_type() {
    let released = ["x: .a integer", "x: .b[].c number", "x: .d present"].map(String::from);
    let lost_from = |text: &str| {
        let mut names = Names::default();
        names.add_json_text("x", text);
        names.lacking(released.to_vec())
    };
    assert!(lost_from(r#"{"a": 1, "b": [{"c": null}, {"c": 2}], "d": "known", "new": true}"#).is_empty());
    assert_eq!(lost_from(r#"{"a": 1.5, "b": [{"c": null}]}"#), released);
    assert_eq!(lost_from("not JSON"), released);
}
