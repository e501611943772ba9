//! Commands and flags. Each released line is typed in, so one that is kept as a hidden alias still passes.
//!
//! A line has only the arguments that the release needed, so a newly required one fails too.

use rayon::prelude::*;

use super::names::{assert_none_lost, recorded};
use crate::support::Work;

const SUCCESS: i32 = 0;
const BAD_CONFIGURATION: i32 = 78;

/// The lines that are not understood, each with the complaint.
fn refused(lines: &[String]) -> Vec<String> {
    // The configuration is read after the arguments, so a bad one stops a command before it does anything.
    let mut work = Work::new();
    work.set("schedule.minute", "never");
    let refusal = |line: &String| {
        let (code, _, err) = work.run(&line.split(' ').collect::<Vec<_>>());
        let complaint = err.lines().next().unwrap_or_default();
        (![SUCCESS, BAD_CONFIGURATION].contains(&code)).then(|| format!("{line}  ({complaint})"))
    };
    lines.par_iter().filter_map(refusal).collect()
}

#[test]
fn every_command_is_understood() {
    assert_none_lost("commands", &refused(&recorded("0.1.0/commands.txt")));
}

#[test]
fn every_flag_is_understood_with_each_of_its_values() {
    assert_none_lost("flags", &refused(&recorded("0.1.0/flags.txt")));
}

#[test]
fn every_global_flag_is_understood_before_and_after_every_command() {
    let flags = recorded("0.1.0/global-flags.txt");
    let mut lines = Vec::new();
    for command in recorded("0.1.0/commands.txt") {
        lines.extend(flags.iter().map(|flag| format!("{flag} {command}")));
        lines.extend(flags.iter().map(|flag| format!("{command} {flag}")));
    }
    assert_none_lost("global flags", &refused(&lines));
}

#[test]
fn a_line_that_was_never_released_is_seen_to_be_refused() {
    let lines = ["no-such-command", "status --no-such-flag", "status --at", "fetch --only no-such-kind", "backup"];
    assert_eq!(refused(&lines.map(String::from)).len(), lines.len());
}

#[test]
fn exit_codes_tell_success_failure_bad_usage_and_bad_configuration_apart() {
    let work = Work::new();
    work.write("bad.toml", "[schedule]\nminute = 'never'\n");
    let codes = [
        ("check --offline", 0),
        ("radar inspect absent.h5", 1),
        ("status --no-such-flag", 2),
        ("history --from 2024-01-02T00:00:00Z --to 2024-01-01T00:00:00Z", 2),
        ("check --offline --config bad.toml", 78),
    ];
    for (line, code) in codes {
        assert_eq!(work.run(&line.split(' ').collect::<Vec<_>>()).0, code, "the exit code of `{line}`");
    }
}
