//! Alerts through a real broker, CAP, consequences, and the map in a real browser.

use std::{
    collections::{BTreeMap, HashSet},
    process::Command,
};

use serde_json::{Value, json};

use crate::{
    demo::check_life_cycles,
    support::{
        Running, Work, eventually,
        feeds::{steady_kiwis, this_hour},
        list, number,
        servers::{self, free_port, heard},
        shared, stamp, text,
        wire::{Mock, get, get_json, request, retained},
    },
};

const HOSTILE: &str = "<script>+#/\"";

fn hostile_work() -> Work {
    let mut work = Work::new();
    work.import_lines(&[(HOSTILE, HOSTILE, [200, 700, 220, 700]), ("b", "A1", [220, 700, 260, 700])]);
    work.set("http.token", "sesame");
    work
}

#[test]
fn alerts_can_be_acknowledged_silenced_and_searched_and_names_stay_text() {
    let (mut work, sepa, now) = (hostile_work(), steady_kiwis(6.0), this_hour());
    let daemon = work.feed("sepa", &sepa.url).set("mqtt.topic_prefix", "north/roads").spawn(&["run"]);
    let http = daemon.http();
    let alert = |road: &str| {
        list(&get_json(&http, "/api/v1/alerts")["alerts"]).iter().find(|alert| alert["road"] == road).unwrap().clone()
    };
    let id = text(&alert(HOSTILE)["id"]).to_owned();
    for part in
        ["Amber rain alert, <script>", "% chance", "144 mm of rain in the last 24 hours", "no detour", "not calibrated"]
    {
        assert!(text(&alert(HOSTILE)["text"]).contains(part), "{part}: {}", alert(HOSTILE));
    }
    assert!(
        retained(&daemon.broker(), "north/roads/links/+", 2)
            .iter()
            .any(|(topic, _)| topic.ends_with("/<script>%2B%23%2F\""))
    );
    assert!(get(&http, "/metrics").1.contains(r#"trunkwatch_link_level{link="<script>+#/\"",road="<script>+#/\""} 2"#));
    let cap = get(&http, &format!("/api/v1/cap/{id}.1.xml")).1;
    assert!(
        roxmltree::Document::parse(&cap)
            .unwrap()
            .descendants()
            .any(|node| node.has_tag_name("value") && node.text() == Some(HOSTILE))
    );

    let post = |path: &str, token: &str, body: Value| {
        request(
            &http,
            &format!("POST /api/v1/alerts/{path}"),
            &format!("Authorization: Bearer {token}\r\n"),
            &body.to_string(),
        )
        .0
    };
    let (acknowledge, silence, until) = (
        format!("{id}/acknowledge"),
        format!("{id}/silence"),
        |hours| json!({"until": stamp(now + chrono::Duration::hours(hours))}),
    );
    assert_eq!(
        [
            post(&acknowledge, "no", json!({})),
            post("gone/acknowledge", "sesame", json!({})),
            post(&silence, "sesame", until(999))
        ],
        [401, 404, 400]
    );
    assert_eq!([post(&acknowledge, "sesame", json!({"by": "desk 1"})), post(&silence, "sesame", until(3))], [200, 200]);
    assert_eq!(alert(HOSTILE)["acknowledged"]["by"], "desk 1");
    work.ok(&["alerts", "acknowledge", text(&alert("A1")["id"]), "--by", "desk 2"]);
    eventually("the command to show", || (alert("A1")["acknowledged"]["by"] == "desk 2").then_some(()));
    let changes = |events: Value| {
        list(&events["events"]).iter().map(|event| text(&event["change"]).to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(changes(get_json(&http, &format!("/api/v1/events?alert={id}"))), ["raised", "acknowledged", "silenced"]);
    assert_eq!(changes(work.json(&["alerts", "history", "--road", "a1", "--text", "DESK"])), ["acknowledged"]);

    // A new network clears the topics of the links that have gone, and calls none of them clear.
    work.import_lines(&[("new", "A9", [200, 700, 260, 700])]);
    assert_eq!(retained(&daemon.broker(), "north/roads/links/+", 1)[0].0, "north/roads/links/new");
    assert_eq!(changes(get_json(&http, &format!("/api/v1/events?alert={id}&limit=1"))), ["withdrawn"]);
}

#[test]
fn thresholds_can_be_set_for_one_road() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(1.5));
    let config = work.write("roads.toml", "[alerts.roads.A2]\nyellow = 0.0001\namber = 0.0002\nred = 0.5");
    let assessment = work.feed("sepa", &sepa.url).json(&["run", "--once", "--config", &config]);
    assert_eq!(
        list(&assessment["links"]).iter().map(|link| text(&link["level"])).collect::<Vec<_>>(),
        ["none", "none", "amber"]
    );
}

#[test]
#[ignore = "needs ../shared"]
fn losing_the_rest_and_be_thankful_cuts_off_kintyre_unless_the_a819_is_known() {
    let work = Work::with_real_network();
    let loss = || {
        work.replay_the_real_radar_hour();
        let status = work.json(&["status"]);
        assert_eq!(list(&status["links"]).len(), 362);
        list(&status["links"]).iter().find(|link| link["id"] == "A83-006").unwrap()["consequences"].clone()
    };
    let by_trunk = loss();
    assert!(by_trunk["detour"].is_null() && by_trunk["cuts_off"][0] == "Campbeltown", "{by_trunk}");
    work.ok(&["network", "import", &shared("roads/network/scotland_a_roads_and_motorways.geojson")]);
    let by_any = loss();
    println!("measured: {by_trunk} and then {by_any}");
    assert!(list(&by_any["detour"]["via"]).contains(&"A819".into()) && list(&by_any["cuts_off"]).is_empty());
}

/// Kills the broker in the middle of the demo storm, and starts it again with nothing remembered.
fn survives_a_broker_restart(mut work: Work, port: u16, url: &str, settings: &str, options: &[&str]) {
    let broker = servers::mosquitto(&work, port, settings);
    let subscriber = servers::subscriber(&work, port, options);
    let mut demo = work.set("mqtt.url", url).spawn(&["demo", "--exit", "--seconds-per-hour", "0.2", "--keep", "kept"]);
    eventually("an escalation", || {
        heard(&subscriber, "trunkwatch/events").iter().find(|event| event["change"] == "escalated").map(drop)
    });
    drop(broker);
    let hours = || demo.log().matches(" at risk").count();
    let killed_at = hours();
    eventually("the storm to go on without the broker", || (hours() >= killed_at + 4).then_some(()));
    // Over TLS, mosquitto_sub may give up when its broker is killed, so a new one always takes its place.
    let before = heard(&subscriber, "trunkwatch/events");
    drop(subscriber);
    let _broker = servers::mosquitto(&work, port, settings);
    let subscriber = servers::subscriber(&work, port, options);
    assert_eq!(demo.exit_code(), Some(0));
    subscriber.logged(">trunkwatch/status offline");

    let (all, mut seen) = ([before, heard(&subscriber, "trunkwatch/events")].concat(), HashSet::new());
    let events: Vec<&Value> = all.iter().filter(|event| seen.insert(text(&event["id"]))).collect();
    let stored = work.json(&["--data-dir", "kept", "alerts", "history"]);
    assert!(events.iter().map(|event| &event["id"]).eq(list(&stored["events"]).iter().map(|event| &event["id"])));
    check_life_cycles(&events);
    println!(
        "measured: all {} events arrived in order over {url}, with {} repeats",
        events.len(),
        all.len() - events.len()
    );

    let (late, last) = (servers::subscriber(&work, port, options), work.json(&["--data-dir", "kept", "status"]));
    let links = eventually("the retained links", || {
        Some(heard(&late, "trunkwatch/links/")).filter(|links| links.len() == list(&last["links"]).len())
    });
    late.logged(">trunkwatch/summary");
    assert!(
        links.iter().all(|link| link["hour"] == last["hour"])
            && !late.log().contains(">trunkwatch/alerts")
            && !late.log().contains(">trunkwatch/watches")
    );
}

#[test]
#[ignore = "needs mosquitto"]
fn every_event_arrives_in_order_when_the_broker_is_killed() {
    let port = free_port();
    survives_a_broker_restart(Work::new(), port, &format!("mqtt://127.0.0.1:{port}"), "allow_anonymous true", &[]);
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn the_same_holds_over_tls_with_a_password_and_a_client_certificate() {
    let (mut work, port) = (Work::new(), free_port());
    let script = "new='req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'; openssl $new -subj /CN=ca -keyout ca.key -out ca.pem &&
        for name in server client; do openssl $new -subj /CN=$name -CA ca.pem -CAkey ca.key -keyout $name.key -out $name.pem \
        -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE || exit; done && mosquitto_passwd -c -b passwords desk 'p@ss word'";
    assert!(Command::new("sh").args(["-c", script]).current_dir(work.path("")).output().unwrap().status.success());
    let [ca, server, server_key, client, client_key, passwords] =
        ["ca.pem", "server.pem", "server.key", "client.pem", "client.key", "passwords"]
            .map(|name| work.path(name).display().to_string());
    let (url, settings) = (
        format!("mqtts://localhost:{port}"),
        format!(
            "cafile {ca}\ncertfile {server}\nkeyfile {server_key}\nrequire_certificate true\npassword_file {passwords}"
        ),
    );
    work.set("mqtt.url", &url)
        .set("mqtt.ca_file", &ca)
        .set("mqtt.client_cert_file", &client)
        .set("mqtt.client_key_file", &client_key)
        .set("mqtt.username", "desk");
    {
        let _broker = servers::mosquitto(&work, port, &settings);
        work.set("mqtt.password", "wrong").fails(&["check"], 1, "1 check failed");
        work.set("mqtt.password", "p@ss word").ok(&["check"]);
    }
    survives_a_broker_restart(
        work,
        port,
        &url,
        &settings,
        &["--cafile", &ca, "--cert", &client, "--key", &client_key, "-u", "desk", "-P", "p@ss word"],
    );
}

/// The demo, stopped with this many hours played.
pub(crate) fn paused_demo(work: &Work, hours: usize) -> Running {
    let demo = work.spawn(&["demo", "--seconds-per-hour", "0", "--hours", &hours.to_string()]);
    eventually("the demo", || {
        (demo.log().matches(" at risk  ").count() + demo.log().matches(" at risk\n").count() >= hours).then_some(())
    });
    demo
}

#[test]
#[ignore = "needs ../shared and xmllint"]
fn every_cap_message_is_valid_and_keeps_the_rules_that_the_schema_misses() {
    let work = Work::new();
    let demo = paused_demo(&work, 44);
    let atom = get(&demo.http(), "/api/v1/alerts.atom").1;
    let atom = roxmltree::Document::parse(&atom).unwrap();
    let mut paths: Vec<&str> = atom
        .descendants()
        .filter(|node| node.attribute("type") == Some("application/cap+xml"))
        .filter_map(|node| node.attribute("href"))
        .collect();
    paths.reverse();
    let (mut sent, mut files, mut kinds) = (BTreeMap::<String, Vec<String>>::new(), Vec::new(), HashSet::new());
    for path in paths {
        let xml = get(&demo.http(), &format!("/api/v1/{path}")).1;
        files.push(work.write(path, &xml));
        let document = roxmltree::Document::parse(&xml).unwrap();
        let all = |name: &'static str| {
            document.descendants().filter(move |node| node.has_tag_name(name)).filter_map(|node| node.text())
        };
        let one = |name| all(name).next().unwrap_or_default();
        assert!(
            ![one("identifier"), one("sender")].concat().contains([' ', ',', '<', '&'])
                && one("sent").ends_with("-00:00")
                && one("expires") > one("sent")
        );
        let earlier = sent.entry(one("incidents").to_owned()).or_default();
        assert!(
            one("status") == "Exercise"
                && one("references") == earlier.join(" ")
                && (one("msgType") == "Alert") == earlier.is_empty(),
            "{xml}"
        );
        assert!(all("circle").all(|circle| circle.starts_with('5') && circle.contains(",-")), "latitude comes first");
        earlier.push([one("sender"), one("identifier"), one("sent")].join(","));
        kinds.insert(one("msgType").to_owned());
    }
    let checked = Command::new("xmllint")
        .args(["--noout", "--schema", &shared("standards/CAP-v1.2.xsd")])
        .args(&files)
        .output()
        .unwrap();
    assert!(checked.status.success() && kinds.len() == 3, "{}", String::from_utf8_lossy(&checked.stderr));
    println!("measured: {} CAP messages are valid", files.len());
}

#[test]
#[ignore = "needs Chromium, and `npm ci` to have been run"]
fn an_operator_can_use_the_map_in_a_real_browser() {
    this_hour();
    let (mut work, sepa) = (hostile_work(), steady_kiwis(4.0));
    let daemon = work.feed("sepa", &sepa.url).spawn(&["run"]);
    assert!(number(&get_json(&daemon.http(), "/api/v1/assessment")["links"][0]["stretch_probability"]) > 0.008);
    browse("map", &[&daemon.http(), &daemon.child.id().to_string(), HOSTILE]);
}

#[test]
#[ignore = "needs Chromium, and `npm ci` to have been run"]
fn the_desk_shows_the_demos_peak_at_a_glance_and_takes_a_closure_in_four_actions() {
    let (mut work, tiles) = (Work::new(), Mock::new(|_| (404, Vec::new())));
    work.set("http.tiles_url", format!("{}/{{z}}/{{x}}/{{y}}.png", tiles.url));
    let demo = paused_demo(&work, 14);
    browse("desk", &[&demo.http()]);
    assert!(!tiles.seen(".png").is_empty());
}

fn browse(script: &str, arguments: &[&str]) {
    let script = format!("{}/tests/browser/{script}.mjs", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new("node").arg(script).args(arguments).output().unwrap();
    print!("{}", String::from_utf8_lossy(&output.stdout));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn the_demo_spares_a_real_daemon_and_an_empty_database_is_no_all_clear() {
    let (real, mut other) = (Work::with_small_network(), Work::new());
    let daemon = real.spawn(&["run"]);
    crate::support::wire::retained(&daemon.broker(), "trunkwatch/summary", 1);
    other.set("mqtt.url", format!("mqtt://{}", daemon.broker())).fails(
        &["demo", "--exit"],
        1,
        "a real trunkwatch is publishing",
    );
    other.fails(&["alerts", "list"], 1, "no hour has been assessed");
}
