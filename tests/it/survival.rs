//! The service under damaged data, restores, crowds of clients and brokers that lose messages.

use std::{
    collections::BTreeSet,
    fs,
    io::{self, Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::fs::{MetadataExt, chown, symlink},
    process::Command,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use crate::{
    quiet_faults::{alerts_of, events},
    support::{
        Work, eventually,
        feeds::{self, steady_kiwis, this_hour},
        frames, list,
        servers::{self, free_port, heard, mosquitto, subscriber},
        text,
        wire::{Mock, get, get_json, retained},
    },
};

const DATABASE: &str = "data/trunkwatch.sqlite";
const RED_MM: f64 = 12.0;

/// It has been through one cycle.
fn in_rain(sepa: &Mock) -> Work {
    let mut work = Work::with_small_network();
    this_hour();
    work.feed("sepa", &sepa.url).ok(&["run", "--once"]);
    work
}

#[test]
#[ignore = "needs mosquitto_sub"]
fn a_subscriber_that_is_reconnecting_hears_the_first_events_after_a_restart_of_the_embedded_broker() {
    let (mut work, port, dry, wet) = (Work::with_small_network(), free_port(), steady_kiwis(0.0), steady_kiwis(RED_MM));
    let mut before =
        work.set("mqtt.embedded_listen", format!("127.0.0.1:{port}")).feed("sepa", &dry.url).spawn(&["run"]);
    get_json(&before.http(), "/api/v1/assessment");
    let listener = subscriber(&work, port, &[]);
    before.signal("TERM");
    before.exit_code();
    let _after = work.set("sepa.reread_hours", 24).feed("sepa", &wet.url).spawn(&["run"]);
    let is_red = |event: &&serde_json::Value| event["alert"]["kind"] == "rain" && event["level"] == "red";
    eventually("both reds", || {
        (heard(&listener, "trunkwatch/events").iter().filter(is_red).count() == 2).then_some(())
    });
}

#[test]
fn no_event_after_a_restore_has_the_id_of_one_before_it() {
    let (amber, red) = (steady_kiwis(6.0), steady_kiwis(30.0));
    let mut work = in_rain(&amber);
    work.ok(&["backup", "backup.sqlite"]);
    let id = text(&alerts_of(&work, "rain")[0]["id"]).to_owned();
    work.ok(&["alerts", "acknowledge", &id]);
    let used: BTreeSet<String> = events(&work).iter().map(|event| text(&event["id"]).to_owned()).collect();
    work.ok(&["restore", "backup.sqlite"]);
    let kept = events(&work).len();
    let daemon = work.feed("sepa", &red.url).spawn(&["run"]);
    get_json(&daemon.http(), "/api/v1/assessment");
    let since = events(&work).split_off(kept);
    let escalated = since.iter().find(|event| event["alert"]["id"] == id && event["change"] == "escalated").unwrap();
    assert!(since.iter().all(|event| !used.contains(text(&event["id"]))));
    assert_eq!(get(&daemon.http(), &format!("/api/v1/cap/{}.xml", text(&escalated["id"]))).0, 200);
}

#[test]
#[ignore = "needs root, or sudo"]
fn a_restore_by_root_over_a_damaged_database_leaves_the_file_to_its_owner() {
    const OWNER: u32 = 4242;
    let work = Work::with_small_network();
    work.ok(&["backup", "backup.sqlite"]);
    work.write(DATABASE, "not a database at all");
    let is_root = fs::metadata(work.path(DATABASE)).unwrap().uid() == 0;
    let mut restore = Command::new(if is_root { "env" } else { "sudo" });
    if is_root {
        chown(work.path(DATABASE), Some(OWNER), Some(OWNER)).unwrap();
    }
    let owner = fs::metadata(work.path(DATABASE)).unwrap().uid();
    restore.args([env!("CARGO_BIN_EXE_trunkwatch"), "--data-dir", "data", "restore", "backup.sqlite"]);
    assert!(restore.current_dir(work.path("")).output().unwrap().status.success());
    assert_eq!(fs::metadata(work.path(DATABASE)).unwrap().uid(), owner);
}

#[test]
fn damaged_rows_are_rebuilt_or_done_without_and_check_names_them() {
    let (sepa, radar) = (steady_kiwis(RED_MM), feeds::radar(|time| Some(frames::even(time, 12))));
    let mut work = Work::with_small_network();
    this_hour();
    let sound = work.feed("sepa", &sepa.url).feed("radar", &radar.url).json(&["run", "--once"]);
    let alerts = alerts_of(&work, "rain");
    for damage in [
        "UPDATE radar_hours SET raster = x'00ff' WHERE hour = (SELECT MAX(hour) - 5 FROM radar_hours)",
        "UPDATE radar_frames SET raster = x'00ff' WHERE valid_at = (SELECT MAX(valid_at) - 36000 FROM radar_frames)",
        "UPDATE gauge_hours SET readings = x'00ff' WHERE hour = (SELECT MAX(hour) - 9 FROM gauge_hours)",
        "UPDATE assessments SET lasting = x'00ff' WHERE hour = (SELECT MAX(hour) - 1 FROM assessments)",
        "UPDATE assessments SET summary = '{' WHERE hour IN (SELECT MAX(hour) - 3 FROM assessments)",
        "UPDATE assessments SET summary = CAST(x'7bff' AS TEXT) WHERE hour = (SELECT MAX(hour) FROM assessments)",
        "UPDATE state SET value = CAST(x'7bff' AS TEXT) WHERE name IN ('sepa_credits', 'outbox_sequence')",
        "UPDATE retained SET payload = CAST(x'7bff' AS TEXT) WHERE topic = 'trunkwatch/summary'",
        "INSERT INTO outbox VALUES (1, 'trunkwatch/events', 0, CAST(x'7bff' AS TEXT))",
        "UPDATE alerts SET body = CAST(x'7bff' AS TEXT)",
    ] {
        work.execute(damage);
    }
    let (code, found, _) = work.run(&["check"]);
    assert!(code == 1 && found.contains("damaged: a message for ") && found.contains(", the alert rain-A1"), "{found}");

    let daemon = work.spawn(&["run"]);
    let again = get_json(&daemon.http(), "/api/v1/assessment");
    assert!(list(&again["links"]).iter().zip(list(&sound["links"])).all(|(now, then)| now["level"] == then["level"]));
    assert!(daemon.log().contains("the radar total of ") && daemon.log().contains("is damaged"));
    assert!(alerts_of(&work, "rain").iter().map(|alert| &alert["id"]).eq(alerts.iter().map(|alert| &alert["id"])));
    eventually("a whole summary", || {
        retained(&daemon.broker(), "trunkwatch/summary", 1)[0].1.contains("wipw").then_some(())
    });
    eventually("the metric", || {
        (!get(&daemon.http(), "/metrics").1.contains("\ntrunkwatch_damaged_rows 0")).then_some(())
    });
}

#[test]
fn mqtt_says_offline_while_no_hour_can_be_assessed() {
    let sepa = steady_kiwis(0.0);
    let work = in_rain(&sepa);
    let daemon = work.spawn(&["run"]);
    let says = |word: &str| {
        eventually(word, || (retained(&daemon.broker(), "trunkwatch/status", 1)[0].1 == word).then_some(()));
    };
    says("online");
    work.execute("INSERT INTO networks SELECT MAX(version) + 1, x'00ff' FROM networks");
    says("offline");
    assert!(work.run(&["check"]).1.contains("damaged"));
    work.execute("DELETE FROM networks WHERE version = (SELECT MAX(version) FROM networks)");
    says("online");
}

#[test]
fn a_database_that_is_cut_to_nothing_is_refused_until_it_is_restored_or_deleted() {
    let work = Work::with_small_network();
    work.ok(&["backup", "backup.sqlite"]);
    work.write(DATABASE, "");
    work.fails(&["run", "--once"], 1, "cut to nothing");
    work.ok(&["restore", "backup.sqlite"]);
    assert_eq!(work.json(&["network", "show"])["links"], 3);
    fs::remove_file(work.path(DATABASE)).unwrap();
    work.fails(&["network", "show"], 0, "has gone, and an empty one is made");
}

#[test]
fn a_second_daemon_is_refused_a_database_that_it_reaches_through_a_link() {
    let (first, second) = (Work::with_small_network(), Work::new());
    let daemon = first.spawn(&["run"]);
    daemon.http();
    fs::create_dir(second.path("data")).unwrap();
    symlink(first.path(DATABASE), second.path(DATABASE)).unwrap();
    second.fails(&["run", "--once"], 1, "another trunkwatch is running");
}

/// `benches/crowd.py` times this with more of each.
#[test]
fn idle_and_searching_clients_keep_no_red_from_being_raised_and_no_other_client_out() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(RED_MM));
    let settings = work.feed("sepa", &sepa.url).set("alerts.stretch", "{ amber = 0.999, red = 1.0 }").command(&[]);
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -n 400 && exec "$0" run"#]).arg(settings.get_program()).current_dir(work.path(""));
    limited.envs(settings.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let daemon = servers::start(&work, "daemon.log", &mut limited);
    let http = daemon.http();
    get_json(&http, "/api/v1/assessment");

    let _idle: Vec<TcpStream> = (0..500).map(|_| TcpStream::connect(&http).unwrap()).collect();
    thread::scope(|scope| {
        for _ in 0..20 {
            scope.spawn(|| get_json(&http, "/api/v1/events?text=rain"));
        }
        work.import_lines(&[("new", "A9", [200, 702, 260, 702])]);
        let has_new_alert = || get_json(&http, "/api/v1/alerts").to_string().contains("rain-A9-");
        eventually("the alert", || has_new_alert().then_some(()));
    });
    assert!(!daemon.log().contains("open files"), "{}", daemon.log());
}

/// The first byte of an MQTT packet, and the whole of it.
fn packet(from: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0];
    from.read_exact(&mut bytes)?;
    let mut length = 0;
    for shift in (0..).step_by(7) {
        let mut byte = [0];
        from.read_exact(&mut byte)?;
        bytes.extend(byte);
        length |= usize::from(byte[0] & 0x7f) << shift;
        if byte[0] < 0x80 {
            break;
        }
    }
    from.take(length as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Passes on to `broker` no more than `most` publishes in any second, and drops the rest. Gives its own port.
fn throttle(broker: u16, most: usize) -> u16 {
    const PUBLISH: u8 = 3;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let taken = Arc::new(Mutex::new(Vec::<Instant>::new()));
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut server = TcpStream::connect(("127.0.0.1", broker)).unwrap();
            let (mut from, mut to, taken) = (server.try_clone().unwrap(), client.try_clone().unwrap(), taken.clone());
            thread::spawn(move || io::copy(&mut from, &mut to));
            thread::spawn(move || {
                while let Ok(packet) = packet(&mut client) {
                    let mut taken = taken.lock().unwrap();
                    taken.retain(|at| at.elapsed() < Duration::from_secs(1));
                    let is_publish = packet[0] >> 4 == PUBLISH;
                    if !is_publish || taken.len() < most {
                        taken.extend(is_publish.then(Instant::now));
                        server.write_all(&packet).ok();
                    }
                }
                server.shutdown(std::net::Shutdown::Both).ok();
            });
        }
    });
    port
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_that_takes_ten_publishes_a_second_gets_the_events_first_and_then_all_the_rest() {
    let (mut work, sepa, port) = (Work::new(), steady_kiwis(RED_MM), free_port());
    let _broker = mosquitto(&work, port, "allow_anonymous true");
    let listener = subscriber(&work, port, &[]);
    let started = Instant::now();
    let daemon = work
        .feed("sepa", &sepa.url)
        .set("mqtt.url", format!("mqtt://127.0.0.1:{}", throttle(port, 10)))
        .spawn(&["run"]);
    let links = list(&get_json(&daemon.http(), "/api/v1/assessment")["links"]).len();
    listener.logged(">trunkwatch/summary");
    eventually("the outbox to drain", || {
        get(&daemon.http(), "/metrics").1.contains("\ntrunkwatch_outbox_messages 0\n").then_some(())
    });

    let stored = events(&work);
    println!("measured: {} events and {links} links drained in {:.0?}", stored.len(), started.elapsed());
    let mut in_order = heard(&listener, "trunkwatch/events");
    let mut ids = BTreeSet::new();
    in_order.retain(|event| ids.insert(event["id"].to_string()));
    assert!(stored.len() > 10 && in_order.iter().map(|event| &event["id"]).eq(stored.iter().map(|event| &event["id"])));
    let log = listener.log();
    assert!(log.rfind(">trunkwatch/events") < log.find(">trunkwatch/links/"));
    assert_eq!(
        BTreeSet::from_iter(heard(&listener, "trunkwatch/links/").iter().map(|link| link["id"].to_string())).len(),
        links
    );
    assert!(log.rfind("status online") > log.rfind("status offline"));
}
