//! The daemon under kills, outages, a full disk, a jumping clock and hostile feeds.

use std::{
    collections::BTreeSet,
    io::Write,
    os::unix::net::UnixDatagram,
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::Value;

use crate::support::{
    Running, Work, eventually,
    feeds::{steady_kiwis, this_hour},
    list,
    servers::{self, FakeClock, Postgres, free_port, heard, mosquitto, subscriber},
    stamp, text,
    wire::{Mock, get, get_json, retained},
};

#[track_caller]
fn shows(daemon: &Running, metric: &str) {
    let (http, line) = (daemon.http(), format!("\ntrunkwatch_{metric}\n"));
    eventually(metric, || get(&http, "/metrics").1.contains(&line).then_some(()));
}

#[track_caller]
fn assessment_where(daemon: &Running, wanted: impl Fn(&Value) -> bool) -> Value {
    let http = daemon.http();
    eventually("an assessment", || Some(get_json(&http, "/api/v1/assessment")).filter(&wanted))
}

/// Runs a command to its end, killing it at random moments on the way, and gives the number of kills.
fn harried(work: &Work, args: &[&str], random: &mut StdRng, most_kills: usize, longest: Duration) -> usize {
    for kills in 0..most_kills {
        let mut process = work.spawn(args);
        sleep(longest.mul_f64(random.random()));
        if let Some(status) = process.child.try_wait().unwrap() {
            assert!(status.success(), "{}", process.log());
            return kills;
        }
    }
    work.ok(args);
    most_kills
}

#[test]
#[ignore = "needs mosquitto"]
fn a_hundred_kills_in_a_storm_a_refit_and_an_import_change_nothing() {
    let (mut calm, mut killed, port) = (Work::new(), Work::new(), free_port());
    let _broker = mosquitto(&killed, port, "allow_anonymous true");
    let listener = subscriber(&killed, port, &[]);
    killed.set("mqtt.url", format!("mqtt://127.0.0.1:{port}"));
    for work in [&mut calm, &mut killed] {
        work.set("refit.draws", 20);
    }
    let demo = ["demo", "--exit", "--start", "2026-01-01T00:00:00Z", "--keep", "data"];
    let mut random = StdRng::seed_from_u64(8);
    let mut both = |args: &[&str], most_kills: usize, share_of_its_time: f64| {
        let started = Instant::now();
        calm.ok(args);
        harried(&killed, args, &mut random, most_kills, started.elapsed().mul_f64(share_of_its_time))
    };
    // The demo's refit comes in its 95th hour.
    let in_storm = both(&[&demo[..], &["--hours", "94"]].concat(), 70, 0.025);
    let in_refit = both(&[&demo[..], &["--hours", "95"]].concat(), 15, 0.7);
    let mut kills = in_storm + in_refit;
    for year in 1900.. {
        let rows =
            (0..2000).map(|row| format!("{year}-01-{:02}T09:00:00Z,{},707000,flood\n", 1 + row % 28, 221_000 + row));
        let log = calm
            .write(&format!("{year}.csv"), "start,easting,northing,hazard\n".to_owned() + &rows.collect::<String>());
        kills += both(&["incidents", "import", &log], (100 - kills).min(5), 1.0);
        if kills == 100 {
            break;
        }
    }

    let history = ["history", "--from", "2026-01-01T00:00:00Z", "--to", "2026-01-05T00:00:00Z"];
    let events = ["alerts", "history", "--json"];
    for command in [&history[..], &events, &["incidents", "list"], &["curves", "show"]] {
        let [calm, killed] = [&calm, &killed].map(|work| work.ok(command));
        assert!(
            calm == killed,
            "{command:?}: {:?}",
            calm.lines().zip(killed.lines()).find(|(calm, killed)| calm != killed)
        );
    }
    let ids = |events: &[Value]| events.iter().map(|event| text(&event["id"]).to_owned()).collect::<BTreeSet<_>>();
    let stored = ids(list(&calm.json(&events[..2])["events"]));
    eventually("every event", || (ids(&heard(&listener, "trunkwatch/events")) == stored).then_some(()));
    println!(
        "measured: {} events, the same after {in_storm} kills in the storm, {in_refit} in the refit and the rest of 100 in imports",
        stored.len()
    );
}

#[test]
#[ignore = "needs PostgreSQL, mosquitto and libfaketime"]
fn a_standby_takes_over_from_a_killed_or_frozen_leader_and_both_outlive_the_database() {
    let (server, sepa, mut work, port) = (Postgres::new(), steady_kiwis(4.0), Work::new(), free_port());
    let _broker = mosquitto(&work, port, "allow_anonymous true");
    let listener = subscriber(&work, port, &[]);
    work.set("database.url", server.url())
        .set("mqtt.url", format!("mqtt://127.0.0.1:{port}"))
        .set("schedule.minute", 0)
        .feed("sepa", &sepa.url);
    work.import_lines(&[("a", "A1", [200, 700, 220, 700]), ("b", "A1", [220, 700, 240, 700])]);
    let clock = FakeClock::new(&work);
    clock.rule(&mut work);
    clock.set_offset_h(-2);
    let first = work.spawn(&["run"]);
    let begun = get_json(&first.http(), "/api/v1/assessment");
    let second = work.spawn(&["run"]);
    second.logged("standing by");
    assert_eq!(get_json(&second.http(), "/api/v1/assessment")["links"], begun["links"]);
    work.fails(&["run", "--once"], 1, "another trunkwatch leads");

    let takeover = |how: &str, leader: &Running, standby: &Running, offset_h: i64| {
        let started = Instant::now();
        leader.signal(how);
        clock.set_offset_h(offset_h);
        shows(standby, "leader 1");
        println!("measured: SIG{how}: the standby led after {:.1?}", started.elapsed());
        let hour = stamp(this_hour() + chrono::Duration::hours(offset_h));
        assessment_where(standby, |assessment| text(&assessment["hour"]) >= hour.as_str());
    };
    takeover("KILL", &first, &second, -1);
    let third = work.spawn(&["run"]);
    third.logged("standing by");
    takeover("STOP", &second, &third, 0);
    shows(&third, "mqtt_connected 1");
    second.signal("CONT");
    second.logged("standing by while another daemon leads");
    second.logged("the lead is lost");
    shows(&second, "leader 0");
    assert!(!third.log().contains("MQTT:"), "the old leader disturbed the new one's connection");
    assert_eq!(retained(&format!("127.0.0.1:{port}"), "trunkwatch/status", 1).into_iter().next().unwrap().1, "online");

    server.stop();
    shows(&third, "store_up 0");
    assert_eq!(get(&third.http(), "/readyz").0, 503);
    server.start();
    eventually("one leader", || {
        let states = [&second, &third].map(|daemon| {
            (
                get(&daemon.http(), "/metrics").1.contains("\ntrunkwatch_mqtt_connected 1\n"),
                get(&daemon.http(), "/readyz").0,
            )
        });
        (states[0].0 != states[1].0 && states.iter().all(|state| state.1 == 200)).then_some(())
    });
    let history = work.ok(&["history", "--from", text(&begun["hour"]), "--to", &stamp(this_hour())]);
    assert!(history.lines().filter(|row| row.contains(",a,0.")).count() >= 3, "{history}");
    let events = heard(&listener, "trunkwatch/events");
    let raised: BTreeSet<&str> = events
        .iter()
        .filter(|event| event["change"] == "raised" && event["alert"]["kind"] == "rain")
        .map(|event| text(&event["id"]))
        .collect();
    assert_eq!(raised.len(), 1, "{events:?}");
    assert!([first, second, third].iter().all(|daemon| !daemon.log().contains("hunter2")));
}

#[test]
#[ignore = "needs libfaketime"]
fn a_clock_that_jumps_either_way_is_reported_and_clears_nothing() {
    let (mut work, truth) = (Work::with_small_network(), this_hour());
    let gauges = crate::support::feeds::six_gauges();
    // It has been wet for 20 hours, and the feed knows nothing of the future.
    let rain = move |_: &str, time: chrono::DateTime<chrono::Utc>| {
        (time <= truth).then_some(if truth - time < chrono::Duration::hours(20) { 6.0 } else { 0.0 })
    };
    let sepa = Mock::new(move |request| crate::support::feeds::kiwis_reply(request, &gauges, rain));
    let clock = FakeClock::new(&work);
    clock.rule(work.feed("sepa", &sepa.url).set("schedule.minute", 0));
    let daemon = work.spawn(&["run"]);
    let wet = assessment_where(&daemon, |assessment| assessment["links"][0]["probability"].as_f64() > Some(0.02));
    let rain_alerts = || {
        list(&get_json(&daemon.http(), "/api/v1/alerts")["alerts"])
            .iter()
            .filter(|alert| alert["kind"] == "rain")
            .map(|alert| alert["id"].clone())
            .collect::<Vec<_>>()
    };
    let alerts = rain_alerts();

    clock.set_offset_h(-30);
    daemon.logged("the clock is behind");
    shows(&daemon, "clock_jumps_total 1");
    assert!(
        get_json(&daemon.http(), "/api/v1/assessment")["hour"] == wet["hour"]
            && rain_alerts() == alerts
            && !alerts.is_empty()
    );
    clock.set_offset_h(24 * 400);
    assessment_where(&daemon, |assessment| assessment["links"][0]["level"] == "unknown");
    shows(&daemon, "clock_jumps_total 2");
    clock.set_offset_h(0);
    let soon = stamp(truth + chrono::Duration::hours(1));
    assessment_where(&daemon, |assessment| text(&assessment["hour"]) <= soon.as_str());
    assert!(text(&work.json(&["status"])["hour"]) <= soon.as_str() && rain_alerts() == alerts);
}

#[test]
#[ignore = "needs unshare, to mount a small disk"]
fn a_full_disk_is_reported_and_the_daemon_carries_on_when_there_is_room() {
    let (mut work, sepa) = (Work::new(), steady_kiwis(4.0));
    let settings = work.feed("sepa", &sepa.url).set("mqtt.url", "mqtt://127.0.0.1:9").command(&[]);
    let script = r#"mkdir data && mount -t tmpfs -o size=30m disk data && "$0" network show >/dev/null &&
        { cat /dev/zero > data/filler; truncate -s -100k data/filler; (until [ -e room ] || [ ! -d "$PWD" ]; do sleep 0.1; done; rm data/filler) & exec "$0" run; }"#;
    let mut command = Command::new("unshare");
    command.args(["-rm", "sh", "-c", script]).arg(settings.get_program()).current_dir(work.path(""));
    let daemon = servers::start(
        &work,
        "daemon.log",
        command.envs(settings.get_envs().filter_map(|(name, value)| Some((name, value?)))),
    );
    daemon.logged("disk is full");
    shows(&daemon, "store_up 0");
    assert_eq!([get(&daemon.http(), "/readyz").0, get(&daemon.http(), "/api/v1/assessment").0], [503, 503]);
    work.write("room", "");
    assessment_where(&daemon, |assessment| assessment["inputs"]["gauges_used"] == 6);
    shows(&daemon, "store_up 1");
}

#[test]
fn hostile_feeds_never_stop_a_cycle_or_give_an_all_clear_or_show_a_secret() {
    type Script = fn(&mut std::net::TcpStream) -> std::io::Result<()>;
    fn endless(stream: &mut std::net::TcpStream, piece: &[u8], pause_ms: u64) -> std::io::Result<()> {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(piece)?;
            sleep(Duration::from_millis(pause_ms));
        }
    }
    let scripts: [(&str, Script); 8] = [
        ("hang", |stream| std::io::Read::read(stream, &mut [0]).map(drop)),
        ("drip", |stream| endless(stream, b" ", 100)),
        ("endless", |stream| endless(stream, &[b'['; 1 << 16], 0)),
        ("huge", |stream| stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 99000000000\r\n\r\n[")),
        ("429", |stream| {
            stream.write_all(b"HTTP/1.1 429 X\r\nRetry-After: 99999999999999999999\r\nContent-Length: 0\r\n\r\n")
        }),
        ("500", |stream| stream.write_all(b"HTTP/1.1 500 X\r\nContent-Length: 0\r\n\r\n")),
        ("html", |stream| stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 20\r\n\r\n<html>Sign in</html>")),
        ("cut", |stream| stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 900\r\n\r\n[[\"station_no\"")),
    ];
    let try_one = |(name, script): (&str, Script)| {
        let (mut work, mock) = (Work::with_small_network(), Mock::raw(move |_, stream| drop(script(stream))));
        for feed in ["sepa", "radar", "weather", "incidents"] {
            work.feed(feed, &format!("{}/hunter2?key=hunter2", mock.url.replace("//", "//user:hunter2@")))
                .set(&format!("{feed}.timeout_seconds"), 1);
        }
        let daemon = work.set("weather.api_key", "hunter2").spawn(&["run"]);
        let assessment = get_json(&daemon.http(), "/api/v1/assessment");
        assert!(list(&assessment["links"]).iter().all(|link| link["level"] == "unknown"), "{name}");
        let alerts = get_json(&daemon.http(), "/api/v1/alerts");
        assert!(
            list(&alerts["alerts"]).iter().filter(|alert| alert["kind"] == "feed").count() >= 3,
            "{name}: {alerts}"
        );
        shows(&daemon, "feed_up{feed=\"incidents\"} 0");
        let shown = [daemon.log(), alerts.to_string(), get(&daemon.http(), "/metrics").1].concat();
        assert!(!shown.contains("hunter2"), "{name}: {shown}");
    };
    std::thread::scope(|scope| scripts.into_iter().for_each(|script| drop(scope.spawn(move || try_one(script)))));
}

#[test]
fn sighup_reloads_thresholds_a_bad_file_changes_nothing_and_systemd_is_told() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(6.0));
    let systemd = UnixDatagram::bind(work.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(240))).unwrap();
    let told = |word: &str| loop {
        let mut note = [0; 200];
        let length = systemd.recv(&mut note).unwrap();
        if note[..length].starts_with(word.as_bytes()) {
            break;
        }
    };
    work.write("settings.toml", "");
    let mut command = work.feed("sepa", &sepa.url).command(&["run", "--config", "settings.toml"]);
    let daemon = servers::start(&work, "daemon.log", command.env("NOTIFY_SOCKET", work.path("notify")));
    told("READY=1");
    told("WATCHDOG=1");
    assessment_where(&daemon, |assessment| assessment["links"][0]["level"] == "amber");
    work.write(
        "settings.toml",
        "[alerts]\nyellow = 0.01\namber = 0.02\nred = 0.03\n[alerts.roads.A999]\nyellow = 0.1\namber = 0.2\nred = 0.3",
    );
    daemon.signal("HUP");
    told("RELOADING=1");
    daemon.logged("names \"A999\", which is not a road");
    assessment_where(&daemon, |assessment| assessment["links"][0]["level"] == "red");
    work.write("settings.toml", "[alerts]\nraise = 'never'");
    daemon.signal("HUP");
    shows(&daemon, "config_reload_ok 0");
    assert_eq!(get_json(&daemon.http(), "/api/v1/assessment")["links"][0]["level"], "red");
    daemon.signal("TERM");
    told("STOPPING=1");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_writer_that_stalls_is_reported_and_the_daemon_carries_on_after_it() {
    let (server, mut work) = (Postgres::new(), Work::with_small_network());
    work.set("database.url", server.url()).ok(&["network", "show"]);
    let hold = "BEGIN; SELECT pg_advisory_xact_lock(7401); SELECT 'it is held'; SELECT pg_sleep(30)";
    let statements = hold.split("; ").flat_map(|statement| ["-c", statement]);
    let stalled = servers::start(&work, "psql.log", Command::new("psql").arg(server.url()).args(statements));
    stalled.logged("it is held");
    let daemon = work.spawn(&["run"]);
    shows(&daemon, "store_up 0");
    get_json(&daemon.http(), "/api/v1/assessment");
    shows(&daemon, "leader 1");
}
