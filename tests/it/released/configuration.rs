//! Configuration keys, in a file and as variables.
//!
//! A line of the fixture is `section.key = value` in TOML. Any keys that it needs beside it follow, after semicolons.

use std::process::Command;

use super::names::{assert_none_lost, fixture_path, recorded};
use crate::support::Work;

const KEYS: &str = "0.1.0/config-keys.txt";
const BAD_CONFIGURATION: i32 = 78;
/// Stands for a certificate. A complaint that names it shows that its key was understood.
const ABSENT_CERTIFICATE: &str = "absent.pem";

/// Each key of a line with its value, the line's own first.
fn settings(line: &str) -> Vec<(&str, &str)> {
    line.split("; ").map(|setting| setting.split_once(" = ").unwrap()).collect()
}

fn variable(key: &str) -> String {
    format!("TRUNKWATCH_{}", key.to_uppercase().replace('.', "__"))
}

fn work_with_secrets() -> Work {
    let work = Work::new();
    work.write("secret.txt", "secret\n");
    work.write("database-url.txt", "postgres://desk@127.0.0.1:9/roads\n");
    work
}

/// `check --offline` on a file of these settings, which no variable overrides.
fn check_of_file(work: &Work, settings: &[(&str, &str)]) -> Command {
    let file: String = settings.iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
    let mut check = work.command(&["check", "--offline", "--config", &work.write("keys.toml", file)]);
    for (key, _) in settings {
        check.env_remove(variable(key));
    }
    check
}

fn check_of_variables(work: &Work, settings: &[(&str, &str)]) -> Command {
    let mut check = work.command(&["check", "--offline"]);
    check.envs(settings.iter().map(|(key, value)| (variable(key), value.trim_matches('"'))));
    check
}

/// The lines that a check refuses, each with the complaint.
fn refused(check_of: fn(&Work, &[(&str, &str)]) -> Command) -> Vec<String> {
    let work = work_with_secrets();
    let refusal = |line: &String| {
        let output = check_of(&work, &settings(line)).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        let accepted = output.status.success() || complaint.contains(ABSENT_CERTIFICATE);
        (!accepted).then(|| format!("{line}  ({})", complaint.trim()))
    };
    recorded(KEYS).iter().filter_map(refusal).collect()
}

/// The keys that put up with a bad value, and so cannot have been read.
fn unread(is_tried: fn(&str) -> bool, bad_value: &str) -> Vec<String> {
    let (work, mut unread) = (work_with_secrets(), Vec::new());
    for line in recorded(KEYS) {
        let mut settings = settings(&line);
        let (key, _) = settings[0];
        if !is_tried(key) {
            continue;
        }
        settings[0] = (key, bad_value);
        if check_of_file(&work, &settings).output().unwrap().status.code() != Some(BAD_CONFIGURATION) {
            unread.push(key.to_owned());
        }
    }
    unread
}

#[test]
fn every_key_is_accepted_in_a_file() {
    assert_none_lost("keys in a file", &refused(check_of_file));
}

#[test]
fn every_key_is_accepted_as_a_variable() {
    assert_none_lost("keys as TRUNKWATCH_<SECTION>__<KEY>", &refused(check_of_variables));
}

#[test]
fn no_key_is_merely_ignored() {
    assert_none_lost("keys that are read", &unread(|_| true, "[[true]]"));
}

#[test]
fn every_secret_is_read_from_its_file() {
    assert_none_lost("files that are read", &unread(|key| key.ends_with("_file"), "'absent.txt'"));
}

#[test]
fn the_shipped_file_still_loads() {
    let shipped = fixture_path("0.1.0/trunkwatch.toml");
    assert!(std::fs::read_to_string(&shipped).unwrap().contains("[[wind.bridges]]"), "the fixture is cut short");
    Work::new().ok(&["check", "--offline", "--config", shipped.to_str().unwrap()]);
}
