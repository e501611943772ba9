//! Alerts that reach people: Alertmanager, webhooks and reminders.

use std::{
    process::Command,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use chrono::{DateTime, Duration, Utc};
use serde_json::{Value, json};

use crate::{
    control_room::paused_demo,
    reports::{Desk, MARKUP},
    support::{
        Running, Work, eventually, list,
        mail::MailSink,
        servers::{self, FakeClock, free_port},
        text,
        wire::{Mock, get, get_json, request},
    },
};

/// A webhook that can be switched off, and keeps the events that it has taken.
struct Hook {
    url: String,
    is_up: Arc<AtomicBool>,
    taken: Arc<Mutex<Vec<Value>>>,
}

impl Hook {
    fn new(is_up: bool) -> Self {
        let (is_up, taken) = (Arc::new(AtomicBool::new(is_up)), Arc::<Mutex<Vec<Value>>>::default());
        let shared = (is_up.clone(), taken.clone());
        let mock = Mock::new(move |request| {
            if !shared.0.load(Ordering::SeqCst) {
                return (503, request.target.clone().into_bytes());
            }
            shared.1.lock().unwrap().push(serde_json::from_str(&request.body).unwrap());
            (204, Vec::new())
        });
        Self { url: mock.url, is_up, taken }
    }

    fn events(&self) -> Vec<Value> {
        self.taken.lock().unwrap().clone()
    }

    fn has_had(&self, last: &Value) -> Vec<Value> {
        eventually("the last event", || Some(self.events()).filter(|all| all.iter().any(|one| one["id"] == last["id"])))
    }
}

fn ids(events: &[Value]) -> Vec<&str> {
    events.iter().map(|event| text(&event["id"])).collect()
}

#[test]
fn a_webhook_that_is_down_for_a_storm_and_a_restart_gets_every_event_in_order_and_delays_no_other() {
    let (mut work, down, up, picky) = (Work::new(), Hook::new(false), Hook::new(true), Hook::new(true));
    let mute = Mock::raw(|_, _| std::thread::sleep(std::time::Duration::from_secs(300)));
    let moved = Mock::raw(|request, stream| {
        let status = if request.target == "/old" { "302 X\r\nLocation: /new" } else { "200 X" };
        std::io::Write::write_all(stream, format!("HTTP/1.1 {status}\r\nContent-Length: 0\r\n\r\n").as_bytes()).ok();
    });
    let with_password = down.url.replace("//", "//user:hunter2@");
    work.set("webhooks.down", format!("{{url = '{with_password}/hunter2?key=hunter2', token = 'hunter2'}}"))
        .set("webhooks.up", format!("{{url = '{}'}}", up.url))
        .set("webhooks.mute", format!("{{url = '{}/hunter2', timeout_seconds = 120}}", mute.url))
        .set("webhooks.moved", format!("{{url = '{}/old'}}", moved.url))
        .set("webhooks.picky", format!("{{url = '{}', least_level = 'amber', roads = ['a85']}}", picky.url));
    let play = || work.spawn(&["demo", "--seconds-per-hour", "0", "--hours", "72", "--keep", "data"]);
    let demo = play();
    eventually("the storm to pass", || (demo.log().matches(" at risk").count() >= 72).then_some(()));
    let stored = get_json(&demo.http(), "/api/v1/events")["events"].clone();
    let (stored, last) = (list(&stored), list(&stored).last().unwrap());
    assert_eq!(ids(&up.has_had(last)), ids(stored));

    let metrics = get(&demo.http(), "/metrics").1;
    for line in ["up{output=\"webhooks.down\"} 0", "up{output=\"webhooks.moved\"} 0", "up{output=\"webhooks.up\"} 1"] {
        assert!(metrics.contains(&format!("trunkwatch_output_{line}")), "{line}");
    }
    assert!(metrics.contains(&format!("waiting_events{{output=\"webhooks.down\"}} {}", stored.len())));
    assert!(demo.log().contains("webhooks.down fails") && !(demo.log() + &metrics).contains("hunter2"));

    // It hears of the A85's rain from amber to the end, and of nothing else on any road.
    let on_a85 = |event: &&Value| event["alert"]["road"] == "A85" && event["alert"]["kind"] == "rain";
    let wanted: Vec<Value> =
        stored.iter().filter(on_a85).skip_while(|event| event["level"] == "yellow").cloned().collect();
    let mut heard = picky.has_had(wanted.last().unwrap());
    heard.retain(|event| event["alert"]["road"].is_string());
    assert!(ids(&heard) == ids(&wanted) && heard.last().unwrap()["change"] == "cleared", "{:?}", ids(&heard));

    drop(demo);
    down.is_up.store(true, Ordering::SeqCst);
    let _demo = play();
    assert_eq!(ids(&down.has_had(last)), ids(stored));
    assert_eq!(up.events().len(), stored.len());
    println!("measured: a webhook that was down for 72 simulated hours got all {} events in order", stored.len());
}

#[test]
fn a_new_webhook_hears_of_what_stands_and_not_of_what_is_over() {
    let (mut desk, hook) = (Desk::dry(), Hook::new(true));
    desk.report(json!({"id": "stands", "closed": true, "description": MARKUP}));
    desk.report(json!({"id": "over", "easting": 250_000}));
    desk.report(json!({"id": "over", "end": Utc::now()}));
    desk.work.set("webhooks.late", format!("{{url = '{}'}}", hook.url));
    let desk = desk.restarted();
    desk.post(&format!("alerts/{}/acknowledge", text(&desk.alerts("reported")[0]["id"])), json!({}));
    let heard = hook.has_had(desk.events("reported").last().unwrap());
    let heard = Vec::from_iter(heard.iter().filter(|event| event["alert"]["kind"] == "reported"));
    assert!(heard.len() == 2 && text(&heard[0]["text"]).contains(MARKUP), "{heard:?}");
}

#[test]
fn a_real_alert_never_times_out_in_alertmanager_and_an_all_clear_that_is_overtaken_is_not_sent() {
    let (mut work, server) = (Work::with_small_network(), Hook::new(false));
    work.set("alertmanager.url", &server.url);
    let desk = Desk::start(work, 0.0);
    desk.report(json!({"id": "first", "closed": true}));
    desk.post("reports/first/reopen", json!({}));
    desk.report(json!({"id": "second", "closed": true}));
    server.is_up.store(true, Ordering::SeqCst);
    let posted = || Vec::from_iter(server.events().iter().flat_map(|alerts| list(alerts).to_vec()));
    let id = desk.alerts("reported").remove(0)["id"].clone();
    let standing = eventually("the second", || posted().into_iter().find(|alert| alert["labels"]["id"] == id));
    assert!(text(&standing["endsAt"]).parse::<DateTime<Utc>>().unwrap() > Utc::now() + Duration::days(10_000));
    assert!(posted().iter().all(|alert| alert["labels"]["change"].is_null()));
}

#[test]
fn a_mistake_in_an_output_names_its_key_and_not_its_secret() {
    for (settings, says) in [
        ("webhooks.a = 'https://x.example/hunter2'", "must be a table"),
        ("http.tokens = 'hunter2'", "must be a table"),
        ("webhooks.a.url = 'x.example/hunter2'", "webhooks.a.url must be an address"),
        ("webhooks.a.token = 'hunter2'", "webhooks.a has settings, but no url"),
        ("alertmanager = {url = 'http://x.example/hunter2', least_level = 'none'}", "alertmanager.least_level"),
        ("http.tokens = {a = 'hunter2', b = 'hunter2'}", "a token of its own"),
        ("http.tiles_url = 'http://x.example/hunter2'", "{z}"),
    ] {
        let work = Work::new();
        let said = work.fails(&["check", "--offline", "--config", &work.write("bad.toml", settings)], 78, says);
        assert!(!said.contains("hunter2"), "{said}");
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn a_red_that_nobody_acknowledges_is_sent_again_once_after_15_minutes() {
    let mut work = Work::with_small_network();
    let clock = FakeClock::new(&work);
    clock.rule(&mut work);
    let desk = Desk::start(work, 0.0);
    desk.report(json!({"id": "seen", "closed": true, "easting": 250_000}));
    desk.post(&format!("alerts/{}/acknowledge", text(&desk.alerts("reported")[0]["id"])), json!({}));
    desk.report(json!({"id": "unseen", "closed": true}));
    let reminders =
        || Vec::from_iter(desk.events("reported").into_iter().filter(|event| event["change"] == "reminded"));
    for offset_minutes in [10, 16, 40] {
        clock.set_offset_s(60 * offset_minutes);
        // Reminders are looked for every two seconds.
        std::thread::sleep(std::time::Duration::from_secs(3));
    }
    let reminders = eventually("the reminder", || Some(reminders()).filter(|all| !all.is_empty()));
    let [reminder] = &reminders[..] else { panic!("{reminders:?}") };
    let time = |value: &Value| text(value).parse::<DateTime<Utc>>().unwrap();
    assert!(time(&reminder["at"]) - time(&reminder["alert"]["level_since"]) >= Duration::minutes(15));
    assert_eq!([&reminder["alert"]["report"]["id"], &reminder["alert"]["overdue"]], [&json!("unseen"), &json!(true)]);
}

/// With the shipped configuration, changed only to post to the sink.
fn alertmanager(work: &Work, port: u16, sink: &MailSink) -> Running {
    let config = include_str!("../../config/alertmanager/alertmanager.yml")
        .replace("mail.example.org:587", &sink.address.to_string())
        .replace("smtp_require_tls: true", "smtp_require_tls: false\n  resolve_timeout: 1s");
    let mut command = Command::new("prometheus-alertmanager");
    command.args(["--config.file", &work.write("alertmanager.yml", config), "--cluster.listen-address="]);
    command.args(["--web.listen-address", &format!("127.0.0.1:{port}"), "--storage.path"]).arg(work.path("silences"));
    let server = servers::start(work, "alertmanager.log", &mut command);
    servers::listening(port);
    server
}

#[test]
#[ignore = "needs Alertmanager"]
fn the_demos_red_is_mailed_and_mailed_onward_and_a_dead_daemon_is_no_all_clear() {
    let (mut work, sink, port) = (Work::new(), MailSink::new(), free_port());
    let (server, address) = (alertmanager(&work, port, &sink), format!("127.0.0.1:{port}"));
    work.set("alertmanager.url", format!("http://{address}"));
    assert!(work.ok(&["check"]).contains("it takes alerts"));
    let demo = paused_demo(&work, 15);
    let mailed = |to: &str, words: &str| {
        eventually(words, || sink.mails().into_iter().find(|mail| mail.to.starts_with(to) && mail.text.contains(words)))
    };
    assert!(mailed("desk@", "Subject: EXERCISE: Red rain alert, A83").text.contains("chance of disruption"));
    mailed("supervisor@", "Subject: EXERCISE: Nobody has acknowledged: Red rain alert, A83");

    let post = |path: &str, body: Value| {
        let line = format!("POST /api/v1/{path}");
        assert_eq!(request(&demo.http(), &line, "Authorization: Bearer demo\r\n", &body.to_string()).0, 200);
    };
    post("incidents", json!({"id": "a", "live": true, "easting": 263_800, "northing": 775_000, "description": MARKUP}));
    let mail = mailed("desk@", "Reported disrupted, A9").text;
    assert!(mail.contains("text/plain") && !mail.contains("text/html") && mail.contains("<script>"), "{mail}");
    post("reports/a/reopen", json!({}));
    mailed("desk@", "Subject: EXERCISE: Reopened, A9");

    let firing = || {
        let all = get_json(&address, "/api/v2/alerts");
        Vec::from_iter(list(&all).iter().filter(|alert| alert["labels"]["alertname"] == "TrunkRoadAlert").cloned())
    };
    let overdue =
        |alert: &Value| alert["labels"]["overdue"] == "true" && text(&alert["labels"]["id"]).starts_with("rain-A83");
    post(
        &format!("alerts/{}/acknowledge", text(&firing().into_iter().find(overdue).unwrap()["labels"]["id"])),
        json!({}),
    );
    eventually("the reminder to end", || (!firing().iter().any(overdue)).then_some(()));

    let standing = get_json(&demo.http(), "/api/v1/alerts");
    let wanted = list(&standing["alerts"]).iter().map(|alert| 1 + usize::from(alert["overdue"] == true)).sum::<usize>();
    assert_eq!(firing().len(), wanted);
    drop(server);
    let _server = alertmanager(&work, port, &sink);
    eventually("a restarted Alertmanager to be told again", || (firing().len() == wanted).then_some(()));

    drop(demo);
    std::thread::sleep(std::time::Duration::from_secs(3));
    let tomorrow = Utc::now() + Duration::hours(23);
    let lasts = |alert: &&Value| text(&alert["endsAt"]).parse::<DateTime<Utc>>().unwrap() > tomorrow;
    assert_eq!(firing().iter().filter(lasts).count(), wanted);
    let is_all_clear = |text: &str| text.contains("RESOLVED") || text.contains("Cleared rain");
    assert!(!sink.mails().iter().any(|mail| is_all_clear(&mail.text)));
    println!("measured: {} mails, and {wanted} alerts still firing after the daemon is killed", sink.mails().len());
}
