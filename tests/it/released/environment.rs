//! Environment variables other than the configuration's keys. `USER` needs an alert, and is in `daemon.rs`.

use crate::support::Work;

#[test]
fn each_variable_that_places_the_database_does_so() {
    let places = [
        ("TRUNKWATCH_DATA_DIR", "given"),
        ("STATE_DIRECTORY", "given"),
        ("XDG_DATA_HOME", "given/trunkwatch"),
        ("HOME", "given/.local/share/trunkwatch"),
    ];
    for (variable, folder) in places {
        let work = Work::new();
        let mut command = work.command(&["network", "show"]);
        // If the variable were ignored, the real home directory would be used.
        command.env_remove("TRUNKWATCH_DATA_DIR").env("HOME", work.path("home"));
        command.env(variable, work.path("given")).output().unwrap();
        assert!(work.path(folder).join("trunkwatch.sqlite").exists(), "{variable} does not place the database");
    }
}

#[test]
fn trunkwatch_config_names_the_configuration_file() {
    let work = Work::new();
    let exit_code = |contents: &str| {
        let file = work.write("named.toml", contents);
        work.command(&["check", "--offline"]).env("TRUNKWATCH_CONFIG", file).output().unwrap().status.code()
    };
    assert_eq!(exit_code("schedule.minute = 25"), Some(0), "TRUNKWATCH_CONFIG");
    assert_eq!(exit_code("schedule.minute = 'never'"), Some(78), "TRUNKWATCH_CONFIG");
}

#[test]
fn credentials_directory_is_where_secrets_are_looked_for() {
    let mut work = Work::new();
    work.set("http.token_file", "token").write("credentials/token", "secret\n");
    let mut check = work.command(&["check", "--offline"]);
    assert_eq!(check.output().unwrap().status.code(), Some(78), "the file is found without CREDENTIALS_DIRECTORY");
    check.env("CREDENTIALS_DIRECTORY", work.path("credentials"));
    assert_eq!(check.output().unwrap().status.code(), Some(0), "CREDENTIALS_DIRECTORY");
}

#[test]
fn trunkwatch_log_sets_how_much_is_logged() {
    let work = Work::with_small_network();
    let logged_bytes = |filter: &str| {
        let output = work.command(&["run", "--once"]).env("TRUNKWATCH_LOG", filter).output().unwrap();
        output.stderr.len()
    };
    assert!(logged_bytes("trunkwatch=info") > 0, "TRUNKWATCH_LOG=trunkwatch=info");
    assert_eq!(logged_bytes("off"), 0, "TRUNKWATCH_LOG=off");
}
